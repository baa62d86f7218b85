"""Decide which rows count when a report has several for one advertiser and time.

Such rows repeat one budget, which counts once. Their spend adds up, unless one row is a copy or a
total of the others.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from market_core.common.errors import counted, name_some
from market_core.files.assembly.budgets.report.dates import DateColumn, is_about_loading
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import NO_BID, TOTAL, is_number, key, role_of, words
from market_core.files.notes import ReadingNotes

LIVE, STOPPED, DELETED = range(3)
_DELETED = re.compile(r"delet|remov|archiv|cancel")
_STOPPED = re.compile(r"pause|\bended|inactive|disable|stopped|complete|expire|draft|\boff\b")
_STATUS_WORDS = {"status", "state", "delivery"}
_LEVEL_WORDS = {"entity", "level", "record", "row", "type", "object", "kind"}
_LEVELS = re.compile(
    r"campaign|ad ?(group|set)?|product ad|keyword|line item|insertion order|creative|portfolio|"
    r"account|(product )?targeting|bidding adjustment"
)
# A report may be split by any of these without splitting the campaign's budget.
_SEGMENTS = re.compile(
    r"device|platform|network|placement|position|country|region|geo|city|\bdma\b|\bage\b|gender|"
    r"hour|\btime|date|\bday\b|\bos\b|browser|channel|site|domain|publisher|\bslot|segment|"
    r"language|keyword|match type|click type|distribution|top vs|creative|format|audience"
)
_LABEL_WORDS = {"id", "key", "code", "number", "hour", "version"}
_ALL_SEGMENTS = ("all", "(all)", "all devices", "overall")


def _cells(table: Table, column: str) -> pd.Series:
    return pd.Series(table.sample(column, len(table)), dtype="str")


def _said(table: Table, column: str) -> pd.Series:
    cells = _cells(table, column)
    return cells.map({cell: " ".join(words(cell)) for cell in cells.unique()})


def without_child_rows(table: Table, name_column: str, budget: str, notes: ReadingNotes) -> Table:
    """Keep only the campaigns' rows of a sheet that also lists their ad groups and keywords.

    Those other rows hold parts of the campaign's spend, which would be counted twice.
    """
    names = _cells(table, name_column)
    if not (names.duplicated() | (names == "")).any():
        return table
    for column in table.columns:
        if _LEVEL_WORDS.isdisjoint(words(column)) or column in table.repeated:
            continue
        levels = _said(table, column)
        known = [level for level in levels.unique() if _LEVELS.fullmatch(level)]
        mixes_levels = (names == "").any() or (levels.groupby(names).nunique() > 1).any()
        if len(known) < 2 or not mixes_levels:
            continue
        has_budget = _cells(table, budget).str.contains("[1-9]")
        owners = list(levels[has_budget].unique())
        if not owners:
            continue
        kept = ["campaign"] if "campaign" in owners else owners
        is_kept = levels.isin(kept).to_numpy()
        notes.facts.append(
            f"{table.name}: kept the rows whose {column!r} is {name_some(kept)}, and left out "
            f"{counted(int((~is_kept).sum()), 'row')} of other levels, such as ad groups or "
            "keywords."
        )
        return table.only(is_kept)
    return table


def statuses(table: Table, free: list[str]) -> pd.Series:
    """Return the status of each row's campaign: ``LIVE``, ``STOPPED`` or ``DELETED``."""
    found = pd.Series(LIVE, range(len(table)))
    for column in free:
        is_said = _STATUS_WORDS.intersection(words(column)) or any(
            cell.lower() in ("deleted", "removed", "archived") for cell in table.sample(column)
        )
        if is_said and not _is_of_child(column):
            said = _said(table, column)
            own = np.select(
                [said.str.contains(_DELETED), said.str.contains(_STOPPED)], [DELETED, STOPPED], LIVE
            )
            found = np.maximum(found, own)
        elif _DELETED.search(key(column)):
            found = found.mask(_said(table, column).isin(["true", "yes", "1", "t", "y"]), DELETED)
    return found


def _is_of_child(header: str) -> bool:
    return bool({"group", "adgroup", "keyword", "creative"}.intersection(words(header)))


@dataclass
class RepeatedRows:
    """Decides which of a report's rows for the same advertiser and time should count.

    Each step leaves out some rows of the groups that still have more than one.
    """

    table: Table
    name_column: str
    free: list[str]  # the columns that have no part in the budgets
    groups: pd.Series  # rows of one advertiser for one time have the same number
    amounts: pd.DataFrame  # a column for each period, with NaN where a row states no budget
    spend: pd.Series | None
    notes: ReadingNotes

    def counting(self, dates: list[DateColumn], ranks: pd.Series) -> np.ndarray:
        """Return whether each row counts. ``ranks`` is the result of ``statuses``."""
        self._is_kept = pd.Series(True, self.groups.index)
        if self._repeated().empty:
            return self._is_kept.to_numpy()
        self._cells = pd.DataFrame(
            {own: _cells(self.table, own) for own in self.free}, self.groups.index
        )
        self._drop_namesakes(ranks)
        self._drop_earlier_loads(dates)
        self._drop_parts_of_totals()
        self._require_one_budget()
        self._note_added_rows()
        return self._is_kept.to_numpy()

    def _repeated(self) -> pd.Series:
        groups = self.groups[self._is_kept]
        return groups[groups.duplicated(keep=False)]

    def _drop(self, is_dropped: pd.Series, why: str, *, is_doubt: bool = False) -> None:
        if (rows := is_dropped.index[is_dropped]).size:
            self._is_kept[rows] = False
            note = f"{self.table.name}: left out {self.table.some_rows(rows.to_numpy())}, {why}"
            self.notes.add(note, is_doubt=is_doubt)

    def _differing(self, groups: pd.Series) -> list[str]:
        """Return the columns of labels, not of figures, in which the rows of a group differ."""
        n_kinds = self._cells.loc[groups.index].groupby(groups).nunique().max()
        return [column for column in self.free if n_kinds[column] > 1 and self._is_label(column)]

    def _is_label(self, column: str) -> bool:
        cells = self._cells[column].drop_duplicates()[:50]
        is_figure = all(is_number(cell) or cell.lower() in NO_BID for cell in cells)
        said = words(column)
        is_named = _LABEL_WORDS.intersection(said) or _SEGMENTS.fullmatch(" ".join(said[:1]))
        return not is_figure or bool(is_named)

    def _drop_namesakes(self, ranks: pd.Series) -> None:
        groups = self._repeated()
        ranks = ranks[groups.index]
        is_behind = ranks > ranks.groupby(groups).transform("min")
        self._drop(
            is_behind & (ranks == DELETED), "where a deleted campaign has the name of a live one."
        )
        self._drop(
            is_behind & (ranks == STOPPED),
            "where a paused or ended campaign has the name of a live one. If both ran during the "
            "log, use the campaigns' ids in both files.",
            is_doubt=True,
        )

    def _drop_earlier_loads(self, dates: list[DateColumn]) -> None:
        """Of rows that differ only in when they were loaded, keep the latest. Drop exact copies."""
        loads = [own for own in dates if own.kind in ("loaded", "changed")]
        stamps = [own.header for own in loads] + list(filter(is_about_loading, self.free))
        if (groups := self._repeated()).empty:
            return
        labels = [own for own in self._differing(groups) if own not in stamps]
        rows = self._cells.loc[groups.index, labels].assign(_group=groups)
        same_row = rows.groupby(list(rows.columns)).ngroup()
        for column in dict.fromkeys(stamps):
            order = next((own.times for own in loads if own.header == column), None)
            if order is None:
                cells = self._cells[column]
                order = pd.to_numeric(cells, errors="coerce")
                order = pd.Series(pd.factorize(cells)[0]) if order.hasnans else order
            same_row = same_row[self._is_kept[same_row.index]]
            order = order[same_row.index]
            has_changed = self._n_budgets(same_row).max() > 1
            self._drop(
                order < order.groupby(same_row).transform("max"),
                f"because each is replaced by a row with a later {column!r}"
                + (" that has a different budget." if has_changed else "."),
                is_doubt=bool(has_changed),
            )
        groups = self._repeated()
        whole = pd.concat([self._cells, self.amounts, self.groups], axis=1, ignore_index=True)
        self._drop(whole.loc[groups.index].duplicated(), "each an exact copy of an earlier row.")

    def _n_budgets(self, groups: pd.Series) -> pd.Series:
        return self.amounts.loc[groups.index].groupby(groups).nunique().max(axis=1)

    def _drop_parts_of_totals(self) -> None:
        """Where one row is the campaign's total, drop the rows that break that total down.

        A total is recognised by its label, or by a spend that is the sum of the other rows' spend.
        """
        if (groups := self._repeated()).empty:
            return
        has_budget = self.amounts.loc[groups.index].notna().any(axis=1)
        is_labelled, is_blank = (pd.Series(False, groups.index) for _ in range(2))
        differing = self._differing(groups)
        for column in differing:
            cells = self._cells.loc[groups.index, column]
            is_labelled |= cells.str.match(TOTAL) | cells.str.lower().isin(_ALL_SEGMENTS)
            is_blank |= cells.str.lower().isin(NO_BID)
        self._drop_beside(is_labelled & has_budget, groups, is_doubt=False)
        if self.spend is None:
            return
        is_owner = has_budget & (has_budget.groupby(groups).transform("sum") == 1)
        is_sum = self._has_others_spend(groups) & ~is_labelled.groupby(groups).transform("any")
        is_parent = (
            is_sum & has_budget & (is_blank | is_owner & (not all(map(_is_segment, differing))))
        )
        # Two rows with the same spend may be two equal parts, and not a total and its only part.
        is_sure = (groups.groupby(groups).transform("size") > 2)[is_parent].any()
        self._drop_beside(is_parent, groups, is_doubt=not is_sure)

    def _drop_beside(self, is_parent: pd.Series, groups: pd.Series, *, is_doubt: bool) -> None:
        is_part = ~is_parent & is_parent.groupby(groups).transform("any")
        why = "because their spend was taken to be included in the advertiser's main row."
        self._drop(is_part, why, is_doubt=is_doubt)

    def _has_others_spend(self, groups: pd.Series) -> pd.Series:
        """Whether each row's spend is the total of the other rows in its group.

        The other rows may break the total down up to three times, such as by ad group and by ad.
        """
        assert self.spend is not None
        spend = self.spend[groups.index].fillna(0)
        times = (spend.groupby(groups).transform("sum") - spend) / spend.where(spend > 0)
        return ((times - times.round()).abs() < 0.005) & times.round().between(1, 3)

    def _require_one_budget(self) -> None:
        groups = self._repeated()
        n_budgets = self._n_budgets(groups)
        if (groups := groups[groups.isin(n_budgets.index[n_budgets > 1])]).empty:
            return
        amounts = self.amounts.loc[groups.index]
        firsts = amounts.groupby(groups).transform("first")
        is_other = (amounts.notna() & (amounts != firsts)).any(axis=1)
        row = int(is_other.idxmax())
        own = groups[groups == groups[row]]
        n_kinds = self._cells.loc[own.index].nunique()
        differing = self._differing(own) or list(n_kinds.index[n_kinds > 1])
        cause = f"differ in {name_some(differing)}" if differing else "differ in nothing else"
        raise self.table.error(
            np.flatnonzero(is_other.reindex(self.groups.index, fill_value=False)),
            self.name_column,
            f"has a different budget in an earlier row. The rows {cause}, which does not show "
            "which budget applies. Keep one budget for each advertiser and day, or name the "
            "advertisers by a column that tells these rows apart.",
            "budget_name_column",
        )

    def _note_added_rows(self) -> None:
        if (groups := self._repeated()).empty:
            return
        differing = self._differing(groups)
        unknown = [own for own in differing if not _is_segment(own)]
        are_others = any(role_of(column) in ("advertiser", "budget_id") for column in unknown)
        what = (
            f"differ in {name_some(unknown or differing)}"
            if differing
            else "differ only in their figures"
        )
        note = (
            f"{self.table.name} has several rows for an advertiser, such as "
            f"{self.table.some_rows(groups.index[groups == groups.iloc[0]].to_numpy())}, which "
            f"{what}. Their budget counts once, and their spend was added up."
        )
        if is_doubt := are_others or len(unknown) == len(differing) or any(map(_is_unit, unknown)):
            note += " If each row has a budget of its own, give one row with their sum."
        self.notes.add(note, is_doubt=is_doubt)


def _is_segment(header: str) -> bool:
    return bool(_SEGMENTS.search(" ".join(words(header))))


def _is_unit(header: str) -> bool:
    """Whether a column names something that may have a budget of its own."""
    return bool(re.search(r"ad ?(set|group)|line ?item|account|order", " ".join(words(header))))
