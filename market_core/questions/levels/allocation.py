"""Who gets which item, and at what price."""

import pandas as pd

import market_core as mc
from market_core.common.errors import counted
from market_core.common.rounding import money, share
from market_core.questions.question import Question
from market_core.report.equilibrium_figures import allocation_plot
from market_core.workspace import Answer, Progress, Workspace

MOST_DESCRIBED, MOST_SHOWN = 8, 1000  # rows


class Allocation(Question):
    kind: str = "allocation"
    buyer: str = ""  # empty for everyone
    doing = "Listing who gets what"

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at = workspace.equilibrium
        if self.buyer not in ("", *at.market.buyers):
            raise mc.InputError(f"No {at.model.buyer} is named {self.buyer!r}.")
        table = workspace.kept("allocation table", None, at.allocation_table)
        table = table[table.buyer == self.buyer] if self.buyer else table
        is_long = len(table) > MOST_SHOWN
        notes = [
            "A share is the part of an item that a buyer gets. The price is for the whole item.",
            *[f"The {MOST_SHOWN:,} rows with the highest cost are shown, out of {len(table):,}."]
            * is_long,
        ]
        return Answer(
            "allocation",
            f"What {self.buyer} gets" if self.buyer else "Who gets what",
            table,
            [allocation_finding(table, at)],
            notes=notes,
            shown=table.nlargest(MOST_SHOWN, "cost") if is_long else None,
            titles={"quantity": "Number"},
            figures={"allocation": lambda: allocation_plot(table, at)},
        )

    def python(self, workspace: Workspace) -> list[str]:
        own_rows = [f"table = table[table.buyer == {self.buyer!r}]"] if self.buyer else []
        return ["table = equilibrium.allocation_table()", *own_rows]


def allocation_finding(table: pd.DataFrame, at: mc.Equilibrium) -> str:
    currency, item = at.market.currency, at.model.auction
    if table.empty:
        return f"No {item} is sold."
    if len(table) > MOST_DESCRIBED:
        low, high = (money(price, currency) for price in (table.price.min(), table.price.max()))
        whole = int((table.share > 1 - 1e-9).sum())
        return (
            f"{counted(table['item'].nunique(), item)} sell at {low} to {high} each, and "
            f"{whole:,} of them go whole to one {at.model.buyer}."
        )

    def described(row: pd.Series) -> str:
        part = "" if row.share > 1 - 1e-9 else f"{share(row.share)} of "
        name = f"{item} {row['item']}" if row["item"].isdigit() else row["item"]
        return f"{part}{name} at {money(row.price, currency)}"

    got = table.apply(described, axis=1).groupby(table.buyer, sort=False).agg(" and ".join)
    return " ".join(f"{buyer} gets {items}." for buyer, items in got.items())
