"""Write tables as CSV or xlsx. Text never becomes a formula, and numbers keep every digit."""

import io
import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError
from market_core.market import TIME, Market
from market_core.market.throttling import is_throttled

# Text that a spreadsheet would run gets a leading apostrophe, which the reader takes off again.
# Apostrophes already there are part of the pattern, so that this can always be undone. A
# spreadsheet that splits on another delimiter ignores our quotes, and starts cells within ours.
_CELL_START = r"(?:^|(?<=[;\t\n]))"
_FORMULA = r"""(?='*[\t\r]|[\s'"]*[-=+@－＝＋＠])"""
_BEFORE_FORMULA, _GUARD = (re.compile(_CELL_START + guard + _FORMULA) for guard in ("", "'"))
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def csv_text(table: pd.DataFrame) -> str:
    safe = table.rename(columns=_defused)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            column = table.iloc[:, position]
            if any(_defused(cell) is not cell for cell in column.unique()):
                safe.isetitem(position, column.astype(object).map(_defused))
    return safe.to_csv(index=False, lineterminator="\n")


def _defused(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    if "\r" in cell:  # the csv module leaves it unquoted, and it would start a new row
        cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    return _BEFORE_FORMULA.sub("'", cell) if _BEFORE_FORMULA.search(cell) else cell


def without_guards(cell: str) -> str:
    """Remove the apostrophes that ``csv_text`` adds to keep a cell from running as a formula."""
    return _GUARD.sub("", cell)


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Return the bytes of an xlsx workbook with one sheet for each table."""
    from openpyxl import Workbook  # slow to import, and few runs need it

    for title, table in sheets.items():
        if len(table) >= _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
            raise InputError(
                f"The table {title!r} has {len(table):,} rows and {table.shape[1]:,} columns, "
                "more than a sheet holds. Save it as CSV."
            )
    workbook = Workbook(write_only=True)
    for title, table in sheets.items():
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "A2"
        sheet.append([_sheet_cell(sheet, name) for name in table.columns])
        for row in table.itertuples(index=False, name=None):
            sheet.append([_sheet_cell(sheet, value) for value in row])
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def _sheet_cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell.cell import WriteOnlyCell

    if pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    # Numbers go in as their text, because openpyxl would round them to 16 digits.
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(value)))
    cell.data_type = "n" if isinstance(value, Real) and math.isfinite(value) else "s"
    return cell


def bids_table(
    market: Market, with_attributes: bool = False, with_items: bool = False
) -> pd.DataFrame:
    """Return a market's bids as a table with a row for each bid.

    The table has count, cluster and floor columns if the market has them. A market with daily
    budgets always gets its times, since those say which day an auction is in.

    The first auction lists every advertiser, and an auction without bids has one row, with value 0
    where there is no bid. So the table reads back with nothing lost or reordered.
    """
    bids = sparse.csr_array(market.values)
    later = bids[1:].tocoo()
    unwanted = 1 + np.flatnonzero(np.diff(bids.indptr)[1:] == 0)
    rows = np.concatenate([np.zeros(market.n_buyers, int), later.row + 1, unwanted])
    columns = np.concatenate([np.arange(market.n_buyers), later.col, np.zeros_like(unwanted)])
    values = np.concatenate([bids[:1].toarray()[0], later.data, np.zeros(len(unwanted))])
    order = np.argsort(rows, kind="stable")
    rows = rows[order]
    table = pd.DataFrame(
        {
            "auction_id": market.items[rows] if with_items and market.items is not None else rows,
            "advertiser": pd.array(market.buyers, dtype="str").take(columns[order]),
            "value": values[order],
        }
    )
    if (scores := market.quality_scores) is not None and scores.ndim == 2:
        table["quality_score"] = np.where(table.value > 0, scores[rows, columns[order]], np.nan)
    extras = {"count": market.counts, "cluster": market.clusters, "floor": market.floor}
    if with_attributes and market.attributes is not None:
        extras = {name: own.to_numpy() for name, own in market.attributes.items()} | extras
    elif market.daily is not None and market.attributes is not None:
        extras[TIME] = market.attributes[TIME].to_numpy()
    return table.assign(**{name: data[rows] for name, data in extras.items() if data is not None})


def budgets_table(market: Market, with_spend: bool = False) -> pd.DataFrame:
    """Return a market's budgets as a table with a row for each advertiser.

    With daily budgets, there is a row for each advertiser and day.
    """
    by_buyer: dict[str, Any] = {"advertiser": market.buyers}
    if market.daily is None:
        by_buyer["budget"] = market.budgets
    elif np.isfinite(market.total_caps).any():
        by_buyer["total_budget"] = market.total_caps
    if market.return_targets is not None:
        by_buyer["return_target"] = market.return_targets
    if (scores := market.quality_scores) is not None and scores.ndim == 1:
        by_buyer["quality_score"] = scores
    if market.throttled:
        by_buyer["delivery"] = np.where(is_throttled(market), "throttled", "lower bids")
    if market.accounts is not None:
        by_buyer["account"] = market.accounts
    table, daily = pd.DataFrame(by_buyer), market.daily
    table = table.loc[table.index.repeat(len(daily.days) if daily else 1)].reset_index(drop=True)
    if market.throttled and (skipped := market.actuals.skipped) is not None:
        table["share_lost_to_budget"] = skipped.T.ravel()
    real = market.actuals.spend if daily is None else market.actuals.daily_spend
    if with_spend and real is not None:
        table["spend"] = real.T.ravel()
    if daily is None:
        return table
    table.insert(1, "date", np.tile(daily.days, market.n_buyers))
    table.insert(2, "daily_budget", daily.amounts.T.ravel())
    # Without this column, the reader would judge the shares anew from the times of the auctions.
    table["share_of_day"] = np.tile(daily.shares, market.n_buyers)
    settings = {"daily_overspend": daily.overspend, "time_zone": market.time_zone}
    return table.assign(**{name: value for name, value in settings.items() if value})
