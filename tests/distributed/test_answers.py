import gc
import os
import signal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numba.core.registry import CPUDispatcher

import market_core as mc
from market_core.files.export import bids_table, budgets_table
from market_core.files.formats import chunks
from tests.distributed.logs import budgets_of, long_tailed, write
from tests.test_docs import DOCS, blocks
from tests.test_docstrings import ON_DASK, run_example

DRAWS = 2000


def intervals(market, model="fppe", n_resamples=DRAWS):
    equilibrium = mc.solve(market, model)
    assert equilibrium.residual < 1e-9
    return mc.bootstrap(equilibrium, n_resamples=n_resamples, rng=0).intervals()


def assert_agree(found, expected, n_resamples=DRAWS):
    pd.testing.assert_frame_equal(found[["quantity", "buyer"]], expected[["quantity", "buyer"]])
    np.testing.assert_allclose(found.estimate, expected.estimate, rtol=1e-8, atol=1e-7)
    assert list(found.flag) == list(expected.flag)
    # Two standard errors of n draws differ by about 1 / √n; a skewed one's by up to twice that.
    tolerance = 4 / np.sqrt(n_resamples) * np.where(expected.flag == "", 1, 2)
    assert np.all(np.abs(found.std_error - expected.std_error) <= tolerance * expected.std_error)
    width = expected.upper - expected.lower
    for end in ("lower", "upper"):
        assert np.all(np.abs(found[end] - expected[end]) <= tolerance * width + 1e-7)


@pytest.fixture(scope="module")
def market():
    return long_tailed()


@pytest.fixture(scope="module")
def expected(market):
    table = intervals(market)
    assert {"thin", "borderline", ""} == set(table.flag)
    return table


@pytest.mark.parametrize(
    ("n_files", "suffix", "scattered"),
    [(1, "parquet", False), (11, "parquet", True), (2, "csv", False), (3, "csv.gz", True)],
)
def test_any_partitioning_gives_the_answer_in_memory(
    client, market, expected, tmp_path, monkeypatch, n_files, suffix, scattered
):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 30_000)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 700_000)
    write(market, tmp_path, n_files, suffix, scattered)
    log = mc.read_partitioned(tmp_path, budgets_of(market), client)
    assert len(log.parts.pieces) > 2
    assert_agree(intervals(log), expected)


def test_a_dask_dataframe_and_a_fisher_market(client, market):
    frame = dd.from_pandas(bids_table(market).sample(frac=1, random_state=0), 4, sort=False)
    log = mc.read_partitioned(frame, budgets_of(market), client)
    assert_agree(intervals(log, "lfm"), intervals(market, "lfm"))


def test_clusters_counts_and_floors_that_span_files(client, tmp_path):
    rng = np.random.default_rng(1)
    more = {"counts": rng.integers(1, 3, 24_000), "floor": rng.choice([0, 0.3], 24_000)}
    plain = long_tailed(**more)
    values = plain.values[np.arange(24_000) // 4]  # each user's four auctions are alike
    clustered = mc.Market(
        values, plain.budgets, plain.buyers, clusters=np.arange(24_000) // 4, **more
    )
    write(clustered, tmp_path, 4, scattered=True)
    found = intervals(mc.read_partitioned(tmp_path, budgets_of(plain), client))
    assert_agree(found, intervals(clustered))
    unnamed = mc.read_partitioned(tmp_path, budgets_of(plain), client, cluster_column="")
    assert intervals(unnamed, n_resamples=200).std_error.iloc[-2] < 0.6 * found.std_error.iloc[-2]


def test_bids_on_a_grid_stay_on_the_workers(client, tmp_path):
    received = []
    for size in (25_000, 250_000):
        values = np.ceil(5 * np.random.default_rng(0).random((size, 4)))
        market = mc.Market(values, np.array([3, 2, 0.45, 0.25]) * size)
        assert np.mean(np.diff(mc.solve(market).allocation.indptr) > 1) > 0.1  # shared auctions
        folder = write(market, tmp_path / str(size), 3)
        log = mc.read_partitioned(folder, budgets_of(market), client)
        assert_agree(intervals(log), intervals(market))
        received.append(log.parts.passes.received_bytes)
    assert received[1] < 1.1 * received[0]


def test_a_small_log_is_re_solved_exactly(client, tmp_path):
    market = long_tailed(600)
    log = mc.read_partitioned(write(market, tmp_path, 9, "csv"), budgets_of(market), client)
    assert mc.bootstrap(mc.solve(log), n_resamples=20).engine == "re-solve"
    np.testing.assert_allclose(mc.solve(log).multipliers, mc.solve(market).multipliers, rtol=1e-8)


@pytest.mark.parametrize("during", ["Reading the log", "Screening"])
def test_a_worker_may_die_mid_run(client, market, expected, tmp_path, during):
    client.wait_for_workers(2, timeout=120)  # the one that was killed before has to come back
    victims = [*client.run(os.getpid).values()][:1]

    def stop_one(title, done, total):
        if during in title and victims and (done or during == "Screening"):
            assert done < total
            os.kill(victims.pop(), signal.SIGKILL)

    write(market, tmp_path, 12, scattered=True)
    log = mc.read_partitioned(tmp_path, budgets_of(market), client, progress=stop_one)
    assert_agree(intervals(log), expected)
    assert not victims


def test_a_coverage_study_is_the_same_on_the_cluster(client):
    equilibrium = mc.solve(mc.simulate("exponential", 4, 200, rng=0))
    here, there = (
        mc.coverage_study(equilibrium, n_markets=30, n_resamples=50, rng=0, client=where).table()
        for where in (None, client)
    )
    pd.testing.assert_frame_equal(here, there)


def test_the_docs_example(client, market, tmp_path, monkeypatch):
    (example,) = blocks(DOCS / "guides" / "scale.md", "python")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logs").mkdir()
    write(market, tmp_path / "logs" / "monday", 2)
    budgets_table(market).to_csv("budgets.csv", index=False)
    code = example.replace("tcp://scheduler:8786", client.scheduler.address)
    assert code != example
    exec(code, names := {})
    np.testing.assert_allclose(names["table"].estimate[:7], mc.solve(market).multipliers)


@pytest.mark.parametrize("name", ON_DASK)
def test_the_docstrings_example(client, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_example(name, client=client)


def kernels_without_a_cache():
    kernels = (each for each in gc.get_objects() if type(each) is CPUDispatcher)
    ours = (each for each in kernels if each.py_func.__module__.startswith("market_core"))
    return {each.__name__ for each in ours if each.stats.cache_path is None}


def test_workers_keep_their_cache_of_compiled_kernels(client, market, tmp_path):
    log = mc.read_partitioned(write(market, tmp_path, 2), budgets_of(market), client)
    intervals(log, n_resamples=20)
    assert not set().union(*client.run(kernels_without_a_cache).values())
