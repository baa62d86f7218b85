"""Hashes of a market, with which a settings file checks that it is given the same data."""

import hashlib
import json
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from market_core.common.errors import InputError
from market_core.equilibrium.passes.partitioned import AnyMarket, count_units, parts_of
from market_core.equilibrium.passes.parts import Part
from market_core.equilibrium.passes.reduction import fingerprints
from market_core.inference.resampling.weights import Units
from market_core.market import Market, targets_or_ones
from market_core.market.scores import at_bids

UNORDERED = "unordered-sha256:"


def digest(market: AnyMarket) -> str:
    """Return a hash of the market's data, which is the same for dense and sparse values."""
    if not isinstance(market, Market):
        return _unordered_digest(market)
    bids, floor = sparse.csr_array(market.values), market.floor
    whole_numbers = bids.indptr, bids.indices, market.supply, Units.of(market).group_of_row
    amounts = bids.data, market.budgets, np.zeros(0) if floor is None else floor
    sha = hashlib.sha256(json.dumps(market.buyers).encode())
    if market.return_targets is not None:
        sha.update(b"targets" + market.return_targets.astype("<f8").tobytes())
    if len(market.slots) > 1:
        sha.update(b"slots" + np.array(market.slots, "<f8").tobytes())
    if market.daily is not None:
        sha.update(json.dumps(_daily_budgets(market)).encode())
        sha.update(np.ascontiguousarray(market.day_of_row, "<i8").data)
    if (scores := market.quality_scores) is not None:
        sha.update(b"scores" + at_bids(scores, bids).data.astype("<f8").tobytes())
    for labels in _labels(market):
        sha.update(json.dumps(labels).encode())
    for parts, dtype in ((whole_numbers, "<i8"), (amounts, "<f8")):
        for part in parts:
            sha.update(np.ascontiguousarray(part, dtype).data)
    return f"sha256:{sha.hexdigest()}"


def are_the_data(digests: Sequence[str], markets: Sequence[AnyMarket]) -> bool:
    """Whether these markets are the ones from which the saved digests were made."""
    return len(digests) == len(markets) and all(map(_matches, digests, markets))


def _matches(saved: str, market: AnyMarket) -> bool:
    if saved.startswith(UNORDERED):
        return saved == _unordered_digest(market)
    if not isinstance(market, Market):
        raise InputError("These settings were saved for a log in memory. Read it without Dask.")
    return saved == digest(market)


def _unordered_digest(market: AnyMarket) -> str:
    """Return a hash of a market that does not depend on the order of its auctions.

    A partitioned log's auctions have no fixed order, so the auctions' own hashes are added up.
    """
    total = partial(np.sum, dtype=np.uint64)
    auctions = parts_of(market).fold("Taking the log's digest", _sum_of_fingerprints, total)
    limits = market.budgets.tolist(), targets_or_ones(market).tolist()
    slots = [market.slots] * (len(market.slots) > 1)
    rules = [*slots, *_daily_budgets(market), *_labels(market)]
    text = json.dumps([market.buyers, limits, count_units(market), int(auctions), *rules])
    return UNORDERED + hashlib.sha256(text.encode()).hexdigest()


def _sum_of_fingerprints(part: Part) -> np.uint64:
    # An odd factor for each day, so that moving an auction to another day changes the sum.
    weights = part.weights.astype(np.uint64) * (2 * part.days.astype(np.uint64) + np.uint64(1))
    return np.uint64(np.sum(fingerprints(part.bids, True) * weights))


def _labels(market: AnyMarket) -> list[object]:
    """Return the accounts and throttling that go into a digest.

    A market with neither adds nothing, so that its digest matches those in older settings files.
    """
    labels = {"accounts": market.accounts, "throttled": market.throttled}
    if market.throttled and (skipped := market.actuals.skipped) is not None:
        labels["skipped"] = np.nan_to_num(skipped, nan=-1).tolist()
    return [[name, own] for name, own in labels.items() if own]


def _daily_budgets(market: AnyMarket) -> list[object]:
    """Return the daily budgets that go into a digest.

    A market without them adds nothing, so that its digest matches those in older settings files.
    """
    daily = market.daily
    return [] if daily is None else [daily.days, daily.caps.tolist(), daily.overspend]
