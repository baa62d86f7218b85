"""Flags and warnings: which buyers the log says little about, why, and what would help.

"Flags" in docs/methods/default-intervals.md defines each flag.
"""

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

# A buyer is borderline if it is paced in more than this share of the draws, and unpaced in more.
BORDERLINE_SHARE = 0.004
FEW_UNITS, FEWEST_MEASURED_UNITS = 30, 7
# Distances, in standard errors, from the edge between being paced and being unpaced.
CLEAR_DEVIATIONS = 3.0  # so far away, a buyer is clear of being borderline
UNCLEAR_DEVIATIONS = 0.3  # any closer, and the log cannot say how far away the edge is
THROTTLED, CUT_OFF = "throttled", "cut off"
HIDDEN_DEMAND = {
    THROTTLED: "This advertiser bids its full value but skips auctions, and the log lacks its bids "
    f"in those. For a budget raise of up to {MODEST_RAISE - 1:.0%}, it is assumed to win more "
    "auctions like those that it won. The log cannot tell what a larger raise would bring. If the "
    "advertiser skips few auctions, the estimated gain is too high, unless the budget report has "
    "the column share_lost_to_budget.",
    CUT_OFF: "This advertiser stops bidding when its budget runs out, so the log lacks its bids "
    "for much of the day. Its estimated gain from more budget is therefore a lower bound.",
}


def are_borderline(observed: Observed, multipliers: np.ndarray) -> np.ndarray:
    """Which columns are near-degenerate: paced in some of these draws and unpaced in others."""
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
    """Each buyer's flag, or "" for none. A buyer gets the first flag that applies."""
    is_thin, is_borderline = map(observed.any_column, (_thin_columns(observed), is_borderline))
    hidden = observed.equilibrium.state.hidden_demand
    flags = hidden.is_throttled, hidden.stops_early, is_thin, is_borderline
    return np.select(flags, [THROTTLED, CUT_OFF, "thin", "borderline"], "")


def explain(observed: Observed, flags: np.ndarray, paced_share: np.ndarray) -> pd.DataFrame:
    """The table of flagged buyers, each with an explanation of its flag and a remedy.

    ``paced_share`` has the share of draws in which each of the solver's columns is paced. A buyer
    with daily budgets has several columns, and the explanation describes one as an example: the
    thin column with the highest spend, or the column that is nearest to being paced half of the
    time.
    """
    columns, market, rows = observed.columns, observed.equilibrium.market, []
    thin_spend, doubt = np.where(observed.is_thin, observed.spend, -1), -np.abs(paced_share - 0.5)
    for buyer in np.flatnonzero(flags != "").tolist():
        if flags[buyer] in HIDDEN_DEMAND:
            rows.append((market.buyers[buyer], str(flags[buyer]), HIDDEN_DEMAND[flags[buyer]]))
            continue
        own = np.arange(columns.last[buyer - 1] + 1 if buyer else 0, columns.last[buyer] + 1)
        is_thin = flags[buyer] == "thin"
        column = own[(thin_spend if is_thin else doubt)[own].argmax()]
        if is_thin:
            why = _explain_thin(observed, column)
        else:
            why = _explain_borderline(observed, paced_share[column])
        days = np.flatnonzero(columns.of_day[:, buyer] == column)
        if market.daily is not None and own.size > 1 and days.size == 1:
            why = f"Take {market.daily.days[days[0]]} as an example. {why}"
        rows.append((market.buyers[buyer], str(flags[buyer]), why))
    return pd.DataFrame(rows, columns=["buyer", "flag", "explanation"])


def _more_data(observed: Observed, factor: float) -> str:
    """The words "About N more auctions", for a log that should be ``factor`` times as long."""
    needed = observed.equilibrium.market.n_auctions * max(factor - 1, 0.1)
    return f"About {max(1, float(f'{needed:.2g}')):,.0f} more {observed.equilibrium.model.auction}s"


def _explain_thin(observed: Observed, column: int) -> str:
    wins, effective = observed.wins[column], observed.effective_wins[column]
    model = observed.equilibrium.model
    if wins < 1e-9:
        return (
            f"This {model.buyer} wins nothing in the log, so a single win would change its "
            "estimates. Use a longer log."
        )
    count = f"{wins:,.0f}" if wins >= THIN_WINS else f"{wins:.2g}"
    won = f"{count} {model.auction}{'' if count == '1' else 's'}"
    cause = f"This {model.buyer} wins only {won}, so one more win would change its estimates."
    if wins >= THIN_WINS:
        cause = (
            f"This {model.buyer} wins {won}, but they differ so much in price, or fall in so few "
            f"clusters, that they tell only as much as {effective:.2g} independent wins."
        )
    remedy = _more_data(observed, THIN_WINS / effective)
    return f"{cause} {remedy} in the log would bring it to {THIN_WINS} independent wins."


def _explain_borderline(observed: Observed, paced_share: float) -> str:
    doubt = "The log cannot tell whether this advertiser's budget holds it back"
    if min(paced_share, 1 - paced_share) <= BORDERLINE_SHARE:
        # The paper's methods judge by standard errors, and their draws may all be on one side.
        return f"{doubt}: it is very near the edge of being paced. A longer log might settle this."
    cause = f"{doubt}: it is paced in {paced_share:.1%} of the log's random resamples."
    distance = abs(special.ndtri(paced_share))
    if distance < UNCLEAR_DEVIATIONS:
        return f"{cause} That is so near half that even a far longer log may not settle this."
    remedy = _more_data(observed, (CLEAR_DEVIATIONS / distance) ** 2)
    return f"{cause} {remedy} in the log might settle this."


def doubts(observed: Observed, flags: np.ndarray, is_corrected: bool) -> list[InferenceWarning]:
    """The warnings about flagged buyers, and about a log with few clusters.

    ``is_corrected`` says whether the intervals have the corrections of the method "auto".
    """
    consequence = (
        "Their intervals, and those of the market's totals, are widened to allow for this."
        if is_corrected
        else "Their intervals may be too narrow. The method 'auto' corrects for this."
    )
    found: list[InferenceWarning] = []
    if names := observed.names(flags == "borderline"):
        message = (
            f"Borderline advertisers ({name_some(names)}) would spend about as much as their "
            "budgets at their full bids, so the log cannot tell whether they are paced."
        )
        found.append(BorderlineWarning(f"{message} {consequence}"))
    if names := observed.names(flags == "thin"):
        period = " a day" * observed.columns.has_days
        message = (
            f"Thin {observed.equilibrium.model.buyer}s ({name_some(names)}) have fewer than "
            f"{THIN_WINS} independent wins{period}, which is too few for precise estimates."
        )
        found.append(ThinWarning(f"{message} {consequence}"))
    if names := observed.names(flags == THROTTLED):
        message = (
            f"Throttled advertisers ({name_some(names)}) skip auctions to save budget, and "
            "the log lacks their bids in those auctions. The gain from more budget can therefore "
            f"be estimated only for a raise of up to {MODEST_RAISE - 1:.0%}."
        )
        found.append(HiddenDemandWarning(message))
    if names := observed.names(flags == CUT_OFF):
        message = (
            f"Cut off advertisers ({name_some(names)}) stop bidding when their budgets run "
            "out, so the log lacks their bids for much of the day. Their estimated gains from more "
            "budget are therefore lower bounds."
        )
        found.append(HiddenDemandWarning(message))
    if observed.is_clustered and observed.n_units < FEW_UNITS:
        consequence = (
            "so the intervals are wide and only approximate"
            if is_corrected and observed.n_units >= FEWEST_MEASURED_UNITS
            else "too few for the intervals to be trusted at their confidence level"
        )
        found.append(
            FewClustersWarning(
                f"There are only {observed.n_units} clusters, {consequence}. Use a longer log or "
                f"finer clusters, to have at least {FEW_UNITS}."
            )
        )
    return found
