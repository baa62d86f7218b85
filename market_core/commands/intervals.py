"""``pacebound intervals``."""

from typing import Annotated

import pandas as pd
import typer

import market_core as mc
from market_core.commands import method_flags as flags
from market_core.commands.console import named_numbers, write_table
from market_core.commands.reading import InputFiles, reads_files
from market_core.commands.running import asked_table, cluster_if_asked, one_market, run
from market_core.inference.options import MethodOptions
from market_core.market.model import Model
from market_core.settings.analysis import USUAL_SCALE, Analysis, Questions


@reads_files
@flags.takes_options
def intervals(
    files: InputFiles,
    model: flags.ModelFlag = Model.FPPE,
    method: flags.MethodFlag = "auto",
    resamples: flags.Resamples = 1000,
    seed: flags.SeedFlag = 0,
    confidence_level: flags.Level = 0.95,
    simultaneous: Annotated[bool, typer.Option(help="Cover all advertisers at once.")] = False,
    combination: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=NUMBER", help="A term of a linear combination of multipliers."),
    ] = None,
    by: flags.By = None,
    forecast: Annotated[
        int | None,
        typer.Option(metavar="AUCTIONS", help="For another period of this size instead."),
    ] = None,
    out: flags.Out = None,
    report: flags.Report = None,
    dask: flags.Dask = None,
    *,
    options: MethodOptions,
) -> None:
    """Solve a market and write its table of confidence intervals as CSV.

    With --dask, BIDS may be a folder or a quoted pattern, and need not fit in memory.
    """
    coefficients = named_numbers("--combination", combination)
    if sum([by is not None, forecast is not None, bool(combination or simultaneous)]) > 1:
        raise mc.InputError("--by and --forecast each write a table of their own. Give each alone.")
    has_advice = bool(report) and model.has_pacing and dask is None
    analysis = Analysis(
        kind="intervals",
        model=model,
        n_resamples=resamples,
        seed=seed,
        confidence_level=confidence_level,
        method=method,
        simultaneous=simultaneous,
        options=options,
        questions=Questions(
            budget_scale=USUAL_SCALE if has_advice else None, by=by, forecast_auctions=forecast
        ),
    )
    if dask is not None and method != "auto":
        raise mc.InputError("With --dask there is only the method auto.")
    with cluster_if_asked(dask) as client:
        takeaway = run(analysis, one_market(files, model, client), report)
    table, result = asked_table(takeaway), takeaway.result
    if coefficients and isinstance(result, mc.BootstrapResult):
        table = pd.concat([table, result.linear_combination(coefficients, confidence_level)])
    write_table(table, out)
