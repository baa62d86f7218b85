"""Tables as a reader sees them, on a page or in a report: plain titles and short names."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from market_core.common.rounding import decimals, percent
from market_core.equilibrium.result import Equilibrium
from market_core.files.export import csv_text as csv_text
from market_core.market.model import Model
from market_core.report.bars import MOST_ROWS as MOST_ROWS
from market_core.report.names import cut, short_names
from market_core.report.words import WORDS

LONGEST = 64  # characters of a name


def column_title(name: str, model: Model, titles: Mapping[str, str]) -> str:
    """``titles`` holds those of one table that differ from the usual ones."""
    usual = WORDS[model].quantities | {
        "buyer": model.buyer.capitalize(),
        "wins": f"{model.auction.capitalize()}s won",
        "std_error": "Standard error",
        "picture": "Interval",
    }
    return titles.get(name) or usual.get(name) or name.replace("_", " ").capitalize()


def in_plain_words(rows: pd.DataFrame, model: Model, titles: Mapping[str, str]) -> pd.DataFrame:
    """The rows with the titles and the names of quantities that the pages use."""
    plain = {
        "quantity": lambda name: column_title(name, model, {}),
        "buyer": lambda name: name or "Market",
        "confidence_level": percent,
    }
    # A table with a column for each buyer gives each its title, and may have any of these names.
    worded = {name: rows[name].map(plain[name]) for name in plain.keys() & {*rows} - {*titles}}
    return rows.assign(**worded).rename(columns=lambda name: column_title(name, model, titles))


def held_back_first(equilibrium: Equilibrium) -> list[str]:
    """The buyers' names: those held back by budget first, and then by spend."""
    return list(equilibrium.table().sort_values(["paced", "spend"], ascending=False).buyer)


def with_short_names(rows: pd.DataFrame, column: str, among: Sequence[str] = ()) -> pd.DataFrame:
    """Long names would push every number off the screen, so they go last."""
    names = rows[column]
    short = short_names(among or names)
    if len(set(shorter := [cut(text, LONGEST) for text in short.values()])) == len(short):
        short = dict(zip(short, shorter, strict=True))
    if all(short[name] == name for name in names):
        return rows.copy()
    return rows.assign(**{column: names.map(short), "Full name": names})


def rounding(numbers: Iterable[float]) -> str:
    places = decimals(np.asarray(numbers, float))
    return f"%,.{places}f" if places <= 7 else "%.2e"


def buyer_names(equilibrium: Equilibrium) -> Callable[[str], str]:
    """How a list of choices shows each buyer."""
    short = short_names(equilibrium.market.buyers)
    return lambda name: short.get(name, "The whole market")
