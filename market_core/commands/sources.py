"""``pacebound simulate`` and ``pacebound fit-ipinyou``."""

import warnings
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

import market_core as mc
from market_core.commands.shared.console import print_table, progress_printer, say, write_files
from market_core.commands.shared.method_flags import SeedFlag
from market_core.common.writing import require_writable
from market_core.files.export import bids_table, budgets_table, csv_text
from market_core.report.click_rates import quality_table
from market_core.sources.ipinyou import fit_click_model
from market_core.sources.ipinyou.fitting import DEFAULT_TERMS
from market_core.sources.platform import bid_log, budget_report
from market_core.sources.synthetic import AnyLaw, run_platform


def simulate(
    law: Annotated[
        AnyLaw, typer.Argument(help="The distribution or simulator that the values come from.")
    ],
    out: Annotated[Path, typer.Option(help="The folder for bids.csv and budgets.csv.")],
    buyers: Annotated[int, typer.Option(help="The number of advertisers.")] = 8,
    auctions: Annotated[
        int, typer.Option(help="The number of auctions, over all days together.")
    ] = 1000,
    unpaced_share: Annotated[
        float,
        typer.Option(help="The share of advertisers who get more budget than they can spend."),
    ] = 0.3,
    click_model: Annotated[
        Path | None, typer.Option(help="A model from fit-ipinyou, in place of the shipped one.")
    ] = None,
    days: Annotated[
        int | None, typer.Option(help="For 'platform': the number of days. Default: 7.")
    ] = None,
    throttled_share: Annotated[
        float,
        typer.Option(
            help="For 'platform': the share of campaigns that are paced by skipping auctions."
        ),
    ] = 0.0,
    quality_spread: Annotated[
        float,
        typer.Option(
            help="For 'platform': the spread of the quality scores' logarithms, such as 0.3."
        ),
    ] = 0.0,
    seed: SeedFlag = 0,
) -> None:
    """Write a simulated bid log and its budgets."""
    paths = out / "bids.csv", out / "budgets.csv"
    # A folder that is still to be made is checked by trying the place where it will be.
    missing = [folder for folder in (out, *out.parents) if not folder.exists()]
    require_writable(missing[-1:] or paths, filter(None, [click_model]))
    model = None if click_model is None else mc.load_click_model(click_model)
    rules = {"throttled_share": throttled_share, "quality_spread": quality_spread}
    if law == "platform":
        run = run_platform(buyers, auctions, days, unpaced_share, model, seed, **rules)
        bids, budgets = bid_log(run), budget_report(run)
    else:
        market = mc.simulate(
            law,
            buyers,
            auctions,
            unpaced_share=unpaced_share,
            click_model=model,
            n_days=days,
            rng=seed,
            **rules,
        )
        bids, budgets = bids_table(market), budgets_table(market)
    out.mkdir(parents=True, exist_ok=True)
    write_files({paths[0]: csv_text(bids).encode(), paths[1]: csv_text(budgets).encode()})


def fit_ipinyou(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="iPinYou logs in any layout: text, .gz or .bz2."),
    ],
    out: Annotated[Path, typer.Option(dir_okay=False, help="Where to write the model, as JSON.")],
    source: Annotated[
        str | None, typer.Option(help="Credit to store in the model; by default the files' names.")
    ] = None,
    terms: Annotated[str, typer.Option(help="Terms of use to store in the model.")] = DEFAULT_TERMS,
) -> None:
    """Fit a click model on iPinYou logs, and print its held-out quality as CSV."""
    require_writable([out], files)
    printer = cache(progress_printer)
    warnings.simplefilter("ignore", mc.InferenceWarning)  # the model's notes repeat each warning
    model = fit_click_model(
        files,
        source=source,
        terms=terms,
        progress=lambda stage, done, total: printer(stage)(done, total),
    )
    for note in model.notes:
        say(f"Warning: {note}")
    write_files({out: model.to_json().encode()})
    print_table(quality_table(model))
