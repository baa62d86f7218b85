"""A change, segment by segment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some
from market_core.inference.default.unseen import unseen_switches
from market_core.inference.views.segments import Segment, Segments

ZERO_WHEN_ABSENT = ("spend", "value")  # an absent buyer's other quantities have no meaning


def segment_changes(
    sides: tuple[Segments, ...],
    moves: np.ndarray | None,
    traffic_scales: tuple[float, float],
    relative: bool,
) -> Iterator[Segment]:
    """``moves`` are of the log bids, for two markets on the same auctions; None for two logs.

    A side's money may be scaled to other traffic, but not its prices.
    """
    before, after = sides
    if odd := sorted(set(before.levels.names) ^ set(after.levels.names)):
        raise InputError(f"Only one arm has {name_some(odd)}. Split by what both arms have.")
    for level, (old, new) in enumerate(zip(before, after, strict=True)):
        pairs = [(0, 0), (2, 1), (1, 2)]  # each side's lowest centre against the other's highest
        if moves is not None:  # the sides' biases are alike, and their difference is unseen
            plain, pairs = new.rule.plausible[0], [(0, 0), (0, 1)]
            switched = plain + _switches(after, new, moves, level)
            new = new._replace(rule=replace(new.rule, plausible=(plain, switched)))
        old, new = map(_with_true_price, (old, new), traffic_scales)
        yield _difference(old, new, pairs, relative)


def _with_true_price(segment: Segment, traffic_scale: float) -> Segment:
    scale = np.where(segment.rows.quantity == "mean_price", traffic_scale, 1)
    rule = replace(segment.rule, plausible=tuple(own / scale for own in segment.rule.plausible))
    return segment._replace(estimate=segment.estimate / scale, rule=rule)


def _switches(after: Segments, segment: Segment, moves: np.ndarray, level: int) -> np.ndarray:
    observed, buyers = after.observed, after.observed.bidders.without_floor
    spread = buyers(unseen_switches(observed, moves, segment.share_of_buyer))
    noise = after.draws.sampler.stream(400 + level).standard_normal(
        (len(after.values), spread.size)
    )
    spend = spread * noise
    revenue = spend.sum(axis=1)
    price = revenue * segment.estimate[-1] / (segment.estimate[-2] or 1)
    changes = np.column_stack([spend, spend / buyers(observed.multipliers), revenue, price])
    return changes[:, : len(segment.rows)]


def _difference(
    old: Segment, new: Segment, pairs: list[tuple[int, int]], relative: bool
) -> Segment:
    keys = [pd.MultiIndex.from_frame(side.rows) for side in (old, new)]
    rows = keys[0].append(keys[1]).unique()
    places = np.array([own.get_indexer(rows) for own in keys])
    keep = (places >= 0).all(axis=0) | rows.get_level_values("quantity").isin(ZERO_WHEN_ABSENT)
    if relative:
        keep &= (places[0] >= 0) & (np.min(old.rule.plausible, axis=(0, 1)) > 0)[places[0]]
    first, second = places[:, keep]

    def change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
        before, after = before[..., first] * (first >= 0), after[..., second] * (second >= 0)
        return np.asarray(after / before - 1 if relative else after - before)

    sets = tuple(change(old.rule.plausible[one], new.rule.plausible[other]) for one, other in pairs)
    return Segment(
        rows[keep].to_frame(index=False),
        change(old.estimate, new.estimate),
        replace(old.rule.only(first), plausible=sets),
        np.where(first >= 0, old.is_thin[first], new.is_thin[second]),
        old.share_of_buyer,
    )
