"""The statistical tests that take too long for every commit, with their thresholds unchanged.

python -m benchmarks.long_studies [--only REGEX]

Each study calls a test of the suite, on a design or with a number of markets that the suite leaves
out. The first study that fails stops the run. Run them after changing a method.
"""

import re
import warnings
from collections.abc import Callable
from functools import partial

import typer

import market_core as mc
from tests.inference import test_slots
from tests.inference.default import test_auto
from tests.inference.paper import test_methods, test_region
from tests.scenarios import test_compare, test_what_if
from tests.studies import test_drift

STUDIES: dict[str, Callable[[], None]] = {
    **{
        f"coverage: {design}": partial(test_auto.test_the_coverage_benchmark_in_short, design)
        for design in ("uniform, FPPE", "all degenerate, uniform", "thin by seldom bidding")
    },
    "totals: all thin, FPPE": partial(
        test_auto.test_totals_cover_though_many_thin_advertisers_share_a_bias, "all thin, FPPE"
    ),
    "region: 600 markets": lambda: test_region.test_the_region_covers_and_excludes_a_false_point(
        test_region.mixed_population(), n_markets=600
    ),
    "multinomial bootstrap: 400 markets": partial(
        test_methods.test_the_multinomial_bootstrap_misses_the_one_buyer_law_and_the_proximal_nears_it,
        n_markets=400,
    ),
    **{
        f"slots: {n_logs} logs of {n_auctions} auctions": partial(
            test_slots.test_errors_and_changes_spread_as_they_do_from_log_to_log,
            n_auctions,
            floor,
            n_logs,
        )
        for n_auctions, floor, n_logs in ((600, None, 1000), (10_000, 0.5, 100))
    },
    "what-if: 300 markets": partial(
        test_what_if.test_intervals_cover_when_an_advertiser_becomes_unpaced, n_markets=300
    ),
    "identical arms: 250 markets": partial(
        test_compare.test_identical_arms_differ_about_one_time_in_twenty, n_markets=250
    ),
    **{
        f"drift: {kind}": partial(test_drift.test_a_steady_market_seldom_raises_an_alarm, kind)
        for kind in ("counts", "200 clusters", "4 days")
    },
}


def main(only: str = "") -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    chosen = [name for name in STUDIES if re.search(only, name)]
    if not chosen:
        raise typer.BadParameter(f"No study matches {only!r}. They are: {'; '.join(STUDIES)}.")
    for name in chosen:
        print(name, end=" ... ", flush=True)
        STUDIES[name]()
        print("passed")


if __name__ == "__main__":
    typer.run(main)
