"""The decorators that compile the package's inner loops with Numba. Those loops are *kernels*."""

import hashlib
import re
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import serialize

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Kernels that pass one integer type are compiled once, not once for each width.
as_index = cast(Callable[[Any], int], np.int64)
# An index that cannot be negative needs no check, which lets a loop be vectorised.
unsigned = cast(Callable[[Any], int], np.uint64)

# A kernel that returns an array calls this Python function of Numba's, and does not check that the
# call succeeded. A Ctrl-C that arrives during the call then crashes the process. Behind a cache,
# which is written in C, no Python runs at that point, so the Ctrl-C waits until the kernel is done.
serialize._numba_unpickle = cache(serialize._numba_unpickle)  # noqa: SLF001


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function with Numba, so that it releases the GIL and is cached on disk."""
    return _compiled(function, counts_references=True)


def inner_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function as `kernel` does, but without Numba's reference counting.

    The function must neither create nor return an array, and may call only other inner kernels.
    Numba otherwise counts references to each array in every call, atomically, which can cost more
    than the function's own work.
    """
    return _compiled(function, counts_references=False)


def _compiled(
    function: Callable[Arguments, Result], *, counts_references: bool
) -> Callable[Arguments, Result]:
    # A kernel's machine code includes the kernels that it calls, but Numba checks only the kernel's
    # own file for changes. The name is part of the cache's file name, so it carries the digest.
    function.__qualname__ += f"_{digest_of_kernels(Path(__file__).parents[1])}"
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
def digest_of_kernels(package: Path) -> str:
    """A short digest of every source file that defines a kernel."""
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    with_kernels = (own for own in sources if re.search(rb"(?m)^@(inner_)?kernel\b", own))
    return hashlib.sha256(b"".join(with_kernels)).hexdigest()[:12]


@cache
def _say_that_nothing_is_cached() -> None:
    warnings.warn(
        "No folder for compiled code can be written, so the solver is compiled anew in each "
        "process, in about a minute. Set NUMBA_CACHE_DIR to a writable folder.",
        stacklevel=1,
    )


@inner_kernel
def mixed(fingerprint: np.uint64, word: np.uint64) -> np.uint64:
    """Mix one more 64-bit word into a hash, which is called a fingerprint here.

    A collision cannot cause a wrong answer unnoticed, because the answer is checked against the
    log.
    """
    bits = (fingerprint ^ word) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
