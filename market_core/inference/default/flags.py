"""Which buyers' intervals lean on a guard, why, and what would help."""

import numpy as np
import pandas as pd
from scipy import special

from market_core.common.errors import (
    BorderlineWarning,
    FewClustersWarning,
    InferenceWarning,
    ThinWarning,
    name_some,
)
from market_core.inference.resampling.observed import THIN_WINS, Observed

BORDERLINE_SHARE = 0.004  # of draws, on each side of the edge
FEW_UNITS, FEWEST_MEASURED_UNITS = 30, 7
CLEAR_DEVIATIONS = 3.0  # from the edge, at which a buyer stops being borderline
UNCLEAR_DEVIATIONS = 0.3  # closer than this, the log cannot say how far off the edge is


def are_borderline(observed: Observed, multipliers: np.ndarray) -> np.ndarray:
    paced_share = np.mean(multipliers < observed.limits.caps, axis=0)
    return np.asarray(np.minimum(paced_share, 1 - paced_share) > BORDERLINE_SHARE)


def buyer_flags(observed: Observed, is_borderline: np.ndarray) -> np.ndarray:
    flags = np.where(observed.is_thin, "thin", np.where(is_borderline, "borderline", ""))
    return np.asarray(observed.bidders.without_floor(flags))


def explain(observed: Observed, flags: np.ndarray, paced_share: np.ndarray) -> pd.DataFrame:
    rows = [
        (
            observed.equilibrium.market.buyers[buyer],
            str(flags[buyer]),
            _thin(observed, buyer)
            if flags[buyer] == "thin"
            else _borderline(observed, paced_share[buyer]),
        )
        for buyer in np.flatnonzero(flags != "").tolist()
    ]
    return pd.DataFrame(rows, columns=["buyer", "flag", "explanation"])


def _more_data(observed: Observed, factor: float) -> str:
    needed = observed.equilibrium.market.n_auctions * max(factor - 1, 0.1)
    return f"About {max(1, float(f'{needed:.2g}')):,.0f} more {observed.equilibrium.model.auction}s"


def _thin(observed: Observed, buyer: int) -> str:
    wins, effective = observed.wins[buyer], observed.effective_wins[buyer]
    if wins < 1e-9:
        return "Wins nothing in this log, so a single win would change it. Use a longer log."
    count = f"{wins:,.0f}" if wins >= THIN_WINS else f"{wins:.2g}"
    cause = f"Has only {count} win{'' if count == '1' else 's'}"
    if wins >= THIN_WINS:
        cause = f"Its {count} wins are so uneven or clustered that they count as {effective:.2g}"
    remedy = _more_data(observed, THIN_WINS / effective)
    return f"{cause}, so one more would change it. {remedy} would bring it to {THIN_WINS}."


def _borderline(observed: Observed, paced_share: float) -> str:
    cause = f"Paced in {paced_share:.1%} of draws, so it could go either way on another day."
    distance = abs(special.ndtri(paced_share))
    if distance < UNCLEAR_DEVIATIONS:
        return f"{cause} It is so near the edge that even a far longer log may not settle it."
    return f"{cause} {_more_data(observed, (CLEAR_DEVIATIONS / distance) ** 2)} might settle it."


def doubts(observed: Observed, flags: np.ndarray, is_guarded: bool) -> list[InferenceWarning]:
    consequence = (
        "Their intervals and the totals' are widened to allow for it."
        if is_guarded
        else "Their intervals may be too narrow; method 'auto' allows for it."
    )
    found: list[InferenceWarning] = []
    if names := observed.names(flags == "borderline"):
        message = f"Borderline, paced on some days and not on others: {name_some(names)}."
        found.append(BorderlineWarning(f"{message} {consequence}"))
    if names := observed.names(flags == "thin"):
        message = f"Thin, with fewer than {THIN_WINS} independent wins: {name_some(names)}."
        together = " Simultaneous intervals may still miss some of them." * (len(names) > 1)
        found.append(ThinWarning(f"{message} {consequence}{together}"))
    if observed.is_clustered and observed.n_units < FEW_UNITS:
        consequence = (
            "so the intervals are wide and rough"
            if is_guarded and observed.n_units >= FEWEST_MEASURED_UNITS
            else "too few for the intervals to be trusted at their level"
        )
        found.append(
            FewClustersWarning(
                f"There are only {observed.n_units} clusters, {consequence}. Use a longer log or "
                f"finer clusters, to have at least {FEW_UNITS}."
            )
        )
    return found
