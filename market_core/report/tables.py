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
    """Return a column's title for a reader. An entry in ``titles`` overrides the usual title."""
    usual = WORDS[model].quantities | {
        "buyer": model.buyer.capitalize(),
        "wins": f"{model.auction.capitalize()}s won",
        "std_error": "Standard error",
        "picture": "Interval",
    }
    return titles.get(name) or usual.get(name) or name.replace("_", " ").capitalize()


def in_plain_words(rows: pd.DataFrame, model: Model, titles: Mapping[str, str]) -> pd.DataFrame:
    """Return the rows with readable column titles and quantity names, as the pages show them."""
    plain = {
        "quantity": lambda name: column_title(name, model, {}),
        "buyer": lambda name: name or "Market",
        "confidence_level": percent,
    }
    # In a table with a column for each buyer, a buyer may be named "quantity" or the like. Such a
    # column has an entry in ``titles``, and its cells must stay as they are.
    worded = {name: rows[name].map(plain[name]) for name in plain.keys() & {*rows} - {*titles}}
    return rows.assign(**worded).rename(columns=lambda name: column_title(name, model, titles))


def held_back_first(equilibrium: Equilibrium) -> list[str]:
    """Return the buyers' names, with paced buyers first and larger spenders before smaller."""
    return list(equilibrium.table().sort_values(["paced", "spend"], ascending=False).buyer)


def with_short_names(rows: pd.DataFrame, column: str, among: Sequence[str] = ()) -> pd.DataFrame:
    """Shorten the names in ``column``, and put the full names in a last column if any changed.

    Long names would push the numbers off the screen. The short names are distinct within ``among``,
    which is by default the column itself.
    """
    names = rows[column]
    short = short_names(among or names)
    if len(set(shorter := [cut(text, LONGEST) for text in short.values()])) == len(short):
        short = dict(zip(short, shorter, strict=True))
    if all(short[name] == name for name in names):
        return rows.copy()
    return rows.assign(**{column: names.map(short), "Full name": names})


def rounding(numbers: Iterable[float]) -> str:
    """Return a printf format with enough decimal places for a column of these numbers."""
    places = decimals(np.asarray(numbers, float))
    return f"%,.{places}f" if places <= 7 else "%.2e"


def buyer_names(equilibrium: Equilibrium) -> Callable[[str], str]:
    """Return a function that gives a buyer's short name, for a list of choices."""
    short = short_names(equilibrium.market.buyers)
    return lambda name: short.get(name, "The whole market")
