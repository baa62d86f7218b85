"""A log on Dask workers that are too small for it, at two sizes ten times apart.

python -m benchmarks.scale [--bids N] [--worker-megabytes N] [--folder SCRATCH]
"""

import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import typer
from pyarrow import parquet

import market_core as mc
from benchmarks.common import print_table
from market_core.distributed.cluster import connect, local_cluster
from market_core.inference.warm_up import warm_up
from market_core.sources.synthetic import simulator

N_BUYERS, N_WORKERS, BIDS_A_FILE = 20, 2, 1_000_000


def write_log(folder: Path, n_bids: int) -> tuple[dict[str, float], int]:
    """Each auction's bids lie in two files. Returns the budgets, and the size in pandas."""
    rng, size = np.random.default_rng(0), 2 * BIDS_A_FILE // N_BUYERS
    advertisers, n_pairs = simulator("uniform", N_BUYERS, 0.3, rng), n_bids // (2 * BIDS_A_FILE)
    for pair in range(n_pairs):
        market = advertisers.draw(size, rng)
        for half, buyers in enumerate(np.array_split(np.arange(N_BUYERS), 2)):
            columns = {
                "auction_id": np.repeat(pair * size + np.arange(size), buyers.size),
                "advertiser": pa.array(market.buyers).take(np.tile(buyers, size)),
                "value": market.values[:, buyers].ravel(),
            }
            parquet.write_table(table := pa.table(columns), folder / f"{half}-{pair:05}.parquet")
    in_pandas = 2 * n_pairs * int(table.to_pandas().memory_usage(deep=True).sum())
    return dict(zip(market.buyers, market.budgets * n_pairs, strict=True)), in_pandas


def _touch_every_column(frame: Any) -> int:
    return int(frame.count().sum())


def measure(folder: Path, n_bids: int, worker_bytes: int) -> dict[str, str]:
    budgets, in_pandas = write_log(folder, n_bids)
    with (
        local_cluster(N_WORKERS, worker_bytes) as cluster,
        connect(cluster.scheduler_address) as client,
    ):
        client.run(warm_up)
        workers, marks = set(client.nthreads()), [time.perf_counter()]
        with client.as_current():
            client.compute(
                dd.read_parquet(folder).map_partitions(_touch_every_column).sum()
            ).result()
        marks.append(time.perf_counter())
        log = mc.read_partitioned(folder, budgets, client)
        marks.append(time.perf_counter())
        passes = log.parts.passes  # type: ignore[attr-defined]
        equilibrium = mc.solve(log)
        marks.append(time.perf_counter())
        solving = len(passes.titles) - 1
        mc.bootstrap(equilibrium, rng=0).intervals()
        marks.append(time.perf_counter())
        restarts = len(workers - set(client.nthreads()))
    scan, *stages = np.diff(marks)
    timed = zip(
        ("Read and shuffle", "Solve", "Intervals", "In all"), (*stages, sum(stages)), strict=True
    )
    return {
        "Size as a pandas table": f"{in_pandas / 1e9:.2f} GB",
        "All workers' memory limits": f"{N_WORKERS * worker_bytes / 1e9:.2f} GB",
        "Workers restarted": str(restarts),
        "Passes: read, solve, intervals": f"1, {solving}, {len(passes.titles) - 1 - solving}",
        "Sent to the client": f"{passes.received_bytes / 1e6:.1f} MB",
        "Residual": f"{equilibrium.residual:.0e}",
        "A bare Dask scan": f"{scan:.1f} s",
    } | {name: f"{taken:.1f} s, {taken / scan:.1f} scans" for name, taken in timed}


def main(bids: int = 300_000_000, worker_megabytes: int = 1000, folder: Path | None = None) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    warm_up()
    columns = {}
    for n_bids in (bids // 10, bids):
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            columns[f"{n_bids:,} bids"] = measure(Path(scratch), n_bids, worker_megabytes * 10**6)
    names = next(iter(columns.values()))
    print_table(
        ["", *columns], ([name, *(each[name] for each in columns.values())] for name in names)
    )


if __name__ == "__main__":
    typer.run(main)
