"""A market together with its answers, so that no answer can be shown against other data."""

import os
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any, ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

import market_core as mc
from market_core.common.parallel import Progress
from market_core.common.writing import require_writable, write_whole
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.files.remote import fetched
from market_core.inference.forecast import History
from market_core.inference.views.levels import times_of, ways_to_split
from market_core.market import derive
from market_core.market.model import Model
from market_core.report.words import WORDS, names_at_risk
from market_core.scenarios.edits import with_slots
from market_core.workspace.answer import Answer
from market_core.workspace.changes import Changes
from market_core.workspace.file.archive import opened, packed
from market_core.workspace.file.manifest import Manifest, RealFigures
from market_core.workspace.file.tables import market_members

Result = TypeVar("Result")

RESULTS_KEPT = 3  # of each kind
MISFIT = "The model does not fit this log, so do not act on this until the back-test passes."


class Reading(NamedTuple):
    """How the data were read: the options, what the reader understood, and what it doubted."""

    options: Mapping[str, Any] = {}
    facts: Sequence[str] = ()
    doubts: Sequence[str] = ()
    python: Sequence[str] = ()  # the lines that read the same files, if the files have paths
    # The user's corrections under "total" and "daily", and the files' own totals under "replaced".
    typed_budgets: Mapping[str, Any] = {}

    @classmethod
    def joined(cls, **logs: "Reading") -> "Reading":
        """Join the readings of two logs, such as an experiment's arms. Each note names its log."""
        named = [(name.capitalize(), own) for name, own in logs.items()]
        facts = [f"{name}: {fact}" for name, own in named for fact in own.facts]
        doubts = [f"{name}: {doubt}" for name, own in named for doubt in own.doubts]
        python = [line for own in logs.values() for line in own.python]
        return cls(named[0][1].options, facts, doubts, python)


class Asked(Protocol):
    """What a workspace needs of a question."""

    kind: str
    is_advice: ClassVar[bool]

    def model_dump_json(self) -> str: ...

    def scope(self, workspace: "Workspace") -> str: ...

    def answer(self, workspace: "Workspace", progress: Progress | None) -> Answer: ...

    def preview(self, workspace: "Workspace", progress: Progress | None) -> Answer: ...


@dataclass(eq=False)
class Workspace:
    """A market with how it was read, and with named scenarios and questions, in one file.

    Every command takes such a file in place of the bids, and the dashboard opens it. In memory, a
    workspace also keeps the answers found so far. Other data need a new workspace.

    Parameters
    ----------
    markets : Market
        The library itself also gives a pair: an experiment's arms, or two periods.
    model : {"fppe", "lfm"}
    name : str
        As the dashboard lists it.
    scenarios : dict of str to Scenario
    questions : dict of str to dict
        Each has a ``kind`` and that kind's fields, as in a job file.

    Attributes
    ----------
    market : Market
    equilibrium : Equilibrium
    name, scenarios, questions

    Examples
    --------
    >>> market = mc.Market([[10, 4], [3, 5]], [4, 100], ["acme", "bolt"])
    >>> raised = mc.Scenario(budgets={"acme": 6})
    >>> mc.Workspace(market, scenarios={"more": raised}).save("week.pacebound")
    >>> workspace = mc.Workspace.open("week.pacebound")
    >>> workspace.market, list(workspace.scenarios)
    (Market(2 auctions, 2 buyers), ['more'])
    """

    markets: Any
    model: Model = Model.FPPE
    reading: Reading = field(default_factory=Reading)
    real: RealFigures = field(default_factory=RealFigures)
    lead: str = ""  # what a headline starts with if the data are made up
    client: Any = None  # a Dask client, for studies that can spread their work
    name: str = ""
    scenarios: dict[str, mc.Scenario] = field(default_factory=dict)
    questions: dict[str, dict[str, Any]] = field(default_factory=dict)
    _kept: dict[str, dict[Hashable, Any]] = field(default_factory=dict, init=False)
    _lock: Any = field(default_factory=threading.Lock, init=False)

    def __post_init__(self) -> None:
        self.markets = list(self.markets) if np.iterable(self.markets) else [self.markets]
        if not all(isinstance(own, mc.Market | mc.PartitionedMarket) for own in self.markets):
            raise mc.InputError("A workspace holds a Market. To read a file, use Workspace.open.")
        self.model = Model.of(self.model)

    @property
    def market(self) -> Any:
        return self.markets[0]

    @classmethod
    def open(cls, file: str | os.PathLike[str] | IO[bytes]) -> "Workspace":
        """Open a workspace file of any released version.

        Parameters
        ----------
        file : path, address in an object store, or binary file

        Returns
        -------
        Workspace
        """
        with fetched(file) as local:
            source = Path(local) if isinstance(local, str | os.PathLike) else local
            with opened(source) as archive:
                market, saved = archive.market(), archive.manifest
        reading = Reading(saved.options, saved.facts, saved.doubts, (), saved.typed_budgets)
        workspace = cls(market, saved.model, reading, lead=saved.lead)
        workspace.take_up(saved)
        return workspace

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the workspace, whole or not at all. The file holds the bids.

        Parameters
        ----------
        path : path
            By custom it ends in ``.pacebound``.

        Returns
        -------
        None
        """
        require_writable([Path(path)])
        write_whole({Path(path): self.content()})

    def content(self) -> bytes:
        if len(self.markets) > 1 or self.is_partitioned:
            raise mc.InputError("A workspace file holds one log, which must be in memory.")
        return packed(self.manifest, market_members(self.market))

    @property
    def manifest(self) -> Manifest:
        return Manifest(
            pacebound_version=mc.__version__,
            name=self.name,
            model=self.model,
            lead=self.lead,
            options=dict(self.reading.options),
            facts=list(self.reading.facts),
            doubts=list(self.reading.doubts),
            typed_budgets=dict(self.reading.typed_budgets),
            real=self.real,
            scenarios={name: Changes.of(own) for name, own in self.scenarios.items()},
            questions=self.questions,
        )

    def take_up(self, saved: Manifest) -> None:
        """Take what the user has added to the data, which another tab may have changed."""
        self.name, self.real, self.questions = saved.name, saved.real, dict(saved.questions)
        self.scenarios = {name: own.scenario for name, own in saved.scenarios.items()}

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
        return self._completed(answer, question, question.scope(self))

    def preview(self, question: Asked, progress: Progress | None = None) -> Answer:
        """The part of an answer that needs no resamples, for a page to show while they are drawn."""
        kind, key = f"preview of {question.kind}", question.model_dump_json()
        answer = self.kept(kind, key, lambda: question.preview(self, progress))
        return self._completed(answer, question, scope="")

    def _completed(self, answer: Answer, question: Asked, scope: str) -> Answer:
        of_reader = map(mc.ReadingWarning, self.reading.doubts)
        warnings = *of_reader, *getattr(answer.result, "warnings", ()), *answer.warnings
        fit = answer.fit or self.fit
        misfit = MISFIT * (question.is_advice and fit is not None and fit.fits is False)
        headline = f"{misfit} {answer.sentences[0]} {scope}".strip()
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

    def has_previewed(self, question: Asked) -> bool:
        return self.find(f"preview of {question.kind}", question.model_dump_json()) is not None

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
