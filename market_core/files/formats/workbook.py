"""Read a sheet of an xlsx workbook as rows of text."""

import io
import warnings
import zipfile
import zlib
from typing import Any

from market_core.common.errors import InputError
from market_core.files.cells.header import Row, extent
from market_core.files.formats.containers import Wanted
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes

# What openpyxl lets through from a damaged file; SyntaxError is the XML parser's.
_DAMAGE = (zipfile.BadZipFile, zlib.error, LookupError, OSError, SyntaxError, TypeError, ValueError)


def read_sheet(
    name: str, data: bytes, wanted: Wanted, notes: ReadingNotes
) -> tuple[str, list[Row], bool]:
    """Read the wanted sheet of a workbook as rows of text.

    Return a name for messages, the rows, and whether some cells are stored as floats.
    """
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            sheets = _sheets(data, results=False)
            title = wanted.pick(name, list(sheets), notes)
            name = f"{name} (sheet {title!r})"
            rows, has_fractions, formulas = _rows(name, sheets[title], {})
            if formulas:
                rows, has_fractions, _ = _rows(name, _sheets(data, results=True)[title], formulas)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). Open it and save it again."
        ) from None
    return name, rows, has_fractions


def _sheets(data: bytes, *, results: bool) -> dict[str, Any]:
    """The visible sheets that have anything on them."""
    from openpyxl import load_workbook  # slow to import, and few runs need it

    workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=results)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table
    return {
        sheet.title: sheet
        for sheet in workbook.worksheets
        if sheet.sheet_state == "visible"
        and any(cell is not None for row in sheet.values for cell in row)
    }


def _rows(name: str, sheet: Any, known: dict[str, str]) -> tuple[list[Row], bool, dict[str, str]]:
    """Return a sheet's rows as text, whether it has floats, and its formulas by address.

    When ``sheet`` holds the results of formulas, ``known`` has those formulas by address, so that a
    missing result can be reported.
    """
    rows: list[Row] = []
    formulas = {}
    has_fractions, n_cells = False, 0
    for cells in sheet.iter_rows():
        require_within(name, "cells", n_cells := n_cells + len(cells))
        for cell in cells:
            if cell.data_type == "f":
                formulas[cell.coordinate] = str(cell.value)
            elif cell.value is None and cell.data_type == "n":
                if (address := getattr(cell, "coordinate", "")) in known:
                    raise InputError(
                        f"{name}, cell {address}: the formula {known[address]!r} has no saved "
                        "result. Open the workbook in a spreadsheet and save it again."
                    )
            elif isinstance(cell.value, float):
                has_fractions = True
        row = [_text(cell.value) for cell in cells]
        rows.append(row[: extent(row)])
    while rows and not rows[-1]:
        rows.pop()
    return rows, has_fractions, formulas


def _text(value: Any) -> str:
    if isinstance(value, int | float) and abs(value) >= 1e15:
        return f"{value:.16e}"  # a sheet keeps 15 digits; in this form it is refused as an id
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)
