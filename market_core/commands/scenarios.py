"""The commands ``what-if``, ``compare``, ``explain-change``, ``sweep`` and ``reproduce``."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import market_core as mc
from market_core import questions
from market_core.commands.shared.console import named_numbers, say
from market_core.commands.shared.method_flags import By, Group, terms
from market_core.commands.shared.running import Run, asks
from market_core.common.errors import name_some
from market_core.settings.digests import are_the_data
from market_core.settings.file import load_settings
from market_core.takeaway.files import Takeaway
from market_core.workspace import Reading, Workspace, checked_slots

Relative = Annotated[bool, typer.Option(help="Write each change as a share of the baseline.")]
Simultaneous = Annotated[
    bool, typer.Option(help="Widen the intervals so that they hold for all advertisers at once.")
]
Treatment = Annotated[
    Path | None, typer.Option(help="The treatment's bids. BIDS is then the control.")
]
TreatmentBudgets = Annotated[Path | None, typer.Option(help="The treatment's own budgets.")]
ArmColumn = Annotated[
    str | None,
    typer.Option(
        help="In place of --treatment: the column of BIDS that says which arm an auction was in."
    ),
]
Later = Annotated[
    Path | None, typer.Option(help="The later period's bids. BIDS is then the earlier period.")
]
LaterBudgets = Annotated[
    Path | None, typer.Option(help="The later period's budgets. Default: those of --budgets.")
]
Control = Annotated[str | None, typer.Option(help="The control's label in the arm column.")]


@asks(questions.WhatIf, "model", "dask")
def what_if(
    run: Run,
    set_budget: Annotated[
        list[str] | None, terms("An advertiser's new budget for the whole log; inf is no limit.")
    ] = None,
    set_daily_budget: Annotated[
        list[str] | None, terms("An advertiser's new budget for each day on which it runs.")
    ] = None,
    scale_budget: Annotated[
        list[str] | None, terms("A factor on all of an advertiser's budgets.")
    ] = None,
    scale_values: Annotated[
        list[str] | None, terms("A factor on all of an advertiser's values.")
    ] = None,
    set_target: Annotated[
        list[str] | None,
        terms("An advertiser's new return target (value ÷ spend); 1 is no target."),
    ] = None,
    set_score: Annotated[
        list[str] | None, terms("A new quality score for all of an advertiser's bids.")
    ] = None,
    scale_score: Annotated[
        list[str] | None, terms("A factor on all of an advertiser's quality scores.")
    ] = None,
    remove: Annotated[list[str] | None, typer.Option(help="An advertiser who leaves.")] = None,
    floor: Annotated[float | None, typer.Option(help="A floor price for every auction.")] = None,
    scale_traffic: Annotated[
        float, typer.Option(help="A factor on the number of auctions; 1.2 is a fifth more.")
    ] = 1.0,
    set_slots: Annotated[
        str | None,
        typer.Option(
            metavar="SHARES",
            help="New slots, as each position's share of the top one's clicks, such as 1,0.6.",
        ),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            help="The name of a scenario saved in the workspace, in place of the flags above."
        ),
    ] = None,
    by: By = None,
    group: Group = None,
    plan: Annotated[
        float | None,
        typer.Option(
            metavar="POWER",
            help="Write how large an A/B test of the scenario must be, for this power, such as "
            "0.8.",
        ),
    ] = None,
    treatment_share: Annotated[
        float | None,
        typer.Option(help="With --plan: the treatment's share of the traffic. Default: 0.5."),
    ] = None,
    relative: Relative = False,
    simultaneous: Simultaneous = False,
) -> None:
    """Write the change that a scenario brings to every quantity, with intervals."""
    changes = questions.Changes(
        budgets=named_numbers("--set-budget", set_budget),
        daily_budgets={**named_numbers("--set-daily-budget", set_daily_budget)},
        budget_scale=named_numbers("--scale-budget", scale_budget),
        value_scale=named_numbers("--scale-values", scale_values),
        return_targets=named_numbers("--set-target", set_target),
        quality_scores=named_numbers("--set-score", set_score),
        score_scale=named_numbers("--scale-score", scale_score),
        remove=tuple(remove or ()),
        floor=floor,
        traffic_scale=scale_traffic,
        slots=None if set_slots is None else checked_slots(set_slots),
    )
    if plan is None:
        run.warn_of_unused("it is only for --plan", "treatment_share")
    elif flags := run.flags_among("group", "simultaneous"):
        raise mc.InputError(f"--plan writes how large a test must be. Drop {flags}.")
    else:
        # A report of a plan includes the what-if, which --by does split.
        unused = ("relative",) if run.report else ("by", "relative")
        run.warn_of_unused("--plan writes how large a test must be", *unused)
        if by and run.report:
            say("Warning: with --plan, --by changes only the report, and not the table.")
    if scenario is not None:
        if changes != questions.Changes():
            raise mc.InputError("--scenario names a whole scenario. Drop the flags that change it.")
        changes = questions.Changes.of(_named("scenario", scenario, run.workspace.scenarios))
    if plan is None:
        run.ask(changes=changes, by=by, group=group, relative=relative, simultaneous=simultaneous)
    else:
        share = 0.5 if treatment_share is None else treatment_share
        run.ask(questions.Plan, changes=changes, by=by, power=plan, treatment_share=share)


def _named(what: str, name: str, saved: Mapping[str, Any]) -> Any:
    if name not in saved:
        known = f"It has {name_some(saved, 8)}." if saved else "It has none."
        raise mc.InputError(f"The workspace has no {what} named {name!r}. {known}")
    return saved[name]


def _two_logs(run: Run, names: tuple[str, str], bids: Path, budgets: Path | None) -> Workspace:
    run.refuse_to_save("two logs")
    files = zip(names, (run.files, replace(run.files, bids=bids, budgets=budgets)), strict=True)
    logs = {name: own.read(run.model, run.client, name) for name, own in files}
    reading = Reading.joined(**{name: own.reading for name, own in logs.items()})
    return Workspace([own.market for own in logs.values()], logs[names[0]].model, reading)


def _arms(
    run: Run, treatment: Path | None, budgets: Path | None, column: str | None, control: str | None
) -> Workspace:
    if treatment is not None and column is None:
        run.warn_of_unused("it is only for --arm-column", "control")
        return _two_logs(run, questions.Compare.logs, treatment, budgets)
    if column is None or treatment is not None or budgets is not None:
        raise mc.InputError("A comparison needs either --treatment FILE or --arm-column NAME.")
    if run.dask is not None:
        raise mc.InputError("With --dask, give each arm its own log: BIDS and --treatment.")
    run.refuse_to_save("the two arms of a test")
    return run.files.read_arms(run.model, column, control)


@asks(questions.Compare, "model", "dask")
def compare(
    run: Run,
    treatment: Treatment = None,
    treatment_budgets: TreatmentBudgets = None,
    arm_column: ArmColumn = None,
    control: Control = None,
    treatment_share: Annotated[
        float | None,
        typer.Option(
            help="With --treatment: the share of the traffic that was planned for the treatment."
        ),
    ] = None,
    by: By = None,
    group: Group = None,
    relative: Relative = False,
    simultaneous: Simultaneous = False,
) -> None:
    """Write an A/B test's effect (treatment minus control) on every quantity, with intervals."""
    if arm_column is not None and treatment_share is not None:
        raise mc.InputError("With --arm-column, budgets are for both arms: drop --treatment-share.")
    run.workspace = _arms(run, treatment, treatment_budgets, arm_column, control)
    run.ask(
        treatment_share=treatment_share,
        by=by,
        group=group,
        relative=relative,
        simultaneous=simultaneous,
    )


@asks(questions.Causes)
def explain_change(
    run: Run,
    later: Later = None,
    later_budgets: LaterBudgets = None,
    first_day: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="In place of --later: split BIDS into two periods, with the later one starting on "
            "this date.",
        ),
    ] = None,
) -> None:
    """Split the change in revenue between two periods into its causes, and write them as CSV."""
    if (later is None) == (first_day is None) or (later_budgets and not later):
        raise mc.InputError(
            "Give either --later FILE, or --first-day DATE to split one log into two periods."
        )
    if later is not None:
        budgets = later_budgets or run.files.budgets
        run.workspace = _two_logs(run, questions.Causes.logs, later, budgets)
    run.ask(first_day=first_day)


@asks(questions.Question, "dask")
def reproduce(
    run: Run,
    settings: Annotated[
        Path | None, typer.Option(help="A settings.json, or the zip that holds it.")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(
            "--question",
            help="In place of --settings: the name of a question saved in the workspace.",
        ),
    ] = None,
    treatment: Treatment = None,
    treatment_budgets: TreatmentBudgets = None,
    arm_column: ArmColumn = None,
    control: Control = None,
    later: Later = None,
    later_budgets: LaterBudgets = None,
    relative: Relative = False,
    table: Annotated[
        str | None,
        typer.Option(
            help="Write another of the report's tables, such as flags, in place of the main one."
        ),
    ] = None,
) -> None:
    """Ask a saved question again of the same data, and write its table."""
    if (settings is None) == (name is None):
        raise mc.InputError("Give either --settings FILE, or a workspace and --question NAME.")
    of_arms = "treatment", "treatment_budgets", "arm_column", "control"
    if settings is None:
        run.warn_of_unused("a workspace holds one log", *of_arms, "later", "later_budgets")
        fields = _named("question", str(name), run.workspace.questions)
        question = _made_relative(questions.saved_question(fields), relative)
        run.show(Takeaway(run.workspace, question), table)
        return
    saved = load_settings(settings)
    options = {} if run.files.are_a_workspace else saved.reading
    if saved.pacebound_version != mc.__version__:
        say(f"Warning: saved by Pacebound {saved.pacebound_version}, so numbers may differ.")
    question, run.model = _made_relative(saved.question, relative), saved.model
    run.files = replace(run.files, options=options | run.files.options, is_model_given=True)
    if question.kind == "compare":
        run.warn_of_unused("the settings are for an A/B test", "later", "later_budgets")
        run.workspace = _arms(run, treatment, treatment_budgets, arm_column, control)
    else:
        run.warn_of_unused("the settings are not for an A/B test", *of_arms)
        if later is None:
            run.warn_of_unused("it is only for --later", "later_budgets")
        else:
            run.workspace = _two_logs(run, question.logs, later, later_budgets or run.files.budgets)
    if saved.data_digests and not are_the_data(saved.data_digests, run.workspace.markets):
        raise mc.InputError(
            "These are not the data that the settings were saved for. Give the same files "
            "(both logs, if there were two) and the same flags for reading them. If an earlier "
            "Pacebound saved them, it may have misread something that the Checks above now name."
        )
    run.workspace.real = saved.real
    run.show(Takeaway(run.workspace, question, saved.further), table)
    if table is None and saved.further:
        kinds = ", ".join(own.kind for own in saved.further)
        say(f"The settings also ask for: {kinds}. Use --table NAME for another table of the zip.")


def _made_relative(question: questions.Question, relative: bool) -> questions.Question:
    if relative and not hasattr(question, "relative"):
        raise mc.InputError("--relative is for a what-if or a comparison.")
    return question.model_copy(update={"relative": True} if relative else {})


@asks(questions.Sweep, "model")
def sweep(
    run: Run,
    advertiser: Annotated[
        str | None,
        typer.Option(
            help="The advertiser whose budget is varied. Without it, the floor price is varied."
        ),
    ] = None,
    level: Annotated[
        list[float] | None, typer.Option(help="A budget or floor price to try. Repeat it for more.")
    ] = None,
    margins: Annotated[
        bool,
        typer.Option(
            help="In place of a sweep, write what one more unit of each paced advertiser's budget "
            "brings."
        ),
    ] = False,
) -> None:
    """Write the table of intervals at each of several budgets, or at several floor prices."""
    if not margins:
        run.ask(buyer=advertiser, levels=level or None)
    elif advertiser or level:
        raise mc.InputError(
            "--margins is for every paced advertiser: drop --advertiser and --level."
        )
    else:
        run.show(Takeaway(run.workspace, questions.Margins()))
