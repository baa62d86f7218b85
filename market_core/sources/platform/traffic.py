"""The auctions of the platform. They are drawn without regard to anyone's budget."""

from dataclasses import dataclass

import numpy as np

from market_core.sources.platform.calendar import (
    QUARTER_SHARES,
    QUARTER_VALUES,
    QUARTERS_PER_DAY,
    SECONDS_PER_QUARTER,
    Calendar,
)
from market_core.sources.platform.campaigns import N_CATEGORIES, Campaigns

INVITATIONS_PER_AUCTION = 8
AUCTION_SPREAD, BID_SPREAD = 0.5, 0.5  # standard deviations of log values
DEVICES = ("phone", "desktop", "tablet")
DEVICE_SHARES, DEVICE_VALUES = (0.6, 0.3, 0.1), np.array([0.9, 1.2, 1.0])
SECONDS_PER_DAY = QUARTERS_PER_DAY * SECONDS_PER_QUARTER


@dataclass(frozen=True, eq=False)
class Traffic:
    """Auctions in the order of time, with a row for each auction.

    Attributes
    ----------
    seconds : ndarray
        When each auction runs, counted from the midnight at which the first day begins.
    devices : ndarray
        Each auction's place in ``DEVICES``.
    invited : ndarray
        Auctions by seats: the campaigns that are invited to bid. None is invited twice.
    values : ndarray
        Auctions by seats: what the auction is worth to each invited campaign.
    scores : ndarray
        Auctions by seats: the quality scores, which are 1 on a platform without them.
    chances : ndarray
        Auctions by seats: a throttled campaign bids if this is below its rate of taking part.
    """

    seconds: np.ndarray
    devices: np.ndarray
    invited: np.ndarray
    values: np.ndarray
    scores: np.ndarray
    chances: np.ndarray

    @classmethod
    def draw(cls, campaigns: Campaigns, calendar: Calendar, rng: np.random.Generator) -> "Traffic":
        """Draw the calendar's number of auctions for each of its days."""
        counts = rng.multinomial(calendar.n_auctions, QUARTER_SHARES).ravel()
        quarters = np.repeat(np.arange(counts.size), counts)
        days, quarters_of_day = np.divmod(quarters, QUARTERS_PER_DAY)
        offsets = rng.integers(SECONDS_PER_QUARTER, size=quarters.size)
        devices = rng.choice(len(DEVICES), quarters.size, p=DEVICE_SHARES)
        invited = _invite(campaigns, rng.integers(N_CATEGORIES, size=quarters.size), rng)
        worth = rng.lognormal(0, AUCTION_SPREAD, quarters.size) * DEVICE_VALUES[devices]
        worth *= calendar.value_shocks[days] * QUARTER_VALUES[quarters_of_day]
        values = campaigns.typical_values[invited] * rng.lognormal(0, BID_SPREAD, invited.shape)
        seconds = np.sort(quarters * SECONDS_PER_QUARTER + offsets)
        scores, chances = campaigns.typical_scores[invited], np.zeros(invited.shape)
        if campaigns.score_spread:  # rounded as the log records them
            scores = (scores * rng.lognormal(0, campaigns.score_spread, invited.shape)).round(6)
        if campaigns.is_throttled.any():
            chances = rng.random(invited.shape)
        return cls(seconds, devices, invited, values * worth[:, None], scores, chances)

    @property
    def quarters(self) -> np.ndarray:
        """Number each auction's quarter of an hour, counting on from the first day's midnight."""
        return self.seconds // SECONDS_PER_QUARTER

    @property
    def days(self) -> np.ndarray:
        return self.seconds // SECONDS_PER_DAY

    def from_day(self, first_day: int) -> "Traffic":
        """The auctions of this day and the later ones, with time counted from this day."""
        kept = slice(int(np.searchsorted(self.days, first_day)), None)
        seconds = self.seconds[kept] - first_day * SECONDS_PER_DAY
        by_row = self.devices, self.invited, self.values, self.scores, self.chances
        return Traffic(seconds, *(own[kept] for own in by_row))


def _invite(campaigns: Campaigns, categories: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Fill each auction's seats in turn, and draw again wherever a campaign is already seated."""
    n_campaigns = len(campaigns)
    # Category k's cumulative chances run from k to k + 1, so one search serves every category.
    cumulative = np.cumsum(campaigns.invitation_chances)
    invited = np.empty((categories.size, min(INVITATIONS_PER_AUCTION, n_campaigns)), np.int64)
    for seat in range(invited.shape[1]):
        waiting = np.arange(categories.size)
        while waiting.size:
            places = np.searchsorted(cumulative, categories[waiting] + rng.random(waiting.size))
            invited[waiting, seat] = drawn = places % n_campaigns
            waiting = waiting[(invited[waiting, :seat] == drawn[:, None]).any(axis=1)]
    return invited
