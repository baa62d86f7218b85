"""``workspace.json``: everything in a workspace file apart from the market."""

from typing import Any, Literal

import pydantic

from market_core.market.model import Model
from market_core.studies.back_test import DEFAULT_TOLERANCE
from market_core.workspace.changes import Changes

FORMAT_VERSION = 1


class RealFigures(pydantic.BaseModel, frozen=True, extra="forbid"):
    """What the user says really happened, beyond what the files say, for the back-test."""

    spend: dict[str, float] = {}
    multipliers: dict[str, float] = {}
    tolerance: float = DEFAULT_TOLERANCE
    from_files: bool = True  # False once the user has removed one of the files' figures


class Manifest(pydantic.BaseModel, extra="forbid", ser_json_inf_nan="strings"):
    format_version: Literal[1] = 1
    pacebound_version: str = ""
    name: str = ""
    model: Model = Model.FPPE
    lead: str = ""
    options: dict[str, Any] = {}  # with which the files were read
    facts: list[str] = []
    doubts: list[str] = []
    typed_budgets: dict[str, dict[str, float]] = {}  # as in ``Reading``, each kind by buyer
    real: RealFigures = RealFigures()
    scenarios: dict[str, Changes] = {}
    questions: dict[str, dict[str, Any]] = {}
