"""Read cells as numbers, with their decimal marks, thousands, currencies and units."""

import contextlib
import copy
import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.common.errors import InputError
from market_core.files.cells.table import Column, Table, flags
from market_core.files.cells.vocabulary import (
    CURRENCIES,
    CURRENCY,
    NO_BID,
    NO_BID_MARKERS,
    NO_LIMIT,
    OTHER_UNITS,
    currencies_of,
    says_percent,
    words,
)
from market_core.files.notes import ReadingNotes

DIVISORS = {"plain": 1, "cents": 100, "cpm": 10**3, "micros": 10**6, "cpm-micros": 10**9}
MARK_NAMES = {".": "point", ",": "comma"}
_SIGN = rf"^({CURRENCY})\s*|\s*({CURRENCY}|%)$"
_EITHER_WAY = r"^[1-9]\d{0,2}[.,]\d{3}$"


def _grammar(decimal: str, thousands: str) -> str:
    grouped = [rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+" for mark in (thousands, " ", "'")]
    lakhs = rf"[1-9]\d?([{thousands}]\d\d)+[{thousands}]\d{{3}}"
    whole = "|".join([r"\d+", *grouped, lakhs])
    return rf"^[-+]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numbers:
    """Reads the numeric columns of one table, which share a decimal mark."""

    def __init__(
        self, table: Table, columns: Iterable[str], decimal: str | None, notes: ReadingNotes
    ) -> None:
        self.table, self.notes, self._given = table, notes, decimal
        self.decimal, self._evidence = table.decimal or ".", ""
        if table.decimal is None:
            self._settle([name for name in columns if _is_text(table.cells(name))], decimal)

    def of(self, rows: Table) -> "Numbers":
        """Return a reader with the same decimal mark, for a subset of the table's rows."""
        numbers = copy.copy(self)
        numbers.table = rows
        return numbers

    def settled_by(self, columns: Iterable[str]) -> "Numbers":
        """Return a reader whose decimal mark is judged from these columns, if it is still open.

        The columns that were read first may hold only whole numbers, which do not show the mark.
        """
        with contextlib.suppress(InputError):  # ambiguous cells then keep the earlier mark
            if not self._evidence:
                return Numbers(self.table, columns, self._given, self.notes)
        return self

    def _settle(self, columns: list[str], given: str | None) -> None:
        """Decide whether the decimal mark is a point or a comma, from the cells of these columns.

        One cell such as 0,5 or 1,234.5 proves the mark, but 1,234 could be read either way.
        """
        table, notes = self.table, self.notes
        open_cell = None
        for column in columns:
            for start in (0, *range(1000, len(table), 1_000_000)):
                cells = table.cells(column)[start : start + (1_000_000 if start else 1000)]
                marked = np.flatnonzero(flags(pc.match_substring_regex(cells, "[.,]")))
                bare = _bare(cells.take(marked))
                point, comma = (_matches(bare, _GRAMMARS[mark]) for mark in ".,")
                if (point != comma).any():
                    first = int(np.argmax(point != comma))
                    self._prove("." if point[first] else ",", start + marked[first], column, given)
                    return
                if open_cell is None and (either := _matches(bare, _EITHER_WAY)).any():
                    open_cell = int(start + marked[np.argmax(either)]), column
        if open_cell is None:
            return
        cell = table.cells(open_cell[1])[open_cell[0]].as_py().strip()
        # Files with one delimiter come from one program, and so do their numbers.
        mark = given or notes.decimals.get(table.delimiter)
        if mark is None and not ("." in cell and table.delimiter in (",", None)):
            digits = re.sub(r"[^\d.,]", "", cell)
            raise table.error(
                *open_cell,
                f"could be {re.sub('[.,]', '', digits)} or {digits.replace(',', '.')}, and no "
                "other cell shows which. Choose the decimal mark.",
                "decimal",
            )
        self.decimal = notes.taken["decimal"] = mark or "."
        notes.facts.append(
            f"{table.name}: numbers such as {cell} were read with a decimal "
            f"{MARK_NAMES[self.decimal]}."
        )

    def _prove(self, mark: str, row: int, column: str, given: str | None) -> None:
        table, notes = self.table, self.notes
        self.decimal = notes.decimals[table.delimiter] = mark
        notes.taken.setdefault("decimal", mark)
        cell = table.cells(column)[row].as_py().strip()
        self._evidence = f", as in {cell!r} in {table.row_name(row)}"
        if mark == "," or given == ",":
            said = notes.doubts if given not in (None, mark) else notes.facts
            said.append(f"{table.name}: numbers have a decimal {MARK_NAMES[mark]}{self._evidence}.")

    def money(
        self, column: str, *options: str, may_be_infinite: bool = False, unit: str = ""
    ) -> np.ndarray:
        """Read a column of amounts that must not be negative, with NaN for a blank.

        ``options`` are the reading options that an error suggests if a cell is not a number.
        """
        for sign in currencies_of(column):
            note_currency(sign, f"{self.table.name}, header {column!r}", self.notes)
        if (OTHER_UNITS - {unit}).intersection(words(column)[1:]):
            self.notes.doubts.append(
                f"{column!r} in {self.table.name} names a unit, but its numbers were not "
                "converted. Bids and budgets must be in the same unit."
            )
        amounts = self.read(column, *options)
        if not may_be_infinite:
            complaint = "is not finite. Give an amount, or leave the cell blank."
            self.table.require(~np.isinf(amounts), column, complaint)
        complaint = "is negative. Amounts are 0 or more: correct it, or leave the cell blank."
        self.table.require(~(amounts < 0), column, complaint)
        return amounts

    def shares(self, column: str, *options: str) -> np.ndarray:
        """Read a column as fractions, so that 5% becomes 0.05.

        A cell is a percentage if it has a % sign, or if the header says so.
        """
        amounts = self.read(column, *options, may_be_percent=True)
        if not says_percent(column):
            return amounts
        self.notes.facts.append(f"{column!r} is in per cent, as its header says.")
        has_sign = flags(pc.match_substring(self.table.text(column), "%"))
        return np.where(has_sign, amounts, amounts / 100)

    def read(self, column: str, *options: str, may_be_percent: bool = False) -> np.ndarray:
        cells = self.table.cells(column)
        if pa.types.is_temporal(cells.type):
            raise self._not_a_number(flags(cells.is_valid()), column, options)
        if pa.types.is_decimal(cells.type):  # Arrow's direct cast can miss the nearest float
            parsed = cells.cast(pa.string()).cast(pa.float64())
        elif not _is_text(cells):
            parsed = cells.cast(pa.float64(), safe=False)
        elif self.decimal == "," or (parsed := _plainly(cells)) is None:
            return self._read_dressed(column, options, may_be_percent)
        numbers = parsed.to_numpy()
        if np.count_nonzero(np.isnan(numbers)) > parsed.null_count:
            raise self._not_a_number(flags(pc.is_nan(parsed).fill_null(False)), column, options)
        return numbers

    def _read_dressed(
        self, column: str, options: tuple[str, ...], may_be_percent: bool
    ) -> np.ndarray:
        """Parse cells that may have currency or percent signs, separators, or words for no bid."""
        encoded = self.table.cells(column).dictionary_encode()
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
        cells = pc.utf8_trim_whitespace(encoded.chunks[-1].dictionary)
        bare = _bare(cells)
        is_blank, is_infinite = (
            flags(pc.is_in(pc.utf8_lower(bare), pa.array(said))) for said in (NO_BID, NO_LIMIT)
        )
        is_blank |= _matches(bare, NO_BID_MARKERS)
        is_number = _matches(bare, _GRAMMARS[self.decimal])
        is_percent = flags(pc.ends_with(cells, "%"))
        is_good = (is_blank | is_infinite | is_number) & (may_be_percent | ~is_percent)
        if not is_good.all():
            raise self._not_a_number(~is_good[codes], column, options)
        signed = np.flatnonzero(flags(pc.not_equal(bare, cells)))
        shapes = pc.replace_substring_regex(cells.take(signed), r"[\d.,]+", " ")
        for shape in shapes.unique():
            row = int(np.argmax(codes == signed[pc.index(shapes, shape).as_py()]))
            for sign in re.findall(CURRENCY, shape.as_py()):
                note_currency(sign, self.table.place(row, column), self.notes)
        digits = pc.replace_substring_regex(bare.filter(is_number), rf"[^-+\deE{self.decimal}]", "")
        numbers = np.where(is_infinite, np.inf, np.nan)
        numbers[is_number] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
        numbers[is_percent] /= 100
        return numbers[codes]

    def _not_a_number(
        self, is_bad: np.ndarray, column: str, options: tuple[str, ...]
    ) -> InputError:
        rule = f" with a decimal {MARK_NAMES[self.decimal]}{self._evidence}"
        cell = str(self.table.cells(column)[int(is_bad.argmax())].as_py())
        options += ("delimiter",) * (len(self.table.columns) == 1 and bool(self.table.delimiter))
        is_marked = re.search(r"\d[.,]\d", cell) is not None
        return self.table.error(
            np.flatnonzero(is_bad),
            column,
            f"is not a number{rule * is_marked}. Correct it, or leave the cell blank if there "
            "is none.",
            *options,
        )


def _is_text(cells: Column) -> bool:
    return bool(pa.types.is_string(cells.type))


def _matches(cells: Column, pattern: str) -> np.ndarray:
    return flags(pc.match_substring_regex(cells, pattern))


def _plainly(cells: Column) -> Column | None:
    """Parse a column quickly if its cells are all plain numbers or blanks, or else return None."""
    blanks = pa.array([*NO_BID, *map(str.upper, NO_BID)])
    is_short = pc.less_equal(pc.binary_length(cells), 4)
    if pc.any(pc.is_in(cells.filter(is_short), blanks)).as_py():
        cells = pc.if_else(pc.is_in(cells, blanks), None, cells)
    with contextlib.suppress(pa.ArrowInvalid):
        cells[:1000].cast(pa.float64())  # failing is slow, so fail early
        return cells.cast(pa.float64())
    return None


def _bare(cells: Column) -> Column:
    """Strip currency and percent signs, and replace typographic spaces, quotes and minuses."""
    for fancy, plain in (("[\u00a0\u202f\u2009]", " "), ("’", "'"), ("−", "-")):
        cells = pc.replace_substring_regex(cells, fancy, plain)
    return pc.replace_substring_regex(pc.utf8_trim_whitespace(cells), _SIGN, "")


def note_currency(sign: str, place: str, notes: ReadingNotes) -> None:
    for other, other_place in notes.currencies.items():
        if not CURRENCIES.get(sign, {sign}) & CURRENCIES.get(other, {other}):
            raise InputError(
                f"Mixed currencies: {other} ({other_place}) and {sign} ({place}). "
                "Convert all amounts to one currency, or ignore a column that is not about them."
            )
    notes.currencies.setdefault(sign, place)


def note_currencies(
    table: Table, column: str, notes: ReadingNotes, is_bid: np.ndarray | None = None
) -> None:
    """Record the currencies that a column names, and raise an error if they are mixed.

    ``is_bid`` marks the rows that hold a bid.
    """
    cells = pc.utf8_trim_whitespace(table.text(column))
    for sign in cells.unique().to_pylist():
        if sign.lower() not in NO_BID:
            place = table.place(pc.index(cells, sign).as_py(), column)
            note_currency(sign if sign in CURRENCIES else sign.upper(), place, notes)
        elif is_bid is not None and column.rpartition(".")[2] == "cur":
            for row in np.flatnonzero(flags(pc.equal(cells, sign)) & is_bid)[:1]:
                place = f"{table.place(row, column)}, where a blank means USD in OpenRTB"
                note_currency("USD", place, notes)
