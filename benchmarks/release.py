"""This checkout beside a release, in one run: do their tables agree, and how long does each take?

python -m benchmarks.release [--commit 4127cf6] [--rounds 3]
"""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import typer

from benchmarks.common import RESULTS, print_table
from benchmarks.speed import LONG_TAILS, platform

CHECKOUT = Path(__file__).resolve().parents[1]
MARKETS = RESULTS / "long-tail-markets.pickle"


def exported(commit: str) -> Path:
    """Kept between runs, with its compiled kernels."""
    if not (folder := RESULTS / f"release-{commit}").exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as tree:
            tree.extractall(folder, filter="data")
    return folder


def run_in(tree: Path) -> dict[str, tuple[float, Any]]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("workloads.py")), str(MARKETS)]
    found: dict[str, tuple[float, Any]] = pickle.loads(
        subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tree)})
    )
    return found


def difference(before: pd.DataFrame, after: pd.DataFrame) -> str:
    """The largest, over the size of its row's largest number."""
    old, new = (table.select_dtypes(float) for table in (before, after))
    if not before.drop(columns=old.columns).equals(after.drop(columns=new.columns)):
        return "other rows or flags"
    return f"{np.max(np.abs(old - new).max(axis=1) / np.abs(old).max(axis=1)):.0e}"


def main(commit: str = "4127cf6", rounds: int = 3) -> None:
    markets = {f"{n:,} × {t:,}": platform(t, n) for n, t in LONG_TAILS[:3]}
    RESULTS.mkdir(exist_ok=True)
    MARKETS.write_bytes(pickle.dumps({name: (m.values, m.budgets) for name, m in markets.items()}))
    runs = [run_in(tree) for _ in range(rounds) for tree in (exported(commit), CHECKOUT)]
    rows = []
    for name in runs[0]:
        before, after = (min(run[name][0] for run in runs[side::2]) for side in (0, 1))
        gap = difference(runs[0][name][1], runs[1][name][1])
        rows.append([name, gap, f"{before:.3f}", f"{after:.3f}", f"{after / before:.2f}"])
    print_table(["Work", "Tables differ by", f"{commit} (s)", "Now (s)", "Ratio"], rows)


if __name__ == "__main__":
    typer.run(main)
