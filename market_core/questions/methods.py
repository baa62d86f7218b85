"""The methods and their options, as the command's flags and the pages' controls describe them."""

from typing import NamedTuple, get_args

from market_core.inference.curvature.hessian import DEFAULT_STEP_EXPONENT as HESSIAN_EXPONENT
from market_core.inference.curvature.hessian import HessianKind
from market_core.inference.options import DEFAULT_STEP_EXPONENT, Method
from market_core.inference.options import OPTIONS_OF as OPTIONS_OF
from market_core.inference.options import MethodOptions as MethodOptions
from market_core.inference.options import methods_for as methods_for
from market_core.inference.resampling.weights import Weights


class Knob(NamedTuple):
    """How one option of a method appears as a command-line flag and as a control on a page."""

    label: str  # on a page; one with no label has only a flag
    help: str
    default: str
    choices: tuple[str, ...] = ()
    highest: float = 0.499


KNOBS = {
    "weights": Knob(
        "Weights", "How each resample reweights the auctions.", "multinomial", get_args(Weights)
    ),
    "left_out_share": Knob(
        "",
        "The share of the auctions that each resample leaves out, when sampling without "
        "replacement.",
        "0.25",
    ),
    "gamma_shape": Knob("", "The shape of the gamma distribution of iid weights.", "1"),
    "step_exponent": Knob(
        "Step exponent d",
        "The exponent d in the bootstrap's step t^−d, for t auctions.",
        f"{DEFAULT_STEP_EXPONENT}",
    ),
    "hessian": Knob(
        "Hessian",
        "How to estimate the Hessian, which says how spend responds to the multipliers. The paper "
        "uses finite differences.",
        "laplacian",
        get_args(HessianKind),
    ),
    "hessian_step_exponent": Knob(
        "Hessian step exponent",
        "The exponent d in the Hessian's relative step t^−d, for t auctions. Finite differences "
        f"use {HESSIAN_EXPONENT}.",
        "automatic",
    ),
    "unpaced_threshold": Knob(
        "Unpaced threshold",
        "An advertiser whose multiplier is within this distance of 1 is treated as unpaced. By "
        "default, those with leftover budget are.",
        "by leftover",
        highest=0.999,
    ),
}


WHEN_VALID: dict[Method, str] = {
    "auto": "The default. It allows for borderline and thin advertisers, and needs no tuning.",
    "exchangeable": "The ordinary bootstrap. Valid in a Fisher market; with pacing it fails for "
    "advertisers at the edge of their budget.",
    "numerical": "Valid in a Fisher market, and with pacing if every budget is spent. Slow.",
    "proximal": "Valid in a Fisher market, and with pacing if every budget is spent.",
    "adaptive": "The paper's main estimator. Valid if nobody is at the edge of their budget.",
    "adaptive-unscaled": "The variant behind the paper's coverage table. Its intervals are too "
    "wide for practical use.",
    "normal": "The normal approximation. Valid if nobody is at the edge of their budget.",
}
