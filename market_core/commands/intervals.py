"""``pacebound intervals``."""

from typing import Annotated

import typer

from market_core import InputError, questions
from market_core.commands.console import named_numbers
from market_core.commands.method_flags import By, terms
from market_core.commands.running import Run, asks


@asks(questions.Intervals, "model", "dask")
def intervals(
    run: Run,
    simultaneous: Annotated[bool, typer.Option(help="Cover all advertisers at once.")] = False,
    combination: Annotated[
        list[str] | None, terms("A term of a weighted sum of multipliers.")
    ] = None,
    by: By = None,
    forecast: Annotated[
        int | None,
        typer.Option(metavar="AUCTIONS", help="For another period of this size instead."),
    ] = None,
) -> None:
    """Solve a market and write its table of confidence intervals as CSV.

    With --dask, BIDS may be a folder or a quoted pattern, and need not fit in memory.
    """
    if sum([by is not None, forecast is not None, bool(combination or simultaneous)]) > 1:
        raise InputError("--by and --forecast each write a table of their own. Give each alone.")
    if run.dask is not None and run.fields["method"] != "auto":
        raise InputError("With --dask there is only the method auto.")
    if by is not None:
        run.ask(questions.Segments, by=by)
    elif forecast is not None:
        run.ask(questions.Forecast, n_auctions=forecast)
    elif coefficients := named_numbers("--combination", combination):
        run.ask(questions.Combination, coefficients=coefficients, simultaneous=simultaneous)
    else:
        run.ask(simultaneous=simultaneous)
