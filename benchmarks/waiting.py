"""How long an analyst waits for advice, as multiples of the time of one solve in the same run.

python -m benchmarks.waiting

The markets are long-tail platforms. Each is timed with one budget for the whole log, and with that
budget split into seven daily budgets. Each market gets a fresh process, so that its peak memory can
be read. Finished markets are saved in benchmarks/results, and a stopped run resumes.
"""

import multiprocessing
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from streamlit.testing.v1 import AppTest

import market_core as mc
from benchmarks.baselines import seconds
from benchmarks.common import print_table, saved
from benchmarks.speed import platform, status_bytes
from market_core import questions
from market_core.inference.warm_up import warm_up
from market_core.market import TIME, derive
from market_core.workspace import Workspace

N_DAYS = 7
CHECKOUT = Path(__file__).resolve().parents[1]
Figures = dict[str, float]


class Design(NamedTuple):
    n_campaigns: int
    n_auctions: int
    is_daily: bool

    @property
    def title(self) -> str:
        return (
            f"{self.n_campaigns:,} × {self.n_auctions:,}, {'daily' if self.is_daily else 'pooled'}"
        )

    def market(self) -> mc.Market:
        market, rng = platform(self.n_auctions, self.n_campaigns), np.random.default_rng(0)
        days = pd.to_timedelta(np.arange(market.n_rows) * N_DAYS // market.n_rows, "D")
        devices = rng.choice(["phone", "desktop", "tablet"], market.n_rows)
        attributes = pd.DataFrame({TIME: pd.Timestamp("2026-10-05") + days, "device": devices})
        market = derive(market, attributes=attributes)
        if not self.is_daily:
            return market
        daily_budgets = dict(zip(market.buyers, market.budgets / N_DAYS, strict=True))
        return derive(market, budgets=np.full(market.n_buyers, np.inf), daily_budgets=daily_budgets)


def _solved(market: mc.Market) -> Workspace:
    """A workspace that has been solved and back-tested, as it is when a page opens."""
    workspace = Workspace(market)
    assert workspace.fit is not None
    return workspace


def _first_figures(market: mc.Market, page: str) -> float:
    """The time for one run of a page's script, before any resample is drawn."""
    from market_ui.components.results import Later  # importing it starts the dashboard's threads
    from market_ui.runtime.state import Loaded

    app = AppTest.from_file(CHECKOUT / "app.py", default_timeout=600)
    app.session_state.loaded = Loaded(_solved(market), "log.csv")
    with patch.object(Later, "ask", return_value=None):
        taken = seconds(app.switch_page(f"pages/{page}.py").run, 1)
    assert not app.exception and app.dataframe
    return taken


def opportunities(design: Design) -> Figures:
    equilibrium = mc.solve(market := design.market())
    return {
        "solve": seconds(partial(mc.solve, market)),
        "opportunities": seconds(lambda: mc.opportunities(equilibrium, rng=0).intervals(), 1),
        "opportunities GB": status_bytes("VmHWM") / 1e9,
    }


def pages(design: Design) -> Figures:
    market = design.market()
    for page in ("opportunities", "campaign"):  # the first run of each imports its modules
        _first_figures(Design(10, 700, design.is_daily).market(), page)
    found = {f"{page} page": _first_figures(market, page) for page in ("opportunities", "campaign")}
    workspace = _solved(market)
    # Two paced campaigns of middling size. Those with 5% of the revenue take a what-if each.
    first, second = workspace.equilibrium.table().query("paced").buyer.iloc[[20, 21]]
    asked = {
        "intervals": questions.Intervals(),
        "campaign": questions.Campaign(buyer=first),
        "next campaign": questions.Campaign(buyer=second),
    }
    found |= {name: seconds(partial(workspace.ask, own), 1) for name, own in asked.items()}
    return found | {"campaign GB": status_bytes("VmHWM") / 1e9}


def what_ifs(design: Design) -> Figures:
    equilibrium = mc.solve(market := design.market())

    def what_if(first: int) -> None:
        scenario = mc.Scenario(budget_scale=dict.fromkeys(market.buyers[first::10], 1.2))
        mc.what_if(equilibrium, scenario, rng=0).intervals()

    found = {"what-if": seconds(partial(what_if, 0), 1)}
    found["second what-if"] = seconds(partial(what_if, 1), 1)
    return found | {"what-if GB": status_bytes("VmHWM") / 1e9}


def segments(design: Design) -> Figures:
    market, results = design.market(), []

    def intervals() -> None:
        results.append(mc.bootstrap(mc.solve(market), rng=0))
        results[-1].intervals()

    found = {"intervals": seconds(intervals, 2)}
    return found | {
        by: seconds(partial(results[-1].intervals, by=by), 1) for by in ("device", "day")
    }


def _warmed_up(work: Callable[[Design], Figures], design: Design) -> Figures:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    warm_up()
    return work(design)


def measured(work: Callable[[Design], Figures], design: Design) -> Any:
    def in_a_fresh_process() -> Figures:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply(_warmed_up, (work, design))

    return saved("waiting", f"{work.__name__} {design.title}", in_a_fresh_process)


def _print_advice() -> None:
    designs = [
        Design(size, 100_000, is_daily) for is_daily in (False, True) for size in (300, 2000)
    ]
    found = pd.DataFrame(
        measured(opportunities, own) | measured(pages, own) | measured(what_ifs, own)
        for own in designs
    )
    rows = [["One solve", *(f"{own:.2f} s" for own in found.solve)]]
    for name in found.columns.drop("solve"):
        in_solves = zip(found[name] / found.solve, found[name], strict=True)
        cells = [f"{ratio:.0f} ({taken:.1f} s)" for ratio, taken in in_solves]
        rows.append([name, *([f"{own:.1f}" for own in found[name]] if "GB" in name else cells)])
    print_table(["Work", *(own.title for own in designs)], rows)


def _print_segments() -> None:
    rows = []
    for design in (Design(100, 300_000, is_daily) for is_daily in (False, True)):
        found = measured(segments, design)
        ratios = (f"{found[by] / found['intervals']:.1f}" for by in ("device", "day"))
        rows.append([design.title, f"{found['intervals']:.2f} s", *ratios])
    print_table(
        ["Market", "Intervals", "First split ÷ intervals", "Second split ÷ intervals"], rows
    )


def _print_growth() -> None:
    rows = []
    for is_daily in (False, True):
        for small, large in (((300, 30_000), (300, 300_000)), ((200, 100_000), (2000, 100_000))):
            pair = Design(*small, is_daily), Design(*large, is_daily)
            before, after = (measured(opportunities, own) for own in pair)
            ratios = (after[name] / before[name] for name in ("opportunities", "opportunities GB"))
            rows.append([*(own.title for own in pair), *(f"{own:.1f}" for own in ratios)])
    print_table(["From", "To", "Time of `opportunities`", "Peak memory"], rows)


def main() -> None:
    _print_advice()
    _print_segments()
    _print_growth()


if __name__ == "__main__":
    main()
