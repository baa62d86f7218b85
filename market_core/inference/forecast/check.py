"""A check of the forecast on the user's own log: its last week, forecast from the earlier days."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.equilibrium.result import Equilibrium
from market_core.inference.forecast.forecast import Forecast, of_days
from market_core.inference.forecast.history import History
from market_core.inference.forecast.period import WEEK
from market_core.inference.resampling.sampling import Sampler
from market_core.market import derive
from market_core.market.actuals import Actuals


class ForecastCheck(NamedTuple):
    """A forecast of the log's last week, beside the revenue that the week really had."""

    forecast: Forecast
    revenue: np.ndarray  # on each of the days that were forecast
    is_real: bool  # whether that revenue is the real spend in the files, and not the model's
    n_new_campaigns: int  # campaigns of the last week that ran on none of the earlier days

    def table(self, confidence_level: float) -> pd.DataFrame:
        """A row for the week and a row for each day, with the ``observed`` revenue beside each."""
        assert self.forecast.by_day is not None
        week = self.forecast.table(confidence_level).query("quantity == 'revenue'")
        days = self.forecast.by_day.intervals(confidence_level)
        table = pd.concat([week.assign(segment="all days"), days], ignore_index=True)
        table["observed"] = np.append(self.revenue.sum(), self.revenue)
        slack = 1e-9 * table.observed
        return table.assign(held=table.observed.between(table.lower - slack, table.upper + slack))


def check_on_later_days(at: Equilibrium, sampler: Sampler) -> ForecastCheck | None:
    """Forecast the log's last week from its earlier days, given that week's true budgets.

    The result is None unless the log is in memory and has two whole weeks.
    """
    history = History.of(at.market)
    if history is None or history.is_whole.sum() < 2 * WEEK:
        return None
    market, later = history.market, np.flatnonzero(history.is_whole)[-WEEK:]
    skipped = market.actuals.skipped
    known = Actuals(skipped=None if skipped is None else skipped[: later[0]])
    earlier = derive(market, rows=np.flatnonzero(history.day_of_row < later[0]), actuals=known)
    daily, past = market.daily_budgets, History.of(earlier)
    assert past is not None
    given = None if daily is None else daily.iloc[later]
    found = of_days(past, at.model, history.dates[later], given, None, sampler)
    real = market.actuals.daily_spend
    is_real = real is not None and not np.isnan(real[later]).any()
    if real is not None and is_real:
        revenue = real[later].sum(axis=1)
    else:
        by_day = at.table(by="day").groupby("day").spend.sum()
        revenue = by_day.reindex(history.dates[later].strftime("%Y-%m-%d"), fill_value=0).to_numpy()
    n_new = 0 if given is None else int(np.sum(given.any().to_numpy() & (earlier.budgets == 0)))
    return ForecastCheck(replace(found, warnings=()), revenue, is_real, n_new)
