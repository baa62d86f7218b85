"""``pacebound opportunities``, ``pacebound rivals`` and ``pacebound budget-for``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import market_core as mc
from market_core.commands import method_flags as flags
from market_core.commands.console import write_table
from market_core.commands.reading import InputFiles, reads_files
from market_core.commands.running import one_market, run
from market_core.market.model import Model
from market_core.settings.analysis import USUAL_SCALE, Analysis, Questions

Advertiser = Annotated[str, typer.Option(help="Its name, as in the files.")]
Scale = Annotated[float, typer.Option(help="The factor on a budget; 1.2 is a fifth more.")]


def _answer(
    name: str, files: InputFiles, out: Path | None, report: list[Path] | None, **settings: Any
) -> None:
    analysis = Analysis(kind="intervals", model=Model.FPPE, **settings)
    takeaway = run(analysis, one_market(files, Model.FPPE, None), report)
    write_table(takeaway.answers[name].table, out)


@reads_files
def opportunities(
    files: InputFiles,
    budget_scale: Scale = USUAL_SCALE,
    resamples: flags.Resamples = 1000,
    seed: flags.SeedFlag = 0,
    confidence_level: flags.Level = 0.95,
    out: flags.Out = None,
    report: flags.Report = None,
) -> None:
    """Write what its budget costs each advertiser, and what more would bring."""
    draws = {"n_resamples": resamples, "seed": seed, "confidence_level": confidence_level}
    _answer(
        "opportunities", files, out, report, questions=Questions(budget_scale=budget_scale), **draws
    )


@reads_files
def rivals(
    files: InputFiles,
    advertiser: Advertiser,
    budget_scale: Scale = USUAL_SCALE,
    resamples: flags.Resamples = 1000,
    seed: flags.SeedFlag = 0,
    confidence_level: flags.Level = 0.95,
    out: flags.Out = None,
    report: flags.Report = None,
) -> None:
    """Write whom an advertiser meets, who outbids it, and what its budget does to them."""
    draws = {"n_resamples": resamples, "seed": seed, "confidence_level": confidence_level}
    questions = Questions(budget_scale=budget_scale, buyer=advertiser)
    _answer("rivals", files, out, report, questions=questions, **draws)


@reads_files
def budget_for(
    files: InputFiles,
    advertiser: Advertiser,
    value: Annotated[float | None, typer.Option(help="The value to win.")] = None,
    wins: Annotated[float | None, typer.Option(help="Or: the auctions to win.")] = None,
    resamples: flags.Resamples = 1000,
    seed: flags.SeedFlag = 0,
    confidence_level: flags.Level = 0.95,
    out: flags.Out = None,
    report: flags.Report = None,
) -> None:
    """Write the least budget with which an advertiser reaches a goal."""
    if (value is None) == (wins is None):
        raise mc.InputError("Give one goal: either --value or --wins.")
    goal: Any = ("wins", wins) if value is None else ("value", value)
    draws = {"n_resamples": resamples, "seed": seed, "confidence_level": confidence_level}
    _answer("goal", files, out, report, questions=Questions(buyer=advertiser, goal=goal), **draws)
