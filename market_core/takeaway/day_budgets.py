"""Join a job's budgets files, one for each day, into one file with a column of dates."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from market_core.common.errors import InputError, name_some
from market_core.files.assembly.budgets.file import BudgetFile
from market_core.files.assembly.budgets.report.dates import date_columns
from market_core.files.assembly.budgets.sources import open_budgets
from market_core.files.cells.vocabulary import role_of
from market_core.files.notes import ReadingNotes
from market_core.files.options import checked
from market_core.files.remote import fetched


class Joined(NamedTuple):
    content: bytes
    options: dict[str, Any]  # for reading the bids together with the joined file
    doubts: list[str]


def joined_budgets(places: Mapping[date, str], options: Mapping[str, Any]) -> Joined:
    """Return a text file that gives each day the rows of that day's budgets file.

    The cells are copied as they stand, so the reader understands them as it would in one file.
    """
    days, doubts, first_columns = [], [], None
    for day, place in places.items():
        with fetched(place) as local:
            file = open_budgets(local, checked(options), notes := ReadingNotes())
        if not isinstance(file, BudgetFile) or "budget_name_column" not in notes.taken:
            raise InputError(
                f"{place} must have a row for each advertiser, with a name and a budget, so that "
                "it can be joined with the other days' files."
            )
        columns = *notes.taken["budget_name_column"], *notes.taken["budget_column"]
        if columns != (first_columns := first_columns or columns):
            raise InputError(
                f"{place} has the columns {name_some(columns)}, where the first day's file has "
                f"{name_some(first_columns)}. Give every day's file the same headers."
            )
        rows = _rows_of_day(file, day, place, is_shared=[*places.values()].count(place) > 1)
        if not file.table.has_header:
            rows = rows.rename(columns=dict(zip(columns, ("advertiser", "budget"), strict=True)))
        days.append(rows.assign(date=str(day)))
        doubts += notes.doubts
        # The file's options include a time zone that stood in a title above its header.
        stated = {name: own for name, own in file.options.items() if name != "budget_sheet"}
        delimiter = file.table.delimiter or ","
    text = pd.concat(days).to_csv(index=False, sep=delimiter, lineterminator="\n")
    return Joined(text.encode(options.get("encoding", "utf-8")), stated, [*dict.fromkeys(doubts)])


def _rows_of_day(file: BudgetFile, day: date, place: str, is_shared: bool) -> pd.DataFrame:
    """Return a file's cells for one day. A file without dates is wholly for that day."""
    table = file.table
    rows = pd.DataFrame({column: table.sample(column, len(table)) for column in table.columns})
    plain = [column for column in table.columns if role_of(column) in (None, "time", "date")]
    dates = date_columns(table, plain, file.options.get("time_zone"), None, ReadingNotes())
    dated = next((own for own in dates if own.kind == "day"), None)
    if dated is None and is_shared:
        raise InputError(
            f"{place} is the budgets file of several of the job's days, but does not say which day "
            "each row is for. Add a column 'date', or give each day a file of its own."
        )
    if dated is None:
        return rows
    if not (is_of_day := dated.days == pd.Timestamp(day)).any():
        raise InputError(
            f"{place} is the budgets file for {day}, but {dated.header!r} has no row for that day. "
            f"Check the path, and write dates in the form {day}."
        )
    return rows[is_of_day].drop(columns=dated.header, errors="ignore")
