"""``pacebound intervals``."""

from pathlib import Path
from typing import Annotated

import typer

from market_core import InputError, questions
from market_core.commands.shared.console import named_numbers
from market_core.commands.shared.method_flags import By, Group, terms
from market_core.commands.shared.running import Run, asks
from market_core.inference.forecast.period import WEEK
from market_core.workspace.uploads import next_budgets_of


@asks(questions.Intervals, "model", "dask")
def intervals(
    run: Run,
    simultaneous: Annotated[
        bool,
        typer.Option(help="Widen the intervals so that they hold for all advertisers at once."),
    ] = False,
    combination: Annotated[
        list[str] | None,
        terms("An advertiser and its weight, for an interval on a weighted sum of multipliers."),
    ] = None,
    by: By = None,
    group: Group = None,
    forecast: Annotated[
        int | None,
        typer.Option(
            metavar="AUCTIONS", help="Write a forecast for another period with this many auctions."
        ),
    ] = None,
    forecast_days: Annotated[
        int | None,
        typer.Option(metavar="DAYS", help="Write a forecast for this many days after the log."),
    ] = None,
    next_budgets: Annotated[
        Path | None,
        typer.Option(
            help="A budgets file for the forecast's days, with the budgets and flights that "
            "change. The forecast is for 7 days unless --forecast-days is given."
        ),
    ] = None,
) -> None:
    """Solve a market and write its table of confidence intervals as CSV.

    With --dask, BIDS may be a folder or a quoted pattern, and need not fit in memory.
    """
    days = WEEK if next_budgets and forecast_days is None else forecast_days
    tables = by, group, forecast, days, combination or (simultaneous and not group) or None
    if sum(own is not None for own in tables) > 1:
        raise InputError(
            "--by, --group, --forecast and --forecast-days each write a table of their own. Give "
            "each alone. None of them goes with --combination, and only --group goes with "
            "--simultaneous."
        )
    if run.dask is not None and run.fields["method"] != "auto":
        raise InputError("With --dask there is only the method auto.")
    if by is not None:
        run.ask(questions.Segments, by=by)
    elif group is not None:
        run.ask(questions.Accounts, simultaneous=simultaneous)
    elif forecast is not None:
        run.ask(questions.Forecast, n_auctions=forecast)
    elif days is not None:
        budgets = next_budgets_of(next_budgets, run.workspace, days) if next_budgets else {}
        run.ask(questions.Forecast, days=days, **budgets)
    elif coefficients := named_numbers("--combination", combination):
        run.ask(questions.Combination, coefficients=coefficients, simultaneous=simultaneous)
    else:
        run.ask(simultaneous=simultaneous)
