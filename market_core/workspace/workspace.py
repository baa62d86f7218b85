"""A market together with its answers, so that no answer can be shown against other data."""

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

import pandas as pd
import pydantic

import market_core as mc
from market_core.common.parallel import Progress
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.inference.forecast import History
from market_core.inference.views.levels import times_of, ways_to_split
from market_core.market import derive
from market_core.market.model import Model
from market_core.report.words import WORDS, names_at_risk
from market_core.scenarios.edits import with_slots
from market_core.studies.back_test import DEFAULT_TOLERANCE
from market_core.workspace.answer import Answer

Result = TypeVar("Result")

RESULTS_KEPT = 3  # of each kind
MISFIT = "The model does not fit this log, so do not act on this until the back-test passes."


class Reading(NamedTuple):
    """How the data were read: the options, what the reader understood, and what it doubted."""

    options: Mapping[str, Any] = {}
    facts: Sequence[str] = ()
    doubts: Sequence[str] = ()
    python: Sequence[str] = ()  # the lines that read the same files, if the files have paths

    @classmethod
    def joined(cls, **logs: "Reading") -> "Reading":
        """Join the readings of two logs, such as an experiment's arms. Each note names its log."""
        named = [(name.capitalize(), own) for name, own in logs.items()]
        facts = [f"{name}: {fact}" for name, own in named for fact in own.facts]
        doubts = [f"{name}: {doubt}" for name, own in named for doubt in own.doubts]
        python = [line for own in logs.values() for line in own.python]
        return cls(named[0][1].options, facts, doubts, python)


class RealFigures(pydantic.BaseModel, frozen=True, extra="forbid"):
    """What the user says really happened, beyond what the files say, for the back-test."""

    spend: dict[str, float] = {}
    multipliers: dict[str, float] = {}
    tolerance: float = DEFAULT_TOLERANCE
    from_files: bool = True  # False once the user has removed one of the files' figures


class Asked(Protocol):
    """What a workspace needs of a question."""

    kind: str
    is_advice: ClassVar[bool]

    def model_dump_json(self) -> str: ...

    def scope(self, workspace: "Workspace") -> str: ...

    def answer(self, workspace: "Workspace", progress: Progress | None) -> Answer: ...


@dataclass(eq=False)
class Workspace:
    """One market, or two arms or periods, with the answers found so far.

    Other data or another model need a new workspace, which starts with no answers.
    """

    markets: Sequence[AnyMarket]
    model: Model = Model.FPPE
    reading: Reading = field(default_factory=Reading)
    real: RealFigures = field(default_factory=RealFigures)
    lead: str = ""  # what a headline starts with if the data are made up
    client: Any = None  # a Dask client, for studies that can spread their work
    _kept: dict[str, dict[Hashable, Any]] = field(default_factory=dict, init=False)
    _lock: Any = field(default_factory=threading.Lock, init=False)

    @classmethod
    def solved(
        cls, market: AnyMarket, model: Model, slots: tuple[float, ...], reading: Reading, lead: str
    ) -> "Workspace":
        """Solve now, so that a market with no equilibrium is refused before it is shown."""
        market = with_slots(market, slots)
        if lead and not model.has_pacing and market.return_targets is not None:
            # A Fisher market has no return targets, and made-up ones need not be kept.
            market = mc.Scenario(return_targets=dict.fromkeys(market.buyers, 1)).apply(market)
        if lead and not model.has_pacing and isinstance(market, mc.Market) and market.daily:
            market = derive(market, budgets=market.budgets, daily_budgets=None)  # nor has it days
        workspace = cls([market], model, reading, lead=lead)
        workspace.equilibrium = mc.solve(market, model)
        return workspace

    @cached_property
    def equilibrium(self) -> mc.Equilibrium:
        """The market's equilibrium. For an experiment it is the control arm's."""
        return mc.solve(self.markets[0], self.model)

    @property
    def fit(self) -> mc.BackTest | None:
        """The back-test, with the user's own figures. A Fisher market has none."""
        if not self.model.has_pacing:
            return None
        check = partial(mc.back_test, self.equilibrium, **dict(self.real))
        return self.kept("fit", self.real.model_dump_json(), check)

    @property
    def is_partitioned(self) -> bool:
        return isinstance(self.markets[0], mc.PartitionedMarket)

    @property
    def has_advice(self) -> bool:
        return self.model.has_pacing and not self.is_partitioned

    @property
    def has_accounts(self) -> bool:
        return all(own.accounts is not None for own in self.markets)

    @cached_property
    def days(self) -> list[str]:
        """The dates of a log that is in memory, if its auctions have any."""
        history = History.of(self.markets[0])
        return [] if history is None else list(history.dates.strftime("%Y-%m-%d"))

    @cached_property
    def ways_to_split(self) -> list[str]:
        return ways_to_split(self.markets[0])

    def ask(self, question: Asked, progress: Progress | None = None) -> Answer:
        """Answer a question, or find the answer that was kept for it.

        The back-test, the warnings and the model's own words are added here, so that no question
        can forget them, and so that a kept answer carries the verdict on the user's latest figures.
        """
        key = question.model_dump_json()
        answer = self.kept(question.kind, key, lambda: question.answer(self, progress))
        of_reader = map(mc.ReadingWarning, self.reading.doubts)
        warnings = *of_reader, *getattr(answer.result, "warnings", ()), *answer.warnings
        fit = answer.fit or self.fit
        misfit = MISFIT * (question.is_advice and fit is not None and fit.fits is False)
        headline = f"{misfit} {answer.sentences[0]} {question.scope(self)}".strip()
        return replace(
            answer,
            heading=self.worded(answer.heading),
            sentences=[*map(self.worded, (headline, *answer.sentences[1:]))],
            notes=[*map(self.worded, answer.notes)],
            equilibrium=answer.equilibrium or self.equilibrium,
            fit=fit,
            warnings=warnings
            if self.model.has_pacing
            else tuple(type(own)(self.worded(str(own))) for own in warnings),
        )

    def worded(self, text: str) -> str:
        """The library speaks of auctions. A Fisher market's user reads of buyers and items."""
        return WORDS[self.model].own(text, self._names)

    @cached_property
    def _names(self) -> list[str]:
        if self.model.has_pacing:
            return []
        items = (getattr(own, "items", None) for own in self.markets)
        named = [*(own.buyers for own in self.markets), *(own for own in items if own is not None)]
        return names_at_risk(str(name) for names in named for name in names)

    @cached_property
    def has_days_as_clusters(self) -> bool:
        if self.reading.options.get("cluster_column") == "day":
            return True
        history = History.of(self.markets[0])
        if history is None or (clusters := history.market.clusters) is None:
            return False
        return bool(pd.Series(clusters).groupby(history.day_of_row).nunique().max() == 1)

    @property
    def has_dates(self) -> bool:
        """Whether the log is in memory with each auction's date, as a forecast of days needs."""
        return times_of(self.markets[0]) is not None

    def has_answered(self, question: Asked) -> bool:
        return self.find(question.kind, question.model_dump_json()) is not None

    def find(self, kind: str, key: Hashable) -> Any:
        """The result that is kept under this key, or None."""
        with self._lock:
            return self._kept.get(kind, {}).get(key)

    def kept(self, kind: str, key: Hashable, work: Callable[[], Result]) -> Result:
        """Do the work unless its result is kept. The latest few results of each kind stay."""
        result: Result = work() if (found := self.find(kind, key)) is None else found
        with self._lock:  # studies and downloads ask from threads of their own
            results = self._kept.setdefault(kind, {})
            results.pop(key, None)
            results[key] = result
            if len(results) > RESULTS_KEPT:
                del results[next(iter(results))]
        return result
