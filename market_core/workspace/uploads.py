"""Uploaded files, read in two steps so that a user can correct the reading in between."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from market_core.common.errors import InputError, name_some
from market_core.equilibrium.solve import solve
from market_core.files.api import read_next
from market_core.files.assembly.budgets.next_days import SHARED_OPTIONS
from market_core.files.assembly.log import Log, make_log
from market_core.files.assembly.reader import Draft, read_files
from market_core.files.cells.columns import ROLES
from market_core.files.formats.delimited import DELIMITERS as DELIMITERS
from market_core.files.limits import lowered_to
from market_core.files.notes import ReadingNotes
from market_core.files.options import OPTIONS, ChoiceNeededError, checked, named_columns
from market_core.files.templates import TEMPLATES as TEMPLATES
from market_core.market import Market
from market_core.market.model import Model
from market_core.scenarios.experiments.arms import split_arms as split_arms
from market_core.scenarios.experiments.arms import with_arm_column
from market_core.workspace.workspace import Reading, Workspace

SHAPING = ("layout", "header_row", "delimiter", "encoding", "sheet")  # these change the columns
_OF_BUDGETS = ("return_target_column", "spend_column")


def reading_of(log: Log, options: Mapping[str, Any], *python: str) -> Reading:
    return Reading(options, log.notes[: len(log.notes) - len(log.doubts)], log.doubts, python)


@dataclass
class Upload:
    """The result of reading uploaded files: a draft of the log, or the problem that stopped it.

    The problem is kept as text, because an exception would keep the whole file in memory.
    """

    file_name: str
    options: Mapping[str, Any]
    notes: ReadingNotes = field(default_factory=ReadingNotes)
    draft: Draft | None = None
    problem: str = ""
    needed: tuple[str, ...] = ()  # the options that would settle the problem
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)

    def read(
        self, files: tuple[Any, Any, Any], limits: Mapping[str, int], arm_column: str | None
    ) -> "Upload":
        """Read the bids, budgets and counts, within the server's limits."""
        options = dict(self.options)
        options = with_arm_column(options, arm_column) if arm_column else options
        try:
            with lowered_to(limits):
                self.draft = read_files(*files, checked(options), self.notes)
        # its message names flags, so name the page's controls instead
        except ChoiceNeededError as error:
            labels = " or ".join(f"“{OPTIONS[option].label}”" for option in error.options)
            self.problem, self.needed = f"{error.reason} See {labels}.", error.options
        except InputError as error:
            self.problem = str(error)
        return self

    def market(
        self,
        model: Model,
        slots: Any,
        share: float = 1.0,
        typed: Mapping[str, float] | None = None,
        typed_daily: Mapping[str, float] | None = None,
    ) -> tuple[Market, Reading]:
        """Make the market from the sampled share of the traffic and any budgets that were typed."""
        if self.draft is None:
            raise InputError(self.problem)
        log = make_log(self.draft, model, share, typed, slots, typed_daily)
        stated = self.draft.roster.budgets or {}
        totals = {name: own for name, own in (typed or {}).items() if own != stated.get(name)}
        reading = reading_of(log, {**self.options, "sampled_share": share})
        corrections = {"total": totals, "daily": dict(typed_daily or {})}
        names = [name for name in (*totals, *corrections["daily"]) if name in stated]
        corrections["replaced"] = {name: stated[name] for name in names}
        return log.market, reading._replace(typed_budgets=corrections)

    @property
    def in_doubt(self) -> tuple[str, ...]:
        """The reading options that the user must choose, to settle a problem or an ambiguity."""
        draft = self.draft
        is_open = draft is not None and draft.may_be_transposed and draft.roster.budgets is None
        return ("layout",) if is_open else self.needed

    @property
    def unfit(self) -> list[str]:
        """The options that name a column or a sheet which these files lack."""

        def is_absent(option: str) -> bool:
            of_budgets = option.startswith("budget") or option in _OF_BUDGETS
            there = self.notes.offered.get("budget_column" if of_budgets else option)
            there = there or self.notes.columns
            if option.endswith("sheet"):
                there = self.notes.offered.get(option, [""] * (self.draft is not None))
            names = {name.casefold() for name in named_columns(self.options, option) or ()}
            return bool(there) and not names <= {name.casefold() for name in there}

        return [
            own for own in self.options if ("column" in own or "sheet" in own) and is_absent(own)
        ]

    def has_option(self, option: str) -> bool:
        """Whether a reading option applies to these files, so that its control is shown."""
        if option in self.notes.offered and option != "cluster_column":
            return True
        if option.endswith("column"):
            roles = ROLES.get(self.notes.taken.get("layout", ""), ())
            return option.removesuffix("_column") in roles
        return option not in ("encoding", "sheet", "budget_sheet", "keep_statuses", "throttled")


def with_fitting_choices(
    options: Mapping[str, Any], read: Callable[[Mapping[str, Any]], Upload], are_new_files: bool
) -> Upload:
    """Read an upload with those of the user's earlier choices that still fit the files.

    Choices that do not fit, such as a column that is missing, are dropped and named in a warning.
    """

    def without_unfit(options: Mapping[str, Any]) -> Upload:
        upload = read(options)
        if unfit := upload.unfit:
            unfit += ["keep_statuses"] * ("status_column" in unfit)
            return without_unfit({name: own for name, own in options.items() if name not in unfit})
        return upload

    upload = without_unfit(options)
    if are_new_files and upload.draft is None and options.keys() & set(SHAPING):
        afresh = without_unfit({name: own for name, own in options.items() if name not in SHAPING})
        upload = afresh if afresh.draft else upload
    if dropped := {name: own for name, own in options.items() if name not in upload.options}:
        upload.notes.doubts.append(
            f"These choices no longer fit the files, and were dropped: {choices_in_words(dropped)}."
        )
    return upload


def choices_in_words(options: Mapping[str, Any]) -> str:
    """Describe reading options in one line, with the labels that the page uses."""

    def described(name: str, value: Any) -> str:
        label, choices = OPTIONS[name].label, OPTIONS[name].choices
        if isinstance(value, bool):
            return label
        shown = name_some(value) if isinstance(value, tuple) else choices.get(value, repr(value))
        return f"{label} ({shown if value not in ('', ()) else 'none'})"

    return "; ".join(described(*choice) for choice in options.items())


def opened_within(open_it: Callable[[], Workspace], limits: Mapping[str, int]) -> Workspace:
    """Open a workspace within a server's size limits, and solve it so that any error comes now."""
    with lowered_to(limits):
        workspace = open_it()
    workspace.equilibrium = solve(workspace.market, workspace.model)
    return workspace


def next_budgets_of(
    source: Any, workspace: Workspace, days: int, limits: Mapping[str, int] | None = None
) -> dict[str, Any]:
    """Read a file of budgets for the coming days, and return it as fields of a forecast question.

    The file is read with the options that were used for the log's own budgets.
    """
    options = {
        name: own for name, own in workspace.reading.options.items() if name in SHARED_OPTIONS
    }
    market: Any = workspace.markets[0]
    with lowered_to(limits or {}):
        found, notes = read_next(source, market, days, options)
    return found | {"doubts": tuple(notes.doubts)}
