"""The flags that choose a model and a method, for every command that makes intervals."""

from pathlib import Path
from typing import Annotated, Any

import typer

from market_core.inference.hessian import HessianKind
from market_core.inference.options import Method
from market_core.inference.weights import Weights
from market_core.market import Model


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
Report = Annotated[
    list[Path] | None,
    typer.Option(help="Also write a .html report, an .xlsx workbook or a .zip to reproduce from."),
]

WeightsFlag = Annotated[Weights | None, _advanced("For exchangeable. Default: multinomial.")]
LeftOut = Annotated[float | None, _advanced("For without-replacement weights. Default: 0.25.")]
GammaShape = Annotated[float | None, _advanced("For iid weights. Default: 1.")]
StepExponent = Annotated[float | None, _advanced("The d of the step t^-d. Default: 0.3.")]
HessianFlag = Annotated[HessianKind | None, _advanced("Default: laplacian.")]
HessianStep = Annotated[float | None, _advanced("The Hessian's relative step is t to minus this.")]
Threshold = Annotated[float | None, _advanced("Adaptive: hold multipliers this near 1 at 1.")]
