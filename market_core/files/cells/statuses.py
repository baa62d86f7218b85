"""Decide from its status whether a bid competed.

A bid that lost did, but a rejected one did not.
"""

import re

import numpy as np

from market_core.common.errors import counted, name_some
from market_core.files.cells.labels import read_labels
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import NO_BID, key, words
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError

_REJECTED = re.compile(
    r"\b(reject|filt[er]|block|invalid|ineligible|time ?d? ?out|late\b|no ?bid|error|fail|floor|"
    r"reserve|no consent|unidentified|disapprov|disallow|expired|fraud|exclu|optimized pricing|"
    r"exceed|missing|too (high|low|large|late)|unable to|inappropriate|does not (meet|provide))"
)
_COMPETED = re.compile(
    r"(bid )?(w[io]n(ner|ning)?|out ?bid|los[ste]r?|losing|rendered|targeting set|available|"
    r"accepted|valid|ok|good|success(ful)?|eligible|submitted|responded|response|received|served|"
    r"active|enabled)\b.*|.*\b(out ?bid|higher bid)\b.*|200|bid( (placed|sent|made|entered))?"
)
# What a column of rejection reasons may say of a bid that was not rejected.
_NO_REJECTION = re.compile(
    r"(bid )?(w[io]n(ner|ning)?|lost|loser|accepted|valid|ok|success|eligible|0( 0)?|false|no|"
    r"(no|not) (reject|filter|reason|error|applicable).*)|.*\b(out ?bid|higher bid)\b.*"
)
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_OPENRTB_COMPETED = (0, 102, 103)  # its loss reasons: won, outbid, and lost to a deal


def competes(header: str, status: str) -> bool | None:
    """Whether a bid with this status competed in the auction, or None if the status is unknown."""
    said, column = " ".join(words(status)), key(header)
    if status.lower() in NO_BID:
        return True
    if said in _FLAGS and column.endswith(("ed", "timedout", "eligible")):
        return _FLAGS[said] == column.endswith("eligible")
    if said.isdecimal() and column.startswith("loss"):
        return int(said) in _OPENRTB_COMPETED if int(said) < 500 else None  # 500 up: custom codes
    if re.search("(reject|filter|block|drop).*(reason|code)", column):
        return _NO_REJECTION.fullmatch(said) is not None
    if said.startswith("not "):
        opposite = competes(header, said[4:])
        return (
            None if opposite is None else not opposite or said[4:] in ("won", "rendered", "served")
        )
    if _REJECTED.search(said):
        return False
    return True if _COMPETED.fullmatch(said) else None


def competing_rows(
    table: Table, column: str, is_bid: np.ndarray, kept: tuple[str, ...] | None, notes: ReadingNotes
) -> np.ndarray:
    """Return whether each row competed, by its status, and count the statuses in ``notes``.

    ``kept`` are the statuses that the user chose. Rows with an unknown status are kept, and
    ``report_statuses`` asks about them later.
    """
    codes, names = read_labels(table, column)
    chosen, verdicts = {status.casefold() for status in kept or ()}, []
    for status, n_bids in zip(names.to_pylist(), np.bincount(codes, is_bid), strict=True):
        is_chosen = status.casefold() in chosen or status.lower() in NO_BID
        verdicts.append(is_chosen if kept else competes(column, status))
        notes.statuses[column, status, verdicts[-1]] += int(n_bids)
    return np.array([verdict is not False for verdict in verdicts])[codes]


def report_statuses(kept: tuple[str, ...] | None, notes: ReadingNotes) -> None:
    """Note which statuses were kept and left out, or ask the user about unknown ones.

    Call this once the statuses of the whole log have been counted.
    """
    seen = notes.offered["keep_statuses"] = sorted({own for _, own, _ in notes.statuses if own})
    if absent := [own for own in kept or () if own.casefold() not in map(str.casefold, seen)]:
        raise ChoiceNeededError(
            f"No row has the status {name_some(absent)}. Found: {name_some(seen, 12) or 'none'}.",
            "keep_statuses",
            "status_column",
        )
    if not seen:
        del notes.offered["keep_statuses"]
    for column in dict.fromkeys(column for column, _, _ in notes.statuses):
        found = sorted(item for item in (+notes.statuses).items() if item[0][0] == column)
        stay, go, unknown = (
            [status for (_, status, verdict), _ in found if verdict is wanted]
            for wanted in (True, False, None)
        )
        if unknown and len(found) > 1:
            raise ChoiceNeededError(
                f"Column {column!r} has the status {name_some(unknown, 12)}. Did such bids compete "
                "in the auction? Name every status of bids that competed (recognised so far: "
                f"{name_some(stay, 12) or 'none'}), or say that there is no status column.",
                "keep_statuses",
                "status_column",
            )
        n_dropped = sum(n_bids for (_, _, verdict), n_bids in found if verdict is False)
        dropped = f"; left out {counted(n_dropped, 'bid')} with {name_some(go, 12)}" * bool(go)
        note = (
            f"Column {column!r}: kept bids with {name_some(stay + unknown, 12) or 'none'}{dropped}."
        )
        notes.add(note, is_doubt=not kept and bool(go or unknown))
