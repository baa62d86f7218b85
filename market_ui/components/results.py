"""The loaded market's results, which pages share so that none is worked out twice."""

from typing import Any

import pandas as pd

import market_core as mc
from market_core.inference.options import Method, MethodOptions
from market_core.settings.analysis import USUAL_SCALE
from market_ui.components import frame
from market_ui.components.widgets import DrawSettings
from market_ui.runtime import state

DEFAULTS = MethodOptions()


def bootstrap(
    loaded: state.Loaded,
    draws: DrawSettings,
    method: Method = "auto",
    options: MethodOptions = DEFAULTS,
) -> mc.BootstrapResult:
    at, (_, n_resamples, seed) = loaded.equilibrium, draws
    frame.stop_unless_room(at.market.n_buyers, n_resamples)
    return loaded.compute(
        "bootstrap",
        (method, options, n_resamples, seed),
        "Resampling the log",
        lambda progress: mc.bootstrap(
            at, method, n_resamples, seed, progress=progress, **options.given
        ),
    )


def intervals(loaded: state.Loaded, result: Any, level: float, **options: Any) -> pd.DataFrame:
    """The table of any result."""
    kind, settings = (
        f"{type(result).__name__} {sorted(options)}",
        (result, level, *options.values()),
    )
    return loaded.compute(
        kind, settings, "Working out the intervals", lambda _: result.intervals(level, **options)
    )


def opportunities(
    loaded: state.Loaded, draws: DrawSettings, budget_scale: float = USUAL_SCALE
) -> mc.Opportunities:
    at, (_, n_resamples, seed) = loaded.equilibrium, draws
    frame.stop_unless_room(at.market.n_buyers, n_resamples)
    return loaded.compute(
        "opportunities",
        (budget_scale, n_resamples, seed),
        "Trying more budget for each advertiser",
        lambda progress: mc.opportunities(at, budget_scale, n_resamples, seed, progress=progress),
    )


def has_advice(loaded: state.Loaded) -> bool:
    return loaded.equilibrium.model.has_pacing and not loaded.is_partitioned
