"""Two markets on the same auctions. Their noise cancels, and the halves say what bias is left."""

from dataclasses import replace

import numpy as np

from market_core.common.parallel import in_order
from market_core.inference.default.guards import Guards
from market_core.inference.default.switches import (
    share_in_a_total,
    size_of_a_switch,
    with_more_spend,
)
from market_core.inference.intervals.rules import PercentileRule
from market_core.inference.large.paired_models import Change
from market_core.inference.resampling.sampling import Sampler


def paired_rules(
    before: Guards, after: Guards, change: Change, sampler: Sampler
) -> tuple[PercentileRule, PercentileRule]:
    """Sets to subtract in order."""
    before, after = _in_step(before), _in_step(after)
    old, new = in_order(Guards.table_rule, (before, after), sampler.n_jobs)
    observed, of_buyers = after.observed, after.quantities.buyer >= 0
    sizes = size_of_a_switch(observed, change.moves(before.observed, observed))
    extra = sizes * sampler.stream(3).laplace(size=after.plain[0].shape)
    switched = with_more_spend(observed, *after.reflected, extra)
    switched = after.summed(switched)
    np.copyto(new.plausible[2], after.quantities.at(*switched), where=of_buyers)
    old, new = (
        old.within(*before.quantities.feasible_range),
        new.within(*after.quantities.feasible_range),
    )
    totals = before.quantities.terms.keys() & after.quantities.terms.keys()

    def errors_of_change(total: str) -> list[np.ndarray]:
        return after.errors_of(total).minus(before.errors_of(total), change.buyers).plausible()

    changes = in_order(errors_of_change, totals, sampler.n_jobs)
    for total, errors in zip(totals, changes, strict=True):
        rows = [side.quantities.row_of(total) for side in (before, after)]
        rise = after.quantities.estimate[rows[1]] - before.quantities.estimate[rows[0]]
        baselines = np.array([values[:, rows[0]] for values in old.plausible])
        if rise > 0:  # the least rise is the smallest share of the highest baseline
            baselines = baselines[[1, 0, 2]]
        term = after.quantities.terms[total]
        unseen = term(*switched) - term(*after.of_buyers[2])
        errors[2] = errors[2] + unseen.sum(axis=1) * share_in_a_total(observed, sizes)
        for place, error in enumerate(errors):
            old.plausible[place][:, rows[0]] = baselines[place]
            new.plausible[place][:, rows[1]] = baselines[place] + rise + error
    return old, new


def _in_step(guards: Guards) -> Guards:
    """Reflected draws run against the plain ones, so their noise would add and not cancel.
    The plain ones, moved to their centre, take their place."""
    (multipliers, spend), centre = guards.plain, [part.mean(axis=0) for part in guards.reflected]
    moved = (
        multipliers * (centre[0] / multipliers.mean(axis=0)),
        spend + (centre[1] - spend.mean(axis=0)),
    )
    return replace(guards, reflected=moved)
