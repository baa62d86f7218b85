"""Simulate more advertisers from the fitted ones, and random impressions for them to value."""

from dataclasses import dataclass, replace
from itertools import count, islice
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit

from market_core.common.errors import require_count

# Half the width of the uniform noise on a coefficient. Averaging advertisers makes them alike;
# this much gives a typical coefficient the spread it has among the five real ones, about 0.13.
NOISE = 0.2
# An advertiser's mean value of an impression. The five real ones paid 0.069 to 0.084.
MEAN_VALUE_RANGE = (0.070, 0.085)

_BLOCK_CELLS = 2**17


@dataclass(frozen=True, eq=False)
class ClickLaw:
    """A sampler of values, each a click rate times a value per click, for random impressions.

    An impression is a place (an exchange and a region) and, independently, a set of tags. The place
    and the tags each add a row of logits, which has a column for each buyer.
    """

    buyers: tuple[str, ...]
    place_shares: np.ndarray
    place_logits: np.ndarray
    tag_set_shares: np.ndarray
    tag_set_logits: np.ndarray
    click_values: np.ndarray

    def __call__(self, rng: np.random.Generator, n_auctions: int) -> np.ndarray:
        """Draw the values of ``n_auctions`` auctions, with auctions in rows, buyers in columns."""
        require_count("The number of auctions", n_auctions, 0)
        places = rng.choice(len(self.place_shares), n_auctions, p=self.place_shares)
        tag_sets = rng.choice(len(self.tag_set_shares), n_auctions, p=self.tag_set_shares)
        values = np.empty((n_auctions, len(self.buyers)))
        step = 1 + _BLOCK_CELLS // len(self.buyers)  # so that only the result is large
        for start in range(0, n_auctions, step):
            block = slice(start, start + step)
            logits = self.place_logits[places[block]] + self.tag_set_logits[tag_sets[block]]
            values[block] = expit(logits) * self.click_values
        return values

    def with_mean_values(self, mean_values: np.ndarray) -> Self:
        """Set the values per click that give the buyers these mean values of an impression."""
        mean_click_rates = sum(
            share * (self.tag_set_shares @ expit(logits + self.tag_set_logits))
            for share, logits in zip(self.place_shares, self.place_logits, strict=True)
        )
        return replace(self, click_values=mean_values / mean_click_rates)


def draw_advertisers(
    fitted: pd.DataFrame, n_buyers: int, rng: np.random.Generator
) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """Return the names, coefficients and mean values of ``n_buyers`` advertisers.

    The fitted advertisers come first, and any more are noisy mixtures of them.
    """
    kept = fitted.iloc[:n_buyers]
    n_new = n_buyers - len(kept)
    mixtures = rng.dirichlet(np.ones(len(fitted)), n_new) @ fitted.to_numpy()
    noise = rng.uniform(-NOISE, NOISE, mixtures.shape)
    labels = (f"sim-{number:02}" for number in count(len(kept) + 1))
    new_names = islice((label for label in labels if label not in kept.index), n_new)
    return (
        (*kept.index, *new_names),
        np.vstack([kept.to_numpy(), mixtures + noise]),
        rng.uniform(*MEAN_VALUE_RANGE, n_buyers),
    )
