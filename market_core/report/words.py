"""The plain words and rounded numbers that screens use."""

from dataclasses import dataclass

import numpy as np

from market_core.model import Model


@dataclass(frozen=True)
class Words:
    model: Model
    title: str
    multiplier: str
    multiplier_unit: str

    def quantity(self, name: str) -> str:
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
        }[name]

    def meaning(self, name: str) -> str:
        return {
            "revenue": "What the winners pay, in the log's money unit.",
            "total_value": "What their wins are worth to them.",
            "mean_multiplier": f"Revenue ÷ total value: the {self.multiplier}s, weighted by value "
            "won. The lower, the tighter the budgets.",
        }[name]

    def axis(self, name: str) -> str:
        if name in ("multiplier", "mean_multiplier"):
            return f"{self.quantity(name)} ({self.multiplier_unit})"
        has_no_unit = name in ("multiplier_sum", "nash_welfare")
        return self.quantity(name) if has_no_unit else f"{self.quantity(name)} (log's money unit)"

    def change_axis(self, name: str) -> str:
        title = self.axis(name).replace("; 1 is unpaced", "")
        return f"Change in {title if name == 'nash_welfare' else title.lower()}"


WORDS = {
    Model.FPPE: Words(
        Model.FPPE, "First-price auctions", "pacing multiplier", "bid ÷ value; 1 is unpaced"
    ),
    Model.LFM: Words(Model.LFM, "Fisher market", "utility price", "money a unit of value"),
}


def number(amount: float, digits: int = 3) -> str:
    """At least ``digits`` significant digits, and no exponent at ordinary sizes."""
    if amount == 0 or not 1e-6 <= abs(amount) < 1e15:
        return f"{amount:.{digits}g}"
    return f"{amount:,.{max(0, digits - 1 - int(np.floor(np.log10(abs(amount)))))}f}"


def with_interval(estimate: float, lower: float, upper: float) -> tuple[str, str]:
    """The estimate and "lower to upper", with enough digits to tell the ends apart."""
    if lower == upper:
        return number(estimate, 4), "the same in every draw"
    digits = int(np.clip(2.5 + np.log10(max(abs(lower), abs(upper)) / (upper - lower)), 4, 10))
    # Whole digits beyond these are noise too. Outwards, so that the estimate stays inside.
    step = 10 ** (np.floor(np.log10(max(abs(lower), abs(upper)))) + 1 - digits)
    if step > 1:
        lower, upper = np.floor(lower / step) * step, np.ceil(upper / step) * step
    return number(estimate, digits), f"{number(lower, digits)} to {number(upper, digits)}"


def decimals(numbers: np.ndarray) -> int:
    """Places for a column: three digits of a typical entry, more if its entries lie close."""
    numbers = numbers[np.isfinite(numbers)]
    sizes = np.abs(numbers)
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0)]
    if sizes.size == 0:
        return 0
    typical, spread = np.median(sizes), np.ptp(numbers)
    places = 2 - np.floor(np.log10(typical))
    if spread > 1e-5 * typical:
        places = max(places, 1 - np.floor(np.log10(spread)))
    if places <= 0 and sizes.min() < 1:  # a small budget among large ones is not 0
        return 2
    return max(int(places), 0)


def percent(level: float) -> str:
    return f"{100 * level:g}%"
