"""The limits on the size of the files that the reader accepts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from market_core.common.errors import InputError

_LOWERED: ContextVar[Mapping[str, int]] = ContextVar("the caller's lower limits")


class _Limits(dict[str, int]):
    def __getitem__(self, what: str) -> int:
        usual = super().__getitem__(what)
        return min(usual, _LOWERED.get({}).get(what, usual))


LIMITS = _Limits(
    bytes=4 * 2**30,  # a file, after decompression too
    rows=50_000_000,
    columns=100_000,
    cells=1_000_000_000,
    advertisers=100_000,
)
_REMEDIES = {
    "columns": "Save it with one row per bid.",
    "advertisers": "Check that the advertiser column is the right one, or merge small advertisers.",
}
_SAMPLE = "Keep the columns you need, or take a sample of the auctions and give the sampled share."


@contextmanager
def lowered_to(limits: Mapping[str, int]) -> Iterator[None]:
    """Lower some limits for the reading done in this block. Other threads keep the usual ones."""
    token = _LOWERED.set(limits)
    try:
        yield
    finally:
        _LOWERED.reset(token)


def require_within(name: str, what: str, amount: int) -> None:
    if amount > LIMITS[what]:
        raise InputError(
            f"{name} holds more than the limit of {LIMITS[what]:,} {what}. "
            f"{_REMEDIES.get(what, _SAMPLE)}"
        )


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"The log does not fit in this machine's memory. {_SAMPLE}") from None
