"""How an experiment's traffic and budgets were split between its arms."""

from dataclasses import dataclass, replace

import numpy as np

from market_core.common.errors import require_between
from market_core.equilibrium.passes.partitioned import AnyMarket, auctions_by_day, count_units

CHANCE_DEVIATIONS = 4
USUAL_SHARES = np.r_[0.01, 0.02, 0.98, 0.99, 1 / 3, 2 / 3, np.r_[1:8] / 8, np.r_[1:20] / 20]
MOST_ROUNDING = 0.005  # of the smaller arm's budget

Key = tuple[str, str]  # a buyer, and a day or "" for the whole log
Pairs = dict[Key, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Split:
    share: float  # the treatment's, as planned
    source: str
    doubt: str
    common_totals: dict[Key, float]  # budgets that differ from the plan only by rounding

    @classmethod
    def of(cls, control: AnyMarket, treatment: AnyMarket, given: float | None) -> "Split":
        before, after = caps_of(control), caps_of(treatment)
        pairs = {
            key: (before[key], cap)
            for key, cap in after.items()
            if np.isfinite(cap + before.get(key, np.inf)) and min(cap, before[key]) > 0
        }
        # From one log, each day's budgets are split exactly as that day's traffic is.
        shares = traffic_scales(treatment, control)[1]
        by_traffic = {
            key: old + new
            for key, (old, new) in pairs.items()
            if key[1] in shares and np.isclose((old + new) / new, shares[key[1]], rtol=1e-9)
        }
        pairs = {key: pair for key, pair in pairs.items() if key not in by_traffic}
        split = cls._of_pairs(control, treatment, given, pairs)
        return replace(split, common_totals=split.common_totals | by_traffic)

    @classmethod
    def _of_pairs(
        cls, control: AnyMarket, treatment: AnyMarket, given: float | None, pairs: Pairs
    ) -> "Split":
        traffic = treatment.n_auctions / (control.n_auctions + treatment.n_auctions)
        n_units = count_units(control) + count_units(treatment)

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


def caps_of(arm: AnyMarket) -> dict[Key, float]:
    """Its total caps, and then its daily budgets for the traffic in the log, day by day."""
    caps = {(buyer, ""): cap for buyer, cap in zip(arm.buyers, arm.total_caps, strict=True)}
    if (daily := arm.daily) is not None:
        amounts = (daily.amounts * daily.shares[:, None]).ravel()
        caps |= zip(
            ((buyer, day) for day in daily.days for buyer in arm.buyers), amounts, strict=True
        )
    return caps


def traffic_scales(arm: AnyMarket, other: AnyMarket) -> tuple[float, dict[str, float]]:
    """The factor that takes an arm to the traffic of both arms, in all and on each shared day."""
    overall = (arm.n_auctions + other.n_auctions) / arm.n_auctions
    if arm.daily is None or other.daily is None or arm.daily.days != other.daily.days:
        return overall, {}
    factors = 1 + auctions_by_day(other) / auctions_by_day(arm)
    return overall, dict(zip(arm.daily.days, factors.tolist(), strict=True))


def _totals(pairs: Pairs, share: float) -> dict[Key, float]:
    is_whole = all(float(budget).is_integer() for pair in pairs.values() for budget in pair)
    rounding = 0.5001 * (1 if is_whole else 0.01)
    return {
        key: old + new
        for key, (old, new) in pairs.items()
        if abs(new - share * (old + new)) <= min(rounding, MOST_ROUNDING * min(old, new))
    }
