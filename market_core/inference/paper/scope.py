"""What the paper's theorems leave out."""

from market_core.common.errors import AssumptionWarning, InferenceWarning
from market_core.inference.resampling.observed import Observed
from market_core.market.days import require_no_days


def beyond_the_theorems(observed: Observed) -> tuple[InferenceWarning, ...]:
    n_slots = len(observed.equilibrium.market.slots)
    message = (
        f"The paper's theorems are for one slot, and this market has {n_slots}. The method carries "
        "over, but its coverage has no proof; that of 'auto' is measured."
    )
    return (AssumptionWarning(message),) * (n_slots > 1)


def require_one_period(observed: Observed, subject: str, remedy: str) -> None:
    """The paper has one budget for each buyer. A log of a single day has that too."""
    if len(observed.columns.caps) > 1 or observed.n_columns != observed.n_buyers:
        require_no_days(observed.equilibrium.market, subject, f"{remedy}, give one day's log")
