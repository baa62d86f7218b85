"""A random market, saved in a random mixture of the forms that platforms export."""

import bz2
import io
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import orc

N_DAYS, N_UNITS = 3, 2


class Saved(NamedTuple):
    bids: object
    budgets: object
    auctions: list  # sorted, each as its floor and its bids by name
    amounts: dict
    refusal: str  # what it must name; "" if the files must be read


def as_auctions(values, names, floors):
    return sorted(
        (
            round(float(floor), 9),
            sorted((n, round(v, 9)) for n, v in zip(names, row, strict=True) if v),
        )
        for floor, row in zip(floors, values.tolist(), strict=True)
    )


def save_random_market(seed, folder):
    rng = np.random.default_rng(seed)

    def maybe(chance=0.35):
        return rng.random() < chance

    def pick(*options):
        return options[rng.integers(len(options))]

    n_auctions, n = N_DAYS * N_UNITS * int(rng.integers(4, 9)), int(rng.integers(3, 6))
    values = (rng.random((n_auctions, n)) < 0.8) * rng.integers(100, 900, (n_auctions, n)) / 100
    values[:, 0] = np.maximum(values[:, 0], 1)
    names = pick(
        [f"Shop {k}" for k in range(n)],
        [f'"{k}", ltd' for k in range(n)],
        [f"{70 + k}" for k in range(n)],
    )
    amounts, floors = rng.integers(5, 40, n) * 21.0, np.zeros(n_auctions)
    auction, buyer = np.nonzero(values)
    log = pd.DataFrame({"n": auction, "who": np.array(names)[buyer], "bid": values[auction, buyer]})

    if maybe():
        floors = rng.choice([0, 0.5], n_auctions)
        log["floor"] = floors[auction]
        if maybe():
            log = pd.concat([log, log.sample(5, random_state=seed).assign(bid=15.0, floor=20.0)])
    if maybe():
        log = pd.concat([log, log.sample(5, random_state=seed).eval("bid = bid / 2")])
        log["creative_id"] = range(len(log))
    if maybe():
        rejected = log.sample(5, random_state=seed).assign(
            bid=50.0, status=pick("Filtered", "bidRejected")
        )
        log = pd.concat([log.assign(status=rng.choice(["Winner", "Outbid"], len(log))), rejected])
    log = log.sample(frac=1, random_state=seed) if maybe() else log.sort_values("n", kind="stable")
    if names[0].startswith("Shop") and maybe():
        log.iloc[-1, 1] = log.iloc[-1, 1].upper()
    elif names[0].isdecimal() and maybe():
        log["who"] = log.who.astype(float)

    ids, a_day = log.pop("n").to_numpy(), n_auctions // N_DAYS
    times = pd.Timestamp("2026-04-11") + pd.to_timedelta(ids * 86400 // a_day, "s")
    if has_dates := maybe(0.7):
        header, cells = pick(
            ("date", times.strftime("%Y-%m-%d")),
            ("Date", times.strftime("%d/%m/%Y")),
            ("timestamp", times),
            ("timestamp", times.as_unit("s").astype("int64") + 0.25),
        )
        log[header] = cells.to_numpy()
        ids = ids % a_day if maybe() else ids
    if maybe():
        log[pick("adUnitCode", "impid", "slot")], ids = ids % N_UNITS, ids // N_UNITS
    log.insert(0, "auction_id", ids)
    refusal = ""
    if maybe(0.2):
        refusal = pick("", "EUR")
        log[pick("cur", "currency")] = ["USD"] * (len(log) - 1) + [refusal or "USD"]
    headers = {
        "who": pick("seat", "bidder", "campaign"),
        "floor": pick("floor", "bidfloor", "SellerReservePrice"),
    }
    bids = _save_bids(log.rename(columns=headers), folder, pick)

    budgets = pd.DataFrame({"campaign": names, "budget": amounts})
    if maybe(0.25):
        budgets["budget_id"], budgets.loc[1, "budget"] = [9, *range(9, 8 + n)], amounts[0]
        values = np.c_[values[:, :2].max(axis=1), values[:, 2:]]
        names, amounts = [" + ".join(names[:2]), *names[2:]], np.delete(amounts, 1)
    form = pick("total", "daily", "weekly", "type", "rows") if has_dates else "total"
    if form == "rows":
        days = (
            budgets.assign(budget=budgets.budget / N_DAYS, day=f"2026-04-1{k}") for k in range(5)
        )
        budgets = pd.concat(days)
    elif form == "type":
        budgets = budgets.assign(budget=budgets.budget / N_DAYS, budget_type="Daily")
    elif form != "total":
        budgets[f"{form}_budget"] = budgets.pop("budget") / N_DAYS * (7 if form == "weekly" else 1)
    budgets.to_csv(folder / "budgets.csv", index=False, sep=pick(",", "\t"))
    by_name = dict(zip(names, amounts, strict=True))
    return Saved(bids, folder / "budgets.csv", as_auctions(values, names, floors), by_name, refusal)


def _save_bids(log, folder, pick):
    write = pick(_csv, _ctrl_a, _spark, _json_lines, _parquet, _nested, _orc)
    pack = pick(bytes, bytes, bz2.compress, lambda data: pa.compress(data, "zstd", asbytes=True))
    n_files = pick(1, 1, 3)
    (folder / "bids").mkdir()
    for number, rows in enumerate(np.array_split(np.arange(len(log)), n_files)):
        (folder / "bids" / f"part-{number}").write_bytes(
            pack(write(log.iloc[rows].reset_index(drop=True)))
        )
    return folder / "bids" / ("part-0" if n_files == 1 else "")


def _csv(log, **options):
    return log.to_csv(index=False, **options).encode()


def _ctrl_a(log):
    return _csv(log, sep="\x01")


def _spark(log):
    return _csv(log).replace(b'"""', b'"\\"').replace(b'""', b'\\"')


def _json_lines(log):
    return log.to_json(orient="records", lines=True, date_format="iso").encode()


def _parquet(log):
    return log.to_parquet()


def _nested(log):
    records = log.drop(columns="auction_id").to_dict("records")
    return pd.DataFrame(
        {"auction_id": log.auction_id, "bids": [[each] for each in records]}
    ).to_parquet()


def _orc(log):
    orc.write_table(pa.table(log), stream := io.BytesIO())
    return stream.getvalue()


def assert_read_back(saved, market):
    dense = market.values if isinstance(market.values, np.ndarray) else market.values.toarray()
    floors = np.zeros(market.n_rows) if market.floor is None else market.floor
    assert as_auctions(dense, market.buyers, floors) == saved.auctions
    np.testing.assert_allclose([saved.amounts[name] for name in market.buyers], market.budgets)
