"""``pacebound solve``, ``pacebound region`` and ``pacebound limit-law``."""

from typing import Annotated

import numpy as np
import pandas as pd
import typer

import market_core as mc
from market_core.commands import method_flags as flags
from market_core.commands.console import named_numbers, say, write_table
from market_core.commands.reading import reads_market
from market_core.common.errors import name_some
from market_core.equilibrium.solve import Solver
from market_core.market.model import Model
from market_core.report.findings import equilibrium_finding


@reads_market
def solve(
    market: mc.Market,
    model: flags.ModelFlag = Model.FPPE,
    solver: Annotated[
        Solver, typer.Option(help="Exact, the reference, or first-order.")
    ] = "native",
    out: flags.Out = None,
) -> None:
    """Solve a market and write a row an advertiser as CSV."""
    equilibrium = mc.solve(market, model, solver)
    say(equilibrium_finding(equilibrium))
    say(f"Largest relative violation of the definition: {abs(equilibrium.residual):.1e}.")
    write_table(equilibrium.table(), out)


@reads_market
def region(
    market: mc.Market,
    model: flags.ModelFlag = Model.FPPE,
    confidence_level: flags.Level = 0.95,
    multiplier: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=NUMBER", help="Test a point; unnamed ones are the estimate's."),
    ] = None,
    leftover: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=NUMBER", help="The same for the point's leftover budgets."),
    ] = None,
    kappa: Annotated[float, typer.Option(help="The statistic's radius, times √t.")] = np.inf,
    resamples: flags.Resamples = 1000,
    seed: flags.SeedFlag = 0,
    out: flags.Out = None,
    hessian: flags.HessianFlag = "laplacian",
    hessian_step_exponent: flags.HessianStep = None,
) -> None:
    """Write each advertiser's range in the paper's confidence region, or test one point."""
    equilibrium = mc.solve(market, model)
    found = mc.confidence_region(
        equilibrium,
        confidence_level,
        kappa=kappa,
        n_resamples=resamples,
        rng=seed,
        hessian=hessian or "laplacian",
        hessian_step_exponent=hessian_step_exponent,
    )
    say(f"Critical value {found.critical_value:.6g}, from the {found.hessian}.")
    if not multiplier and not leftover:
        write_table(found.ranges(), out)
        return
    point = _edited(market, equilibrium.multipliers, "--multiplier", multiplier)
    left = _edited(market, equilibrium.leftover, "--leftover", leftover) if leftover else None
    row = {"statistic": found.statistic(point, left), "critical_value": found.critical_value}
    write_table(pd.DataFrame([row]).assign(inside=found.contains(point, left)), out)


def _edited(
    market: mc.Market, numbers: np.ndarray, flag: str, terms: list[str] | None
) -> np.ndarray:
    edits = named_numbers(flag, terms)
    if unknown := sorted(edits.keys() - set(market.buyers)):
        raise mc.InputError(f"{flag} names {name_some(unknown)}, who is not in the market.")
    return np.array([edits.get(*pair) for pair in zip(market.buyers, numbers, strict=True)])


@reads_market
def limit_law(
    market: mc.Market,
    model: flags.ModelFlag = Model.FPPE,
    draws: Annotated[int, typer.Option(help="Rows to write.")] = 1000,
    seed: flags.SeedFlag = 0,
    out: flags.Out = None,
    hessian: flags.HessianFlag = "laplacian",
    hessian_step_exponent: flags.HessianStep = None,
) -> None:
    """Write draws of √t × the multipliers' error from its estimated limit law."""
    law = mc.limit_law(
        mc.solve(market, model),
        hessian=hessian or "laplacian",
        hessian_step_exponent=hessian_step_exponent,
    )
    for name, buyers in pd.Series(market.buyers).groupby(np.array(law.classes)):
        say(f"{name}: {name_some(list(buyers), 20)}")
    write_table(pd.DataFrame(law.sample(draws, seed), columns=market.buyers), out)
