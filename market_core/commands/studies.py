"""``pacebound back-test``, ``pacebound coverage`` and ``pacebound drift``."""

from dataclasses import replace
from typing import Annotated, Literal

import typer

from market_core import InputError, questions
from market_core.commands.console import named_numbers
from market_core.commands.method_flags import terms
from market_core.commands.running import Run, asks
from market_core.studies.back_test import DEFAULT_TOLERANCE
from market_core.workspace import RealFigures


@asks(questions.Coverage, "model", "dask")
def coverage(
    run: Run, markets: Annotated[int, typer.Option(help="Markets to draw from the log.")] = 500
) -> None:
    """Check how often a method's intervals hold the truth in markets like this one."""
    # The log stays in memory, and only the drawn markets go to the cluster.
    run.workspace = replace(run.files.read(run.model), client=run.client)
    run.ask(n_markets=markets)


@asks(questions.Drift, "model")
def drift(
    run: Run, slices: Annotated[int, typer.Option(help="Equal slices of consecutive auctions.")] = 4
) -> None:
    """Check whether the multipliers change along a log that is in time order."""
    run.ask(n_slices=slices)


@asks(questions.BackTest, "dask")
def back_test(
    run: Run,
    spend: Annotated[list[str] | None, terms("An advertiser's real spend.")] = None,
    multiplier: Annotated[list[str] | None, terms("Its real multiplier.")] = None,
    tolerance: Annotated[
        float, typer.Option(help="The relative error that is good enough.")
    ] = DEFAULT_TOLERANCE,
    by: Annotated[
        Literal["day"] | None, typer.Option(help="Write a row for each advertiser and day.")
    ] = None,
) -> None:
    """Compare the equilibrium with the real spend and multipliers, from the files or by name."""
    run.workspace.real = real = RealFigures(
        spend=named_numbers("--spend", spend),
        multipliers=named_numbers("--multiplier", multiplier),
        tolerance=tolerance,
    )
    if (fit := run.workspace.fit) and not fit.is_checked and not fit.causes:
        raise InputError(
            "The files do not say what really happened. Add a spend column to the budgets, or "
            "won and paid columns to the bids; or give --spend."
        )
    run.ask(real=real, by=by)
