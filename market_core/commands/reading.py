"""The arguments that every command which reads a market shares."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from market_core.commands.console import progress_printer, say
from market_core.distributed.reading import read_partitioned_log
from market_core.equilibrium.partitioned import PartitionedMarket
from market_core.files import read_log
from market_core.files.options import BudgetUnit, DecimalMark, Layout, Unit
from market_core.market import Market

_PANEL = "Reading the files (all guessed unless given; '' for no such column)"
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "counts": (Path, "FILE", "How often each auction occurs: an id a line, or id and count."),
    "layout": (Layout, "LAYOUT", "long (a row a bid), wide or buyers-in-rows."),
    "auction_column": (list[str], "NAME", "The auction's id. Repeat it if that spans columns."),
    "advertiser_column": (str, "NAME", "Who bids."),
    "value_column": (str, "NAME", "The value or bid."),
    "budget_column": (str, "NAME", "The budget, in the budgets file if there is one."),
    "budget_name_column": (str, "NAME", "The advertiser in the budgets file."),
    "multiplier_column": (str, "NAME", "Pacing multipliers, to turn bids into values."),
    "click_rate_column": (str, "NAME", "Click rates, if values are per click."),
    "count_column": (str, "NAME", "How many identical auctions one stands for."),
    "cluster_column": (str, "NAME", "A label for auctions that are resampled together."),
    "time_column": (str, "NAME", "Sort auctions by this."),
    "floor_column": (str, "NAME", "The floor price."),
    "ignore_columns": (list[str], "NAME", "A column to leave out. Repeat it for more."),
    "value_unit": (Unit, "UNIT", "plain, micros, cpm or cpm-micros."),
    "budget_unit": (BudgetUnit, "UNIT", "plain or micros."),
    "sampled_share": (float, "SHARE", "The share of the budgets' traffic that the log holds."),
    "header_row": (int, "N", "The row with the columns' names, from 1; 0 for none."),
    "delimiter": (str, "CHAR", "The character between cells, or 'tab'."),
    "decimal": (DecimalMark, "MARK", "'.' or ',': settles numbers such as 1,234."),
    "encoding": (str, "NAME", "Of text that is not UTF-8, such as cp1252."),
    "sheet": (str, "NAME", "The workbook's sheet, or the archive's file, with the bids."),
    "budget_sheet": (str, "NAME", "The same for the budgets."),
}


@dataclass(frozen=True)
class Files:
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
        market, account = read_partitioned_log(
            self.bids,
            self.budgets,
            client,
            lambda title, done, total: printer_for(title)(done, total),
            self.options,
        )
        for note in account.notes:
            say(note)
        return market

    def python(self, target: str, model: str, function: str = "read_market", **more: Any) -> str:
        """The line that reads the same in Python."""
        paths = [repr(path and str(path)) for path in (self.bids, self.budgets)]
        options = [
            f"{name}={(str(value) if isinstance(value, Path) else value)!r}"
            for name, value in ({"model": model} | self.options | more).items()
        ]
        return f"{target} = mc.{function}({', '.join(paths + options)})"


def reads_market(command: Callable[..., None]) -> Callable[..., None]:
    """``reads_files`` for a command that takes the market, and has a ``model`` option."""

    @functools.wraps(command)
    def with_market(files: Files, **arguments: Any) -> None:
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
        command(Files(bids, budgets, given), **arguments)

    _, *own = inspect.signature(command, eval_str=True).parameters.values()
    bids_help = "The bid log: CSV, TSV, Parquet or xlsx, plain or in gzip or zip."
    budgets_help = "A table of advertiser and budget, unless the bid log has the budgets."
    parameters = [
        inspect.Parameter(
            "bids",
            inspect.Parameter.KEYWORD_ONLY,
            annotation=Annotated[Path, typer.Argument(metavar="BIDS", help=bids_help)],
        ),
        _option("budgets", Path, "FILE", budgets_help, panel=None),
        *(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in own),
        *(_option(name, *flag, panel=_PANEL) for name, flag in _FLAGS.items()),
    ]
    vars(read_and_run)["__signature__"] = inspect.Signature(parameters)
    read_and_run.__annotations__ = {each.name: each.annotation for each in parameters}
    return read_and_run


def _option(name: str, kind: Any, metavar: str, text: str, panel: str | None) -> inspect.Parameter:
    flag = f"--{name.replace('_', '-')}"
    option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
