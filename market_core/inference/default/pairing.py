"""The intervals of a change between two markets on the same auctions.

Both markets meet the same resamples, so most of their noise cancels. The half-samples show how much
bias is left in the change of each total.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from market_core.common.parallel import in_order
from market_core.inference.default.corrections import Answers, CorrectedDraws
from market_core.inference.default.switches import (
    share_in_a_total,
    size_of_a_switch,
    with_more_spend,
)
from market_core.inference.intervals.rules import PercentileRule
from market_core.inference.large.paired_models import Change
from market_core.inference.resampling.sampling import Sampler, in_blocks

SWITCHES_STREAM = 3


def paired_rules(
    before: CorrectedDraws, after: CorrectedDraws, change: Change, sampler: Sampler
) -> tuple[PercentileRule, PercentileRule]:
    """A rule for each market, such that subtracting their matching sets gives the change's sets."""
    observed, of_buyers = after.observed, after.quantities.buyer >= 0
    sizes = size_of_a_switch(observed, change.moves(before.observed, observed))
    switches = sampler.stream(SWITCHES_STREAM).laplace(scale=sizes, size=after.plain[0].shape)
    switched = _shifted(after, switches)
    del switches  # it is as large as the draws
    before, after = _with_shifted_draws(before), _with_shifted_draws(after)
    old, new = in_order(CorrectedDraws.table_rule, (before, after), sampler.n_jobs)
    np.copyto(new.plausible[2], after.quantities.at(*switched), where=of_buyers)
    # A buyer who wins nothing has no win that could give a switch its size. Its pseudo-win does.
    has_won = observed.spend > 0
    in_a_total = observed.any_column(has_won) * share_in_a_total(observed, sizes * has_won)
    for rule, side in ((old, before), (new, after)):
        for values in rule.plausible:
            np.clip(values, *side.quantities.feasible_range, out=values)
    totals = before.quantities.terms.keys() & after.quantities.terms.keys()
    changes = in_order(
        partial(_errors_of_change, before, after, change.buyers), totals, sampler.n_jobs
    )
    for total, errors in zip(totals, changes, strict=True):
        rows = [side.quantities.row_of(total) for side in (before, after)]
        rise = after.quantities.estimate[rows[1]] - before.quantities.estimate[rows[0]]
        baselines = np.array([values[:, rows[0]] for values in old.plausible])
        if rise > 0:  # the lowest relative rise is the lowest rise over the highest baseline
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
    """The three sets of plausible errors in the change of one total.

    A thin buyer near the edge of its budget may be paced in the log and not in truth, or the
    reverse. The bias of its change then need not shrink as the log grows. That bias is bounded in
    two ways, and the smaller bound is used. The first adds one market's bound on being too high to
    the other market's bound on being too low. The second is the range of the buyer's drawn changes.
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
    """The same draws, with the shifted draws in the place of the reflected ones."""
    shifted, (plain, with_pseudo_wins, _, half_samples) = replace(corrected), corrected.of_buyers
    vars(shifted)["of_buyers"] = [plain, with_pseudo_wins, _shifted(corrected), half_samples]
    return shifted


def _shifted(corrected: CorrectedDraws, switches: np.ndarray | None = None) -> Answers:
    """Each buyer's plain draws, moved to the centre of its reflected draws.

    A reflected draw moves against its plain draw, so the noise of two markets would add up and not
    cancel. ``switches`` are further changes in each column's spend.
    """
    plain, reflected = (
        [part.mean(axis=0) for part in own] for own in (corrected.plain, corrected.reflected)
    )
    factors, offsets = reflected[0] / plain[0], reflected[1] - plain[1]

    def of_block(multipliers: np.ndarray, spend: np.ndarray, *extra: np.ndarray) -> np.ndarray:
        moved = multipliers * factors, spend + offsets
        if extra:
            moved = with_more_spend(corrected.observed, *moved, *extra)
        return np.stack(corrected.summed(moved), axis=1)

    found = in_blocks(of_block, *corrected.plain, *([] if switches is None else [switches]))
    return found[:, 0], found[:, 1]
