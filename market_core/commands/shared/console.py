"""Console input and output. Tables go to standard output, and all else to standard error."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd
import typer

from market_core.common.errors import InputError
from market_core.common.writing import write_whole
from market_core.files.export import csv_text

MISFIT_STATUS = 3  # the exit status when the model does not fit


def say(message: str) -> None:
    typer.echo(message, err=True)


def progress_printer(label: str) -> Callable[[int, int], None]:
    """Return a progress callback that prints a line at each quarter, which suits log files too."""
    reported = 0

    def report(done: int, total: int) -> None:
        nonlocal reported
        if (quarter := 4 * done // total) > reported:
            reported = quarter
            say(f"{label}: {25 * quarter}%")

    return report


def write_files(contents: Mapping[Path, bytes]) -> None:
    write_whole(contents)
    for path in contents:
        say(f"Wrote {path}")


def print_table(table: pd.DataFrame) -> None:
    sys.stdout.buffer.write(csv_text(table).encode())


def named_numbers(flag: str, terms: list[str] | None) -> dict[str, float]:
    """Parse the NAME=NUMBER values of a repeated flag into a dict."""
    numbers = {}
    for term in terms or []:
        name, _, number = term.rpartition("=")
        if name in numbers:
            raise InputError(f"{flag} names {name!r} twice. Keep one.")
        try:
            numbers[name] = float(number)
        except ValueError:
            raise InputError(f"{flag} takes NAME=NUMBER, such as acme=0.5; got {term!r}.") from None
    return numbers
