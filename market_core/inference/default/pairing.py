"""What is left of the totals' bias in the difference between two markets on the same auctions."""

from dataclasses import replace

import numpy as np

from market_core.inference.default.guards import Guards
from market_core.inference.intervals.rules import PercentileRule

# Mean changes over all buyers at which two markets' biases count as unlike, and do not cancel.
# benchmarks/effects.py and the what-if tests check them.
UNLIKE_MOVE = 0.3  # in the log multiplier
UNLIKE_PACING = 0.15  # in the share of draws in which a buyer is paced; 0 unless it is thin


def paired_rules(
    before: Guards, after: Guards, columns: np.ndarray
) -> tuple[PercentileRule, PercentileRule]:
    """Sets to subtract in order. ``columns`` places the buyers of ``after`` in ``before``.

    Where the biases cancel, each end of a total is set against the same end of the baseline's;
    where they do not, against the other end.
    """
    baseline = _in_step(before).table_rule()
    lower, upper, _ = baseline.plausible
    for total, share in _uncancelled(before, after, columns).items():
        is_row = before.quantities.quantity == total
        crossing = share * np.mean(upper[:, is_row] - lower[:, is_row], axis=0).clip(0)
        # No further than the draw itself: a relative change divides by it.
        upper[:, is_row] = np.maximum(upper[:, is_row] - crossing, lower[:, is_row])
        lower[:, is_row] += crossing
    return baseline, _in_step(after).table_rule()


def _in_step(guards: Guards) -> Guards:
    """Reflected draws run against the plain ones, so their noise would add and not cancel.
    The plain ones, moved to their centre, take their place."""
    (multipliers, spend), centre = guards.plain, [part.mean(axis=0) for part in guards.reflected]
    moved = (
        multipliers * (centre[0] / multipliers.mean(axis=0)),
        spend + (centre[1] - spend.mean(axis=0)),
    )
    return replace(guards, reflected=moved)


def _uncancelled(before: Guards, after: Guards, columns: np.ndarray) -> dict[str, float]:
    def share(changes: np.ndarray, unlike: float) -> float:
        return min(float(np.abs(after.observed.bidders.without_floor(changes)).mean()) / unlike, 1)

    old, new = before.observed, after.observed
    is_thin = old.is_thin[columns] | new.is_thin
    by_pacing = share((after.paced_share - before.paced_share[columns]) * is_thin, UNLIKE_PACING)
    by_move = share(np.log(new.multipliers / old.multipliers[columns]), UNLIKE_MOVE)
    sums = dict.fromkeys(("multiplier_sum", "nash_welfare"), max(by_pacing, by_move))
    return sums | {"revenue": by_pacing, "total_value": by_move}
