"""Uploaded files, read in two steps so that a user can correct the reading in between."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from market_core.common.errors import InputError
from market_core.files.assembly.log import Log, make_log
from market_core.files.assembly.reader import Draft, read_files
from market_core.files.cells.columns import ROLES
from market_core.files.formats.delimited import DELIMITERS as DELIMITERS
from market_core.files.limits import lowered_to
from market_core.files.notes import ReadingNotes
from market_core.files.options import OPTIONS, ChoiceNeededError, checked
from market_core.files.templates import TEMPLATES as TEMPLATES
from market_core.market import Market
from market_core.market.model import Model
from market_core.scenarios.experiments.arms import split_arms as split_arms
from market_core.scenarios.experiments.arms import with_arm_column
from market_core.workspace.workspace import Reading


def reading_of(log: Log, options: Mapping[str, Any], *python: str) -> Reading:
    return Reading(options, log.notes[: len(log.notes) - len(log.doubts)], log.doubts, python)


@dataclass
class Upload:
    """How far the files were understood. It keeps no exception: that would keep the whole file."""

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
        except ChoiceNeededError as error:  # whose own message names flags, not a page's pickers
            labels = " or ".join(f"“{OPTIONS[option].label}”" for option in error.options)
            self.problem, self.needed = f"{error.reason} See {labels}.", error.options
        except InputError as error:
            self.problem = str(error)
        return self

    def market(
        self, model: Model, slots: Any, share: float = 1.0, typed: Mapping[str, float] | None = None
    ) -> tuple[Market, Reading]:
        """Make the market from the sampled share of the traffic and any budgets that were typed."""
        if self.draft is None:
            raise InputError(self.problem)
        log = make_log(self.draft, model, share, typed, slots)
        return log.market, reading_of(log, {**self.options, "sampled_share": share})

    def has_option(self, option: str) -> bool:
        """Whether the option means anything for these files."""
        if option in self.notes.offered:
            return True
        if option.endswith("column"):
            roles = ROLES.get(self.notes.taken.get("layout", ""), ())
            return option.removesuffix("_column") in roles
        return option not in ("encoding", "sheet", "budget_sheet", "keep_statuses")
