"""The paper's features, and how often the traffic shows them."""

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError
from market_core.sources.ipinyou.impressions import Impressions
from market_core.sources.ipinyou.model import Traffic

MOST_LEVELS = 500  # a Newton step holds a matrix of features by features


def summarise_traffic(impressions: Impressions) -> Traffic:
    rows, n_tags = impressions.rows, len(impressions.tags)
    for column in ("exchange", "region"):
        if (n_levels := len(rows[column].cat.categories)) > MOST_LEVELS:
            raise InputError(
                f"The logs name {n_levels:,} different {column}s and the model takes at most "
                f"{MOST_LEVELS}. Check that column, or merge its rare ids."
            )
    shares = rows.weight / rows.weight.sum()
    places = shares.groupby([rows.exchange, rows.region], observed=False).sum().unstack()
    tag_sets = shares.groupby(rows.tag_set).sum()
    return Traffic(
        exchanges=tuple(places.index),
        regions=tuple(places.columns),
        tags=impressions.tags,
        place_shares=tuple(map(tuple, places.to_numpy())),
        tag_set_shares={
            "".join(map(str, bits)): share
            for bits, share in zip(_bits(tag_sets.index, n_tags), tag_sets, strict=True)
        },
    )


def design_matrix(rows: pd.DataFrame, n_tags: int) -> sparse.csr_array:
    """Build the regression's features: indicators of the exchange, the region and the tags.

    The first exchange and the first region have no indicator, because the intercept covers them.
    """
    blocks = [
        sparse.eye_array(len(column.categories), format="csr")[column.codes.to_numpy()][:, 1:]
        for column in (rows.exchange.cat, rows.region.cat)
    ]
    return sparse.hstack([*blocks, sparse.csr_array(_bits(rows.tag_set, n_tags))], format="csr")


def _bits(tag_sets: pd.Series | pd.Index, n_tags: int) -> np.ndarray:
    return (tag_sets.to_numpy()[:, None] >> np.arange(n_tags, dtype=np.int16)) & 1
