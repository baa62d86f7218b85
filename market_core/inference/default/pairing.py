"""Two markets on the same auctions. Their noise cancels, and the halves say what bias is left."""

from dataclasses import replace
from functools import partial

import numpy as np

from market_core.common.parallel import in_order
from market_core.inference.default.corrections import CorrectedDraws
from market_core.inference.default.switches import (
    share_in_a_total,
    size_of_a_switch,
    with_more_spend,
)
from market_core.inference.intervals.rules import PercentileRule
from market_core.inference.large.paired_models import Change
from market_core.inference.resampling.sampling import Sampler


def paired_rules(
    before: CorrectedDraws, after: CorrectedDraws, change: Change, sampler: Sampler
) -> tuple[PercentileRule, PercentileRule]:
    """Sets to subtract in order."""
    before, after = _with_shifted_draws(before), _with_shifted_draws(after)
    old, new = in_order(CorrectedDraws.table_rule, (before, after), sampler.n_jobs)
    observed, of_buyers = after.observed, after.quantities.buyer >= 0
    sizes = size_of_a_switch(observed, change.moves(before.observed, observed))
    extra = sizes * sampler.stream(3).laplace(size=after.plain[0].shape)
    switched = with_more_spend(observed, *after.reflected, extra)
    switched = after.summed(switched)
    np.copyto(new.plausible[2], after.quantities.at(*switched), where=of_buyers)
    # One who wins nothing has no win to size a switch by; its pseudo-win stands for that.
    has_won = observed.spend > 0
    in_a_total = observed.any_column(has_won) * share_in_a_total(observed, sizes * has_won)
    old, new = (
        old.within(*before.quantities.feasible_range),
        new.within(*after.quantities.feasible_range),
    )
    totals = before.quantities.terms.keys() & after.quantities.terms.keys()
    changes = in_order(
        partial(_errors_of_change, before, after, change.buyers), totals, sampler.n_jobs
    )
    for total, errors in zip(totals, changes, strict=True):
        rows = [side.quantities.row_of(total) for side in (before, after)]
        rise = after.quantities.estimate[rows[1]] - before.quantities.estimate[rows[0]]
        baselines = np.array([values[:, rows[0]] for values in old.plausible])
        if rise > 0:  # the least rise is the smallest share of the highest baseline
            baselines = baselines[[1, 0, 2]]
        term = after.quantities.terms[total]
        of_switches = term(*switched) - term(*after.of_buyers[2])
        errors[2] = errors[2] + of_switches @ in_a_total
        for place, error in enumerate(errors):
            old.plausible[place][:, rows[0]] = baselines[place]
            new.plausible[place][:, rows[1]] = baselines[place] + rise + error
    return old, new


def _errors_of_change(
    before: CorrectedDraws, after: CorrectedDraws, columns: np.ndarray, total: str
) -> list[np.ndarray]:
    """A thin buyer at the edge may be paced in the log and not in truth, or the reverse.

    The bias of its change then need not fade as the log grows. It is still within the two markets'
    own bounds, set against each other, and within what its change can be, paced or not.
    """
    old, new = before.errors_of(total), after.errors_of(total)
    change = new.minus(old, columns)
    is_at_edge, then = (
        own.observed.any_column(own.observed.is_thin & own.is_borderline) for own in (before, after)
    )
    is_at_edge[columns] |= then
    moves = change.plain[:, is_at_edge]
    reach = [(-moves).max(axis=0, initial=0).sum(), moves.max(axis=0, initial=0).sum()]
    crossed = new.bias_bounds() + old.bias_bounds()[::-1]
    return change.plausible(np.minimum(crossed, reach))


def _with_shifted_draws(corrected: CorrectedDraws) -> CorrectedDraws:
    """Reflected draws run against the plain ones, so their noise would add and not cancel.
    The plain ones, moved to their centre, take their place."""
    (multipliers, spend), centre = (
        corrected.plain,
        [part.mean(axis=0) for part in corrected.reflected],
    )
    moved = (
        multipliers * (centre[0] / multipliers.mean(axis=0)),
        spend + (centre[1] - spend.mean(axis=0)),
    )
    return replace(corrected, reflected=moved)
