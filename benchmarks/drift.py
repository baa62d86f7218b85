"""How often ``drift_check`` raises an alarm, in steady markets and with one advertiser drifting.

python -m benchmarks.drift [--markets N]
"""

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks.common import print_table
from market_core.common.parallel import in_order

N_ROWS, N_BUYERS = 2000, 6
KINDS = ("plain", "counts", "counts and times", "200 clusters", "4 days", "28 days")


def market_of(kind: str, seed: int, rise: float = 1) -> mc.Market:
    """Clusters differ in who values them. The last buyer's values rise by ``rise`` halfway."""
    rng, row = np.random.default_rng(seed), np.arange(N_ROWS)
    values, counts, clusters = rng.exponential(size=(N_ROWS, N_BUYERS)), None, None
    values[N_ROWS // 2 :, -1] *= rise
    if kind[0].isdecimal():
        clusters = row * int(kind.split()[0]) // N_ROWS
        values *= rng.lognormal(0, 0.15, (clusters[-1] + 1, N_BUYERS))[clusters]
    if "counts" in kind:
        counts = rng.geometric(0.1, N_ROWS)
    budgets = np.linspace(0.8, 0.1, N_BUYERS) * (N_ROWS if counts is None else counts.sum())
    times = pd.DataFrame({"time": row}) if "times" in kind else None
    return mc.Market(values, budgets, None, counts, clusters, attributes=times)


def checks_of(kind: str, n_markets: int, rise: float = 1) -> list[mc.DriftCheck]:
    def check(seed: int) -> mc.DriftCheck:
        return mc.drift_check(mc.solve(market_of(kind, seed, rise)), n_resamples=400, rng=seed)

    return list(in_order(check, range(n_markets), None))


def main(markets: int = 200) -> None:
    rows = []
    for kind in KINDS:
        steady, drifting = checks_of(kind, markets), checks_of(kind, markets, rise=2)
        shares = {
            "False alarms": [bool(check.drifting) for check in steady],
            "Not judged": [not check.is_judged for check in steady],
            "Found, if one's values double": [bool(check.drifting) for check in drifting],
        }
        rows.append({"Log": kind} | {name: f"{np.mean(own):.1%}" for name, own in shares.items()})
    print_table(list(rows[0]), [list(row.values()) for row in rows])


if __name__ == "__main__":
    typer.run(main)
