"""The change between two equilibria within each segment of the traffic, such as each device."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from market_core.common.errors import InputError, name_some
from market_core.inference.default.switches import (
    share_in_a_total,
    size_of_a_switch,
    with_more_spend,
)
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.views.segments import Segments


def segment_changes(
    sides: tuple[Segments, ...],
    moves: np.ndarray | None,
    traffic_scales: tuple[Any, Any],
    relative: bool,
) -> Iterator[Estimates]:
    """Yield the estimates of the change in each segment, from the baseline to the changed side.

    If both sides have the same auctions, ``moves`` is the change in the logarithm of each buyer's
    bids. It is None for two separate logs. Each side's money was multiplied by its entry of
    ``traffic_scales``, which is one factor or a factor for each day. That scaling is undone for the
    mean price.
    """
    before, after = sides
    if odd := sorted(set(before.levels.names) ^ set(after.levels.names)):
        raise InputError(
            f"Only one arm has {name_some(odd)}. Split by a column whose values occur in both arms."
        )
    # A segment that is one day takes that day's factor. Any other segment spans the days, so it
    # takes their mean factor.
    is_by_day = before.are_budget_days and after.are_budget_days
    scales = [
        np.broadcast_to(own if is_by_day else np.mean(own), len(before.levels.names))
        for own in traffic_scales
    ]
    for level, (old, new) in enumerate(zip(before, after, strict=True)):
        # compare each side's lowest set of draws with the other side's highest
        pairs = [(0, 0), (2, 1), (1, 2)]
        rule = new.percentile_rule
        # On the same auctions the two sides' biases mostly cancel. What is left to correct for is
        # auctions that could change winner, of which the log may show none.
        if moves is not None:
            pairs, switches = [(0, 0), (0, 1)], _small_count_correction(after, new, moves, level)
            rule = replace(rule, plausible=(new.draws, new.draws + switches))
        # Student's t takes its degrees of freedom from the baseline, wherever that has the row.
        freedom = np.where(new.index.isin(old.index), np.inf, rule.freedoms)
        new = replace(new, rule=replace(rule, freedom=freedom, inflation=1.0))
        old, new = map(_with_unscaled_price, (old, new), (own[level] for own in scales))
        yield new.minus(old, pairs, relative)


def _with_unscaled_price(segment: Estimates, traffic_scale: float) -> Estimates:
    """Divide a segment's mean price by the traffic scale, since more traffic is not dearer."""
    scale = np.where(segment.rows.quantity == "mean_price", traffic_scale, 1)
    rule = segment.percentile_rule
    rule = replace(rule, plausible=tuple(own / scale for own in rule.plausible))
    return replace(segment, estimate=segment.estimate / scale, draws=rule.plausible[0], rule=rule)


def _small_count_correction(
    after: Segments, segment: Estimates, moves: np.ndarray, level: int
) -> np.ndarray:
    """Return random terms to add to the draws of one segment's change, a column for each row.

    The terms stand for auctions that would change winner under the scenario in other traffic,
    although the log shows few or none that do. ``level`` is the segment's index.
    """
    observed, (buyers, present) = after.observed, after.present(level)
    sizes = size_of_a_switch(observed, moves, after.share_of_columns(level))
    rng, shape = after.resamples.sampler.stream(400 + level), (len(segment.draws), buyers.size)
    spend = np.sqrt(after.by_buyer(observed.in_money(sizes)[present] ** 2)) * rng.laplace(
        size=shape
    )
    revenue = spend.sum(axis=1) * share_in_a_total(observed, sizes)
    multipliers = observed.equilibrium.multipliers[buyers]
    price = revenue * segment.estimate[-1] / (segment.estimate[-2] or 1)
    changes = [spend, spend / multipliers, revenue, price]
    if after.are_budget_days:  # a buyer whose budget binds on this day bids less, and pays the same
        extra = np.zeros((len(spend), observed.spend.size))
        extra[:, (own := present[: buyers.size])] = spend
        moved = with_more_spend(
            observed, observed.multipliers, observed.spend, extra * observed.scores
        )[0]
        is_spent = observed.is_paced[own] & observed.columns.has_own_column[level, buyers]
        changes[:1] = (moved - observed.multipliers)[:, own], spend * ~is_spent
    return np.column_stack(changes)[:, : len(segment.rows)]
