"""How much the reader takes on."""

from collections.abc import Iterator
from contextlib import contextmanager

from market_core.common.errors import InputError

LIMITS = {
    "bytes": 4 * 2**30,  # a file, after decompression too
    "rows": 50_000_000,
    "columns": 100_000,
    "cells": 1_000_000_000,
    "advertisers": 100_000,
}
_REMEDIES = {
    "columns": "Save it with a row a bid.",
    "advertisers": "Check that the advertiser column is the right one, or merge small advertisers.",
}
_SAMPLE = "Keep the columns you need, or take a sample of the auctions and give the sampled share."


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
