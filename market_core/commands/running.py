"""Run an analysis for a command, say what it found, and write the reports that were asked for."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import market_core as mc
from market_core.commands.console import progress_printer, say
from market_core.commands.reading import InputFiles
from market_core.common.errors import require_between, require_choice
from market_core.distributed.detached import connected
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.files.options import OPTIONS
from market_core.report.takeaway import FORMATS, Takeaway
from market_core.scenarios.effect import Effect
from market_core.settings.analysis import Analysis

FLAGS_EXPLAINED = 20


class Data(NamedTuple):
    markets: Sequence[AnyMarket]
    python: Sequence[str]  # the lines that read them
    options: dict[str, Any]


def cluster_if_asked(dask: str | None) -> AbstractContextManager[Any]:
    return nullcontext() if dask is None else connected(dask)


def one_market(files: InputFiles, model: str, client: Any) -> Data:
    market, line = files.read("market", model, client)
    return Data([market], [line], files.options)


def asked_table(takeaway: Takeaway, relative: bool = False) -> pd.DataFrame:
    """The answer to the narrowest question; opportunities come with every report."""
    answers, analysis = takeaway.answers, takeaway.analysis
    if relative and isinstance(effect := takeaway.result, Effect) and "plan" not in answers:
        return effect.intervals(analysis.confidence_level, relative=True, by=analysis.questions.by)
    asked = [answer.table for name, answer in answers.items() if name != "opportunities"]
    return asked[-1] if asked else takeaway.tables["intervals"]


def run(analysis: Analysis, data: Data, reports: list[Path] | None) -> Takeaway:
    markets, reading, options = data
    saved = {name: value for name, value in options.items() if name in OPTIONS}
    analysis = analysis.model_copy(update={"reading": saved})
    require_between("confidence_level", analysis.confidence_level, 0, 1)
    for path in reports or []:
        require_choice(f"The ending of {path}", path.suffix[1:].lower(), FORMATS)
        if not path.parent.is_dir():
            raise mc.InputError(f"There is no folder {path.parent} to write {path.name} in.")
    result = analysis.run(markets, progress_printer("Resampling"))
    takeaway = Takeaway(analysis, markets, result, reading)
    if isinstance(result, Effect):
        for note in result.notes:
            say(note)
    else:
        say(f"{result.n_resamples:,} draws by {result.description}.")
        if result.hessian:
            say(f"Used the {result.hessian}.")
    for row in result.flags.head(FLAGS_EXPLAINED).itertuples():
        say(f"{row.buyer} is {row.flag}. {row.explanation}")
    if takeaway.fit:
        say(takeaway.fit.verdict)
    say(takeaway.finding)
    for answer in takeaway.answers.values():
        say("\n".join(answer.sentences))
    for path in reports or []:
        path.write_bytes(takeaway.file(path.suffix[1:].lower()))
        say(f"Wrote {path}")
    return takeaway
