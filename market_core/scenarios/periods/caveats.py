"""What makes two periods unfit to compare, and what a reader must know about a comparison."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, counted, name_some
from market_core.common.rounding import money
from market_core.files.cells.vocabulary import CURRENCIES
from market_core.inference.intervals.estimates import Estimates
from market_core.market import Market
from market_core.market.scores import mean_scores
from market_core.scenarios.periods.chain import Pair
from market_core.scenarios.periods.pairs import Day
from market_core.scenarios.periods.uncertainty import ASSUMED_MISS

NOTABLE = 0.05  # a relative change in floors or scores that is worth a warning
MUCH_UNEXPLAINED = 0.15  # of the sum of all parts' sizes


def check_comparable(earlier: list[Day], later: list[Day]) -> None:
    """Refuse periods that are in different currencies, or in the wrong order."""
    old, new = earlier[0].market.currency, later[0].market.currency
    if old and new and _codes(old).isdisjoint(_codes(new)):
        raise InputError(
            f"The earlier log is in {old} and the later log is in {new}, so their revenues cannot "
            "be compared. Convert the bids and budgets of one log to the other's currency."
        )
    ends = [(earlier[place].date, later[place].date) for place in (0, -1)]
    if all(first and second and second < first for first, second in ends):
        raise InputError(
            f"The log given as the earlier one covers {_span(earlier)}, and the log given as the "
            f"later one covers {_span(later)}. Swap the two logs."
        )


def _codes(currency: str) -> set[str]:
    """The currencies that a sign or a code can stand for."""
    code = currency.strip().upper()
    return CURRENCIES.get(currency) or CURRENCIES.get(code) or {code}


def _span(days: list[Day]) -> str:
    return f"{days[0].date:%Y-%m-%d} to {days[-1].date:%Y-%m-%d}"


def period_notes(earlier: list[Day], later: list[Day], n_pairs: int) -> Iterator[str]:
    if earlier[0].date is None:
        yield "At least one log has no dates, so each log is taken as one period."
        return
    yield f"The earlier period is {_span(earlier)}, and the later one is {_span(later)}."
    if len(earlier) != len(later):
        n_unused = max(len(earlier), len(later)) - n_pairs
        left_out = f" The other period has no matching weekday for {counted(n_unused, 'day')}"
        yield (
            f"The periods have {len(earlier)} and {len(later)} days, so all figures are means for "
            "one day." + f"{left_out}, which the comparison leaves out." * bool(n_unused)
        )


def shift_note(shifts: pd.Series, currency: str | None) -> str:
    """``shifts`` has the amount of each campaign's total budget that moved to the later period."""
    names = list(shifts.abs().sort_values(ascending=False).index)
    return (
        f"The budgets part includes a shift of total budgets between the periods. The total "
        f"budgets of {name_some(names)} did not change, but {money(abs(shifts.sum()), currency)} "
        f"{'more' if shifts.sum() > 0 else 'less'} of them went to the later period than to the "
        "earlier one. The other causes may have brought that shift about, and the intervals allow "
        "for this."
    )


def model_notes(pairs: Sequence[Pair], misses: Sequence[float | None]) -> Iterator[str]:
    """What the intervals assume about the model's error, from each log's miss of real spend."""
    lead = "Each cause's interval allows for the luck of the auctions, and for the model's error."
    if known := [own for own in misses if own is not None]:
        lead += f" The model misses the campaigns' real spend by {max(known):.1%}."
    if None in misses:
        lead += (
            f" {'One log has' if known else 'The files have'} too little real spend to check the "
            f"model against, so a miss of {ASSUMED_MISS:.0%} is assumed."
        )
    yield (
        f"{lead} The model is assumed to miss the money that each cause moves by the same share. "
        "Where the causes nearly cancel, their errors can be large beside the whole change."
    )
    if any(_has_stand_in(earlier) for earlier, _ in pairs):
        yield (
            "With these quality scores, the joint effect of traffic, budgets and bids is solved "
            "exactly, but its split among the three is approximate. The intervals allow for this."
        )


def _has_stand_in(day: Market) -> bool:
    scores = day.quality_scores
    return scores is not None and (scores.ndim == 2 or day.has_floor) and not day.throttled


def period_doubts(
    earlier: list[Day], later: list[Day], places: list[tuple[int, int]]
) -> Iterator[str]:
    dates = [(old, new) for a, b in places if (old := earlier[a].date) and (new := later[b].date)]
    if any(old.day_of_week != new.day_of_week for old, new in dates):
        yield (
            "Not every day could be paired with the same weekday, so the weekly pattern counts as "
            "a change. Use whole weeks."
        )
    if cut := [f"{own.date:%Y-%m-%d}" for own in (*earlier, *later) if not own.is_whole]:
        yield (
            f"The log covers only a part of {' and '.join(cut)}, which counts as less traffic and "
            "less budget. Use whole days."
        )
    if dates and (shared := {own.date for own in earlier} & {own.date for own in later}):
        yield (
            f"The two logs have {counted(len(shared), 'date')} in common, so they are not separate "
            "periods. Use logs that follow each other, or compare the arms of an experiment with "
            "compare."
        )


def rule_doubts(pairs: Sequence[Pair]) -> Iterator[str]:
    """A warning about changes in the auction's own rules, which are not among the causes."""
    sides = list(zip(*pairs, strict=True))
    floors = [np.mean([_mean_floor(day) for day in side]) for side in sides]
    old, new = (
        pd.DataFrame([pd.Series(np.log(mean_scores(day)), day.buyers) for day in side]).mean()
        for side in sides
    )
    # Scores by bid vary by chance, so only a change in a campaign's fixed score is reported.
    has_fixed_scores = all(
        getattr(day.quality_scores, "ndim", 1) == 1 for pair in pairs for day in pair
    )
    has_scores = {day.quality_scores is not None for day in pairs[0]}
    changes = {
        "floor prices": abs(floors[1] - floors[0]) > NOTABLE * max(floors),
        "slots": pairs[0][0].slots != pairs[0][1].slots,
        "quality scores": len(has_scores) > 1
        or (has_fixed_scores and (new - old).max() - (new - old).min() > NOTABLE),
    }
    if changed := [name for name, has_changed in changes.items() if has_changed]:
        yield (
            f"The periods have different {' and '.join(changed)}. That is not one of the five "
            "causes, so its effect counts as unexplained."
        )


def _mean_floor(day: Market) -> float:
    return 0.0 if day.floor is None else float(np.average(day.floor, weights=day.supply))


def unexplained_doubts(found: Estimates, pairs: Sequence[Pair], rounding: float) -> Iterator[str]:
    """A warning if much is unexplained, and more than the luck of the auctions at the 95% level."""
    lower, upper = (own[-1] for own in found.bounds(0.95))
    sizes = np.abs(found.estimate[1:])
    if max(lower, -upper) <= rounding or sizes[-1] < MUCH_UNEXPLAINED * sizes.sum():
        return
    doubt = (
        "The five causes leave much unexplained, and more than the luck of the auctions accounts "
        "for. Campaigns may have changed which auctions they bid in, or the mix of auctions may "
        "have changed."
    )
    if throttled := sorted({name for pair in pairs for day in pair for name in day.throttled}):
        doubt += (
            f" The log also lacks the auctions that {name_some(throttled)} skipped for lack of "
            "budget, so it cannot show how such campaigns respond to large changes."
        )
    yield f"{doubt} Read each cause by its interval, which allows for this."
