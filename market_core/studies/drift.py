"""``drift_check``: whether the market changes over time, found by solving slices of the log."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, Seed, counted, generator, name_some, require_count
from market_core.common.parallel import Progress
from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.inference.bootstrap import run_method
from market_core.inference.options import MethodOptions
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market import TIME, Market, derive

FALSE_ALARM_RATE = 0.05
LEAST_ROWS_A_SLICE = 20
LEAST_CLUSTERS_A_SLICE = 5  # with fewer, Student's t makes the intervals too wide to show any drift
_COLUMNS = ["slice", "buyer", "estimate", "lower", "upper", "whole_log", "differs"]


@dataclass(frozen=True, eq=False)
class DriftCheck:
    """Whether the multipliers change over the course of a log. `drift_check` returns it.

    Attributes
    ----------
    table : DataFrame
        A row for each ``slice`` and ``buyer``. It has the multiplier's ``estimate``, ``lower`` and
        ``upper`` in that slice, the multiplier in the ``whole_log``, and whether the slice
        ``differs`` from it. The intervals hold for all rows at once.
    drifting : list of str
        The buyers whose multiplier in some slice clearly differs from that in the whole log.
    is_judged : bool
        Whether the log allows drift to be judged. If it does not, ``drifting`` is empty.
    verdict : str
        The result in words.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> mc.drift_check(equilibrium, n_slices=2, rng=0).table.shape
    (8, 7)
    """

    table: pd.DataFrame
    _obstacle: str = ""

    @property
    def is_judged(self) -> bool:
        return not self._obstacle

    @property
    def drifting(self) -> list[str]:
        return _differing(self.table) if self.is_judged else []

    @property
    def verdict(self) -> str:
        if not self.is_judged:
            return f"Drift cannot be judged. {self._obstacle}"
        if not self.drifting:
            return "No sign of drift: every slice agrees with the whole log's multipliers."
        return (
            f"The market changes along the log: for {name_some(self.drifting)}, the multiplier in "
            "some slices clearly differs from that in the whole log. The intervals then describe "
            "the log's mix of traffic, and not any one period. Analyse each period separately, or "
            "use the hour or the day as the cluster column."
        )


def drift_check(
    equilibrium: Equilibrium,
    n_slices: int = 4,
    *,
    n_resamples: int = 1000,
    rng: Seed = None,
    progress: Progress | None = None,
) -> DriftCheck:
    """Check whether the pacing multipliers change over the course of a log.

    The log is cut into slices of time. Each slice is solved with its share of the budgets, and its
    multipliers are compared with those of the whole log.

    Parameters
    ----------
    equilibrium : Equilibrium
        The solved market, from `solve`.
    n_slices : int
        The number of slices. They follow the attribute "time", or the order of the rows if there is
        no such attribute. Auctions with the same time stay together, so there may be fewer slices.
        With daily budgets, a slice holds the same hours of every day.
    n_resamples : int
        The number of bootstrap resamples. With more, the ends of the intervals depend less on the
        seed, and the work takes longer.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    DriftCheck
        Each slice's multipliers with their intervals, and a verdict.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> mc.drift_check(equilibrium, rng=0).drifting
    []
    """
    require_count("n_slices", n_slices, 2)
    equilibrium = Observed.of(equilibrium).equilibrium
    market, random = in_memory(equilibrium.market), generator(rng)
    if market.n_rows < n_slices * LEAST_ROWS_A_SLICE:
        raise InputError(
            f"{n_slices} slices need at least {n_slices * LEAST_ROWS_A_SLICE} rows; the log has "
            f"{market.n_rows}. Use fewer slices."
        )
    if not (slices := _slices(market, n_slices)):
        obstacle = (
            "Each row of this log counts many auctions, so the rows are in no order of time. Add a "
            "time column."
        )
        if market.daily is not None:
            obstacle = (
                "With daily budgets, this check compares the hours of the day, which this log does "
                "not give. Add the time of day."
            )
        return DriftCheck(pd.DataFrame(columns=_COLUMNS).astype({"differs": bool}), obstacle)
    clusters = market.clusters
    n_clusters = np.inf if clusters is None else min(len(set(clusters[rows])) for rows in slices)
    if (has_few_clusters := n_clusters < LEAST_CLUSTERS_A_SLICE) or clusters is None:
        # A row with a count stands for auctions at one moment, so it is resampled as one cluster.
        clusters = None if market.counts is None else np.arange(market.n_rows)
    tables = []
    for number, rows in enumerate(slices, start=1):
        own = derive(market, rows=rows, clusters=None if clusters is None else clusters[rows])
        try:
            observed = Observed.of(solve(own, equilibrium.model))
        except InputError as error:
            raise InputError(
                f"Slice {number} of {len(slices)} cannot be solved by itself, which may be a sign "
                f"of drift; try fewer slices. {error}"
            ) from None
        result = run_method(
            observed, "auto", MethodOptions(), Sampler.checked(observed, n_resamples, random)
        )
        table = result.intervals(1 - FALSE_ALARM_RATE / len(slices), simultaneous=True)
        table = table[table.quantity == "multiplier"]
        tables.append(table.assign(slice=number, whole_log=equilibrium.multipliers))
        if progress:
            progress(number, len(slices))
    table = pd.concat(tables, ignore_index=True)
    slack = 1e-9 * table.whole_log
    differs = (table.whole_log < table.lower - slack) | (table.whole_log > table.upper + slack)
    table = table.assign(differs=differs)[_COLUMNS]
    obstacle = (
        f"The slices differ for {name_some(_differing(table))}, but one slice has only "
        f"{counted(int(n_clusters), 'cluster')}. That may be the usual difference between "
        "clusters, which the intervals allow for. Use fewer slices, or a longer log."
        if has_few_clusters and differs.any()
        else ""
    )
    return DriftCheck(table, obstacle)


def _differing(table: pd.DataFrame) -> list[str]:
    return list(table.buyer[table.differs].unique())


def _slices(market: Market, n_slices: int) -> list[np.ndarray]:
    """Return the rows of each slice of time, with about as many auctions in each.

    The list is empty if the log has no order in time.
    """
    attributes = market.attributes
    if attributes is None or TIME not in attributes or attributes[TIME].nunique() < 2:
        has_order = market.counts is None or market.counts.max() == 1
        return np.array_split(np.arange(market.n_rows), n_slices) if has_order else []
    times = attributes[TIME]
    if market.daily is not None:  # days may differ, since each has multipliers of its own
        times = (clock := times.dt.tz_localize(None)) - clock.dt.normalize()
        if times.nunique() < 2:
            return []
    moment = pd.factorize(times, sort=True)[0]
    passed = np.cumsum(np.bincount(moment, market.supply)) / market.n_auctions
    cuts = {np.abs(passed[:-1] - number / n_slices).argmin() for number in range(1, n_slices)}
    ends = np.arange(passed.size - 1) if passed.size <= n_slices else np.array(sorted(cuts))
    slice_of_row = np.searchsorted(ends, moment)
    return [np.flatnonzero(slice_of_row == number) for number in range(ends.size + 1)]
