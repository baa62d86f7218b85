"""Converts a market to Parquet tables and a little JSON, and back again without loss."""

import io
import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import sparse

from market_core.files.limits import require_within
from market_core.market import Market
from market_core.market.actuals import Actuals, AuctionRules
from market_core.market.amounts import frozen
from market_core.market.days import DailyBudgets
from market_core.market.scores import at_bids

ABOUT = "market.json"
AS_THEY_ARE = ("currency", "slots", "time_zone", "throttled", "shared_budgets")


def market_members(market: Market) -> dict[str, bytes]:
    """Return the files that store a market in a workspace's zip, by name."""
    bids, scores = sparse.csr_array(market.values), market.quality_scores
    actuals, daily, cells = market.actuals, market.daily, bids.tocoo()
    by_bid = scores is not None and scores.ndim == 2
    tables = {
        "bids": {
            "row": cells.row,
            "buyer": cells.col,
            "value": cells.data,
            "quality_score": at_bids(scores, bids).data if by_bid else None,
        },
        "auctions": {
            "counts": market.counts,
            "clusters": market.clusters,
            "floor": market.floor,
            "items": market.items,
        },
        "attributes": {} if market.attributes is None else dict(market.attributes.items()),
        "buyers": {
            "buyers": market.buyers,
            "budgets": market.total_caps,
            "return_targets": market.return_targets,
            "accounts": market.accounts,
            "quality_scores": None if by_bid else scores,
            "spend": actuals.spend,
            "multipliers": actuals.multipliers,
        },
        # A row for each day and buyer, with the buyers of the first day first.
        "days": {
            name: None if own is None else own.ravel()
            for name, own in (
                ("daily_budget", None if daily is None else daily.amounts),
                ("daily_spend", actuals.daily_spend),
            )
        },
        "skipped": {"skipped": None if actuals.skipped is None else actuals.skipped.ravel()},
    }
    about = {name: getattr(market, name) for name in AS_THEY_ARE} | {
        "n_rows": market.n_rows,
        "is_dense": not sparse.issparse(market.values),
        "rules": actuals.rules._asdict(),
        "days": daily
        and {"days": daily.days, "shares": daily.shares, "overspend": daily.overspend},
    }
    members = {f"{name}.parquet": _parquet(columns) for name, columns in tables.items()}
    return members | {ABOUT: json.dumps(about, default=lambda own: own.tolist()).encode()}


def _parquet(columns: dict[str, Any]) -> bytes:
    arrays = {name: _array(own) for name, own in columns.items() if own is not None}
    pq.write_table(pa.table(arrays), file := io.BytesIO(), compression="zstd")
    return file.getvalue()


def _array(column: Any) -> pa.Array:
    """Convert a column to an Arrow array. Labels of mixed types, and tuples, become text."""
    series = pd.Series(column)
    try:
        if not pa.types.is_nested((array := pa.array(series)).type):
            return array
    except (pa.ArrowInvalid, pa.ArrowTypeError, OverflowError):
        pass
    return pa.array(series.map(str))


def market_of(member: Callable[[str], bytes], name: str) -> Market:
    """Rebuild a market from a workspace's zip, checking each size before anything is unpacked.

    ``member`` returns the bytes of one file in the zip, and ``name`` is the workspace's name in
    errors.
    """
    about = json.loads(member(ABOUT))
    require_within(name, "rows", n_rows := int(about["n_rows"]))

    def table(part: str, limit: str = "rows") -> pd.DataFrame:
        metadata = (file := pq.ParquetFile(io.BytesIO(member(f"{part}.parquet")))).metadata
        require_within(name, limit, metadata.num_rows)
        require_within(name, "cells", metadata.num_rows * (part != "bids") * metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        require_within(name, "bytes", sum(group.total_byte_size for group in groups))
        return file.read().to_pandas()

    buyers = table("buyers", "advertisers")
    shape = n_rows, len(buyers)
    require_within(name, "cells", n_rows * len(buyers) * about["is_dense"])
    bids, attributes = table("bids", "cells" if about["is_dense"] else "rows"), table("attributes")

    def by_bid(column: str) -> sparse.csr_array:
        return sparse.csr_array((bids[column], (bids.row, bids.buyer)), shape)

    named: dict[str, Any] = {
        column: own.to_numpy()
        for part in (buyers, table("auctions"))
        for column, own in part.items()
    }
    by_day = {
        column: frozen(own.to_numpy().reshape(-1, len(buyers)))
        for part in ("days", "skipped")
        for column, own in table(part).items()
    }
    rules: Any = {
        key: own if np.ndim(own) == 0 else np.array(own) for key, own in about["rules"].items()
    }
    real = named.pop("spend", None), named.pop("multipliers", None), AuctionRules(**rules)
    if "quality_score" in bids:
        named["quality_scores"] = by_bid("quality_score")
    if days := about["days"]:
        dates, amounts = tuple(days["days"]), by_day["daily_budget"]
        named["daily_budgets"] = DailyBudgets(dates, amounts, days["shares"], days["overspend"])
    return Market(
        by_bid("value").toarray() if about["is_dense"] else by_bid("value"),
        attributes=attributes if attributes.shape[1] else None,
        actuals=Actuals(*real, by_day.get("daily_spend"), by_day.get("skipped")),
        **named,
        **{key: about[key] for key in AS_THEY_ARE},
    )
