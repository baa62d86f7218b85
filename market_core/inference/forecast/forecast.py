"""A forecast for a number of auctions, or for the days that follow the log."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import AssumptionWarning, InputError, name_some, require_count
from market_core.common.parallel import Progress
from market_core.equilibrium.result import Equilibrium
from market_core.inference.forecast.between_days import one_days_deviations, prediction_intervals
from market_core.inference.forecast.history import LEAST_DAYS, History
from market_core.inference.forecast.period import WEEK, Period
from market_core.inference.forecast.raises import Raises
from market_core.inference.forecast.same_days import at_size, luck_of_auctions
from market_core.inference.intervals.estimates import Estimates, widest_of
from market_core.inference.intervals.rules import NormalRule
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market import Market, targets_or_ones
from market_core.market.model import Model

METHOD = "auto, forecast"
MOST_UNITS = 1e15


@dataclass(frozen=True, eq=False)
class Forecast:
    """The estimates for a future period, with the assumptions and warnings that go with them."""

    estimates: Estimates
    allows_for_days: bool  # whether the intervals include the variation between days
    assumptions: tuple[str, ...] = ()
    warnings: tuple[AssumptionWarning, ...] = ()
    by_day: Estimates | None = None  # each day's revenue, in a forecast of days
    budgets: pd.DataFrame | None = None  # the assumed budgets, as the rows of a budgets file
    # by name, the part of a throttled or cut-off campaign's raise that the estimates leave out
    unseen_budgets: Mapping[str, float] = field(default_factory=dict)

    def table(self, confidence_level: float) -> pd.DataFrame:
        return self.estimates.without_flags_on_constants(confidence_level)


def forecast_of(
    resamples: Resamples,
    n_auctions: int | None,
    days: int | None,
    daily_budgets: Any,
    budgets: Any,
    progress: Progress | None,
) -> Forecast:
    """Forecast either a number of auctions or a number of days.

    The arguments are those of `BootstrapResult.forecast`.
    """
    at = resamples.observed.equilibrium
    if n_auctions is not None:
        if days is not None or daily_budgets is not None or budgets is not None:
            raise InputError(
                "Forecast either a number of auctions, with budgets in proportion, or a number of "
                "days, which can have budgets of their own. Do not give both."
            )
        return _of_auctions(resamples, n_auctions, progress)
    history = History.required(at.market)
    dates = history.next_dates(WEEK if days is None else days)
    sampler = resamples.sampler.reporting_to(progress)
    return of_days(history, at.model, dates, daily_budgets, budgets, sampler)


def _of_auctions(resamples: Resamples, n_auctions: int, progress: Progress | None) -> Forecast:
    """Forecast a period of this many auctions, with all budgets scaled in proportion."""
    observed, at = resamples.observed, resamples.observed.equilibrium
    require_count("n_auctions", n_auctions, 1)
    if not (least := np.ceil(observed.mean_unit)) <= n_auctions <= MOST_UNITS:
        raise InputError(
            f"n_auctions must be at least {least:,.0f}, so that the period holds one auction or "
            f"one average cluster, and at most 10¹⁵; got {n_auctions:,}."
        )
    share, history = n_auctions / at.market.n_auctions, History.of(at.market)
    found, allows_for_days = luck_of_auctions(resamples, share, progress), False
    if history is not None and (period := Period.repeating(history)).like.freedom:
        n_days, allows_for_days = history.dates.size, True
        deviations, variance = one_days_deviations(period, at), n_days * (1 + 1 / share)
        found = widest_of(
            found, prediction_intervals(found, deviations, period.like.freedom, variance)
        )
    found = replace(at_size(found, share, at.market.budgets), method=METHOD)
    return Forecast(found, allows_for_days)


def of_days(
    history: History,
    model: Model,
    dates: pd.DatetimeIndex,
    daily_budgets: Any,
    budgets: Any,
    sampler: Sampler,
) -> Forecast:
    """Forecast these dates from the like days in the log.

    Each interval holds both the one for the chance arrival of auctions and, if the log has enough
    days, the one for the variation between days.
    """
    period = Period.after(history, dates, daily_budgets, budgets)
    like, at = period.like, period.solved(period.weight_of_copy, model)
    # The period's market may hold several copies of one day of the log, and resamples treat the
    # copies as independent. To make up for that, the size of the simulated next log is chosen so
    # that the total variance is that of the real log plus that of the period.
    in_log, of_days = history.n_auctions[like.of_log >= 0].sum(), _traffic(period)
    variance = 1 / in_log + 1 / of_days.sum()
    share = 1 / (at.market.n_auctions * variance - 1)
    found = luck_of_auctions(
        Resamples(Observed.of(at), sampler.reporting_to(None)), share, sampler.progress
    )
    found = replace(found, method=METHOD)
    revenue = _revenue_of_copies(period, at)
    by_day = _by_day(found, dates, period.shares @ revenue, (1 / in_log + 1 / of_days) / variance)
    if like.freedom:
        deviations = one_days_deviations(period, at)
        between = prediction_intervals(found, deviations, like.freedom, like.variance_of_sum)
        daily = _deviations_of_revenue(period, revenue)[:, None]
        found = widest_of(found, between)
        by_day = widest_of(
            by_day, prediction_intervals(by_day, daily, like.freedom, 1 + 1 / like.sizes)
        )
    assumptions = _assumptions(period, daily_budgets is not None or budgets is not None)
    raises = Raises.of(period, at)
    return Forecast(
        _with_full_bids_at_most(raises.widened(found), history.market),
        bool(like.freedom),
        assumptions,
        (*_doubts(period, dates), *raises.warnings),
        raises.widened_by_day(by_day),
        period.budgets_table(dates),
        raises.unseen_budgets,
    )


def _with_full_bids_at_most(found: Estimates, market: Market) -> Estimates:
    """Limit each throttled buyer's multiplier to that of its full bid.

    The solver lets this multiplier rise further, but only to stand in for entering more auctions.
    """
    rows, caps = found.rows, dict(zip(market.buyers, 1 / targets_or_ones(market), strict=True))
    is_limited = (rows.quantity == "multiplier") & rows.buyer.isin(market.throttled)
    most = np.where(is_limited, rows.buyer.map(caps), np.inf)
    feasible = found.feasible[0], np.minimum(found.feasible[1], most)
    return replace(found, estimate=np.minimum(found.estimate, most), feasible=feasible)


def _traffic(period: Period) -> np.ndarray:
    """The number of auctions that each future day is expected to have."""
    return np.asarray(period.shares @ period.history.n_auctions[period.source_of_copy])


def _revenue_of_copies(period: Period, at: Equilibrium) -> np.ndarray:
    """The revenue of each copy of a day, scaled to the traffic of one day."""
    days = pd.date_range(period.history.dates[0], periods=period.weight_of_copy.size)
    revenue = at.table(by="day").groupby("day").spend.sum()
    return (
        np.asarray(revenue.reindex(days.strftime("%Y-%m-%d"), fill_value=0)) / period.weight_of_copy
    )


def _deviations_of_revenue(period: Period, revenue: np.ndarray) -> np.ndarray:
    """For each day of the log that is used, its revenue less the mean of its like days.

    The days are compared under equal budgets.
    """
    gaps = (period.shares * (revenue - (period.shares @ revenue)[:, None])).sum(axis=0)
    totals, weights = (
        np.bincount(period.source_of_copy, own) for own in (gaps, period.weight_of_copy)
    )
    return np.asarray(totals[weights > 0] / weights[weights > 0])


def _by_day(
    whole: Estimates, dates: pd.DatetimeIndex, revenue: np.ndarray, variance_ratios: np.ndarray
) -> Estimates:
    """Each future day's revenue, with an interval for the chance arrival of its auctions.

    A day's relative variance is that of the ``whole`` period times its entry in
    ``variance_ratios``.
    """
    row = whole.index.get_loc(("revenue", ""))
    relative_error = whole.std_error[row] / (whole.estimate[row] or 1)
    rule = NormalRule(revenue, (revenue * relative_error * np.sqrt(variance_ratios))[None])
    rows = pd.DataFrame({"quantity": "revenue", "buyer": "", "segment": dates.strftime("%Y-%m-%d")})
    no_flags = np.full(dates.size, "")
    return Estimates(rows, revenue, revenue[None], rule, no_flags, (0, np.inf), METHOD)


def _assumptions(period: Period, has_new_budgets: bool) -> tuple[str, ...]:
    """The sentences that tell the user what the forecast assumes."""
    history, rest = period.history, "Other budgets" if has_new_budgets else "Budgets"
    said = [
        f"Each day is forecast from {period.like.description} in the log. The forecast knows "
        "nothing of trends, holidays, new campaigns or changes in bids.",
        f"{rest} stay as they were on the log's last day. A daily budget that followed the same "
        "weekly schedule in the last two weeks keeps that schedule. A total budget is scaled with "
        "the number of auctions.",
    ]
    if cut := list(history.dates[~history.is_whole].strftime("%Y-%m-%d")):
        said.append(f"The log covers only a part of {' and '.join(cut)}, which is left out.")
    return tuple(said)


def _doubts(period: Period, dates: pd.DatetimeIndex) -> tuple[AssumptionWarning, ...]:
    doubts = []
    if kind := period.history.lacking(dates):
        doubts.append(
            f"The log has no {kind}, so the forecast assumes that such days are like the log's "
            "days. If traffic differs at the weekend, the forecast may be off by more than its "
            "interval shows."
        )
    if not period.like.freedom:
        doubts.append(
            f"The log has fewer than {LEAST_DAYS} whole days, so the forecast leaves out how days "
            "differ, and its intervals are too narrow."
        )
    if names := period.without_bids:
        doubts.append(
            f"{name_some(names)} ran on no day of the log, so the forecast leaves them out. "
            "Revenue could be higher than forecast by as much as their budgets."
        )
    return tuple(map(AssumptionWarning, doubts))
