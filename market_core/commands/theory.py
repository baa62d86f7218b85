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
        Solver,
        typer.Option(
            help="native is exact, cvxpy is a slower reference for small markets, and "
            "dual-averaging is the paper's approximate method."
        ),
    ] = "native",
    by: Annotated[
        Literal["day"] | None, typer.Option(help="Write a row for each advertiser and day.")
    ] = None,
    allocation: Annotated[
        bool, typer.Option("--allocation", help="Write who gets which item, and at what price.")
    ] = False,
) -> None:
    """Solve a market, and write each advertiser's multiplier and spend as CSV."""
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
        list[str] | None,
        terms("An advertiser's multiplier at the point to test. The others keep their estimates."),
    ] = None,
    leftover: Annotated[
        list[str] | None, terms("An advertiser's leftover budget at the point to test.")
    ] = None,
    kappa: Annotated[
        float,
        typer.Option(
            help="The test statistic searches within kappa / √t of the point, for t auctions."
        ),
    ] = inf,
) -> None:
    """Write each advertiser's range in the paper's confidence region, or test one point."""
    point = named_numbers("--multiplier", multiplier)
    run.ask(multipliers=point, leftover=named_numbers("--leftover", leftover), kappa=kappa)


@asks(questions.LimitLaw, "model")
def limit_law(run: Run, draws: Annotated[int, typer.Option(help="Rows to write.")] = 1000) -> None:
    """Write draws from the limit law of the multipliers' errors, times √t for t auctions."""
    run.ask(n_draws=draws)
