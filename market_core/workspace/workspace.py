"""A market together with the answers found for it, so that no answer is shown with other data."""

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
    """How the data were read: the options, what the reader understood, and its warnings."""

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
    """The interface of a question, which is one request for an analysis, such as a what-if.

    A workspace uses these methods to work out the answer, and to cache that answer in memory.
    """

    kind: str
    is_advice: ClassVar[bool]

    def model_dump_json(self) -> str: ...

    def scope(self, workspace: "Workspace") -> str: ...

    def answer(self, workspace: "Workspace", progress: Progress | None) -> Answer: ...

    def preview(self, workspace: "Workspace", progress: Progress | None) -> Answer: ...


@dataclass(eq=False)
class Workspace:
    """A market with its named scenarios and questions, which can be saved as one file.

    Every command takes such a file in place of the bids, and the dashboard opens it. The file also
    records how the data were read. In memory, a workspace keeps the answers found so far, so other
    data need a new workspace.

    Parameters
    ----------
    markets : Market
        The market. The library itself also passes a pair of markets: an experiment's two arms, or
        two periods.
    model : {"fppe", "lfm"}
        The kind of equilibrium: "fppe" for first-price auctions with pacing, or "lfm" for a linear
        Fisher market.
    name : str
        The name under which the dashboard lists the workspace.
    scenarios : dict of str to Scenario
        The saved changes to the market, by name.
    questions : dict of str to dict
        The saved questions, by name. Each has a ``kind`` and that kind's fields, as in a job file.

    Attributes
    ----------
    market : Market
        The market, or the first of a pair.
    equilibrium : Equilibrium
        The market's equilibrium, which is solved when it is first used.
    name : str
        The name under which the dashboard lists the workspace.
    scenarios : dict of str to Scenario
        The saved changes to the market, by name.
    questions : dict of str to dict
        The saved questions, by name.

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
    lead: str = ""  # the opening words of each headline if the data are simulated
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
        """Open a workspace file that any released version of Pacebound wrote.

        Parameters
        ----------
        file : path, address in an object store, or binary file
            The workspace file to read.

        Returns
        -------
        Workspace
            The saved market, with its name, scenarios and questions.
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
        """Write the workspace to a file, which includes the bids.

        The file is written completely or not at all.

        Parameters
        ----------
        path : path
            Where to write the file. By custom its name ends in ``.pacebound``.

        Returns
        -------
        None
            Nothing is returned.
        """
        require_writable([Path(path)])
        write_whole({Path(path): self.content()})

    def content(self) -> bytes:
        """The bytes of the workspace's file."""
        if len(self.markets) > 1 or self.is_partitioned:
            raise mc.InputError("A workspace file holds one log, which must be in memory.")
        return packed(self.manifest, market_members(self.market))

    @property
    def manifest(self) -> Manifest:
        """Everything that the workspace's file records apart from the market's own tables."""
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
        """Adopt the saved name, real figures, scenarios and questions.

        Another browser tab may have changed them since this workspace was opened.
        """
        self.name, self.real, self.questions = saved.name, saved.real, dict(saved.questions)
        self.scenarios = {name: own.scenario for name, own in saved.scenarios.items()}

    @classmethod
    def solved(
        cls, market: AnyMarket, model: Model, slots: tuple[float, ...], reading: Reading, lead: str
    ) -> "Workspace":
        """Make a workspace and solve it at once, to refuse a market that has no equilibrium."""
        market = with_slots(market, slots)
        if lead and not model.has_pacing and market.return_targets is not None:
            # A Fisher market has no return targets, and made-up ones need not be kept.
            market = mc.Scenario(return_targets=dict.fromkeys(market.buyers, 1)).apply(market)
        if lead and not model.has_pacing and isinstance(market, mc.Market) and market.daily:
            market = derive(market, budgets=market.budgets, daily_budgets=None)  # nor daily budgets
        workspace = cls([market], model, reading, lead=lead)
        workspace.equilibrium = mc.solve(market, model)
        return workspace

    @cached_property
    def equilibrium(self) -> mc.Equilibrium:
        """The market's equilibrium. For an experiment it is the control arm's."""
        return mc.solve(self.markets[0], self.model)

    @property
    def fit(self) -> mc.BackTest | None:
        """The back-test of the model against real figures, or None for a Fisher market.

        It includes any real figures that the user has entered.
        """
        if not self.model.has_pacing:
            return None
        check = partial(mc.back_test, self.equilibrium, **dict(self.real))
        return self.kept("fit", self.real.model_dump_json(), check)

    @property
    def is_partitioned(self) -> bool:
        return isinstance(self.markets[0], mc.PartitionedMarket)

    @property
    def has_advice(self) -> bool:
        """Whether budget advice is available: it needs first-price auctions, in memory."""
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
        """The names of the attributes by which the auctions can be split into segments."""
        return ways_to_split(self.markets[0])

    def ask(self, question: Asked, progress: Progress | None = None) -> Answer:
        """Answer a question, or return the answer that was kept for it.

        The back-test, the warnings and the wording for the kind of market are added here. No
        question can then omit them, and a kept answer carries the back-test of the user's latest
        figures.
        """
        key = question.model_dump_json()
        answer = self.kept(question.kind, key, lambda: question.answer(self, progress))
        return self._completed(answer, question, question.scope(self))

    def preview(self, question: Asked, progress: Progress | None = None) -> Answer:
        """The part of an answer that needs no resamples, which a page can show first."""
        kind, key = f"preview of {question.kind}", question.model_dump_json()
        answer = self.kept(kind, key, lambda: question.preview(self, progress))
        return self._completed(answer, question, scope="")

    def _completed(self, answer: Answer, question: Asked, scope: str) -> Answer:
        """Add the back-test, the warnings and the sentence ``scope`` to a question's answer."""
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
        """Reword a text for the kind of market: a Fisher market has buyers and items."""
        return WORDS[self.model].own(text, self._names)

    @cached_property
    def _names(self) -> list[str]:
        """The names of buyers and items that `worded` must not rewrite."""
        if self.model.has_pacing:
            return []
        items = (getattr(own, "items", None) for own in self.markets)
        named = [*(own.buyers for own in self.markets), *(own for own in items if own is not None)]
        return names_at_risk(str(name) for names in named for name in names)

    @cached_property
    def has_days_as_clusters(self) -> bool:
        """Whether the log's clusters are made of whole days, so that whole days are resampled."""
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
        """Return the result that is kept under this key, or call ``work`` and keep its result.

        Only the few most recently used results of each kind are kept.
        """
        result: Result = work() if (found := self.find(kind, key)) is None else found
        with self._lock:  # studies and downloads ask from threads of their own
            results = self._kept.setdefault(kind, {})
            results.pop(key, None)
            results[key] = result
            if len(results) > RESULTS_KEPT:
                del results[next(iter(results))]
        return result
