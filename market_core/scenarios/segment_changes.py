"""A change, segment by segment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from market_core.common.errors import InputError, name_some
from market_core.inference.default.unseen import unseen_switches
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.views.segments import Segments


def segment_changes(
    sides: tuple[Segments, ...],
    moves: np.ndarray | None,
    traffic_scales: tuple[float, float],
    relative: bool,
) -> Iterator[Estimates]:
    """``moves`` are of the log bids, for two markets on the same auctions; None for two logs.

    A side's money may be scaled to other traffic, but not its prices.
    """
    before, after = sides
    if odd := sorted(set(before.levels.names) ^ set(after.levels.names)):
        raise InputError(f"Only one arm has {name_some(odd)}. Split by what both arms have.")
    for level, (old, new) in enumerate(zip(before, after, strict=True)):
        pairs = [(0, 0), (2, 1), (1, 2)]  # each side's lowest centre against the other's highest
        rule = new.percentile_rule
        if moves is not None:  # the sides' biases are alike, and their difference is unseen
            pairs, switches = [(0, 0), (0, 1)], _switches(after, new, moves, level)
            rule = replace(rule, plausible=(new.draws, new.draws + switches))
        # Student's t takes its degrees of freedom from the baseline, wherever that has the row.
        freedom = np.where(new.index.isin(old.index), np.inf, rule.freedoms)
        new = replace(new, rule=replace(rule, freedom=freedom, inflation=1.0))
        old, new = map(_with_true_price, (old, new), traffic_scales)
        yield new.minus(old, pairs, relative)


def _with_true_price(segment: Estimates, traffic_scale: float) -> Estimates:
    scale, rule = (
        np.where(segment.rows.quantity == "mean_price", traffic_scale, 1),
        segment.percentile_rule,
    )
    rule = replace(rule, plausible=tuple(own / scale for own in rule.plausible))
    return replace(segment, estimate=segment.estimate / scale, draws=rule.plausible[0], rule=rule)


def _switches(after: Segments, segment: Estimates, moves: np.ndarray, level: int) -> np.ndarray:
    observed, buyers = after.observed, after.observed.bidders.without_floor
    spread = buyers(unseen_switches(observed, moves, after.share_of_buyers(level)))
    noise = after.draws.sampler.stream(400 + level).standard_normal(
        (len(after.values), spread.size)
    )
    spend = spread * noise
    revenue = spend.sum(axis=1)
    price = revenue * segment.estimate[-1] / (segment.estimate[-2] or 1)
    changes = np.column_stack([spend, spend / buyers(observed.multipliers), revenue, price])
    return changes[:, : len(segment.rows)]
