"""A scenario in a form that can be saved."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pydantic

import market_core as mc


class Changes(pydantic.BaseModel, frozen=True, extra="forbid", ser_json_inf_nan="strings"):
    """The arguments of a `Scenario`, in a form that can be saved as JSON.

    Every argument of `Scenario` needs a field here.
    """

    budgets: dict[str, float] = {}
    daily_budgets: dict[str, float | tuple[float, ...]] = {}
    budget_scale: dict[str, float] = {}
    value_scale: dict[str, float] = {}
    return_targets: dict[str, float] = {}
    remove: tuple[str, ...] = ()
    floor: float | tuple[float, ...] | None = None
    traffic_scale: float = 1.0
    slots: tuple[float, ...] | None = None
    quality_scores: dict[str, float] = {}
    score_scale: dict[str, float] = {}

    @classmethod
    def of(cls, scenario: mc.Scenario) -> "Changes":
        return cls(**_plain(scenario.changes()))

    @property
    def names(self) -> set[str]:
        """The advertisers that the changes name."""
        return {*self.remove, *(name for _, own in self if isinstance(own, dict) for name in own)}

    @property
    def scenario(self) -> mc.Scenario:
        return mc.Scenario(**self.model_dump(exclude_defaults=True))


def _plain(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {name: _plain(own) for name, own in given.items()}
    return np.asarray(given).tolist()
