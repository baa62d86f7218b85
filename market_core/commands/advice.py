"""The commands ``opportunities``, ``rivals``, ``budget-for`` and ``split-budget``."""

from typing import Annotated, Literal

import typer

from market_core import InputError, questions
from market_core.commands.shared.console import named_numbers
from market_core.commands.shared.method_flags import Group, terms
from market_core.commands.shared.running import Run, asks
from market_core.questions import USUAL_SCALE

Advertiser = Annotated[str, typer.Option(help="The advertiser's name, as it is in the files.")]
Scale = Annotated[
    float, typer.Option(help="The factor by which to multiply a budget; 1.2 is a fifth more.")
]


@asks(questions.Opportunities)
def opportunities(run: Run, budget_scale: Scale = USUAL_SCALE, group: Group = None) -> None:
    """Write what each advertiser loses to its budget, and what more budget would bring."""
    run.ask(questions.AccountOpportunities if group else None, budget_scale=budget_scale)


@asks(questions.Rivals)
def rivals(run: Run, advertiser: Advertiser, budget_scale: Scale = USUAL_SCALE) -> None:
    """Write an advertiser's rivals, who outbids it, and how raising its budget affects them."""
    run.ask(buyer=advertiser, budget_scale=budget_scale)


@asks(questions.Goal)
def budget_for(
    run: Run,
    advertiser: Advertiser,
    value: Annotated[float | None, typer.Option(help="The goal, as the value to win.")] = None,
    wins: Annotated[
        float | None,
        typer.Option(help="The goal, as the number of auctions to win. Give this or --value."),
    ] = None,
) -> None:
    """Write the least budget with which an advertiser reaches a goal."""
    if (value is None) == (wins is None):
        raise InputError("Give one goal: either --value or --wins.")
    measure, amount = ("wins", wins) if value is None else ("value", value)
    run.ask(buyer=advertiser, measure=measure, amount=amount)


@asks(questions.Split)
def split_budget(
    run: Run,
    amount: Annotated[
        float,
        typer.Option(
            help="The extra money for the log's whole period. 0 redistributes the present budgets, "
            "and a negative amount is a cut."
        ),
    ],
    among: Annotated[
        list[str] | None, typer.Option(help="A campaign or account that takes part. Default: all.")
    ] = None,
    objective: Annotated[
        Literal["revenue", "value"],
        typer.Option(
            help="What to maximise: the platform's revenue, or the value that the campaigns win."
        ),
    ] = "revenue",
    lower: Annotated[
        list[str] | None, terms("The lowest new budget that a campaign may get, for the whole log.")
    ] = None,
    upper: Annotated[
        list[str] | None,
        terms("The highest new budget that a campaign may get, for the whole log."),
    ] = None,
    lower_scale: Annotated[
        float | None,
        typer.Option(help="In place of --lower: the lowest factor on every present budget."),
    ] = None,
    upper_scale: Annotated[
        float | None,
        typer.Option(help="In place of --upper: the highest factor on every present budget."),
    ] = None,
    lock: Annotated[
        list[str] | None, typer.Option(help="A campaign or account whose budget must not change.")
    ] = None,
) -> None:
    """Write new budgets that share an amount out where it gains the most."""
    if (lower and lower_scale is not None) or (upper and upper_scale is not None):
        raise InputError("Give a limit either by campaign or as one factor, and not in both ways.")
    run.ask(
        amount=amount,
        among=among or None,
        objective=objective,
        lower=named_numbers("--lower", lower) or lower_scale,
        upper=named_numbers("--upper", upper) or upper_scale,
        locked=lock or (),
    )
