import gzip
import importlib.util
import io
import os
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest

import market_core as mc
from market_core.distributed import cluster
from market_core.files.export import budgets_table
from market_core.files.formats import chunks
from tests.distributed.logs import budgets_of, long_tailed, write
from tests.sources.commands import run_in_process

HEADER = "auction_id,advertiser,value\n"
BUDGETS = {"a": 1, "b": 5}


def folder_of(path, **files):
    for name, text in files.items():
        (path / f"{name}.csv").write_text(text)
    return path


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "3,a,1\n4,b,oops\n", r"second.csv, row 3, column 'value': 'oops' is not a"),
        (HEADER + "3,a,1\n4,b,-2\n", "second.csv, row 3.* is negative"),
        (HEADER + "3,a,1\n4,zed,2\n", "No budget .* for 'zed', found in second.csv"),
        ("auction_id,advertiser,bid\n3,a,1\n", "second.csv has no column 'value'"),
        ("PAR1 cut short", "second.csv cannot be read as Parquet"),
        (HEADER + "3,a,€1\n", r"Mixed currencies: .*second.csv"),
    ],
)
def test_a_bad_file_is_named(client, tmp_path, text, message):
    folder_of(tmp_path, first=HEADER + "1,a,$2\n1,b,$1\n2,b,$3\n", second=text)
    with pytest.raises(mc.InputError, match=message):
        mc.read_partitioned(tmp_path, BUDGETS, client)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_fault_in_a_later_chunk_has_its_row_in_the_file(client, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 5000)
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 500)
    table = pd.DataFrame({"auction_id": np.arange(2000) // 2, "advertiser": ["a", "b"] * 1000})
    table["value"] = np.where(table.index == 1700, -1, 2)
    if suffix == "csv":
        table.to_csv(tmp_path / "log.csv", index=False)
    else:
        table.to_parquet(tmp_path / "log.parquet", row_group_size=250)
    with pytest.raises(mc.InputError, match=f"row {1701 + (suffix == 'csv'):,}, column 'value'"):
        mc.read_partitioned(tmp_path, BUDGETS, client)


@pytest.mark.parametrize("size", range(1, 14))
def test_every_line_is_in_exactly_one_chunk(tmp_path, monkeypatch, size):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", size)
    body = "1,a,2\r\n22,b,3\r\n333,a,4\r\n4,b,5"
    (tmp_path / "log.csv").write_bytes((HEADER + body).encode())
    found = [chunk._lines(1) for chunk in chunks.chunks_of({tmp_path / "log.csv": "log.csv"})]
    assert "".join(text.decode().removeprefix(HEADER) for text in found) == body


def test_a_writers_folders_are_understood(client, tmp_path):
    for name, rows in (("a", "1,2\n2,1\n2,4\n"), ("b", "1,3\n"), ("b/empty=1", "")):
        (tmp_path / f"advertiser={name}").mkdir()
        folder_of(tmp_path / f"advertiser={name}", part="auction_id,value\n" + rows)
    folder_of(tmp_path, _SUCCESS="", budgets="advertiser,budget\na,9\nb,9\nidle,1\n")
    with pytest.warns(mc.ReadingWarning) as doubts:
        log = mc.read_partitioned(tmp_path, tmp_path / "budgets.csv", client)
    assert {str(doubt.message)[:13] for doubt in doubts} == {"Dropped 1 bid", "No bids in th"}
    assert mc.solve(log).spend.tolist() == [4, 3, 0]


def test_an_auction_must_have_one_cluster_in_all_files(client, tmp_path):
    header = "auction_id,advertiser,value,cluster\n"
    folder_of(tmp_path, first=header + "7,a,1,x\n8,a,1,y\n", second=header + "7,b,1,y\n")
    with pytest.raises(mc.InputError, match="auction '7' has a different cluster"):
        mc.read_partitioned(tmp_path, BUDGETS, client)


def test_what_needs_every_auction_is_refused_clearly(client, tmp_path):
    market = long_tailed(12_000)
    equilibrium = mc.solve(
        mc.read_partitioned(write(market, tmp_path, 2), budgets_of(market), client)
    )
    for use in (
        lambda: equilibrium.prices,
        lambda: equilibrium.allocation,
        lambda: mc.bootstrap(equilibrium, "adaptive"),
        lambda: mc.confidence_region(equilibrium),
        lambda: mc.coverage_study(equilibrium),
        lambda: mc.drift_check(equilibrium),
        lambda: mc.opportunities(equilibrium),
        lambda: mc.plan_experiment(equilibrium, mc.Scenario(floor=1)),
        lambda: mc.solve(equilibrium.market, solver="cvxpy"),
    ):
        with pytest.raises(mc.InputError, match="needs every auction in memory"):
            use()


@pytest.mark.parametrize(
    ("bids", "budgets", "options", "message"),
    [
        ("nothing-*.csv", BUDGETS, {}, "no file of bids"),
        (pd.DataFrame(), BUDGETS, {}, "Dask DataFrame; got DataFrame"),
        (".", {"a": -1}, {}, "budget of buyer 'a' is -1"),
        (".", BUDGETS, {"layout": "wide"}, "cannot take the option 'layout'"),
    ],
)
def test_bad_arguments(client, tmp_path, monkeypatch, bids, budgets, options, message):
    monkeypatch.chdir(folder_of(tmp_path, log=HEADER + "1,a,2\n"))
    with pytest.raises(mc.InputError, match=message):
        mc.read_partitioned(bids, budgets, client, **options)


def test_a_local_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(pid) for pid in (os.getpid(), *client.run(os.getpid).values())]
    sockets = [each for process in processes for each in process.net_connections()]
    listening = [each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN]
    assert len(listening) >= 5 and set(listening) == {"127.0.0.1"}


def test_an_unreachable_scheduler_and_a_missing_extra_are_explained(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(mc.InputError, match=r"No Dask scheduler answers at 'tcp://127\.0"):
            cluster.connect(f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(mc.InputError, match=r"pip install '\.\[dask\]'"):
        mc.read_partitioned(".", BUDGETS)


def test_the_library_loads_without_importing_dask():
    code = "import sys, market_core.cli; sys.exit('dask' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("where", ["local", "address"])
def test_the_command(client, tmp_path, where):
    market = long_tailed(12_000)
    write(market, tmp_path, 3)
    budgets_table(market).to_csv(tmp_path / "budgets.csv", index=False)
    bids, dask = (
        (tmp_path, "local")
        if where == "local"
        else (tmp_path / "*.parquet", client.scheduler.address)
    )
    arguments = ["intervals", bids, "--dask", dask, "--budgets", tmp_path / "budgets.csv"]
    if where == "local":  # Only a process of its own shows that the cluster shuts down cleanly.
        command = [sys.executable, "-m", "market_core.cli", *arguments]
        run = subprocess.run(command, capture_output=True, text=True)
    else:
        run = run_in_process(*arguments)
    assert run.returncode == 0 and "Traceback" not in run.stderr, run.stderr
    assert "Pass 1. Reading the log: 100%" in run.stderr and ". Certifying: 100%" in run.stderr
    table = pd.read_csv(io.StringIO(run.stdout))
    np.testing.assert_allclose(table.estimate[:7], mc.solve(market).multipliers, rtol=1e-8)


def test_only_the_logs_own_folders_and_files_count(client, tmp_path):
    logs = tmp_path / "count=3" / "logs"
    for folder, rows in (
        ("floor=__HIVE_DEFAULT_PARTITION__", "1,a,2\n"),
        ("floor=5", "2,a,2\n"),
        ("floor=0", "1.0,b,1\n"),
        ("_temporary/0", "3,a,9\n"),
    ):
        (logs / folder).mkdir(parents=True)
        folder_of(logs / folder, part=HEADER + rows)
    (logs / "floor=0" / "empty.csv.gz").write_bytes(gzip.compress(HEADER.encode()))
    log = mc.read_partitioned(logs / "**" / "*.csv*", {"a": 9, "b": 9}, client)
    assert log.n_auctions == 2 and mc.solve(log).spend.tolist() == [2, 0]


def test_ids_that_only_look_alike_stay_apart(client, tmp_path):
    table = pd.DataFrame({"site": ["x/y", "x", "x"], "slot": ["z", "y/z", "y/z"]})
    table = table.assign(number=[10000000001.0] * 3, advertiser=["a", "a", "b"], value=1.0)
    table.to_parquet(tmp_path / "log.parquet")
    log = mc.read_partitioned(tmp_path, BUDGETS, client, auction_column=["site", "slot", "number"])
    assert log.n_auctions == 2


def test_few_clusters_and_a_closed_client_are_explained(client, tmp_path):
    market = long_tailed(12_000, clusters=np.arange(12_000) % 4)
    with cluster.connect(client.scheduler.address) as own:
        log = mc.read_partitioned(write(market, tmp_path, 2), budgets_of(market), own)
        with pytest.raises(mc.InputError, match="if it has clusters, at least 10"):
            mc.bootstrap(mc.solve(log))
    with pytest.raises(mc.InputError, match="was closed or lost"):
        mc.solve(log)
