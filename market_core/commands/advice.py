"""The commands ``opportunities``, ``rivals``, ``budget-for`` and ``split-budget``."""

from typing import Annotated, Literal

import typer

from market_core import InputError, questions
from market_core.commands.shared.console import named_numbers
from market_core.commands.shared.method_flags import Group, terms
from market_core.commands.shared.running import Run, asks
from market_core.questions import USUAL_SCALE

Advertiser = Annotated[str, typer.Option(help="Its name, as in the files.")]
Scale = Annotated[float, typer.Option(help="The factor on a budget; 1.2 is a fifth more.")]


@asks(questions.Opportunities)
def opportunities(run: Run, budget_scale: Scale = USUAL_SCALE, group: Group = None) -> None:
    """Write what its budget costs each advertiser, and what more would bring."""
    run.ask(questions.AccountOpportunities if group else None, budget_scale=budget_scale)


@asks(questions.Rivals)
def rivals(run: Run, advertiser: Advertiser, budget_scale: Scale = USUAL_SCALE) -> None:
    """Write whom an advertiser meets, who outbids it, and what its budget does to them."""
    run.ask(buyer=advertiser, budget_scale=budget_scale)


@asks(questions.Goal)
def budget_for(
    run: Run,
    advertiser: Advertiser,
    value: Annotated[float | None, typer.Option(help="The value to win.")] = None,
    wins: Annotated[float | None, typer.Option(help="Or: the auctions to win.")] = None,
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
        float, typer.Option(help="Extra money for the log's period. 0 re-splits, and less cuts.")
    ],
    among: Annotated[
        list[str] | None, typer.Option(help="A campaign or account that takes part. Default: all.")
    ] = None,
    objective: Annotated[
        Literal["revenue", "value"], typer.Option(help="The platform's revenue, or value won.")
    ] = "revenue",
    lower: Annotated[list[str] | None, terms("Its least new budget for the log.")] = None,
    upper: Annotated[list[str] | None, terms("Its largest new budget for the log.")] = None,
    lower_scale: Annotated[float | None, typer.Option(help="Or: one factor on each.")] = None,
    upper_scale: Annotated[float | None, typer.Option(help="Or: one factor on each.")] = None,
    lock: Annotated[list[str] | None, typer.Option(help="One whose budget stays.")] = None,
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
