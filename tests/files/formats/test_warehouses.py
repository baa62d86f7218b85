"""The containers that warehouses and exchanges hand out."""

import bz2
import decimal
import gzip
import io
import json
import lzma
import tracemalloc

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import orc

import market_core as mc
from market_core.files.api import read_log
from market_core.files.formats import containers
from market_core.files.limits import LIMITS
from tests.files.helpers import (
    AMOUNTS,
    BUDGETS,
    LONG,
    VALUES,
    WIDE,
    assert_market,
    file,
    frame,
    parquet,
    read,
    refusal,
    says,
    zipped,
)

TABLE = frame(LONG)
AUCTIONS = [(name, own.drop(columns="auction_id")) for name, own in TABLE.groupby("auction_id")]
NESTED = [{"auction_id": name, "bids": own.to_dict("records")} for name, own in AUCTIONS]


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def as_orc(table):
    orc.write_table(table, stream := io.BytesIO())
    return stream.getvalue()


def open_rtb(name, own):
    seats = [
        {"seat": row.advertiser, "bid": [{"id": f"b{row.Index}", "impid": "1", "price": row.value}]}
        for row in own.itertuples()
    ]
    return {"id": name, "cur": "USD", "seatbid": seats}


BY_NAME = [dict(zip(own.advertiser, own.value, strict=True)) for _, own in AUCTIONS]
FORMS = {
    "bzip2": bz2.compress(LONG.encode()),
    "xz": lzma.compress(LONG.encode()),
    "Zstandard": pa.compress(LONG.encode(), "zstd", asbytes=True),
    "Ctrl-A": LONG.replace(",", "\x01"),
    "ORC": as_orc(pa.table(TABLE)),
    "JSON lines": lines(TABLE.to_dict("records")),
    "JSON lines in gzip": gzip.compress(lines(TABLE.to_dict("records")).encode()),
    "JSON lines with markers": lines(
        [*TABLE.to_dict("records"), {"auction_id": "a1", "advertiser": "cora", "value": "no bid"}]
    ),
    "nested JSON": lines(NESTED),
    "nested Parquet": parquet(pa.Table.from_pylist(NESTED)),
    "nested ORC": as_orc(pa.Table.from_pylist(NESTED)),
    "OpenRTB responses": lines(open_rtb(*auction) for auction in AUCTIONS),
    "records": lines(
        {"auction": {"id": row.auction_id}, "bid": {"bidder": row.advertiser, "price": row.value}}
        for row in TABLE.itertuples()
    ),
    "lists side by side": lines(
        {"auction": name, "bidders": list(own.advertiser), "bids": list(own.value)}
        for name, own in AUCTIONS
    ),
    "a map": parquet(
        pa.table(
            {"auction": list("wxyz"), "bids": pa.array(BY_NAME, pa.map_(pa.string(), pa.float64()))}
        )
    ),
    "bids by name": lines({"auction": name, "bids": bids} for name, bids in enumerate(BY_NAME)),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_container(form):
    assert_market(read(FORMS[form]).market)


def test_an_empty_list_is_an_auction_without_bids_and_a_fault_has_its_stored_row():
    empty = [{"auction_id": "a0", "bids": []}, {"auction_id": "a9", "bids": None}]
    assert_market(read(lines([empty[0], *NESTED, empty[1]])).market, [[0] * 3, *VALUES, [0] * 3])
    assert "row 3, column 'value': '-3.5'" in refusal(lines(NESTED).replace("3.5", "-3.5"))
    assert "row 2, is not a JSON record" in refusal(lines(NESTED).replace('"a2"', "a2"))


def test_a_nested_column_that_is_not_read_is_named():
    bids = parquet(pa.table(TABLE.assign(sizes=[[300, 250]] * 7)))
    assert says(read(bids).doubts, "nested column 'sizes'")


@pytest.mark.parametrize("name", ['the "best", ltd', '12" pizza', 'ends in "', 'a\\b "c"'])
def test_quotes_after_a_backslash_and_doubled(name):
    escaped = name.replace("\\", "\\\\").replace('"', '\\"')
    for written in (escaped, name.replace('"', '""')):
        bids, budgets = (text.replace("acme", f'"{written}"') for text in (LONG, BUDGETS))
        assert_market(read(bids, budgets).market, names=[name, "bolt", "cora"])


def test_a_cell_that_ends_in_a_backslash_is_no_escape():
    bids, budgets = (text.replace("acme", '"acme\\"') for text in (LONG, BUDGETS))
    assert_market(read(bids, budgets).market, names=["acme\\", "bolt", "cora"])


SHARDS = {f"part-0000{n}.csv": TABLE[3 * n : 3 * n + 3].to_csv(index=False) for n in range(3)}


@pytest.fixture
def folder(tmp_path):
    for name, text in (
        SHARDS | {"_SUCCESS": "", ".part-00000.csv.crc": "x", "part-00003.csv": ""}
    ).items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_folder_a_pattern_a_list_and_a_zip_of_shards(folder):
    files = [file(text, name) for name, text in SHARDS.items()]
    archive = file(
        zipped({f"out/{name}": text for name, text in (SHARDS | {"_SUCCESS": ""}).items()})
    )
    for bids in (folder, f"{folder}/part-*.csv", sorted(folder.glob("part*")), files, archive):
        assert_market(mc.read_market(bids, file(BUDGETS)))
    (folder / "budgets.csv").write_text(BUDGETS)
    assert_market(mc.read_market(folder))
    assert_market(mc.read_market(folder, folder / "budgets.csv"))


def test_a_fault_in_a_shard_names_its_file_and_row(folder):
    (folder / "part-00001.csv").write_text(SHARDS["part-00001.csv"].replace("0.75", "x"))
    with pytest.raises(mc.InputError, match=r"^part-00001.csv, row 3, column 'value'"):
        mc.read_market(folder, AMOUNTS)


def test_folders_that_stand_for_a_column(tmp_path):
    reused = TABLE.replace({"a3": "a1", "a4": "a2"})
    for day, rows in (("2026-04-01", reused[:4]), ("2026-04-02", reused[4:])):
        (tmp_path / f"dt={day}").mkdir()
        rows.to_parquet(tmp_path / f"dt={day}" / "part-0.parquet", index=False)
    market = read_log(tmp_path, file(BUDGETS), budget_period="day").market
    assert_market(market, budgets=np.multiply(AMOUNTS, 2))


@pytest.mark.parametrize(
    ("marker", "kind"),
    [("_delta_log/00000000000000000000.json", "Delta"), ("metadata/v1.metadata.json", "Iceberg")],
)
def test_a_table_that_keeps_deleted_files_is_refused_by_name(folder, marker, kind):
    (folder / marker).parent.mkdir()
    (folder / marker).write_text("{}")
    for bids in (folder, folder / "*.csv", file(zipped(SHARDS | {marker: "{}"}))):
        with pytest.raises(mc.InputError, match=kind):
            mc.read_market(bids, AMOUNTS)


def test_an_unknown_kind_of_address_says_what_to_do():
    for bids, budgets in (("hdfs://node/log", AMOUNTS), (file(LONG), "hdfs://node/b.csv")):
        with pytest.raises(mc.InputError, match=r"hdfs:// paths are not read.*s3://"):
            mc.read_market(bids, budgets)


def test_typed_numbers_have_no_decimal_mark():
    values = pa.array([decimal.Decimal(text) for text in ("1.250", "2.125", "0.100")])
    bids = parquet(pa.table({"auction": [1, 2, 3], "advertiser": ["acme"] * 3, "value": values}))
    market = read(bids, "advertiser;budget\nacme;1,500\n", decimal=",").market
    assert_market(market, [[1.25], [2.125], [0.1]], [1.5], ["acme"])


@pytest.mark.parametrize(
    "times",
    [
        1775001600.5 - np.arange(4) / 8,
        pd.date_range("2026-04-01", periods=4, freq="-1min", tz="America/New_York"),
        pd.date_range("2026-04-01", periods=4, freq="-1D").date,
    ],
)
def test_typed_times(times):
    market = read(frame(WIDE).assign(timestamp=times).to_parquet()).market
    assert_market(market, VALUES[::-1])
    assert str(market.attributes.time.iloc[-1]).startswith("2026-04-01 00:00:00")


class Stream:
    """As Polars and DuckDB hand over a table: by Arrow's protocol, with views for text."""

    def __arrow_c_stream__(self, requested_schema=None):
        kinds = [pa.string_view(), pa.string_view(), pa.float64()]
        return pa.table(TABLE).cast(pa.schema(zip(TABLE, kinds, strict=True))).__arrow_c_stream__()


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.set_index("auction_id"),
        TABLE.astype({"advertiser": "category"}).set_axis(range(9, 2, -1)),
        pd.concat([TABLE, TABLE[:1].assign(value="no bid")]),
        frame(WIDE),
        pa.table(TABLE),
        Stream(),
    ],
    ids=range(7),
)
def test_a_table_in_memory_is_read_as_a_file_is(table):
    assert_market(mc.read_market(table, frame(BUDGETS)))


def padded(n_rows, column):
    """A small file in which one column unpacks to 10 kB a row."""
    table = pa.table(
        {"auction": np.arange(n_rows), "advertiser": ["acme"] * n_rows, "value": np.ones(n_rows)}
    )
    long_text = pa.DictionaryArray.from_arrays(np.zeros(n_rows, np.int32), ["x" * 10_000])
    return parquet(table.add_column(0, column, long_text), store_schema=False)


def test_unused_columns_are_not_read_and_used_ones_count_unpacked(monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes", 10**7)
    pool = pa.proxy_memory_pool(before := pa.default_memory_pool())
    pa.set_memory_pool(pool)
    try:
        assert read(padded(50_000, "markup"), [1]).market.n_auctions == 50_000
        assert "limit of 10,000,000 bytes" in refusal(padded(50_000, "cluster"), [1])
    finally:
        pa.set_memory_pool(before)
        KEPT_POOLS.append(pool)
    assert pool.max_memory() < 50e6  # of 500 MB


KEPT_POOLS = []  # buffers may outlive a test, and must not outlive their pool


@pytest.mark.parametrize(
    ("line", "limit"), [(b"1,acme,1\n", "rows"), (b"1" * 2**10, "bytes")], ids=["rows", "bytes"]
)
def test_a_small_file_that_unpacks_past_the_limit_is_refused_within_little_memory(
    monkeypatch, line, limit
):
    monkeypatch.setitem(LIMITS, "bytes", 2**26)
    monkeypatch.setitem(LIMITS, "rows", 10**6)
    monkeypatch.setattr(containers, "_UNCHECKED_BYTES", 2**20)
    monkeypatch.setattr(containers, "_BLOCK", 2**18)
    packed = gzip.compress(line * (2**20 // len(line))) * 70
    tracemalloc.start()
    try:
        message = refusal(packed)
        _, most_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert f"more than the limit of {LIMITS[limit]:,} {limit}" in message
    assert most_bytes < 2**23  # of the 70 MiB that it unpacks to
