"""The flags that choose a model and a method, for every command that makes intervals."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from market_core.inference.curvature.hessian import HessianKind
from market_core.inference.options import Method, MethodOptions
from market_core.inference.resampling.weights import Weights
from market_core.market.model import Model


def _advanced(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The paper's methods", show_default=False)


ModelFlag = Annotated[Model, typer.Option(help="First-price auctions, or a Fisher market.")]
MethodFlag = Annotated[Method, typer.Option(help="How the intervals are made.")]
Resamples = Annotated[int, typer.Option(help="Bootstrap draws.")]
SeedFlag = Annotated[int, typer.Option(help="The same seed gives the same output.")]
Level = Annotated[float, typer.Option(help="The confidence level, between 0 and 1.")]
Out = Annotated[Path | None, typer.Option(help="Write the CSV here, not to standard output.")]
Dask = Annotated[
    str | None,
    typer.Option(metavar="local|ADDRESS", help="Run on a new local Dask cluster, or on this one."),
]
By = Annotated[str | None, typer.Option(help="Split by this attribute, or by day or hour.")]
Report = Annotated[
    list[Path] | None,
    typer.Option(help="Also write a .html report, an .xlsx workbook or a .zip to reproduce from."),
]

HessianFlag = Annotated[HessianKind | None, _advanced("Default: laplacian.")]
HessianStep = Annotated[float | None, _advanced("The Hessian's relative step is t to minus this.")]
_OPTION_FLAGS = {
    "weights": Annotated[Weights | None, _advanced("For exchangeable. Default: multinomial.")],
    "left_out_share": Annotated[float | None, _advanced("For without-replacement. Default: 0.25.")],
    "gamma_shape": Annotated[float | None, _advanced("For iid weights. Default: 1.")],
    "step_exponent": Annotated[float | None, _advanced("The d of the step t^-d. Default: 0.3.")],
    "hessian": HessianFlag,
    "hessian_step_exponent": HessianStep,
    "unpaced_threshold": Annotated[
        float | None, _advanced("Adaptive: hold multipliers this near 1 at 1.")
    ],
}


def takes_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the methods' flags in place of its keyword ``options``."""

    @functools.wraps(command)
    def with_options(data: object, **arguments: Any) -> None:
        options = MethodOptions(**{name: arguments.pop(name) for name in _OPTION_FLAGS})
        command(data, options=options, **arguments)

    *own, _ = inspect.signature(command).parameters.values()
    flags = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in _OPTION_FLAGS.items()
    )
    vars(with_options)["__signature__"] = inspect.Signature([*own, *flags])
    return with_options
