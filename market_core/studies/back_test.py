"""``back_test``: whether the equilibrium reproduces the real spend and multipliers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some, require_between, require_choice
from market_core.equilibrium.result import Equilibrium
from market_core.market.actuals import Actuals
from market_core.market.amounts import by_buyer
from market_core.studies.causes import (
    Comparison,
    may_be_paced_already,
    paced_already,
    spend_above_budget,
)

DEFAULT_TOLERANCE = 0.1
LEAST_EVIDENCE = 0.05  # an error counts only if it concerns at least this share of all spend
NOT_CHECKED = "Not checked against real spend."
_ONLY_PACED = (
    "paced advertisers spend their budgets under any auction rule, so their spend proves nothing. "
    "Give the real spend of unpaced advertisers, or the real multipliers."
)
_NEAR_1 = (
    "the multipliers come out near 1, as they would if the bids had been paced already. Give the "
    "real multipliers, or add them to the log as a column."
)


class _Error(NamedTuple):
    size: float  # the relative error, weighted by spend
    share: float  # the share of all spend that belongs to the advertisers who were compared


@dataclass(frozen=True, eq=False, repr=False)
class BackTest:
    """A comparison of an equilibrium with what really happened. `back_test` returns it.

    Attributes
    ----------
    fits : bool or None
        Whether the model reproduces the real figures within the tolerance. None if there is too
        little evidence to judge.
    verdict : str
        The result in words, followed by the ``causes``.
    causes : tuple of str
        Sentences about signs in the log that the platform or the files differ from what the model
        assumes.
    suggested_slots : tuple of float or None
        If the log's auctions have more winners than the market has slots, the slots' shares of
        clicks that the payments suggest. Otherwise None.
    tolerance : float
        The largest relative error that counts as a fit.
    revenue_error : float or None
        Predicted revenue ÷ real revenue − 1, over the advertisers whose real spend is known. This
        error and those below are None if the real figures are not known.
    spend_error : float or None
        The mean relative error in the advertisers' spend, weighted by spend.
    unpaced_error : float or None
        The same error for the unpaced advertisers alone.
    multiplier_error : float or None
        The mean relative error in the paced advertisers' multipliers, weighted by spend.
    daily_error : float or None
        The mean relative error in each advertiser's spend on each day, weighted by spend. It needs
        daily budgets, and files that give the real spend day by day.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.Market([[10, 0], [0, 4]], [5, 100], ["acme", "bolt"]))
    >>> mc.back_test(equilibrium, spend={"acme": 5, "bolt": 1})
    BackTest(fits=False)
    """

    tolerance: float
    _sides: Comparison

    @property
    def is_checked(self) -> bool:
        """Whether any real spend or multiplier is known."""
        return bool((self._sides.has_spend | self._sides.has_multiplier).any())

    def _error(self, among: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> _Error | None:
        """Return the total absolute error of the advertisers ``among``, over their total weight."""
        if not (total := weights[among].sum()) > 0:
            return None
        share = self._sides.weights[among].sum() / self._sides.weights.sum()
        return _Error(float(np.abs(errors[among]).sum() / total), float(share))

    @cached_property
    def _errors(self) -> dict[str, _Error | None]:
        sides, at = self._sides, self._sides.equilibrium
        gaps, shifts = sides.spend_gaps, sides.multiplier_gaps
        # Errors are relative to the real spend, or to the predicted spend if the real one is 0.
        measure = sides.spend if np.nansum(sides.spend) > 0 else at.spend
        has_leftover = sides.spend < (1 - self.tolerance) * at.market.budgets
        is_unpaced = sides.has_spend & (~at.paced | has_leftover)
        is_paced = at.paced | (np.abs(sides.multipliers / at.caps - 1) > self.tolerance)
        unpaced_measure = measure if measure[is_unpaced].sum() > 0 else at.spend
        return {
            "spend": self._error(sides.has_spend, gaps, measure),
            "daily": self._daily_error,
            "unpaced": self._error(is_unpaced, gaps, unpaced_measure),
            "multiplier": self._error(sides.has_multiplier & is_paced, shifts, sides.weights),
        }

    @cached_property
    def _days(self) -> pd.DataFrame | None:
        """The real and predicted spend on each advertiser's days, where the real one is known."""
        at = self._sides.equilibrium
        if at.market.daily is None or (real := at.market.actuals.daily_spend) is None:
            return None
        totals = at.market.actuals.spend
        # The files' figures by day do not count for anyone whose total was replaced or removed.
        is_as_read = np.isclose(
            self._sides.spend, np.nan if totals is None else totals, equal_nan=True
        )
        real = np.where(is_as_read, real, np.nan)
        table = at.table(by="day")[["buyer", "day", "budget", "spend"]]
        table.insert(3, "observed_spend", real.T[at.market.daily.caps.T > 0])
        return table.rename(columns={"spend": "predicted_spend"}).dropna(ignore_index=True)

    @property
    def _daily_error(self) -> _Error | None:
        if (days := self._days) is None or not (real := days.observed_spend.sum()) > 0:
            return None
        gaps = (days.predicted_spend - days.observed_spend).abs()
        return _Error(float(gaps.sum() / real), float(real / self._sides.weights.sum()))

    def _size(self, name: str) -> float | None:
        return None if (error := self._errors[name]) is None else error.size

    @property
    def revenue_error(self) -> float | None:
        sides = self._sides
        real, predicted = (
            own[sides.has_spend].sum() for own in (sides.spend, sides.equilibrium.spend)
        )
        return float(predicted / real - 1) if real > 0 else None

    @property
    def spend_error(self) -> float | None:
        return self._size("spend")

    @property
    def daily_error(self) -> float | None:
        return self._size("daily")

    @property
    def unpaced_error(self) -> float | None:
        return self._size("unpaced")

    @property
    def multiplier_error(self) -> float | None:
        return self._size("multiplier")

    @cached_property
    def _faults(self) -> list[str]:
        """Sentences about signs in the log that rule out a fit, however small the errors are."""
        market = self._sides.equilibrium.market
        return [*market.actuals.rules.other_auction(market.slots), *paced_already(self._sides)]

    @property
    def suggested_slots(self) -> tuple[float, ...] | None:
        market = self._sides.equilibrium.market
        return market.actuals.rules.better_slots(market.slots)

    @property
    def causes(self) -> tuple[str, ...]:
        market = self._sides.equilibrium.market
        has_scores = market.quality_scores is not None
        # The log's evidence on how bids were ranked ignores quality scores given separately.
        ranking = [] if has_scores and self.fits else market.actuals.rules.other_ranking(has_scores)
        return (*self._faults, *ranking, *spend_above_budget(self._sides, self.tolerance))

    @property
    def fits(self) -> bool | None:
        telling = {
            name: error.size
            for name, error in self._errors.items()
            if error and error.share >= LEAST_EVIDENCE
        }
        if self._faults or max(telling.values(), default=0) > self.tolerance:
            return False
        # Paced advertisers spend their budgets under any rule, so that is no evidence.
        has_evidence = bool(telling.keys() - {"spend", "daily"})
        # Real multipliers that agree with the model's rule out bids that were paced already.
        is_in_doubt = "multiplier" not in telling and may_be_paced_already(self._sides)
        return True if has_evidence and not is_in_doubt else None

    @property
    def verdict(self) -> str:
        if not self.is_checked:
            return " ".join([NOT_CHECKED, *self.causes])
        lead = {
            True: f"The model fits this platform, within {100 * self.tolerance:g}%.",
            False: "The model does not fit this log, so its intervals and what-ifs may be far off.",
            None: "There is too little to judge the fit: "
            + (_NEAR_1 if may_be_paced_already(self._sides) else _ONLY_PACED),
        }[self.fits]
        return " ".join([lead, *self._figures(), *self.causes])

    def _figures(self) -> list[str]:
        sides, said = self._sides, []
        if (revenue := self.revenue_error) is not None:
            whose = "" if sides.has_spend.all() else " from those whose spend is known"
            off = f"{abs(revenue):.1%} too {'high' if revenue > 0 else 'low'}"
            said.append(
                f"The model's revenue{whose} is {off if abs(revenue) >= 5e-4 else 'right'}."
            )
        titles = {
            "spend": "spend",
            "daily": "spend day by day",
            "unpaced": "unpaced spend",
            "multiplier": "paced multipliers",
        }
        parts = [f"{own.size:.1%} in {titles[name]}" for name, own in self._errors.items() if own]
        if parts:
            said.append(
                "Weighted by spend, the model's figures for single advertisers are off by "
                f"{', '.join(parts)}."
            )
        distances = np.nan_to_num(np.fmax(np.abs(sides.spend_gaps), np.abs(sides.multiplier_gaps)))
        if distances.max() > 1e-6 * sides.weights.sum():
            name = sides.equilibrium.market.buyers[distances.argmax()]
            said.append(f"The largest gap is for {name_some([name])}.")
        return said

    def table(self, *, by: Literal["day"] | None = None) -> pd.DataFrame:
        """Return the real and the predicted figures of each advertiser that has a real figure.

        Parameters
        ----------
        by : {"day"}, optional
            With "day", the table has a row for each advertiser and day whose real spend is known.

        Returns
        -------
        DataFrame
            The columns ``buyer``, ``state`` and ``budget``, then ``observed_spend`` and
            ``predicted_spend`` if any real spend is known, and ``observed_multiplier`` and
            ``predicted_multiplier`` if any real multiplier is known. A real figure that is not
            known is an empty cell. By day, the columns are ``buyer``, ``day``, ``budget``,
            ``observed_spend`` and ``predicted_spend``.
        """
        if by is not None:
            require_choice("by", by, ["day"])
            if self._days is None:
                raise InputError(
                    "A back-test by day needs daily budgets, and the real spend of each day. Give "
                    "a budget report with a row for each day, or a log with the prices paid."
                )
            return self._days.copy()
        sides, at = self._sides, self._sides.equilibrium
        table = pd.DataFrame({"buyer": at.market.buyers, "state": at.states})
        table["budget"] = at.market.budgets
        for name, observed, predicted in (
            ("spend", sides.spend, at.spend),
            ("multiplier", sides.multipliers, at.multipliers),
        ):
            if not np.isnan(observed).all():
                table[f"observed_{name}"], table[f"predicted_{name}"] = observed, predicted
        return table[sides.has_spend | sides.has_multiplier].reset_index(drop=True)

    def __repr__(self) -> str:
        return f"BackTest(fits={self.fits})"


def back_test(
    equilibrium: Equilibrium,
    spend: Any = None,
    multipliers: Any = None,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    from_files: bool = True,
) -> BackTest:
    """Compare an equilibrium with what really happened in the same auctions.

    Parameters
    ----------
    equilibrium : Equilibrium
        The solved market, from `solve`. It must be a market of first-price auctions.
    spend, multipliers : sequence, mapping or Series, optional
        The advertisers' real spend and real pacing multipliers, in the buyers' order or by name. An
        advertiser who is left out keeps the figures from the market's files, if there are any.
    tolerance : float
        The largest relative error, weighted by spend, that is good enough for your purpose.
    from_files : bool
        Whether to use the real figures in the market's files too. With False, only the figures
        given here count, and advertisers who are left out are not compared.

    Returns
    -------
    BackTest
        The verdict, the errors, and a table of real against predicted figures.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.Market([[10, 0], [0, 4]], [5, 100], ["acme", "bolt"]))
    >>> mc.back_test(equilibrium, {"acme": 5, "bolt": 4.1}, {"acme": 0.52}).fits
    True
    """
    if not isinstance(equilibrium, Equilibrium):
        raise InputError(f"Expected the result of solve(market); got {type(equilibrium).__name__}.")
    if not equilibrium.model.has_pacing:
        raise InputError("A back-test is for first-price auctions, and this is a Fisher market.")
    require_between("tolerance", tolerance, 0, 1)
    market = equilibrium.market
    read = market.actuals if from_files else Actuals()
    spend = _observed("spend", spend, read.spend, market.buyers)
    multipliers = _observed("multipliers", multipliers, read.multipliers, market.buyers)
    return BackTest(tolerance, Comparison(equilibrium, spend, multipliers))


def _observed(
    name: str, given: Any, from_files: np.ndarray | None, buyers: tuple[str, ...]
) -> np.ndarray:
    """Return each buyer's real figure: the given one, else that from the files, else NaN."""
    amounts = by_buyer(name, {} if given is None else given, buyers, np.nan)
    is_bad = np.isinf(amounts) | (amounts < 0 if name == "spend" else amounts <= 0)
    if is_bad.any():
        raise InputError(
            f"{name} has {amounts[is_bad][0]:g} for {buyers[is_bad.argmax()]!r}. Give the real "
            "figure, or leave the advertiser out."
        )
    return amounts if from_files is None else np.where(np.isnan(amounts), from_files, amounts)
