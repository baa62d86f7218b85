"""The format of a job file, which tells ``pacebound run`` what to read and to ask."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic
import tomli_w

from market_core.common.errors import InputError, first_fault
from market_core.files.options import checked
from market_core.questions import Question
from market_core.questions.question import AnyQuestion
from market_core.workspace import Model, RealFigures, Workspace

FORMAT_VERSION = 1
FileName = Annotated[str, pydantic.StringConstraints(pattern=r"^\w[\w ()-]{0,79}$")]
_PREFACE = """\
# Run this with: pacebound run job.toml
# First set bids and budgets to where each period's files are. {date} stands for the period's date.
"""


class Job(pydantic.BaseModel, frozen=True, extra="forbid"):
    format_version: Literal[1] = 1
    bids: str
    budgets: str | None = None
    out: str
    # how many days of bids and budgets to read, if each day has its own path
    days: int = pydantic.Field(1, ge=1, le=366)
    # how many days back to look for the newest period
    most_age: int = pydantic.Field(7, ge=0, le=3660)
    model: Model = Model.FPPE
    reports: tuple[Literal["html", "xlsx", "zip"], ...] = ("html",)
    tolerance: float = RealFigures().tolerance
    reading: dict[str, Any] = {}
    questions: dict[FileName, AnyQuestion] = pydantic.Field(min_length=1)


def job_settings(path: Path) -> dict[str, Any]:
    """Read a job file's settings, without checking them."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise InputError(f"{path} is not a TOML file: {error}.") from None


def checked_job(content: Mapping[str, Any], path: Path) -> Job:
    if (version := content.get("format_version", 1)) != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade Pacebound to run it.")
    try:
        job = Job.model_validate(content)
    except pydantic.ValidationError as error:
        raise InputError(f"{path} has a mistake {first_fault(error)}") from None
    checked(job.reading)
    return job


def job_text(workspace: Workspace, question: Question) -> str:
    """Return the text of a job file that asks this question, with this workspace's options."""
    market, name = workspace.market, question.kind
    job = {
        "format_version": FORMAT_VERSION,
        "bids": "logs/{date}/bids.csv",
        "budgets": "logs/{date}/budgets.csv",
        "out": "reports/{date}",
        "model": workspace.model.value,
        "tolerance": workspace.real.tolerance,
        "reading": {**workspace.reading.options, "slots": market.slots},
        "questions": {name: question.saved()},
    }
    is_corrected = any(workspace.reading.typed_budgets.values())
    warning = "# The budgets that you typed are not in this file. Put them in the budgets file.\n"
    return f"{_PREFACE}{warning * is_corrected}\n{tomli_w.dumps(_without_none(job))}"


def _without_none(given: Any) -> Any:
    """Remove the entries that are None from nested mappings, because TOML has no null."""
    if not isinstance(given, Mapping):
        return given
    return {name: _without_none(own) for name, own in given.items() if own is not None}
