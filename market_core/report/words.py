"""The plain words that screens use."""

import re
from dataclasses import dataclass

from market_core.common.rounding import money as money
from market_core.common.rounding import percent as percent
from market_core.market.model import Model


@dataclass(frozen=True)
class Words:
    model: Model
    title: str
    multiplier: str
    multiplier_unit: str

    def own(self, text: str) -> str:
        """A text about first-price auctions, in this model's words."""
        for word, own in (("advertiser", self.model.buyer), ("auction", self.model.auction)):
            text = text.replace(word, own).replace(word.capitalize(), own.capitalize())
        return re.sub(r"\b([Aa])n buyer", r"\1 buyer", text)

    def quantity(self, name: str) -> str:
        return self.quantities[name]

    @property
    def quantities(self) -> dict[str, str]:
        return {
            "multiplier": self.multiplier.capitalize(),
            "spend": "Spend",
            "leftover": "Leftover budget",
            "value": "Value won",
            "utility": "Utility",
            "multiplier_sum": f"Sum of {self.multiplier}s",
            "revenue": "Revenue",
            "total_value": "Total value won",
            "nash_welfare": "Nash welfare",
            "mean_multiplier": f"Mean {self.multiplier}",
            "mean_price": "Mean price",
            "linear_combination": "Weighted sum",
        }

    def meaning(self, name: str) -> str:
        return {
            "revenue": "What the winners pay.",
            "multiplier": f"Its {self.multiplier}: {self.multiplier_unit}.",
            "spend": "What it pays.",
            "value": "What its wins are worth to it.",
            "total_value": "What their wins are worth to them.",
            "mean_multiplier": f"Revenue ÷ total value: the {self.multiplier}s, weighted by value "
            "won. The lower, the tighter the budgets.",
        }[name]

    def axis(self, name: str, currency: str | None = None) -> str:
        if name in ("multiplier", "mean_multiplier"):
            return f"{self.quantity(name)} ({self.multiplier_unit})"
        has_no_unit = name in ("multiplier_sum", "nash_welfare")
        return self.quantity(name) if has_no_unit else f"{self.quantity(name)} ({unit(currency)})"

    def change_axis(self, name: str, currency: str | None = None) -> str:
        title = self.axis(name, currency).replace("; 1 is unpaced", "")
        return f"Change in {title if name == 'nash_welfare' else title[0].lower() + title[1:]}"


def unit(currency: str | None) -> str:
    return currency or "log's money unit"


WORDS = {
    Model.FPPE: Words(
        Model.FPPE, "First-price auctions", "pacing multiplier", "bid ÷ value; 1 is unpaced"
    ),
    Model.LFM: Words(Model.LFM, "Fisher market", "utility price", "money a unit of value"),
}
