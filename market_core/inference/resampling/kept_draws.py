"""Draws that stay with an equilibrium, so that the questions on one market can share them."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar, cast

from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler

Draws = TypeVar("Draws")


class KeptDraws:
    """The arrays that were drawn with the latest settings. Other settings replace them.

    Only arrays are kept. An object that refers to the equilibrium would form a cycle with it, and
    the draws would then stay in memory until the garbage collector runs.
    """

    def __init__(self) -> None:
        self._latest: tuple[Sampler | None, dict[Hashable, Any]] = None, {}

    def find(self, name: Hashable, sampler: Sampler, draw: Callable[[], Draws]) -> Draws:
        """Return the draws that are kept under this name, and call ``draw`` if there are none."""
        settings, (latest, kept) = replace(sampler, progress=None), self._latest
        if settings != latest:
            self._latest = settings, (kept := {})
        if name not in kept:
            kept[name] = draw()
        return cast(Draws, kept[name])

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled equilibrium leaves its draws behind, because they are large."""
        return KeptDraws, ()


def kept_draws(
    observed: Observed, name: Hashable | None, sampler: Sampler, draw: Callable[[], Draws]
) -> Draws:
    """Call ``draw``, unless an earlier question has. Draws without a ``name`` are not shared."""
    if name is None or sampler.next_share is not None:
        return draw()
    return observed.kept("draws", KeptDraws).find(name, sampler, draw)
