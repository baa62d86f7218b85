"""Pacing equilibria with confidence intervals. Only the names in ``__all__`` are public.

The examples in the docstrings begin with ``import market_core as mc``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from market_core.api import *  # noqa: F403
    from market_core.api import __version__ as __version__
    from market_core.workspace import Workspace as Workspace
else:

    def __getattr__(name: str) -> Any:
        """NumPy, pandas and Numba take seconds to load, so they wait for the first public name."""
        api = import_module("market_core.api")
        globals().update({own: getattr(api, own) for own in (*api.__all__, "__version__")})
        globals()["__all__"] = sorted([*api.__all__, "Workspace"])
        if name == "Workspace":  # it builds on all the other names
            globals()[name] = import_module("market_core.workspace").Workspace
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__getattr__("__all__")})
