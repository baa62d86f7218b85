"""Send a function to Dask's workers without the source of the kernels that it calls.

Dask pickles class methods and lambdas by value, together with the globals that they use. A kernel
that is pickled in this way loses Numba's cache, and every worker then compiles it again.
"""

import io
import pickle
import pkgutil
from collections.abc import Callable
from types import MethodType
from typing import Any

import cloudpickle
from numba.core.dispatcher import Dispatcher


class Portable:
    """A wrapper for a function that is sent to Dask's workers.

    The Numba kernels and class methods that the function uses are pickled by name, and not as
    code. A worker then imports them, and finds the kernels already compiled.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __call__(self, item: Any) -> Any:
        return self._function(item)

    def __reduce__(self) -> tuple[Any, ...]:
        _ByName(pickled := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(self._function)
        return _received, (pickled.getvalue(),)


def _received(pickled: bytes) -> Portable:
    return Portable(pickle.loads(pickled))


class _ByName(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, Dispatcher) and _is_ours(thing.py_func):
            function = thing.py_func
            return pkgutil.resolve_name, (f"{function.__module__}:{function.__name__}",)
        if isinstance(thing, MethodType) and isinstance(thing.__self__, type) and _is_ours(thing):
            return getattr, (thing.__self__, thing.__name__)
        return super().reducer_override(thing)


def _is_ours(function: Any) -> bool:
    return str(function.__module__).startswith("market_core.")
