"""Format numbers for sentences and screens."""

import re

import numpy as np


def number(amount: float, digits: int = 3) -> str:
    """Format a number with at least ``digits`` significant digits.

    Only very large and very small numbers get an exponent.
    """
    if amount == 0 or not 1e-6 <= abs(amount) < 1e15:
        return f"{amount:.{digits}g}"
    return f"{amount:,.{max(0, digits - 1 - int(np.floor(np.log10(abs(amount)))))}f}"


def with_interval(estimate: float, lower: float, upper: float) -> tuple[str, str]:
    """Format an estimate and its interval "lower to upper".

    They get enough digits to tell the ends apart.
    """
    if lower == upper:
        return number(estimate, 4), "the same in every draw"
    digits = int(np.clip(2.5 + np.log10(max(abs(lower), abs(upper)) / (upper - lower)), 4, 10))
    # Further digits are noise even before the decimal point. The ends are rounded outwards, so that
    # the estimate stays between them.
    step = 10 ** (np.floor(np.log10(max(abs(lower), abs(upper)))) + 1 - digits)
    if step > 1:
        lower, upper = np.floor(lower / step) * step, np.ceil(upper / step) * step
    return number(estimate, digits), f"{number(lower, digits)} to {number(upper, digits)}"


def decimals(numbers: np.ndarray) -> int:
    """Choose how many decimal places to show for a column of numbers.

    A typical entry gets three significant digits, or more if the entries lie close together.
    """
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


def share(fraction: float, digits: int = 2) -> str:
    """Format a fraction as a percentage with at least ``digits`` significant digits."""
    return f"{number(round(100 * fraction, digits + 2) + 0.0, digits)}%"


def shares_with_interval(estimate: float, lower: float, upper: float) -> tuple[str, str]:
    """Format a fraction and its interval "lower to upper" as percentages.

    They get enough digits to tell the ends apart.
    """
    if (width := upper - lower) <= 1e-9 * max(abs(lower), abs(upper)):
        return share(estimate), "the same in every draw"
    # The last digit is then at most a third of the width.
    digits = max(
        2, int(np.floor(np.log10(max(abs(lower), abs(upper)))) - np.floor(np.log10(width / 3))) + 1
    )
    return share(estimate, digits), f"{share(lower, digits)} to {share(upper, digits)}"


def in_currency(amounts: str, currency: str | None) -> str:
    """Add the currency to a formatted amount or range, as in "$1 to $2" or "1 to 2 EUR"."""
    if not currency or not amounts[-1].isdigit():
        return amounts
    if currency.isalpha():
        return f"{amounts} {currency}"
    return re.sub(r"(?<![\w.,+])(?<!e-)(?=\d)", currency, amounts)


def money(amount: float, currency: str | None, digits: int = 3) -> str:
    return in_currency(number(amount, digits), currency)
