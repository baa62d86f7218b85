"""The flags that several commands share, such as those that choose a model and a method."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from market_core.inference.options import Method
from market_core.market.model import Model
from market_core.questions import KNOBS

SeedFlag = Annotated[
    int, typer.Option(help="The seed for the random draws. The same seed gives the same output.")
]
Dask = Annotated[
    str | None,
    typer.Option(
        metavar="local|ADDRESS",
        help="Run on Dask: 'local' starts a cluster on this machine, and an address joins a "
        "running one.",
    ),
]
By = Annotated[
    str | None,
    typer.Option(help="Split the results by this attribute of the auctions, or by day or hour."),
]
Group = Annotated[Literal["account"] | None, typer.Option(help="Give a row for each account.")]


def terms(text: str) -> Any:
    """Return a command-line option whose values are NAME=NUMBER, with ``text`` as its help."""
    return typer.Option(metavar="NAME=NUMBER", help=text)


def _knob(name: str) -> Any:
    knob = KNOBS[name]
    kind: Any = Literal[knob.choices] if knob.choices else float
    text, panel = f"{knob.help} Default: {knob.default}.", "The paper's methods"
    return Annotated[
        kind | None, typer.Option(help=text, rich_help_panel=panel, show_default=False)
    ]


# A command gets the flag for each of these fields that its question has.
OF_FIELDS = {
    "method": Annotated[Method, typer.Option(help="How the intervals are made.")],
    "n_resamples": Annotated[
        int, typer.Option("--resamples", help="The number of bootstrap resamples.")
    ],
    "seed": SeedFlag,
    "confidence_level": Annotated[
        float, typer.Option(help="The intervals' confidence level, between 0 and 1.")
    ],
    **{name: _knob(name) for name in KNOBS},
}
_REPORT_HELP = "Also write a .html report, an .xlsx workbook or a .zip to reproduce from."
OF_RUNS = {
    "model": Annotated[
        Model,
        typer.Option(
            help="The market model: fppe for first-price auctions, or lfm for a Fisher market."
        ),
    ],
    "dask": Dask,
    "out": Annotated[Path | None, typer.Option(help="Write the CSV here, not to standard output.")],
    "save": Annotated[
        Path | None,
        typer.Option(
            help="Also save the market and this question as a workspace. A workspace of the same "
            "market gains the question, and any other file is never replaced."
        ),
    ],
    "report": Annotated[list[Path] | None, typer.Option(help=_REPORT_HELP)],
}
