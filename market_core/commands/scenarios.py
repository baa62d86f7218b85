"""``pacebound what-if``, ``pacebound compare``, ``pacebound sweep`` and ``pacebound reproduce``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import market_core as mc
from market_core.commands import method_flags as flags
from market_core.commands.console import named_numbers, progress_printer, say, write_table
from market_core.commands.reading import InputFiles, reads_files, reads_market
from market_core.commands.running import Data, asked_table, cluster_if_asked, one_market, run
from market_core.market.amounts import checked_slots
from market_core.market.model import Model
from market_core.report.takeaway import Takeaway
from market_core.scenarios.experiments.arms import read_arm_log, split_arms
from market_core.scenarios.experiments.compare import OWN_BUDGETS
from market_core.scenarios.signs import HIGHER_FLOOR
from market_core.settings.analysis import Analysis, Questions, load_analysis

Relative = Annotated[bool, typer.Option(help="Write each change as a share of the baseline.")]
Treatment = Annotated[
    Path | None, typer.Option(help="The treatment's bids. BIDS is then the control.")
]
TreatmentBudgets = Annotated[Path | None, typer.Option(help="The treatment's own budgets.")]
ArmColumn = Annotated[str | None, typer.Option(help="Or: the column of BIDS that names the arm.")]
Control = Annotated[str | None, typer.Option(help="The control's label in that column.")]


def _terms(text: str) -> Any:
    return typer.Option(metavar="NAME=NUMBER", help=text)


@reads_files
def what_if(
    files: InputFiles,
    set_budget: Annotated[list[str] | None, _terms("A new budget; inf is no limit.")] = None,
    scale_budget: Annotated[list[str] | None, _terms("A factor on a budget.")] = None,
    scale_values: Annotated[list[str] | None, _terms("A factor on all of its values.")] = None,
    set_target: Annotated[list[str] | None, _terms("A new return target; 1 is none.")] = None,
    remove: Annotated[list[str] | None, typer.Option(help="An advertiser who leaves.")] = None,
    floor: Annotated[float | None, typer.Option(help="A floor price for every auction.")] = None,
    scale_traffic: Annotated[float, typer.Option(help="A factor on the auctions' number.")] = 1.0,
    set_slots: Annotated[
        str | None, typer.Option(metavar="SHARES", help="Other positions, such as 1,0.6.")
    ] = None,
    by: flags.By = None,
    plan: Annotated[
        float | None, typer.Option(metavar="POWER", help="Size a test of it instead, such as 0.8.")
    ] = None,
    treatment_share: Annotated[
        float | None, typer.Option(help="Of that test. Default: 0.5.")
    ] = None,
    model: flags.ModelFlag = Model.FPPE,
    resamples: flags.Resamples = 1000,
    seed: flags.SeedFlag = 0,
    confidence_level: flags.Level = 0.95,
    relative: Relative = False,
    out: flags.Out = None,
    report: flags.Report = None,
    dask: flags.Dask = None,
) -> None:
    """Write the change that a scenario brings to every quantity, with intervals."""
    analysis = Analysis(
        kind="what-if",
        model=model,
        n_resamples=resamples,
        seed=seed,
        confidence_level=confidence_level,
        budgets=named_numbers("--set-budget", set_budget),
        budget_scale=named_numbers("--scale-budget", scale_budget),
        value_scale=named_numbers("--scale-values", scale_values),
        return_targets=named_numbers("--set-target", set_target),
        remove=tuple(remove or ()),
        floor=floor,
        traffic_scale=scale_traffic,
        slots=None if set_slots is None else checked_slots(set_slots),
        treatment_share=treatment_share,
        questions=Questions(by=by, power=plan),
    )
    with cluster_if_asked(dask) as client:
        _write(run(analysis, one_market(files, model, client), report), relative, out)


def _write(takeaway: Takeaway, relative: bool, out: Path | None) -> None:
    write_table(asked_table(takeaway, relative), out)


def _arms(
    files: InputFiles,
    model: str,
    treatment: Path | None,
    budgets: Path | None,
    arm_column: str | None,
    control: str | None,
    client: Any,
) -> Data:
    if treatment is not None and arm_column is None:
        arms = {"control": files, "treatment": InputFiles(treatment, budgets, files.options)}
        markets, lines = zip(
            *(arm.read(name, model, client) for name, arm in arms.items()), strict=True
        )
        return Data(markets, lines, files.options)
    if arm_column is None or treatment is not None or budgets is not None:
        raise mc.InputError("A comparison needs either --treatment FILE or --arm-column NAME.")
    if client is not None:
        raise mc.InputError("With --dask, give each arm its own log: BIDS and --treatment.")
    options = files.options | {"model": model}
    log = read_arm_log(files.bids, files.budgets, arm_column, options)
    both = split_arms(log.market, arm_column, control)
    say("\n".join(log.notes))
    named = {"model": model, "arm_column": arm_column, "control": control}
    return Data(both, [files.python("control, treatment", "read_arms", **named)], files.options)


@reads_files
def compare(
    files: InputFiles,
    treatment: Treatment = None,
    treatment_budgets: TreatmentBudgets = None,
    arm_column: ArmColumn = None,
    control: Control = None,
    treatment_share: Annotated[
        float | None, typer.Option(help="With two files: its planned share of the traffic.")
    ] = None,
    by: flags.By = None,
    model: flags.ModelFlag = Model.FPPE,
    resamples: flags.Resamples = 1000,
    seed: flags.SeedFlag = 0,
    confidence_level: flags.Level = 0.95,
    relative: Relative = False,
    out: flags.Out = None,
    report: flags.Report = None,
    dask: flags.Dask = None,
) -> None:
    """Write the treatment minus the control of a budget-split experiment, with intervals."""
    if arm_column is not None and treatment_share is not None:
        raise mc.InputError("With --arm-column, budgets are for both arms: drop --treatment-share.")
    analysis = Analysis(
        kind="compare",
        model=model,
        n_resamples=resamples,
        seed=seed,
        confidence_level=confidence_level,
        treatment_share=treatment_share,
        questions=Questions(by=by),
    )
    with cluster_if_asked(dask) as client:
        arms = _arms(files, model, treatment, treatment_budgets, arm_column, control, client)
        _write(run(analysis, arms, report), relative, out)
    say(OWN_BUDGETS)


@reads_files
def reproduce(
    files: InputFiles,
    settings: Annotated[Path, typer.Option(help="A settings.json, or the zip that holds it.")],
    treatment: Treatment = None,
    treatment_budgets: TreatmentBudgets = None,
    arm_column: ArmColumn = None,
    control: Control = None,
    relative: Relative = False,
    out: flags.Out = None,
    report: flags.Report = None,
    dask: flags.Dask = None,
) -> None:
    """Run a saved analysis again on the same data, and write its table."""
    analysis = load_analysis(settings)
    if analysis.pacebound_version != mc.__version__:
        say(f"Warning: saved by Pacebound {analysis.pacebound_version}, so numbers may differ.")
    files = replace(files, options=analysis.reading | files.options)
    if relative and analysis.kind == "intervals":
        raise mc.InputError("--relative is for a what-if or a comparison.")
    with cluster_if_asked(dask) as client:
        if analysis.kind == "compare":
            arms = treatment, treatment_budgets, arm_column, control
            data = _arms(files, analysis.model, *arms, client)
        else:
            data = one_market(files, analysis.model, client)
        _write(run(analysis, data, report), relative, out)


@reads_market
def sweep(
    market: mc.Market,
    advertiser: Annotated[str | None, typer.Option(help="Whose budget; else the floor.")] = None,
    level: Annotated[list[float] | None, typer.Option(help="A point of the sweep.")] = None,
    margins: Annotated[bool, typer.Option(help="Write what more budget would do instead.")] = False,
    model: flags.ModelFlag = Model.FPPE,
    resamples: flags.Resamples = 400,
    seed: flags.SeedFlag = 0,
    confidence_level: flags.Level = 0.95,
    out: flags.Out = None,
) -> None:
    """Write the intervals table over a range of one budget, or of the floor price."""
    equilibrium, progress = mc.solve(market, model), progress_printer("Sweeping")
    if margins and (advertiser or level):
        raise mc.InputError(
            "--margins is for every paced advertiser: drop --advertiser and --level."
        )
    if margins:
        write_table(mc.budget_margins(equilibrium, progress=progress), out)
        return
    if advertiser is None:
        say(HIGHER_FLOOR)
    table = mc.sweep(
        equilibrium,
        advertiser,
        level or None,
        confidence_level=confidence_level,
        n_resamples=resamples,
        rng=seed,
        progress=progress,
    )
    write_table(table, out)
