"""The days of the platform: its usual traffic curve, and how each day departs from that curve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

TIME_ZONE = "America/New_York"
FIRST_MONDAY = "2026-09-14"
MOST_DAYS = 42  # the clocks change in the seventh week, and every day here has 24 hours
QUARTERS_PER_DAY, SECONDS_PER_QUARTER = 96, 900

# From Monday to Sunday. The weekend has 30% more auctions than the middle of the week.
WEEKDAY_VOLUMES = np.array([1.05, 1.0, 1.0, 1.0, 1.1, 1.3, 1.3])
VOLUME_SWING, BUSIEST_HOUR = 0.7, 16
VALUE_SWING, DEAREST_HOUR = 0.15, 20
DAILY_SHOCK = 0.03


def _daily_wave(swing: float, peak_hour: float) -> np.ndarray:
    hours = (np.arange(QUARTERS_PER_DAY) + 0.5) * 24 / QUARTERS_PER_DAY
    return np.asarray(1 + swing * np.cos(2 * np.pi * (hours - peak_hour) / 24))


# For each quarter of an hour: its usual share of the day's auctions, and its factor on values.
QUARTER_SHARES = _daily_wave(VOLUME_SWING, BUSIEST_HOUR) / QUARTERS_PER_DAY
QUARTER_VALUES = _daily_wave(VALUE_SWING, DEAREST_HOUR)


@dataclass(frozen=True, eq=False)
class Calendar:
    """Consecutive days, with everything about them that a redraw of the auctions keeps.

    Attributes
    ----------
    days : ndarray
        The number of each day, where 0 is the first Monday.
    n_auctions : ndarray
        The number of auctions on each day.
    value_shocks : ndarray
        The factor on all of each day's values.
    """

    days: np.ndarray
    n_auctions: np.ndarray
    value_shocks: np.ndarray

    @classmethod
    def draw(
        cls, days: np.ndarray, n_auctions: int, daily_shock: float, rng: np.random.Generator
    ) -> "Calendar":
        """Share out exactly ``n_auctions`` among the days, with at least one on each day."""
        volume_shocks, value_shocks = rng.lognormal(0, daily_shock, (2, days.size))
        volumes = np.cumsum(WEEKDAY_VOLUMES[days % 7] * volume_shocks)
        so_far = np.rint((n_auctions - days.size) * volumes / volumes[-1]).astype(np.int64)
        return cls(days, 1 + np.diff(so_far, prepend=0), value_shocks)

    def __len__(self) -> int:
        return self.days.size

    def __getitem__(self, days: slice) -> "Calendar":
        return Calendar(self.days[days], self.n_auctions[days], self.value_shocks[days])

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.Timestamp(FIRST_MONDAY) + pd.to_timedelta(self.days, "D")

    @property
    def usual_volumes(self) -> np.ndarray:
        """Each day's relative volume as the pacer expects it, which is without the day's shock."""
        return np.asarray(WEEKDAY_VOLUMES[self.days % 7])
