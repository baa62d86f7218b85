"""Sums over the units of a log, under the weights of each resample."""

from typing import Any

import numpy as np
from scipy import sparse

MANY_DRAWS = 20  # SciPy multiplies fewer vectors faster one at a time than together


class WeightedSums:
    """The column sums of a sparse matrix of units × columns, with a weight on each unit."""

    def __init__(self, amounts: Any) -> None:
        self._by_column = sparse.csr_array(amounts.T, dtype=float)
        # Summed in the same order as the draws, so that weights of 1 give exactly these figures.
        self.in_log = self._by_column @ np.ones(amounts.shape[0])

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        """Turn draws × units of weights into draws × columns of sums."""
        if len(weights) >= MANY_DRAWS:
            return np.asarray(self._by_column @ weights.T).T
        return np.array([self._by_column @ of_one_draw for of_one_draw in weights])
