"""``coverage_study``: how often intervals hold the truth, if this log is taken as the truth."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from market_core.common.errors import (
    Seed,
    name_some,
    require_between,
    require_choice,
    require_count,
)
from market_core.common.parallel import Progress
from market_core.equilibrium.result import Equilibrium
from market_core.inference.options import Method, MethodOptions
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler, require_room
from market_core.studies.population import Population
from market_core.studies.trials import Recipe, Trials, run_trials

CALIBRATION_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
TOLERATED_SHORTFALL = 0.02
FALSE_ALARM_RATE = 0.05
ROUGH_ERROR = 0.025
# Leftover and utility are left out, because they follow from spend and the multiplier.
JUDGED = (
    "multiplier",
    "spend",
    "value",
    "multiplier_sum",
    "revenue",
    "total_value",
    "nash_welfare",
    "mean_multiplier",
)

BLIND_SPOTS = (
    "This check only resamples the log's own auctions. It cannot detect traffic that is missing "
    "from the log or changes over time. Nor can it detect auctions that depend on each other, "
    "unless a cluster column groups them."
)


@dataclass(frozen=True, eq=False, repr=False)
class CoverageStudy:
    """How often intervals held the truth in simulated logs. `coverage_study` returns it.

    Attributes
    ----------
    verdict : str
        The result in words.
    alarm : bool
        Whether the intervals of some quantity held the truth too seldom for chance to explain.
    chance_band : tuple of float
        The range in which the measured coverage of a correct interval falls 95 times in 100.
    method : str
        The method whose intervals were checked.
    confidence_level : float
        The confidence level of those intervals.
    n_markets : int
        The number of simulated logs that were analysed.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> study = mc.coverage_study(equilibrium, n_markets=20, n_resamples=100, rng=0)
    >>> study.calibration().nominal.tolist()
    [0.5, 0.8, 0.9, 0.95, 0.99]
    """

    method: Method
    confidence_level: float
    _levels: tuple[float, ...]
    _trials: Trials

    @property
    def n_markets(self) -> int:
        return len(self._trials.errors)

    def table(self) -> pd.DataFrame:
        """Return the coverage, the width and the bias of each quantity's interval.

        Returns
        -------
        DataFrame
            A row for each ``quantity`` and ``buyer``, with its ``truth``. ``coverage`` is the share
            of intervals that held the truth, and ``coverage_error`` is its standard error.
            ``mean_width`` is the intervals' mean width, and ``true_range`` is the width that an
            ideal interval would have. ``bias`` is the estimate's mean error. ``undercovers`` says
            whether the coverage is too low for chance to explain.
        """
        trials, level = self._trials, self._levels.index(self.confidence_level)
        coverage = trials.covered[self.method][:, level].mean(axis=0)
        table = trials.rows.to_frame(index=False).assign(
            truth=trials.truth,
            coverage=coverage,
            coverage_error=np.sqrt(coverage * (1 - coverage) / self.n_markets),
            mean_width=trials.widths[self.method][:, level].mean(axis=0),
            true_range=trials.range_at(self.confidence_level),
            bias=trials.errors.mean(axis=0),
            confidence_level=self.confidence_level,
            method=self.method,
        )[self._is_judged]
        # A shortfall counts only if chance would rarely produce it among this many targets.
        least = max(self.confidence_level - TOLERATED_SHORTFALL, 0)
        chance = special.bdtr(np.round(table.coverage * self.n_markets), self.n_markets, least)
        table["undercovers"] = chance < FALSE_ALARM_RATE / max(self._is_moving.sum(), 1)
        return table.reset_index(drop=True)

    def calibration(self) -> pd.DataFrame:
        """Return the measured coverage at each of several confidence levels.

        Returns
        -------
        DataFrame
            The confidence level as ``nominal``, with the ``mean`` and the ``worst`` coverage over
            the quantities that vary between the simulated logs.
        """
        chosen = self._is_moving if self._is_moving.any() else self._is_judged
        coverage = self._trials.covered[self.method].mean(axis=0)[:, chosen]
        return pd.DataFrame(
            {"nominal": self._levels, "mean": coverage.mean(axis=1), "worst": coverage.min(axis=1)}
        )

    @property
    def chance_band(self) -> tuple[float, float]:
        """The range in which the measured coverage of a correct interval falls 95 times in 100."""
        hits = np.arange(self.n_markets + 1)
        below = special.bdtr(hits, self.n_markets, self.confidence_level)
        low, high = np.searchsorted(below, [0.025, 0.975]) / self.n_markets
        return float(low), float(high)

    @property
    def alarm(self) -> bool:
        return bool(self.table().undercovers.any())

    @property
    def verdict(self) -> str:
        table, level = self.table(), f"{100 * self.confidence_level:g}%"
        names = [
            row.quantity.replace("_", " ").replace("nash", "Nash")
            + (f" of {row.buyer}" if row.buyer else "")
            for row in table.sort_values("coverage", kind="stable").itertuples()
        ]
        worst = f"{table.coverage.min():.0%} for the {names[0]}"
        if self.alarm:
            failing = names[: table.undercovers.sum()]
            remedy = "Use a longer log" if self.method == "auto" else "Use the method 'auto'"
            verdict = (
                f"Do not trust these intervals: in {self.n_markets:,} markets like this one they "
                f"held the truth clearly less often than {level}, down to {worst}. "
                f"Affected: {name_some(failing)}. {remedy}."
            )
        else:
            mean = self.calibration().set_index("nominal").loc[self.confidence_level, "mean"]
            verdict = (
                f"No sign of trouble: in {self.n_markets:,} markets like this one, {level} "
                f"intervals held the truth {mean:.0%} of the time. The lowest rate was {worst}, "
                "which chance can explain."
            )
            if self.confidence_level - self.chance_band[0] > 2 * ROUGH_ERROR:
                verdict += " So few markets can reveal only a large failure; draw more to be sure."
        if self._trials.n_unusable:
            verdict += f" {self._trials.n_unusable:,} more drawn markets could not be analysed."
        return verdict

    @cached_property
    def _is_judged(self) -> np.ndarray:
        return np.asarray(self._trials.rows.get_level_values("quantity").isin(JUDGED))

    @cached_property
    def _is_moving(self) -> np.ndarray:
        """A mask of the judged quantities whose estimate differs from the truth in some log."""
        return np.asarray(self._is_judged & np.any(self._trials.errors != 0, axis=0))

    def __repr__(self) -> str:
        return f"CoverageStudy({self.verdict})"


def coverage_study(
    equilibrium: Equilibrium,
    method: Method = "auto",
    *,
    n_markets: int = 500,
    n_resamples: int = 400,
    confidence_level: float = 0.95,
    rng: Seed = None,
    progress: Progress | None = None,
    client: Any = None,
    **options: Any,
) -> CoverageStudy:
    """Check how often a method's intervals hold the truth in markets like this one.

    The log is taken as the whole population, so its equilibrium is the truth. Many logs of the same
    size are drawn from it, on all cores, and each log's intervals are compared with that truth.

    Parameters
    ----------
    equilibrium : Equilibrium
        The solved market, from `solve`.
    method : str
        The method whose intervals are checked, as for `bootstrap`.
    n_markets : int
        The number of logs to draw. More logs measure the coverage more precisely.
    n_resamples : int
        The number of bootstrap resamples within each log.
    confidence_level : float
        The confidence level of the intervals, between 0 and 1.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.
    client : distributed.Client, optional
        A Dask client whose workers draw and analyse the logs. The result is the same without it.
    **options
        The method's options, as for `bootstrap`.

    Returns
    -------
    CoverageStudy
        The measured coverage of each quantity, and a verdict.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> study = mc.coverage_study(equilibrium, n_markets=20, n_resamples=100, rng=0)
    >>> study.verdict
    'No sign of trouble: ...'
    """
    require_count("n_markets", n_markets, 10)
    require_between("confidence_level", confidence_level, 0, 1)
    observed = Observed.of(equilibrium)
    seed = Sampler.checked(observed, n_resamples, rng).seed
    require_room(observed.n_buyers, "n_markets", n_markets, 4 * len(CALIBRATION_LEVELS))
    for name in options:
        require_choice("Each option", name, [field.name for field in fields(MethodOptions)])
    levels = tuple(sorted({*CALIBRATION_LEVELS, confidence_level}))
    recipes = {str(method): Recipe(method, MethodOptions(**options), levels)}
    population = Population.of(observed.equilibrium)
    trials = run_trials(
        population, observed.units.count, recipes, n_markets, n_resamples, seed, progress, client
    )
    return CoverageStudy(method, confidence_level, levels, trials)
