"""The account's time zone, which says when a day begins and budgets reset."""

import re
from functools import cache
from zoneinfo import available_timezones

import pandas as pd

from market_core.common.errors import name_some
from market_core.files.cells.columns import candidates
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import NO_BID
from market_core.files.notes import ReadingNotes

# How platforms' screens name the commonest zones. "CST" is left out, because China uses it too.
_COMMON_NAMES = {
    r"pacific ?(standard |daylight )?time|\bp[sd]?t\b": "America/Los_Angeles",
    r"mountain ?(standard |daylight )?time": "America/Denver",
    r"(^|\) ?)central ?(standard |daylight )?time": "America/Chicago",
    r"(^|\) ?)eastern ?(standard |daylight )?time|\be[sd]?t\b": "America/New_York",
    r"central ?europe|\bces?t\b": "Europe/Berlin",
    r"india ?(standard )?time": "Asia/Kolkata",
    r"japan ?(standard )?time|\bjst\b": "Asia/Tokyo",
}
_WHOLE_HOURS = re.compile(r"(?:^|utc|gmt) ?([-+])(0?\d|1[0-2])(?::?00)?(?![\d:.])")
_LATEST = pd.Timestamp("2200-01-01")  # a conversion of "9999-12-31" would overflow


def on_clock_of(zone: str, utc: pd.Series) -> pd.Series:
    """Convert times in UTC to the local times of ``zone``, allowing for daylight saving."""
    within_range = utc.clip(pd.Timestamp("1900-01-02"), _LATEST)
    return within_range.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)


def zone_in_table(table: Table, columns: list[str], notes: ReadingNotes) -> str | None:
    """Return the time zone that one of these columns names on all its rows, or else None."""
    named = candidates(columns, "time_zone") or [
        column for column in columns if _is_zone_name(table.sample(column, 1)[0])
    ]
    found = {
        column: sorted(
            cell.strip()
            for cell in table.text(column).unique().to_pylist()
            if cell.strip().lower() not in NO_BID
        )
        for column in named
    }
    found = {column: cells for column, cells in found.items() if cells}
    remedy = "Give the option time_zone, such as 'America/New_York'."
    for read_zone in (_named_zone, _fixed_offset):
        for column, cells in found.items():
            zone, *others = set(map(read_zone, cells))
            if zone is None or others:
                continue
            notes.facts.append(f"{table.name}: time zone {zone} from {column!r}.")
            if read_zone is _fixed_offset:
                notes.doubts.append(
                    f"{column!r} gives the time zone as {cells[0]!r}, which does not say whether "
                    f"the clocks change in summer. They were taken not to change. {remedy}"
                )
            return zone
    for column, cells in found.items():
        fault = "names several time zones" if cells[1:] else "names an unknown time zone"
        notes.doubts.append(
            f"{column!r} in {table.name} {fault}, {name_some(cells)}, so it was not used, and days "
            f"begin at midnight on the log's own clock. {remedy}"
        )
    return None


@cache
def _zones_by_spelling() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones()}


def _is_zone_name(cell: str) -> bool:
    return (
        bool(re.fullmatch(r"[A-Z]\w+/[A-Z][\w/]+", cell)) and cell.lower() in _zones_by_spelling()
    )


def _named_zone(cell: str) -> str | None:
    said, zones = cell.lower(), _zones_by_spelling()
    for pattern, zone in _COMMON_NAMES.items():
        if re.search(pattern, said):
            return zone
    spellings = [said.replace(" ", "_"), *re.findall(r"[a-z]+/[a-z_/-]+", said)]
    spellings.append(said.removeprefix("tz_").replace("_", "/", 1))  # TZ_AMERICA_NEW_YORK
    if city := re.search(r"\) ?([a-z ]+)", said):  # (GMT+10:00) Sydney
        ending = "/" + city[1].strip().replace(" ", "_")
        spellings += sorted(zone for zone in zones if zone.endswith(ending))
    return next((zones[spelling] for spelling in spellings if spelling in zones), None)


def _fixed_offset(cell: str) -> str | None:
    if not (found := _WHOLE_HOURS.search(cell.lower())):
        return None
    # The zone database writes these offsets with the opposite sign.
    return f"Etc/GMT{'+' if found[1] == '-' else '-'}{int(found[2])}"
