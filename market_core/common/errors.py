"""The library's errors and warnings, and the checks that many arguments share."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

Seed = int | np.random.Generator | np.random.SeedSequence | None


class InputError(ValueError):
    """The data or an option is wrong. The message names the place and the remedy.

    Examples
    --------
    >>> mc.Market([[1.0]], budgets=[0])
    Traceback (most recent call last):
    market_core.common.errors.InputError: The budget of buyer '0' is 0.0. Give a positive amount ...
    """


class SolverError(RuntimeError):
    """The solver found no answer that passes the check against the equilibrium's definition.

    Examples
    --------
    >>> try:
    ...     equilibrium = mc.solve(mc.Market([[10, 4]], [2, 4]), solver="cvxpy")
    ... except mc.SolverError:
    ...     equilibrium = mc.solve(mc.Market([[10, 4]], [2, 4]))
    >>> equilibrium.residual < 1e-4
    True
    """


class InferenceWarning(UserWarning):
    """A warning that intervals may be unreliable. Each is also listed in the result's ``warnings``.

    Examples
    --------
    >>> result = mc.bootstrap(mc.solve(mc.Market([[1], [2], [3]], [1])), rng=0)
    >>> [isinstance(doubt, mc.InferenceWarning) for doubt in result.warnings]
    [True]
    """


class BorderlineWarning(InferenceWarning):
    """Some advertisers are at the edge of their budgets: paced in some resamples, not in others."""


class ThinWarning(InferenceWarning):
    """Some advertisers win too few auctions for their estimates to be precise."""


class HiddenDemandWarning(InferenceWarning):
    """The log lacks the auctions that some advertisers lost to their budgets."""


class FewClustersWarning(InferenceWarning):
    """The log has too few independent auctions or clusters for resampling to be reliable."""


class AssumptionWarning(InferenceWarning):
    """A method is being used on a market that does not meet the assumptions of its theorem."""


class HessianWarning(InferenceWarning):
    """The estimate of the Hessian had negative eigenvalues, which were raised to 0."""


class FailedDrawsWarning(InferenceWarning):
    """Some resamples have no equilibrium and were left out."""


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")


def require_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}.")


def require_between(
    name: str, value: object, low: float, high: float, *, closed: bool = False
) -> None:
    number = float(value) if isinstance(value, Real) else np.nan
    if not (low <= number <= high if closed else low < number < high):
        ends = "included" if closed else "excluded"
        raise InputError(
            f"{name} must be a number between {low:g} and {high:g} (ends {ends}); got {value!r}."
        )


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"The seed (rng) must be a whole number from 0 up, or a NumPy generator; got {rng!r}."
        ) from None


def name_some(names: Collection[str], most: int = 5) -> str:
    """Quote and join the first few names for a message, and say how many more there are."""
    shown = ", ".join(repr(name) for name in list(names)[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_fault(error: Any) -> str:
    """The place and the cause of a pydantic validation error, as the end of a sentence."""
    first = error.errors()[0]
    return f"at {'.'.join(map(str, first['loc']))!r}: {first['msg'].rstrip('.')}."
