"""The campaigns of the platform: whom they belong to, where they bid, and how much."""

from dataclasses import dataclass, replace

import numpy as np

N_CATEGORIES = 12
CAMPAIGNS_PER_ACCOUNT = 5
HOME_PREFERENCE = 8.0  # how many times likelier a campaign is to bid in its home category
TYPICAL_VALUE = 0.5  # in dollars
CAMPAIGN_SPREAD = 0.3  # the standard deviation of the campaigns' mean log values


@dataclass(frozen=True, eq=False)
class Campaigns:
    """What stays the same about each campaign, whatever its budget.

    Attributes
    ----------
    names : tuple of str
    accounts : ndarray
        The number of the account that owns each campaign, counting from 0.
    homes : ndarray
        The category of auctions in which each campaign bids most often.
    reach : ndarray
        How likely each campaign is to be invited to an auction, relative to the others.
    typical_values : ndarray
        The median of each campaign's value for an auction.
    is_throttled : ndarray
        Whether the pacer makes each campaign skip auctions, in place of lowering its bids.
    typical_scores : ndarray
        The median of each campaign's quality scores.
    score_spread : float
        The standard deviation of the log of a bid's score, around its campaign's median.
    """

    names: tuple[str, ...]
    accounts: np.ndarray
    homes: np.ndarray
    reach: np.ndarray
    typical_values: np.ndarray
    is_throttled: np.ndarray
    typical_scores: np.ndarray
    score_spread: float = 0.0

    @classmethod
    def draw(cls, n_campaigns: int, rng: np.random.Generator) -> "Campaigns":
        """Draw a few large campaigns and many small ones, with the widest reach first."""
        digits = len(str(n_campaigns))
        return cls(
            names=tuple(f"C{number + 1:0{digits}}" for number in range(n_campaigns)),
            accounts=rng.permutation(n_campaigns) // CAMPAIGNS_PER_ACCOUNT,
            homes=rng.permutation(n_campaigns) % N_CATEGORIES,
            reach=1 / (np.arange(n_campaigns) + 3),
            typical_values=TYPICAL_VALUE * rng.lognormal(0, CAMPAIGN_SPREAD, n_campaigns),
            is_throttled=np.zeros(n_campaigns, bool),
            typical_scores=np.ones(n_campaigns),
        )

    def with_rules(
        self, throttled_share: float, quality_spread: float, rng: np.random.Generator
    ) -> "Campaigns":
        """Return these campaigns with a share of them throttled, and with quality scores.

        A setting of 0 draws no random numbers, so it leaves the rest of a seeded platform
        unchanged.
        """
        changed, size = self, len(self)
        if throttled_share:
            is_throttled = rng.permutation(size) < round(throttled_share * size)
            changed = replace(changed, is_throttled=is_throttled)
        if quality_spread:
            scores = rng.lognormal(0, quality_spread, size)
            changed = replace(changed, typical_scores=scores, score_spread=quality_spread / 2)
        return changed

    def __len__(self) -> int:
        return len(self.names)

    @property
    def account_ids(self) -> list[str]:
        """The account of each campaign, as a budget report writes it."""
        digits = len(str(self.accounts.max() + 1))
        return [f"ACC{account + 1:0{digits}}" for account in self.accounts]

    @property
    def invitation_chances(self) -> np.ndarray:
        """Categories by campaigns: the chance that an invitation goes to each campaign."""
        is_at_home = self.homes == np.arange(N_CATEGORIES)[:, None]
        weights = self.reach * np.where(is_at_home, HOME_PREFERENCE, 1.0)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))
