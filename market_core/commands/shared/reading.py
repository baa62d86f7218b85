"""The files that a command reads, and the flags that say how to read them."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from market_core.commands.shared.console import progress_printer, say
from market_core.common.errors import InputError
from market_core.distributed.reading import read_partitioned_log
from market_core.files.api import read_log
from market_core.files.options import OPTIONS, Option
from market_core.files.remote import Address
from market_core.report.words import WORDS
from market_core.scenarios.experiments.arms import read_arm_log, split_arms
from market_core.workspace import Model, Reading, Workspace
from market_core.workspace.file.archive import is_workspace
from market_core.workspace.uploads import reading_of

_PANEL = "Reading the files (all guessed unless given; '' for no such column)"
_COUNTS = Option(
    "A file that says how often each auction occurs. Each line has an id and a count, or just an "
    "id for one occurrence.",
    kind=Path,
)
_METAVARS = {Path: "FILE", int: "N", float: "SHARE", str: "NAME", list[str]: "NAME"}
_BIDS_HELP = (
    "The bid log: CSV, Parquet, ORC, JSON lines or xlsx; a file, a folder, a pattern or a Delta "
    "table, here or at an s3://, gs:// or az:// address. Or a workspace file."
)
_BUDGETS_HELP = "A table of advertiser and budget, unless the bid log has the budgets."


def _flag(name: str, option: Option, panel: str | None = _PANEL) -> Any:
    kind: Any = Literal[tuple(option.choices)] if option.choices else option.kind
    flag = f"--{name.replace('_', '-')}"
    metavar = "SHARES" if name == "slots" else _METAVARS.get(kind)
    text = option.help + " Repeat it for more." * (kind == list[str])
    return Annotated[
        kind | None, typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
    ]


BIDS = Annotated[Path, typer.Argument(metavar="BIDS", help=_BIDS_HELP)]
BUDGETS = _flag("budgets", Option(_BUDGETS_HELP, kind=Path), panel=None)
READING_FLAGS = {name: _flag(name, own) for name, own in {"counts": _COUNTS, **OPTIONS}.items()}


@dataclass(frozen=True)
class InputFiles:
    bids: Any  # a path, or a list of paths
    budgets: Path | None
    options: dict[str, Any]
    is_model_given: bool = False  # if not, a workspace keeps its saved model

    @classmethod
    def of_flags(cls, bids: Path, budgets: Path | None, flags: dict[str, Any]) -> "InputFiles":
        if flags["delimiter"] in ("tab", r"\t"):
            flags["delimiter"] = "\t"
        given = {name: value for name, value in flags.items() if value not in (None, [])}
        return cls(bids, budgets, given)

    def read(self, model: Model, client: Any = None, name: str = "market") -> Workspace:
        """Read the files into a workspace, on a Dask client if one is given.

        ``name`` is the market's variable in the Python script that reports show.
        """
        if self.are_a_workspace:
            return self._workspace(model, client, name)
        if client is None:
            log = read_log(self.bids, self.budgets, model=model, **self.options)
            say(WORDS[model].own("\n".join(log.notes)))
            line = self._python(name, "read_market", model=model)
            return Workspace([log.market], model, reading_of(log, self._saved, line))
        printer_for = functools.cache(progress_printer)
        market, notes = read_partitioned_log(
            self.bids,
            self.budgets,
            client,
            lambda title, done, total: printer_for(title)(done, total),
            self.options,
        )
        say(WORDS[model].own("\n".join(notes.lines)))
        lines = [self._python(name, "read_partitioned")]
        return Workspace([market], model, Reading(self._saved, notes.facts, notes.doubts, lines))

    @property
    def are_a_workspace(self) -> bool:
        return isinstance(self.bids, Path) and is_workspace(self.bids)

    def _workspace(self, model: Model, client: Any, name: str) -> Workspace:
        """Open a workspace file. It keeps its saved model, unless another was asked for."""
        given = ["budgets"] * bool(self.budgets) + ["dask"] * (client is not None) + [*self.options]
        if given:
            raise InputError(
                f"{self.bids.name} is a workspace, which holds its budgets and was read already. "
                f"Drop --{given[0].replace('_', '-')}."
            )
        workspace = Workspace.open(self.bids)
        for doubt in workspace.reading.doubts:
            say(f"Check: {doubt}")
        line = f"{name} = mc.Workspace.open({str(self.bids)!r}).market"
        workspace.reading = workspace.reading._replace(python=[line])
        workspace.model = model if self.is_model_given else workspace.model
        return workspace

    def read_arms(self, model: Model, arm_column: str, control: str | None) -> Workspace:
        if self.are_a_workspace:
            whole = self.read(model)
            arms = split_arms(whole.market, arm_column, control)
            return Workspace(arms, whole.model, whole.reading._replace(python=()))
        log = read_arm_log(self.bids, self.budgets, arm_column, self.options | {"model": model})
        arms = split_arms(log.market, arm_column, control)
        say(WORDS[model].own("\n".join(log.notes)))
        named = {"model": model, "arm_column": arm_column, "control": control}
        line = self._python("control, treatment", "read_arms", **named)
        return Workspace(arms, model, reading_of(log, self._saved, line))

    @property
    def _saved(self) -> dict[str, Any]:
        """The options that a settings file keeps. The file of counts is data, and not a setting."""
        return {name: value for name, value in self.options.items() if name in OPTIONS}

    def _python(self, target: str, function: str, **more: Any) -> str:
        """Return a line of Python that reads the same files with the same options."""
        bids = [*map(_written, self.bids)] if isinstance(self.bids, list) else _written(self.bids)
        paths = [repr(bids), repr(self.budgets and _written(self.budgets))]
        options = [
            f"{name}={(str(value) if isinstance(value, Path) else value)!r}"
            for name, value in (self.options | more).items()
        ]
        return f"{target} = mc.{function}({', '.join(paths + options)})"


def _written(path: Path) -> str:
    return str(Address.of(path) or path)
