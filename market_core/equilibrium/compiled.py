"""The one way in which hot loops are compiled."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Kernels that pass one integer type are compiled once, not once for each width.
as_index = cast(Callable[[Any], int], np.int64)
# An index that cannot be negative needs no check, which lets a loop be vectorised.
unsigned = cast(Callable[[Any], int], np.uint64)


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return _compiled(function, counts_references=True)


def inner_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function that neither makes nor returns an array, and calls only others of its kind.

    Numba counts references to each array in every call, atomically, which can cost more than the
    function's own work.
    """
    return _compiled(function, counts_references=False)


def _compiled(
    function: Callable[Arguments, Result], *, counts_references: bool
) -> Callable[Arguments, Result]:
    # Threads run kernels side by side without the GIL; Numba's own parallel layer is not
    # safe under a server whose visitors are threads.
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", _nrt=counts_references)
    try:
        compiled = jit(cache=True)
    except RuntimeError:
        _say_that_nothing_is_cached()
        compiled = jit()
    return cast(Callable[Arguments, Result], compiled)


@cache
def _say_that_nothing_is_cached() -> None:
    warnings.warn(
        "No folder for compiled code can be written, so the solver is compiled anew in each "
        "process, in about a minute. Set NUMBA_CACHE_DIR to a folder that can be.",
        stacklevel=1,
    )


@inner_kernel
def mixed(fingerprint: np.uint64, word: np.uint64) -> np.uint64:
    """Add a word to a fingerprint. A clash cannot pass unseen: the certificate reads the log."""
    bits = (fingerprint ^ word) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
