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
    """The treatment's planned share of an experiment, as given or as inferred from the arms."""

    share: float
    source: str  # where the share came from, in words
    doubt: str  # the text of a warning, or ""
    # The sum over both arms of each budget that was split as planned, apart from rounding.
    common_totals: dict[Key, float]

    @classmethod
    def of(cls, control: AnyMarket, treatment: AnyMarket, given: float | None) -> "Split":
        """Find the split of two arms. ``given`` is the planned share, if the user stated one."""
        before, after = caps_of(control), caps_of(treatment)
        pairs = {
            key: (before[key], cap)
            for key, cap in after.items()
            if np.isfinite(cap + before.get(key, np.inf)) and min(cap, before[key]) > 0
        }
        # If both arms were read from one log, each day's budgets were split exactly as that day's
        # traffic was. Such budgets say nothing about the planned share.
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
        """Find the split from ``pairs``, which holds each budget's size in both arms."""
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
            return cls(
                given,
                "as given",
                doubt * (not fits_traffic(given)),
                _totals_split_as_planned(pairs, given),
            )
        # A budget that the treatment did not change is split in the planned share, and a changed
        # budget seldom matches a usual share. So take the share that matches the most budgets.
        plans = [traffic, *filter(fits_traffic, USUAL_SHARES.tolist())]
        share = max(
            plans,
            key=lambda plan: (len(_totals_split_as_planned(pairs, plan)), -abs(plan - traffic)),
        )
        if totals := _totals_split_as_planned(pairs, share):
            return cls(share, "the ratio in which budgets were split", "", totals)
        doubt = (
            "The budgets do not show the planned split between the arms. If one arm got more "
            "traffic by chance, that is mistaken for a change of budget. Give the treatment's "
            "planned share (treatment_share)."
        )
        return cls(traffic, "its share of the auctions", doubt * bool(pairs), {})


def caps_of(arm: AnyMarket) -> dict[Key, float]:
    """Return an arm's budgets by (buyer, day): first the total caps, then each day's budgets.

    A total cap has "" as its day. A daily budget is scaled to the share of that day's traffic which
    the log holds.
    """
    caps = {(buyer, ""): cap for buyer, cap in zip(arm.buyers, arm.total_caps, strict=True)}
    if (daily := arm.daily) is not None:
        amounts = (daily.amounts * daily.shares[:, None]).ravel()
        caps |= zip(
            ((buyer, day) for day in daily.days for buyer in arm.buyers), amounts, strict=True
        )
    return caps


def traffic_scales(arm: AnyMarket, other: AnyMarket) -> tuple[float, dict[str, float]]:
    """Return the factors that scale ``arm`` up to the traffic of both arms: overall, and by day.

    The factors by day are empty unless both arms have daily budgets for the same days.
    """
    overall = (arm.n_auctions + other.n_auctions) / arm.n_auctions
    if arm.daily is None or other.daily is None or arm.daily.days != other.daily.days:
        return overall, {}
    factors = 1 + auctions_by_day(other) / auctions_by_day(arm)
    return overall, dict(zip(arm.daily.days, factors.tolist(), strict=True))


def _totals_split_as_planned(pairs: Pairs, share: float) -> dict[Key, float]:
    """Return the two arms' sum of each budget that was split in this ``share``, up to rounding."""
    is_whole = all(float(budget).is_integer() for pair in pairs.values() for budget in pair)
    rounding = 0.5001 * (1 if is_whole else 0.01)
    return {
        key: old + new
        for key, (old, new) in pairs.items()
        if abs(new - share * (old + new)) <= min(rounding, MOST_ROUNDING * min(old, new))
    }
