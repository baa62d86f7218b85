"""Forecasts of what another period will show.

A forecast allows for two sources of error: which auctions happen to arrive, and how days differ
from each other. Other packages import only the names that are listed here.
"""

from market_core.inference.forecast.check import ForecastCheck, check_on_later_days
from market_core.inference.forecast.forecast import Forecast, forecast_of
from market_core.inference.forecast.history import History

__all__ = ["Forecast", "ForecastCheck", "History", "check_on_later_days", "forecast_of"]
