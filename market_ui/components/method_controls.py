"""The "Advanced" controls: a method of the paper, and only the knobs that it has."""

from typing import Any, get_args

import streamlit as st

from market_core.inference.curvature.hessian import DEFAULT_STEP_EXPONENT as HESSIAN_EXPONENT
from market_core.inference.curvature.hessian import HessianKind
from market_core.inference.options import (
    DEFAULT_STEP_EXPONENT,
    OPTIONS_OF,
    Method,
    MethodOptions,
    methods_for,
)
from market_core.inference.resampling.weights import Weights
from market_core.market.model import Model
from market_core.report.words import WORDS
from market_ui.components import widgets

WHEN_VALID: dict[Method, str] = {
    "auto": "The default. It allows for borderline and thin advertisers, and needs no tuning.",
    "exchangeable": "The ordinary bootstrap. Valid in a Fisher market; with pacing it fails for "
    "advertisers at the edge of their budget.",
    "numerical": "Valid in a Fisher market, and with pacing if every budget is spent. Slow.",
    "proximal": "Valid in a Fisher market, and with pacing if every budget is spent.",
    "adaptive": "The paper's main estimator. Valid if nobody is at the edge of their budget.",
    "adaptive-unscaled": "The recipe of the paper's coverage table. Too wide for use.",
    "normal": "The normal approximation. Valid if nobody is at the edge of their budget.",
}


def _optional(label: str, key: str, default: str, highest: float, help: str) -> float | None:
    return st.number_input(
        label, 0.001, highest, None, 0.05, "%.3f", key, help, placeholder=default, **widgets.KEPT
    )


def hessian_controls(is_papers_first: bool = False) -> dict[str, Any]:
    help = "How sharply spend answers a multiplier. The paper uses finite differences."
    kinds = get_args(HessianKind)[:: -1 if is_papers_first else 1]
    kind = widgets.choose("Hessian", kinds, f"hessian_{kinds[0]}", help)
    default = "From the data" if kind == "laplacian" else f"{HESSIAN_EXPONENT}"
    help = "The step is auctions to the power of minus this, relative to each multiplier."
    exponent = _optional("Hessian step exponent", "hessian_step", default, 0.499, help)
    return {"hessian": kind, "hessian_step_exponent": exponent}


def method_controls(model: Model) -> tuple[Method, MethodOptions]:
    """The same choice holds on every page that shows these controls."""
    options: dict[str, Any] = {}
    with st.container(horizontal=True):
        help = "Each is one of the paper's, except auto."
        method = widgets.choose("Method", methods_for(model), f"method_{model}", help)
        if "weights" in OPTIONS_OF[method]:
            help = "How each resample reweights the auctions."
            options["weights"] = widgets.choose("Weights", get_args(Weights), "weights", help)
        if "step_exponent" in OPTIONS_OF[method]:
            help = "The bootstrap's step ε is auctions to the power of minus d."
            default = f"{DEFAULT_STEP_EXPONENT}"
            options["step_exponent"] = _optional("Step exponent d", "step", default, 0.499, help)
        if "hessian" in OPTIONS_OF[method]:
            options |= hessian_controls(method == "adaptive-unscaled")
        if "unpaced_threshold" in OPTIONS_OF[method]:
            help = "Multipliers this near 1 are held at 1, as in the paper."
            default = "By leftover"
            options["unpaced_threshold"] = _optional(
                "Unpaced threshold", "threshold", default, 0.999, help
            )
    st.caption(WORDS[model].own(WHEN_VALID[method]))
    return method, MethodOptions(**options)
