"""``pacebound opportunities``, ``pacebound rivals`` and ``pacebound budget-for``."""

from typing import Annotated

import typer

from market_core import InputError, questions
from market_core.commands.running import Run, asks
from market_core.questions import USUAL_SCALE

Advertiser = Annotated[str, typer.Option(help="Its name, as in the files.")]
Scale = Annotated[float, typer.Option(help="The factor on a budget; 1.2 is a fifth more.")]


@asks(questions.Opportunities)
def opportunities(run: Run, budget_scale: Scale = USUAL_SCALE) -> None:
    """Write what its budget costs each advertiser, and what more would bring."""
    run.ask(budget_scale=budget_scale)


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
