"""What the paper's theorems leave out."""

from market_core.common.errors import AssumptionWarning, InferenceWarning
from market_core.inference.resampling.observed import Observed


def beyond_the_theorems(observed: Observed) -> tuple[InferenceWarning, ...]:
    n_slots = len(observed.equilibrium.market.slots)
    message = (
        f"The paper's theorems are for one slot, and this market has {n_slots}. The method carries "
        "over, but its coverage has no proof; that of 'auto' is measured."
    )
    return (AssumptionWarning(message),) * (n_slots > 1)
