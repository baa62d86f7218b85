"""What the paper's theorems leave out."""

from market_core.common.errors import AssumptionWarning, InferenceWarning
from market_core.inference.resampling.observed import Observed
from market_core.market.days import require_no_days


def beyond_the_theorems(observed: Observed) -> tuple[InferenceWarning, ...]:
    market, others = observed.equilibrium.market, []
    if len(market.slots) > 1:
        others.append(f"for one slot, and this market has {len(market.slots)}")
    if market.quality_scores is not None:
        others.append("for auctions without quality scores, and this market has them")
    return tuple(
        AssumptionWarning(
            f"The paper's theorems are {other}. The method carries over, but its coverage has no "
            "proof; that of 'auto' is measured."
        )
        for other in others
    )


def require_one_period(observed: Observed, subject: str, remedy: str) -> None:
    """The paper has one budget for each buyer. A log of a single day has that too."""
    if len(observed.columns.caps) > 1 or observed.n_columns != observed.n_buyers:
        require_no_days(observed.equilibrium.market, subject, f"{remedy}, give one day's log")
