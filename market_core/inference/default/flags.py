"""Which buyers' intervals lean on a guard, why, and what would help."""

import numpy as np
import pandas as pd
from scipy import special

from market_core.common.errors import (
    BorderlineWarning,
    FewClustersWarning,
    HiddenDemandWarning,
    InferenceWarning,
    ThinWarning,
    name_some,
)
from market_core.equilibrium.throttling import MODEST_RAISE
from market_core.inference.resampling.observed import THIN_WINS, Observed

BORDERLINE_SHARE = 0.004  # of draws, on each side of the edge
FEW_UNITS, FEWEST_MEASURED_UNITS = 30, 7
CLEAR_DEVIATIONS = 3.0  # from the edge, at which a buyer stops being borderline
UNCLEAR_DEVIATIONS = 0.3  # closer than this, the log cannot say how far off the edge is
THROTTLED, CUT_OFF = "throttled", "cut off"
HIDDEN_DEMAND = {
    THROTTLED: "Bids its full value but skips auctions, which the log therefore lacks. A raise of "
    f"up to {MODEST_RAISE - 1:.0%} is estimated as the mirror of a cut. The log cannot tell what a "
    "larger raise would bring. The estimate is too high if the campaign skips few auctions, unless "
    "the budget report gives its share lost to budget.",
    CUT_OFF: "Stops bidding when it hits its cap, so the log lacks much of its day. Its gain from "
    "more budget is a lower bound.",
}


def are_borderline(observed: Observed, multipliers: np.ndarray) -> np.ndarray:
    paced_share = np.mean(multipliers < observed.limits.caps, axis=0)
    return np.asarray(np.minimum(paced_share, 1 - paced_share) > BORDERLINE_SHARE)


def _thin_columns(observed: Observed) -> np.ndarray:
    """The thin columns of the buyers who spend most of their money in thin columns."""
    columns = observed.columns
    is_mostly_thin = 2 * columns.sum(observed.spend * observed.is_thin) >= columns.sum(
        observed.spend
    )
    return np.asarray(observed.is_thin & is_mostly_thin[columns.owners])


def buyer_flags(observed: Observed, is_borderline: np.ndarray) -> np.ndarray:
    is_thin, is_borderline = map(observed.any_column, (_thin_columns(observed), is_borderline))
    hidden = observed.equilibrium.state.hidden_demand
    flags = hidden.is_throttled, hidden.stops_early, is_thin, is_borderline
    return np.select(flags, [THROTTLED, CUT_OFF, "thin", "borderline"], "")


def explain(observed: Observed, flags: np.ndarray, paced_share: np.ndarray) -> pd.DataFrame:
    """``paced_share`` has a number for each column. One day stands for a buyer's days."""
    columns, market, rows = observed.columns, observed.equilibrium.market, []
    thin_spend, doubt = np.where(observed.is_thin, observed.spend, -1), -np.abs(paced_share - 0.5)
    for buyer in np.flatnonzero(flags != "").tolist():
        if flags[buyer] in HIDDEN_DEMAND:
            rows.append((market.buyers[buyer], str(flags[buyer]), HIDDEN_DEMAND[flags[buyer]]))
            continue
        own = np.arange(columns.last[buyer - 1] + 1 if buyer else 0, columns.last[buyer] + 1)
        is_thin = flags[buyer] == "thin"
        column = own[(thin_spend if is_thin else doubt)[own].argmax()]
        why = _thin(observed, column) if is_thin else _borderline(observed, paced_share[column])
        days = np.flatnonzero(columns.of_day[:, buyer] == column)
        if market.daily is not None and own.size > 1 and days.size == 1:
            why = f"On {market.daily.days[days[0]]}, for example: {why}"
        rows.append((market.buyers[buyer], str(flags[buyer]), why))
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


def doubts(observed: Observed, flags: np.ndarray, is_corrected: bool) -> list[InferenceWarning]:
    consequence = (
        "Their intervals and the totals' are widened to allow for it."
        if is_corrected
        else "Their intervals may be too narrow; method 'auto' allows for it."
    )
    found: list[InferenceWarning] = []
    if names := observed.names(flags == "borderline"):
        message = f"Borderline, paced on some days and not on others: {name_some(names)}."
        found.append(BorderlineWarning(f"{message} {consequence}"))
    if names := observed.names(flags == "thin"):
        period = " a day" * observed.columns.has_days
        message = f"Thin, with fewer than {THIN_WINS} independent wins{period}: {name_some(names)}."
        found.append(ThinWarning(f"{message} {consequence}"))
    if names := observed.names(flags == THROTTLED):
        message = f"Throttled, so the log lacks the auctions that they skip: {name_some(names)}."
        found.append(HiddenDemandWarning(f"{message} Only a modest raise can be estimated."))
    if names := observed.names(flags == CUT_OFF):
        message = (
            f"Cut off, with no bids for much of the day once a cap is hit: {name_some(names)}."
        )
        found.append(HiddenDemandWarning(f"{message} Their gains from a raise are lower bounds."))
    if observed.is_clustered and observed.n_units < FEW_UNITS:
        consequence = (
            "so the intervals are wide and rough"
            if is_corrected and observed.n_units >= FEWEST_MEASURED_UNITS
            else "too few for the intervals to be trusted at their level"
        )
        found.append(
            FewClustersWarning(
                f"There are only {observed.n_units} clusters, {consequence}. Use a longer log or "
                f"finer clusters, to have at least {FEW_UNITS}."
            )
        )
    return found
