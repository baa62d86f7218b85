"""Which methods exist for which model, and the options that each takes."""

from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

from market_core.common.errors import InputError, require_between, require_choice
from market_core.inference.curvature.hessian import HessianKind
from market_core.inference.resampling.weights import Weights
from market_core.market.model import Model

Method = Literal[
    "auto", "exchangeable", "numerical", "proximal", "adaptive", "adaptive-unscaled", "normal"
]

DEFAULT_STEP_EXPONENT = 0.3

_HESSIAN = ("hessian", "hessian_step_exponent")
OPTIONS_OF: dict[Method, tuple[str, ...]] = {
    "auto": (),
    "exchangeable": ("weights", "left_out_share", "gamma_shape"),
    "numerical": ("step_exponent",),
    "proximal": ("step_exponent", *_HESSIAN),
    "adaptive": ("step_exponent", "unpaced_threshold", *_HESSIAN),
    "adaptive-unscaled": ("step_exponent", "unpaced_threshold", *_HESSIAN),
    "normal": _HESSIAN,
}


def methods_for(model: Model) -> list[Method]:
    return [name for name in OPTIONS_OF if model.has_pacing or not name.startswith("adaptive")]


@dataclass(frozen=True)
class MethodOptions:
    """The options of `bootstrap` that tune the paper's methods. ``None`` means the default."""

    weights: Weights | None = None
    left_out_share: float | None = None
    gamma_shape: float | None = None
    step_exponent: float | None = None
    hessian: HessianKind | None = None
    hessian_step_exponent: float | None = None
    unpaced_threshold: float | None = None

    def __post_init__(self) -> None:
        for name, choices in (("weights", Weights), ("hessian", HessianKind)):
            if name in self.given:
                require_choice(name, self.given[name], get_args(choices))
        for name, low, high, closed in (
            ("left_out_share", 0, 1, False),
            ("gamma_shape", 0.05, 1000, True),
            ("step_exponent", 0, 0.5, False),
            ("hessian_step_exponent", 0, 0.5, False),
            ("unpaced_threshold", 0, 1, False),
        ):
            if name in self.given:
                require_between(name, self.given[name], low, high, closed=closed)
        for name, weights in (("left_out_share", "without-replacement"), ("gamma_shape", "iid")):
            if name in self.given and self.weights != weights:
                raise InputError(f"{name} applies only with weights={weights!r}.")

    @property
    def given(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def check_for(self, method: Method, model: Model) -> None:
        """Refuse a method that this model lacks, and any option that the method does not take."""
        require_choice("method", method, get_args(Method))
        if method not in methods_for(model):
            raise InputError(
                f"The {method} method does not exist for a Fisher market, where every buyer "
                f"spends its whole budget. Use one of: {', '.join(methods_for(model))}."
            )
        for name in self.given:
            if name not in OPTIONS_OF[method]:
                takers = [other for other in methods_for(model) if name in OPTIONS_OF[other]]
                raise InputError(
                    f"The {method} method has no option {name}. Leave it out"
                    + (f", or use one of: {', '.join(takers)}." if takers else ".")
                )
