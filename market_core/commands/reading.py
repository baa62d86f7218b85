"""The arguments that every command which reads a market shares."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from market_core.commands.console import progress_printer, say
from market_core.distributed.reading import read_partitioned_log
from market_core.equilibrium.passes.partitioned import AnyMarket, PartitionedMarket
from market_core.files.api import read_log
from market_core.files.options import OPTIONS, Option
from market_core.market import Market

_PANEL = "Reading the files (all guessed unless given; '' for no such column)"
_COUNTS = Option("How often each auction occurs: an id a line, or id and count.", kind=Path)
_FLAGS = {"counts": _COUNTS, **OPTIONS}
_METAVARS = {Path: "FILE", int: "N", float: "SHARE", str: "NAME", list[str]: "NAME"}


@dataclass(frozen=True)
class InputFiles:
    bids: Path
    budgets: Path | None
    options: dict[str, Any]

    def market(self, model: Any) -> Market:
        log = read_log(self.bids, self.budgets, model=model, **self.options)
        for note in log.notes:
            say(note)
        return log.market

    def partitioned(self, client: Any) -> PartitionedMarket:
        printer_for = functools.cache(progress_printer)
        market, notes = read_partitioned_log(
            self.bids,
            self.budgets,
            client,
            lambda title, done, total: printer_for(title)(done, total),
            self.options,
        )
        for note in notes.lines:
            say(note)
        return market

    def read(self, target: str, model: str, client: Any) -> tuple[AnyMarket, str]:
        """On a Dask client if there is one. Also gives the line that does the same in Python."""
        if client is None:
            return self.market(model), self.python(target, "read_market", model=model)
        return self.partitioned(client), self.python(target, "read_partitioned")

    def python(self, target: str, function: str, **more: Any) -> str:
        """The line that reads the same in Python."""
        paths = [repr(path and str(path)) for path in (self.bids, self.budgets)]
        options = [
            f"{name}={(str(value) if isinstance(value, Path) else value)!r}"
            for name, value in (self.options | more).items()
        ]
        return f"{target} = mc.{function}({', '.join(paths + options)})"


def reads_market(command: Callable[..., None]) -> Callable[..., None]:
    """``reads_files`` for a command that takes the market, and has a ``model`` option."""

    @functools.wraps(command)
    def with_market(files: InputFiles, **arguments: Any) -> None:
        command(files.market(arguments["model"]), **arguments)

    return reads_files(with_market)


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command BIDS, --budgets and the reader's flags in place of its first parameter."""

    @functools.wraps(command)
    def read_and_run(bids: Path, budgets: Path | None = None, **arguments: Any) -> None:
        flags = {name: arguments.pop(name, None) for name in _FLAGS}
        if flags["delimiter"] in ("tab", r"\t"):
            flags["delimiter"] = "\t"
        given = {name: value for name, value in flags.items() if value not in (None, [])}
        command(InputFiles(bids, budgets, given), **arguments)

    _, *own = inspect.signature(command, eval_str=True).parameters.values()
    bids_help = "The bid log: CSV, Parquet, ORC, JSON lines or xlsx; a file, a folder or a pattern."
    budgets_help = "A table of advertiser and budget, unless the bid log has the budgets."
    parameters = [
        inspect.Parameter(
            "bids",
            inspect.Parameter.KEYWORD_ONLY,
            annotation=Annotated[Path, typer.Argument(metavar="BIDS", help=bids_help)],
        ),
        _flag("budgets", Option(budgets_help, kind=Path), panel=None),
        *(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in own),
        *(_flag(name, option, _PANEL) for name, option in _FLAGS.items()),
    ]
    vars(read_and_run)["__signature__"] = inspect.Signature(parameters)
    read_and_run.__annotations__ = {each.name: each.annotation for each in parameters}
    return read_and_run


def _flag(name: str, option: Option, panel: str | None) -> inspect.Parameter:
    kind: Any = Literal[tuple(option.choices)] if option.choices else option.kind
    flag, metavar = (
        f"--{name.replace('_', '-')}",
        "SHARES" if name == "slots" else _METAVARS.get(kind),
    )
    text = option.help + " Repeat it for more." * (kind == list[str])
    annotation = Annotated[
        kind | None, typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
    ]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
