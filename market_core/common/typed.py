"""Parse numbers as people type them into a field."""

import math
import re

from market_core.common.errors import InputError

_GROUPED = r"[-+]?[1-9]\d{{0,2}}({thousands}\d{{3}})+({decimal}\d*)?"


def typed_number(text: str, is_percentage: bool = False) -> float | None:
    """Parse a number that a user typed, or return None for a blank.

    A comma is a decimal mark, unless it sets off thousands as in 1,200. The screens write 1,200 for
    twelve hundred, so that is what it means here too.

    A percent sign is allowed only in a field that asks for a percentage. Elsewhere "10%" could mean
    a tenth, or a tenth more, and so it is refused.
    """
    bare = re.sub(r"[\s']", "", text).replace("−", "-")
    if not is_percentage and re.search(r"\d%$", bare):
        raise InputError(
            f"{text.strip()!r} is a percentage, but a plain number is needed here. Type an amount "
            "in full. As a factor, 10% more is 1.1, and as a share, 10% is 0.1."
        )
    bare = re.sub(r"%$" if is_percentage else r"^[$€£¥]|[$€£¥]$", "", bare)
    if not text.strip():
        return None
    if re.fullmatch(_GROUPED.format(thousands=",", decimal=r"\."), bare):
        bare = bare.replace(",", "")
    elif (
        re.fullmatch(_GROUPED.format(thousands=r"\.", decimal=","), bare)
        and bare.count(".") + bare.count(",") > 1
    ):
        bare = bare.replace(".", "")
    bare = bare.replace(",", ".")
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", bare) and math.isfinite(float(bare)):
        return float(bare)
    raise InputError(f"{text.strip()!r} is not a number. Write it as 1200, 1,200 or 0.5.")
