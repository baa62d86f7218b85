"""``pacebound back-test``, ``pacebound coverage`` and ``pacebound drift``."""

from typing import Annotated

import typer

import market_core as mc
from market_core.commands import method_flags as flags
from market_core.commands.console import named_numbers, progress_printer, say, write_table
from market_core.commands.reading import InputFiles, reads_files, reads_market
from market_core.commands.running import cluster_if_asked
from market_core.inference.options import MethodOptions
from market_core.market.model import Model
from market_core.studies.back_test import DEFAULT_TOLERANCE
from market_core.studies.coverage import BLIND_SPOTS


@reads_market
@flags.takes_options
def coverage(
    market: mc.Market,
    model: flags.ModelFlag = Model.FPPE,
    method: flags.MethodFlag = "auto",
    markets: Annotated[int, typer.Option(help="Markets to draw from the log.")] = 500,
    resamples: flags.Resamples = 400,
    seed: flags.SeedFlag = 0,
    confidence_level: flags.Level = 0.95,
    out: flags.Out = None,
    dask: flags.Dask = None,
    *,
    options: MethodOptions,
) -> None:
    """Check how often a method's intervals hold the truth in markets like this one."""
    with cluster_if_asked(dask) as client:
        study = mc.coverage_study(
            mc.solve(market, model),
            method,
            n_markets=markets,
            n_resamples=resamples,
            confidence_level=confidence_level,
            rng=seed,
            progress=progress_printer("Drawing markets"),
            client=client,
            **options.given,
        )
    write_table(study.table(), out)
    say(f"{study.verdict}\n{BLIND_SPOTS}")


@reads_market
def drift(
    market: mc.Market,
    model: flags.ModelFlag = Model.FPPE,
    slices: Annotated[int, typer.Option(help="Equal slices of consecutive auctions.")] = 4,
    resamples: flags.Resamples = 1000,
    seed: flags.SeedFlag = 0,
    out: flags.Out = None,
) -> None:
    """Check whether the multipliers change along a log that is in time order."""
    check = mc.drift_check(mc.solve(market, model), slices, n_resamples=resamples, rng=seed)
    write_table(check.table, out)
    say(check.verdict)


@reads_files
def back_test(
    files: InputFiles,
    spend: Annotated[
        list[str] | None, typer.Option(metavar="NAME=NUMBER", help="An advertiser's real spend.")
    ] = None,
    multiplier: Annotated[
        list[str] | None, typer.Option(metavar="NAME=NUMBER", help="Its real multiplier.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="The relative error that is good enough.")
    ] = DEFAULT_TOLERANCE,
    out: flags.Out = None,
    dask: flags.Dask = None,
) -> None:
    """Compare the equilibrium with the real spend and multipliers, from the files or by name."""
    real = named_numbers("--spend", spend), named_numbers("--multiplier", multiplier)
    with cluster_if_asked(dask) as client:
        market = files.market(Model.FPPE) if client is None else files.partitioned(client)
        check = mc.back_test(mc.solve(market), *real, tolerance=tolerance)
    if not check.is_checked and not check.causes:
        raise mc.InputError(
            "The files do not say what really happened. Add a spend column to the budgets, or "
            "won and paid columns to the bids; or give --spend."
        )
    write_table(check.table(), out)
    say(check.verdict)
