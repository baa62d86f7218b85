"""``pacebound solve``, ``pacebound region`` and ``pacebound limit-law``."""

from math import inf
from typing import Annotated, Literal

import typer

from market_core import questions
from market_core.commands.shared.console import named_numbers
from market_core.commands.shared.method_flags import terms
from market_core.commands.shared.running import Run, asks
from market_core.common.errors import InputError
from market_core.equilibrium.solve import Solver


@asks(questions.Solution, "model")
def solve(
    run: Run,
    solver: Annotated[
        Solver, typer.Option(help="Exact, the reference, or first-order.")
    ] = "native",
    by: Annotated[
        Literal["day"] | None, typer.Option(help="Write a row for each advertiser and day.")
    ] = None,
    allocation: Annotated[
        bool, typer.Option("--allocation", help="Write who gets which item, and at what price.")
    ] = False,
) -> None:
    """Solve a market and write a row an advertiser as CSV."""
    if allocation and (by is not None or solver != "native"):
        raise InputError("--allocation writes a table of its own. Leave --by and --solver out.")
    if allocation:
        run.ask(questions.Allocation)
    elif by is None:
        run.ask(solver=solver)
    elif solver == "native":
        run.ask(questions.Days)
    else:
        raise InputError("--by day is for the exact solver. Leave --solver out.")


@asks(questions.Region, "model")
def region(
    run: Run,
    multiplier: Annotated[
        list[str] | None, terms("Test a point; the rest are as estimated.")
    ] = None,
    leftover: Annotated[list[str] | None, terms("The same for its leftover budgets.")] = None,
    kappa: Annotated[float, typer.Option(help="The statistic's radius, times √t.")] = inf,
) -> None:
    """Write each advertiser's range in the paper's confidence region, or test one point."""
    point = named_numbers("--multiplier", multiplier)
    run.ask(multipliers=point, leftover=named_numbers("--leftover", leftover), kappa=kappa)


@asks(questions.LimitLaw, "model")
def limit_law(run: Run, draws: Annotated[int, typer.Option(help="Rows to write.")] = 1000) -> None:
    """Write draws of √t × the multipliers' error from its estimated limit law."""
    run.ask(n_draws=draws)
