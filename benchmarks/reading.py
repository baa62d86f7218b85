"""Time and memory of reading a long log, against Arrow's bare read and the encoding of its ids.

python -m benchmarks.reading [--rows 10000000] [--numeric-ids] [--shuffle]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from market_core.files.api import read_market
from market_core.market import Market

N_ADVERTISERS, BIDS_AN_AUCTION, REPEATS = 200, 10, 3
NAMES = [f"advertiser-{number}" for number in range(N_ADVERTISERS)]


def write_log(path: Path, n_rows: int, has_numeric_ids: bool, is_shuffled: bool) -> None:
    rng = np.random.default_rng(0)
    auctions, seats = np.divmod(np.arange(n_rows), BIDS_AN_AUCTION)
    block = N_ADVERTISERS // BIDS_AN_AUCTION
    ids = pa.array([f"imp-{number:09d}" for number in range(auctions[-1] + 1)])
    table = pa.table(
        {
            "auction_id": auctions if has_numeric_ids else ids.take(auctions),
            "advertiser": pa.array(NAMES).take(seats * block + rng.integers(block, size=n_rows)),
            "value": 0.01 + rng.exponential(size=n_rows).round(6),
        }
    )
    if is_shuffled:
        table = table.take(rng.permutation(n_rows))
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none", quoting_header="none"))


def bare(path: Path) -> object:
    table = csv.read_csv(path)
    return [table[column].dictionary_encode() for column in ("auction_id", "advertiser")]


def reader(path: Path) -> Market:
    return read_market(path, dict.fromkeys(NAMES, 1000.0))


def measure(read: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """Seconds, and the megabytes by which the peak memory of the process rose."""
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    read(path)
    seconds = time.perf_counter() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / per_megabyte


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--numeric-ids", action="store_true", help="number the auctions")
    parser.add_argument("--shuffle", action="store_true", help="scatter each auction's rows")
    arguments = parser.parse_args()
    print("| Rows | File (MB) | Arrow (s) | Reader (s) | Ratio | Memory (MB) | Bytes a row |")
    print("| ---: " * 7 + "|")
    # A process a task, so that no peak of memory is left over from the last one.
    processes = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with processes, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bids.csv"
        for n_rows in (arguments.rows // 4, arguments.rows // 2, arguments.rows):
            processes.apply(write_log, (path, n_rows, arguments.numeric_ids, arguments.shuffle))
            runs = [processes.apply(measure, (read, path)) for read in (bare, reader) * REPEATS]
            (floor, _), (seconds, megabytes) = min(runs[::2]), min(runs[1::2])
            print(
                f"| {n_rows:,} | {path.stat().st_size / 1e6:.0f} | {floor:.2f} | {seconds:.2f} "
                f"| {seconds / floor:.1f} | {megabytes:.0f} | {1e6 * megabytes / n_rows:.0f} |"
            )


if __name__ == "__main__":
    main()
