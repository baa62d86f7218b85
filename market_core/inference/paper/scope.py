"""Warnings and errors for markets that the paper's theorems do not cover."""

from market_core.common.errors import AssumptionWarning, InferenceWarning
from market_core.inference.resampling.observed import Observed
from market_core.market.days import require_no_days


def beyond_the_theorems(observed: Observed) -> tuple[InferenceWarning, ...]:
    """A warning for each feature of the market that the paper's model lacks."""
    market, others = observed.equilibrium.market, []
    if len(market.slots) > 1:
        others.append(f"for one slot, and this market has {len(market.slots)}")
    if market.quality_scores is not None:
        others.append("for auctions without quality scores, and this market has them")
    return tuple(
        AssumptionWarning(
            f"The paper's theorems are {other}. The method still runs, but its coverage has no "
            "proof here. The coverage of the method 'auto' is measured by simulation."
        )
        for other in others
    )


def require_one_period(observed: Observed, subject: str, remedy: str) -> None:
    """Refuse a market with daily budgets over several days.

    The paper has one budget for each buyer, which a log of a single day also has. ``subject`` names
    what was asked for, and ``remedy`` what to use instead.
    """
    if len(observed.columns.caps) > 1 or observed.n_columns != observed.n_buyers:
        require_no_days(observed.equilibrium.market, subject, f"{remedy}, give one day's log")
