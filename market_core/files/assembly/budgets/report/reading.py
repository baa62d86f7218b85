"""Read a budgets file that names its advertisers, into budgets and figures such as spend."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from market_core.common.errors import name_some
from market_core.files.actuals.reported import read_reported, read_scores, read_traits, spend_in_log
from market_core.files.assembly.budgets.report.dates import date_columns
from market_core.files.assembly.budgets.report.history import in_force
from market_core.files.assembly.budgets.report.repeats import DELETED, LIVE, RepeatedRows, statuses
from market_core.files.assembly.budgets.report.times import ReportTimes
from market_core.files.assembly.budgets.rows import (
    NOT_A_BUDGET,
    Roles,
    budget_rows,
    counted_rows,
    has_limit,
)
from market_core.files.assembly.budgets.targets import read_targets
from market_core.files.assembly.calendar import LogDays
from market_core.files.cells.columns import candidates, trait_columns
from market_core.files.cells.labels import places, read_labels
from market_core.files.cells.numbers import Numbers
from market_core.files.cells.unused import warn_of_unused_in_budgets
from market_core.files.cells.vocabulary import TOTAL, key, part_of_time, role_of
from market_core.files.options import ReadingOptions

_REPORTED = ("paid", "multiplier", "return_target", "target_cpa", "conversion_rate")


class Report:
    def __init__(
        self,
        numbers: Numbers,
        roles: Roles,
        name_column: str,
        days: LogDays | None,
        options: ReadingOptions,
    ) -> None:
        self._numbers, self._roles, self._days, self._options = numbers, roles, days, options
        self._table, self._notes, self._name_column = numbers.table, numbers.notes, name_column
        taken = [name_column, *(column for own in roles.values() for column in own)]
        self._free = [column for column in self._table.columns if column not in taken]
        self.dates_spend = False  # whether the rows say what period their spend is for
        self._names = pd.Series(read_labels(self._table, name_column, are_names=True).cells())

    def read(self, bidders: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the rows of budgets, and the report's other figures indexed by advertiser.

        The rows of budgets are as ``plain_rows`` describes them.
        """
        table, names, notes, options = self._table, self._names, self._notes, self._options
        complaint = "should name an advertiser. Fill it in, or delete the row."
        table.require((names != "").to_numpy(), self._name_column, complaint, "budget_name_column")
        rows = budget_rows(self._numbers, self._roles, list(names), options)
        spellings = names.unique()
        is_bidder = names.isin(spellings[[at for at in places(bidders, spellings) if at >= 0]])
        is_counted = counted_rows(table, self._roles, is_bidder.to_numpy() & has_limit(rows))
        rows["amount"] = rows.amount.mask((is_counted & has_limit(rows))[rows.index])
        traits = trait_columns(table, self._free, self._name_column, options, notes)
        figures = self._figures().join(read_traits(table, traits))
        if column := traits.get("quality_score"):
            numbers = self._numbers.settled_by([column])
            figures["quality_score"] = read_scores(numbers, column, is_bidder.to_numpy())
        amounts = _by_period(rows)
        plain = [own for own in self._free if role_of(own) in (None, "time", "date")]
        dates = date_columns(table, plain, options.get("time_zone"), self._days, notes)
        times = ReportTimes(table, names, dates, self._days, notes)
        times.work_out(amounts.fillna(0).sum(axis=1), "spend" in figures)
        ranks = statuses(table, [own for own in self._free if own not in table.repeated])
        counts = self._rows_that_count(times, amounts, figures.get("spend"), ranks)
        rows = self._dated(rows[counts[rows.index]], times)
        rows = self._with_budgets(rows, is_bidder)
        if times.is_history:
            rows = in_force(rows, ranks != LIVE, self._days, notes)
        figures = figures[counts & names.isin(rows.name)]
        if times.is_history:
            figures = self._of_history(figures, rows)
        else:
            windows = times.by_row.loc[figures.index]
            shares = self._days.shares if self._days else None
            figures = spend_in_log(figures, windows, shares, times.window_columns, notes)
        self.dates_spend = bool(times.window_columns)
        times.warn_of_unused()
        dated = [column.header for column in dates] + list(filter(part_of_time, plain))
        used = *dated, *notes.taken["spend_column"], *traits.values()
        unused = [own for own in plain if own not in used]
        warn_of_unused_in_budgets(table, unused, self._roles["budget"], notes)
        return _once_each(rows, times), figures.set_axis(names[figures.index])

    def _figures(self) -> pd.DataFrame:
        """Read real spend, multipliers and return targets, for each row of the report."""
        free, options = self._free, self._options
        numbers = self._numbers.settled_by(own for own in free if role_of(own) in _REPORTED)
        found = read_reported(numbers, free, options)
        if (targets := read_targets(numbers, free, options)) is not None:
            found["return_target"] = targets
        return found

    def _rows_that_count(
        self, times: ReportTimes, amounts: pd.DataFrame, spend: pd.Series | None, ranks: pd.Series
    ) -> np.ndarray:
        if not self._names.duplicated().any():
            return np.ones(len(self._names), bool)
        table, keys = self._table, times.by_row[times.keys].assign(name=self._names)
        groups = keys.groupby(list(keys.columns), dropna=False).ngroup()
        is_gone = self._of_deleted_namesakes(ranks, times) if times.is_history else False
        # A total or a deleted campaign gets a group of its own, so that it conflicts with no row.
        groups = groups.mask(self._names.str.match(TOTAL) | is_gone, -1 - groups.index)
        free = [
            own for own in (*self._free, *self._roles["budget_id"]) if own not in table.repeated
        ]
        repeats = RepeatedRows(table, self._name_column, free, groups, amounts, spend, self._notes)
        return np.asarray(repeats.counting(times.columns, ranks) & ~np.asarray(is_gone))

    def _of_deleted_namesakes(self, ranks: pd.Series, times: ReportTimes) -> pd.Series:
        """Mark the rows of deleted campaigns that have the same name as a live campaign.

        In a history of changes, only a column of ids can tell the two campaigns' rows apart.
        """
        is_gone = pd.Series(False, ranks.index)
        ids = candidates(self._free, "advertiser") + [own for own in self._free if key(own) == "id"]
        for column in ids:
            owners = [self._names, pd.Series(read_labels(self._table, column).cells())]
            in_order = ranks[times.by_row.since.sort_values(na_position="first").index]
            latest = in_order.groupby(owners).transform("last").sort_index()
            is_gone |= (latest == DELETED) & (latest.groupby(self._names).transform("min") == LIVE)
        if is_gone.any():
            self._notes.facts.append(
                f"{self._table.name}: left out {self._table.some_rows(np.flatnonzero(is_gone))}, "
                "where a deleted campaign has the name of a live one."
            )
        return is_gone

    def _dated(self, rows: pd.DataFrame, times: ReportTimes) -> pd.DataFrame:
        if not times.used:
            return rows
        dates = times.by_row.rename(columns={"replaced": "until"}).loc[rows.index]
        rows = rows.assign(**{own: dates[own].to_numpy() for own in dates if own in rows})
        if rows.day.notna().any():
            # In a report with a row for each day, a bare "budget" is that day's.
            is_bare = len(self._roles["budget"]) == 1 or not (rows.period == "day").any()
            rows["period"] = rows.period.replace("", "day" if is_bare else "total")
        elif times.is_history and (rows.period[rows.amount > 0] == "").any():
            self._notes.doubts.append(
                f"{self._table.name} does not say what period its budgets are for, so the latest "
                'of each was taken as a total. If they are daily, give budget_period="day".'
            )
        return rows

    def _with_budgets(self, rows: pd.DataFrame, is_bidder: pd.Series) -> pd.DataFrame:
        """Drop advertisers without a budget, and blank the kinds of budget that each lacks.

        An advertiser who has bids but no budget is an error.
        """
        if (rows.amount > 0).all():
            return rows
        names = self._names
        # Meta writes 0 for the kind of budget that a campaign does not have. A report that leaves
        # that kind blank means "not running" by a daily budget of 0.
        kinds, is_daily = [rows.name, rows.period], rows.day.notna() & (rows.period == "day")
        is_used = (rows.amount > 0).groupby(kinds).transform("any")
        is_used |= is_daily & rows.amount.isna().groupby(kinds).transform("any")
        if rows.amount[is_daily].hasnans and not self._options.get("pool_days"):
            is_idle = is_daily & ~is_used & ~rows.name.isin(names[is_bidder])
            rows = rows.assign(amount=rows.amount.mask(rows.name.isin(rows.name[is_idle])))
        is_stated = names.isin(rows.name[rows.amount > 0]) | names.str.match(TOTAL)
        is_stated |= names.isin(
            rows.name[rows.pool.isin(rows.pool[rows.amount > 0]) & (rows.pool != "")]
        )
        is_good = (is_stated | ~is_bidder).to_numpy()
        self._table.require(is_good, self._roles["budget"][0], NOT_A_BUDGET)
        if not is_stated.all():
            idle = name_some(names[~is_stated].unique())
            self._notes.facts.append(f"Left out {idle}, with neither a budget nor bids.")
        rows = rows.assign(amount=rows.amount.where(is_used.to_numpy()))
        return rows[rows.name.isin(names[is_stated])]

    def _of_history(self, figures: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        """Keep the figures of those rows of a budget history that apply during the log.

        Spend is kept only if each advertiser has the same figure on all its rows, and counts once.
        """
        names = self._names[figures.index]
        if "spend" in figures and (figures.spend.groupby(names).nunique() > 1).any():
            self._notes.doubts.append(
                f"{self._notes.taken['spend_column'][0]!r} differs between the rows of an "
                "advertiser's budget history, so it does not show what was spent during the log. "
                "It is not used for a back-test."
            )
            figures = figures.drop(columns="spend")
        figures = figures[figures.index.isin(rows.index)]
        if "spend" in figures:
            figures = figures.assign(spend=figures.spend.mask(names[figures.index].duplicated()))
        return figures


def _by_period(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the budgets with a row for each row of the report and a column for each period.

    NaN means that the row states no budget for that period.
    """
    periods, kinds = pd.factorize(rows.period)
    amounts, stated = np.full((rows.index.max() + 1, len(kinds)), np.nan), rows.amount.to_numpy()
    np.fmin.at(amounts, (rows.index.to_numpy(), periods), np.where(stated > 0, stated, np.nan))
    return pd.DataFrame(amounts)


def _once_each(rows: pd.DataFrame, times: ReportTimes) -> pd.DataFrame:
    """Drop repeated budgets, keeping the first row that states an amount for each."""
    keys = ["name", "period", "day", "since", *(["start"] * ("start" in times.keys))]
    rows = rows.reset_index(drop=True)
    if rows.name.is_unique:
        return rows
    repeats = rows.assign(is_blank=~(rows.amount > 0)).sort_values("is_blank", kind="stable")
    return rows[~repeats.duplicated(keys).sort_index()]
