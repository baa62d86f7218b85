"""The words that screens use for each model and quantity, and for the library's arguments."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from market_core.common.rounding import money as money
from market_core.common.rounding import percent as percent
from market_core.common.typed import typed_number as typed_number
from market_core.files.options import OPTIONS
from market_core.market.model import Model

# A longer phrase comes before the words in it.
_IN_A_FISHER_MARKET = {
    "an advertiser": "a buyer",
    "bid log": "table of values",
    "pacing multiplier": "utility price",
    "pacing responding": "utility price responding",
    "does not bid": "has no value",
    "who bids": "who buys",
    "who bid": "who buy",
    "revenue": "total spend",
}
for _ending in ("s", ""):
    _IN_A_FISHER_MARKET |= {
        word + _ending: own + _ending
        for word, own in (
            ("advertiser", "buyer"),
            ("campaign", "buyer"),
            ("bidder", "buyer"),
            ("auction", "item"),
            ("bid", "value"),
            ("pacing multiplier", "utility price"),
        )
    }
_OF_AUCTIONS = re.compile(rf"\b(?:{'|'.join(_IN_A_FISHER_MARKET)})\b", re.IGNORECASE)
_QUOTED = r"(?<!\w)'[^']*'(?!\w)"  # a name or a cell from the user's files
_VERBATIM = rf"{_QUOTED}|--[\w-]+|[\w-]+\.[a-z]\w*|(?i:first-price auctions?)"

_LABELS = {name: own.label for name, own in OPTIONS.items() if "_" in name} | {
    "sampled_share": "Share of the traffic in this log",
    "n_resamples": "Draws",
    "n_auctions": "Auctions",
    "n_markets": "Markets to draw",
    "n_slices": "Slices",
    "treatment_share": "Treatment's share",
    "confidence_level": "Confidence level",
    "budget_scale": "Budgets ×",
    "value_scale": "Values ×",
    "score_scale": "Score ×",
    "traffic_scale": "Traffic change",
    "return_targets": "Return target",
    "daily_budgets": "Daily budget",
    "unpaced_share": "Unpaced",
    "step_exponent": "Step exponent",
    "hessian_step_exponent": "Hessian step exponent",
    "unpaced_threshold": "Unpaced threshold",
}
_ARGUMENT = re.compile(
    rf"(?P<kept>{_QUOTED})| \(--[^)]*\)|"
    r"\b[a-z_]+ \((?P<page>the page “[^”]*”)\)|"
    r"\b(?P<control>method|weights)='(?P<option>[\w-]+)'|"
    rf"(?<![\w.])(?P<name>{'|'.join(_LABELS)})\b(?!\.\w)(?:=(?:\"(?P<choice>[\w-]+)\"|(?P<value>True|[\d.]*\d)))?"
)


def names_at_risk(names: Iterable[str]) -> list[str]:
    """Return the names that contain a word, such as "bid", that is replaced for a Fisher market."""
    return [name for name in names if _OF_AUCTIONS.search(name)]


def for_screen(message: str) -> str:
    """Reword a library message for the dashboard.

    Python argument names become the labels of the page's controls, and command-line flags in
    brackets are removed. A function's name gives way to the page that follows it in brackets.
    """

    def labelled(found: re.Match[str]) -> str:
        if control := found["control"]:
            return f"“{found['option']}” as “{control.capitalize()}”"
        if not (name := found["name"]):
            return found["kept"] or found["page"] or ""
        value = found["value"] if found["value"] != "True" else None
        if choice := found["choice"]:
            value = f"“{OPTIONS[name].choices.get(choice, choice)}”"
        return f"{value} as “{_LABELS[name]}”" if value else f"“{_LABELS[name]}”"

    return _ARGUMENT.sub(labelled, message)


@dataclass(frozen=True)
class Words:
    """The vocabulary of one model: first-price auctions, or a Fisher market."""

    model: Model
    title: str
    multiplier: str
    multiplier_unit: str

    def own(self, text: str, names: Iterable[str] = ()) -> str:
        """Translate a text about first-price auctions into this model's words.

        For a Fisher market, "advertiser" becomes "buyer", "auction" becomes "item", and so on. The
        buyers' ``names`` are left as they are.
        """
        if self.model.has_pacing:
            return text
        at_risk = (name for name in names_at_risk(names) if name in text)
        kept = "|".join([*map(re.escape, sorted(at_risk, key=len, reverse=True)), _VERBATIM])

        def translated(found: re.Match[str]) -> str:
            if found["kept"]:
                return found[0]
            word = _IN_A_FISHER_MARKET[found[0].lower()]
            return word.capitalize() if found[0][0].isupper() else word

        return re.sub(f"(?P<kept>{kept})|(?i:{_OF_AUCTIONS.pattern})", translated, text)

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
            "revenue": self.own("Revenue"),
            "total_value": "Total value won",
            "nash_welfare": "Nash welfare",
            "mean_multiplier": f"Mean {self.multiplier}",
            "mean_price": "Mean price",
            "linear_combination": "Weighted sum",
            "pro_rata_gain": "Gain from a pro rata split",
            "due_to_traffic": "Traffic",
            "due_to_budgets": "Budgets",
            "due_to_bids": "Bids",
            "due_to_entrants": "Entrants",
            "due_to_leavers": "Leavers",
            "unexplained": "Unexplained",
        }

    def meaning(self, name: str) -> str:
        """Return a tooltip that explains the quantity with this name."""
        return {
            "revenue": "The total that the winners pay.",
            "multiplier": f"The advertiser's {self.multiplier} ({self.multiplier_unit}).",
            "spend": "The total that the advertiser pays.",
            "value": "What the auctions that the advertiser wins are worth to it.",
            "total_value": "What the auctions are worth to the advertisers who win them, in total.",
            "mean_multiplier": f"{self.own('Revenue')} ÷ total value, which is the mean of the "
            f"{self.multiplier}s weighted by value won. A lower mean shows tighter budgets.",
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
    Model.LFM: Words(Model.LFM, "Fisher market", "utility price", "money per unit of value"),
}
