"""``pacebound run``: the questions of a job file, for the newest period."""

import contextlib
import json
import re
import warnings
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

import market_core as mc
from market_core.commands.shared.console import MISFIT_STATUS, say, write_files
from market_core.commands.shared.reading import InputFiles
from market_core.common.writing import outputs_among_inputs, require_writable
from market_core.files.export import csv_text
from market_core.files.remote import Address, exists
from market_core.takeaway.day_budgets import joined_budgets
from market_core.takeaway.files import Takeaway
from market_core.takeaway.job import Job, checked_job, job_settings
from market_core.workspace import Workspace, carry_over, copy_plans, is_same_log

SUMMARY_VERSION = 1
SUMMARY, WORKSPACE, JOINED_BUDGETS = "summary.json", "workspace.pacebound", "budgets.joined.csv"
INTERRUPTED_STATUS = 130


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
    settings, period = job_settings(job_file), day.date() if day else None
    if Address.of(settings.get("out")):
        raise mc.InputError(
            "The setting 'out' in a job file must be a local folder. Write the results there, and "
            "then copy them to the remote address."
        )
    try:
        job = checked_job(settings, job_file)
        period = period or _newest(job, job_file.parent)
        status = _run(job, job_file, period)
    except (Exception, KeyboardInterrupt) as error:
        # If even the summary cannot be written, the first error is still the one to show.
        with contextlib.suppress(mc.InputError, OSError):
            _record_failure(error, settings, job_file, period)
        raise
    raise typer.Exit(status)


def _run(job: Job, job_file: Path, period: date) -> int:
    """Answer a job for one period, write the results, and return the exit status."""
    folder = job_file.parent
    days = [period - timedelta(age) for age in reversed(range(job.days))]
    bids = list(dict.fromkeys(_place(job.bids, own, folder) for own in days))
    budgets = {own: _place(job.budgets, own, folder) for own in days} if job.budgets else {}
    if missing := [own for own in bids if not exists(own)]:
        raise mc.InputError(f"There are no bids at {missing[0]}. Check the path, or the date.")
    (out := Path(_place(job.out, period, folder))).mkdir(parents=True, exist_ok=True)
    names = [f"{name}.{ending}" for name in job.questions for ending in ("csv", *job.reports)]
    _require_apart(
        [out / name for name in (*names, JOINED_BUDGETS, WORKSPACE, SUMMARY)],
        [job_file, *map(Path, (*bids, *budgets.values()))],
    )
    earlier = Workspace.open(out / WORKSPACE) if (out / WORKSPACE).exists() else None
    workspace = _read(job, [Path(own) for own in bids], budgets, out)
    workspace.name = f"{job_file.stem}, {period}"
    dropped = []
    if earlier:
        neighbours = (_place(job.out, period + timedelta(step), folder) for step in (-1, 1))
        dropped = _keep_additions(earlier, workspace, is_reused=out in map(Path, neighbours))
    if "tolerance" in job.model_fields_set:
        workspace.real = workspace.real.model_copy(update={"tolerance": job.tolerance})
    workspace.questions |= {name: own.saved() for name, own in job.questions.items()}
    with warnings.catch_warnings(action="ignore", category=mc.InferenceWarning):
        files, answers = _answers(job, workspace)
    fit, has_failed = workspace.fit, any("error" in own for own in answers.values())
    status = MISFIT_STATUS if fit and fit.fits is False else 2 * has_failed
    summary = _summary(period, status) | {
        "fits": fit and fit.fits,
        "verdict": fit and fit.verdict,
        "warnings": [*workspace.reading.doubts, *dropped],
        "questions": answers,
    }
    # The summary comes last, so whoever finds a new one finds the other files too.
    files |= {WORKSPACE: workspace.content(), SUMMARY: _json(summary)}
    write_files({out / name: content for name, content in files.items()})
    if fit:
        say(fit.verdict)
    return status


def _read(job: Job, bids: list[Path], budgets: dict[date, str], out: Path) -> Workspace:
    """Read a job's files. Budgets files of several days are first joined into one, in ``out``."""
    log, places = bids if job.days > 1 else bids[0], [*dict.fromkeys(budgets.values())]
    if len(places) < 2:
        return InputFiles(log, Path(places[0]) if places else None, job.reading).read(job.model)
    if missing := [own for own in places if not exists(own)]:
        raise mc.InputError(
            f"There are no budgets at {missing[0]}. When the budgets' path has a date, each of the "
            f"job's {job.days} days needs its file."
        )
    joined = joined_budgets(budgets, job.reading)
    write_files({out / JOINED_BUDGETS: joined.content})
    workspace = InputFiles(log, out / JOINED_BUDGETS, joined.options).read(job.model)
    for doubt in joined.doubts:
        say(f"Check: {doubt}")
    doubts = [*joined.doubts, *workspace.reading.doubts]
    workspace.reading = workspace.reading._replace(doubts=doubts)
    return workspace


def _keep_additions(earlier: Workspace, workspace: Workspace, is_reused: bool) -> list[str]:
    """Keep what someone has added to an earlier run's workspace, and warn of what does not fit.

    ``is_reused`` says that other periods write to the same folder, so the log may be another one.
    """
    name = workspace.name
    if not is_reused or is_same_log(earlier.market, workspace.market):
        notes = carry_over(earlier, workspace)
    else:
        notes = copy_plans(earlier, workspace)
        if earlier.real.spend or earlier.real.multipliers:
            notes.append(
                "The real figures in the earlier workspace were dropped, because they were for "
                "another log. Put {date} in 'out' to keep a workspace for each period."
            )
    is_automatic = re.fullmatch(r"|.*, \d{4}-\d\d-\d\d", earlier.name)
    workspace.name = name if is_automatic else earlier.name
    if any(earlier.reading.typed_budgets.values()):
        notes.append(
            "The budgets that were typed into the earlier workspace were dropped, because a job "
            "takes its budgets from the files."
        )
    for note in notes:
        say(f"Warning: {note}")
    return notes


def _summary(period: date | None, status: int) -> dict[str, Any]:
    return {
        "format_version": SUMMARY_VERSION,
        "date": period and str(period),
        "exit_status": status,
        "error": None,
        "fits": None,
        "verdict": None,
        "warnings": [],
        "questions": {},
    }


def _record_failure(
    error: BaseException, settings: dict[str, Any], job_file: Path, period: date | None
) -> None:
    """Write the summary of a failed run, so that an earlier summary cannot pass for this run's.

    If the period is not known, the summary goes in the folder for today's date.
    """
    places = {}
    for name in ("out", "bids", "budgets"):
        if isinstance(pattern := settings.get(name), str):
            with contextlib.suppress(mc.InputError):  # this may be the mistake that is recorded
                places[name] = Path(_place(pattern, period or date.today(), job_file.parent))
    if (out := places.pop("out", None)) is None:
        return
    status = 2 if isinstance(error, mc.InputError | OSError | MemoryError) else 1
    status = INTERRUPTED_STATUS if isinstance(error, KeyboardInterrupt) else status
    summary = _summary(period, status) | {"error": str(error) or type(error).__name__}
    out.mkdir(parents=True, exist_ok=True)
    _require_apart([out / SUMMARY], [job_file, *places.values()])
    write_files({out / SUMMARY: _json(summary)})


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


def _require_apart(outputs: list[Path], inputs: list[Path]) -> None:
    """Refuse outputs that cannot be written, or that the job's next run would read as data."""
    require_writable(outputs, inputs)
    if faults := outputs_among_inputs(outputs, inputs):
        raise mc.InputError(faults[0])
