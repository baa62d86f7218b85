"""How an experiment's traffic and budgets were split between its arms."""

from dataclasses import dataclass

import numpy as np

from market_core.common.errors import require_between
from market_core.equilibrium.passes.partitioned import AnyMarket, count_units

CHANCE_DEVIATIONS = 4
USUAL_SHARES = np.r_[0.01, 0.02, 0.98, 0.99, 1 / 3, 2 / 3, np.r_[1:8] / 8, np.r_[1:20] / 20]
MOST_ROUNDING = 0.005  # of the smaller arm's budget


@dataclass(frozen=True, eq=False)
class Split:
    share: float  # the treatment's, as planned
    source: str
    doubt: str
    common_totals: dict[str, float]  # budgets that differ from the plan only by rounding

    @classmethod
    def of(cls, control: AnyMarket, treatment: AnyMarket, given: float | None) -> "Split":
        traffic = treatment.n_auctions / (control.n_auctions + treatment.n_auctions)
        n_units = count_units(control) + count_units(treatment)
        before = dict(zip(control.buyers, control.budgets, strict=True))
        pairs = {
            buyer: (before[buyer], budget)
            for buyer, budget in zip(treatment.buyers, treatment.budgets, strict=True)
            if np.isfinite(budget + before.get(buyer, np.inf))
        }

        def fits_traffic(share: float) -> bool:
            return (
                abs(traffic - share) <= CHANCE_DEVIATIONS * (share * (1 - share) / n_units) ** 0.5
            )

        if given is not None:
            require_between("treatment_share", given, 0, 1)
            doubt = (
                f"The treatment has {traffic:.1%} of the auctions, far from the {given:.1%} given."
            )
            return cls(given, "as given", doubt * (not fits_traffic(given)), _totals(pairs, given))
        # Budgets that the treatment left alone show the plan; changed ones seldom look like one.
        plans = [traffic, *filter(fits_traffic, USUAL_SHARES.tolist())]
        share = max(plans, key=lambda plan: (len(_totals(pairs, plan)), -abs(plan - traffic)))
        if totals := _totals(pairs, share):
            return cls(share, "the ratio in which budgets were split", "", totals)
        doubt = (
            "The budgets do not show the planned split, so luck in traffic counts as a change of "
            "budget. Give the treatment's planned share (treatment_share)."
        )
        return cls(traffic, "its share of the auctions", doubt * bool(pairs), {})


def _totals(pairs: dict[str, tuple[float, float]], share: float) -> dict[str, float]:
    is_whole = all(float(budget).is_integer() for pair in pairs.values() for budget in pair)
    rounding = 0.5001 * (1 if is_whole else 0.01)
    return {
        buyer: old + new
        for buyer, (old, new) in pairs.items()
        if abs(new - share * (old + new)) <= min(rounding, MOST_ROUNDING * min(old, new))
    }
