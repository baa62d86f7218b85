"""``pacebound run``: the questions of a job file, for the newest period."""

import json
import warnings
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

import market_core as mc
from market_core.commands.shared.console import MISFIT_STATUS, say, write_files
from market_core.commands.shared.reading import InputFiles
from market_core.common.writing import require_writable
from market_core.files.export import csv_text
from market_core.files.remote import Address, exists
from market_core.takeaway.files import Takeaway
from market_core.takeaway.job import Job, load_job
from market_core.workspace import Workspace
from market_core.workspace.file.archive import opened

SUMMARY_VERSION = 1


def run(
    job_file: Annotated[Path, typer.Argument(metavar="JOB", help="A job file, in TOML.")],
    day: Annotated[
        datetime | None,
        typer.Option(
            "--date",
            formats=["%Y-%m-%d"],
            help="The date of the period to analyse. Default: the newest period.",
        ),
    ] = None,
) -> None:
    """Ask a job file's questions of the newest period. Exits 3 if the model does not fit."""
    job, folder = load_job(job_file), job_file.parent
    if Address.of(job.out):
        raise mc.InputError(
            "The setting 'out' in a job file must be a local folder. Write the results there, and "
            "then copy them to the remote address."
        )
    period = day.date() if day else _newest(job, folder)
    days = (period - timedelta(age) for age in reversed(range(job.days)))
    bids = list(dict.fromkeys(_place(job.bids, own, folder) for own in days))
    if missing := [own for own in bids if not exists(own)]:
        raise mc.InputError(f"There are no bids at {missing[0]}. Check the path, or the date.")
    budgets = Path(_place(job.budgets, period, folder)) if job.budgets else None
    (out := Path(_place(job.out, period, folder))).mkdir(parents=True, exist_ok=True)
    endings = ("csv", *job.reports)
    names = [f"{name}.{ending}" for name in job.questions for ending in endings]
    inputs = [job_file, *map(Path, bids), *filter(None, [budgets])]
    require_writable(
        [out / name for name in (*names, "workspace.pacebound", "summary.json")], inputs
    )

    paths = [Path(own) for own in bids]
    workspace = InputFiles(paths if job.days > 1 else paths[0], budgets, job.reading).read(
        job.model
    )
    workspace.real = workspace.real.model_copy(update={"tolerance": job.tolerance})
    with warnings.catch_warnings(action="ignore", category=mc.InferenceWarning):
        files, answers = _answers(job, workspace)
    workspace.name = f"{job_file.stem}, {period}"
    if (earlier := out / "workspace.pacebound").exists():  # someone may have added to it
        with opened(earlier) as archive:
            kept = archive.manifest
        workspace.scenarios |= {name: own.scenario for name, own in kept.scenarios.items()}
        workspace.questions |= kept.questions
    workspace.questions |= {name: own.saved() for name, own in job.questions.items()}
    fit, has_failed = workspace.fit, any("error" in own for own in answers.values())
    status = MISFIT_STATUS if fit and fit.fits is False else 2 * has_failed
    summary = {
        "format_version": SUMMARY_VERSION,
        "date": str(period),
        "exit_status": status,
        "fits": fit and fit.fits,
        "verdict": fit and fit.verdict,
        "warnings": list(workspace.reading.doubts),
        "questions": answers,
    }
    # The summary comes last, so whoever finds a new one finds the other files too.
    files |= {earlier.name: workspace.content(), "summary.json": _json(summary)}
    write_files({out / name: content for name, content in files.items()})
    if fit:
        say(fit.verdict)
    raise typer.Exit(status)


def _json(content: Any) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode()


def _place(pattern: str, day: date, folder: Path) -> str:
    """Fill a date into a path pattern. A relative path starts from the job file's folder."""
    try:
        path = pattern.format(date=day)
    except (LookupError, ValueError, AttributeError):
        raise mc.InputError(
            f"The path {pattern!r} has something unknown in braces. Use only {{date}}, or a form "
            f"such as {{date:%Y%m%d}}."
        ) from None
    return path if Address.of(path) else str(folder / Path(path).expanduser())


def _newest(job: Job, folder: Path) -> date:
    """Return the latest date that has bids, looking back at most ``job.most_age`` days."""
    today = date.today()
    for day in (today - timedelta(age) for age in range(job.most_age + 1)):
        if exists(_place(job.bids, day, folder)):
            return day
    raise mc.InputError(
        f"There are no bids at {job.bids} for today or the {job.most_age} days before. Check the "
        "path, raise most_age, or give --date."
    )


def _answers(job: Job, workspace: Workspace) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Answer each of a job's questions, and return the files to write and the summary's entries.

    A question that fails gets its error in the summary, and does not stop the others.
    """
    files: dict[str, bytes] = {}
    answers: dict[str, Any] = {}
    for name, question in job.questions.items():
        try:
            answer, takeaway = workspace.ask(question), Takeaway(workspace, question)
            own = {f"{name}.csv": csv_text(answer.table).encode()}
            own |= {f"{name}.{ending}": takeaway.file(ending) for ending in job.reports}
        except (mc.InputError, mc.SolverError) as error:
            answers[name] = {"error": str(error)}
            say(f"Error: {name}: {error}")
            continue
        doubts = [str(own) for own in answer.warnings if not isinstance(own, mc.ReadingWarning)]
        answers[name] = {"headline": answer.sentences[0], "warnings": doubts, "files": list(own)}
        files |= own
        say(f"{name}: {answer.sentences[0]}")
    return files, answers
