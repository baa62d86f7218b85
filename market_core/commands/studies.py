"""``pacebound back-test``, ``pacebound coverage`` and ``pacebound drift``."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import typer

from market_core import InputError, questions
from market_core.commands.shared.console import MISFIT_STATUS, named_numbers
from market_core.commands.shared.method_flags import terms
from market_core.commands.shared.running import Run, asks
from market_core.studies.back_test import DEFAULT_TOLERANCE


@asks(questions.Coverage, "model", "dask")
def coverage(
    run: Run,
    markets: Annotated[
        int, typer.Option(help="The number of simulated logs to draw from this one.")
    ] = 500,
) -> None:
    """Check how often a method's intervals hold the truth in markets like this one."""
    # The log stays in memory, and only the drawn markets go to the cluster.
    run.workspace = replace(run.files.read(run.model), client=run.client)
    run.ask(n_markets=markets)


@asks(questions.Drift, "model")
def drift(
    run: Run,
    slices: Annotated[
        int, typer.Option(help="The number of equal slices of time into which the log is cut.")
    ] = 4,
) -> None:
    """Check whether the multipliers change along a log that is in time order."""
    run.ask(n_slices=slices)


@asks(questions.BackTest, "dask")
def back_test(
    run: Run,
    spend: Annotated[list[str] | None, terms("An advertiser's real spend.")] = None,
    multiplier: Annotated[
        list[str] | None, terms("An advertiser's real pacing multiplier.")
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(
            help="The largest relative error that counts as a fit. A workspace keeps its saved "
            "tolerance unless you give another."
        ),
    ] = DEFAULT_TOLERANCE,
    by: Annotated[
        Literal["day"] | None, typer.Option(help="Write a row for each advertiser and day.")
    ] = None,
    strict: Annotated[bool, typer.Option(help="Exit 3 if the model does not fit.")] = False,
) -> None:
    """Compare the equilibrium with the real spend and multipliers, from the files or by name."""
    saved = run.workspace.real  # a workspace may hold some figures already
    changes: dict[str, Any] = {
        "spend": saved.spend | named_numbers("--spend", spend),
        "multipliers": saved.multipliers | named_numbers("--multiplier", multiplier),
    }
    changes |= {"tolerance": tolerance} if "tolerance" in run.given else {}
    run.workspace.real = real = saved.model_copy(update=changes)
    if (fit := run.workspace.fit) and not fit.is_checked and not fit.causes:
        raise InputError(
            "The files do not say what really happened. Add a spend column to the budgets, or "
            "won and paid columns to the bids; or give --spend."
        )
    run.ask(real=real, by=by)
    if strict and fit and fit.fits is False:
        raise typer.Exit(MISFIT_STATUS)
