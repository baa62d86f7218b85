"""What a scenario would change, with every advertiser's pacing responding."""

import pydantic

import market_core as mc
from market_core.common.rounding import money
from market_core.market.amounts import slots_text
from market_core.questions.changes.change import Change
from market_core.questions.question import Call
from market_core.workspace import Workspace

MOST_DESCRIBED = 6


class Changes(pydantic.BaseModel, frozen=True, extra="forbid", ser_json_inf_nan="strings"):
    """The keywords of `Scenario`, in a form that can be saved. A new keyword is a line here."""

    budgets: dict[str, float] = {}
    daily_budgets: dict[str, float] = {}
    budget_scale: dict[str, float] = {}
    value_scale: dict[str, float] = {}
    return_targets: dict[str, float] = {}
    remove: tuple[str, ...] = ()
    floor: float | None = None
    traffic_scale: float = 1.0
    slots: tuple[float, ...] | None = None


class WhatIf(Change):
    kind: str = "what-if"
    changes: Changes

    @property
    def scenario(self) -> mc.Scenario:
        return mc.Scenario(**self.changes.model_dump(exclude_defaults=True))

    def call(self) -> Call:
        return Call("what_if", self.scenario, **self.draws)

    def first_estimate(self, workspace: Workspace) -> str:
        """A sentence that needs only one solve, to show while the resamples are drawn."""
        at = workspace.equilibrium
        changed = workspace.kept(
            "revenue of a scenario",
            self.changes.model_dump_json(),
            lambda: mc.solve(self.scenario.apply(at.market), at.model).revenue,
        )
        old, new = (money(revenue, at.market.currency, 4) for revenue in (at.revenue, changed))
        return f"In this log, revenue goes from {old} to {new}. The interval is on its way."

    def describe(self) -> str:
        scenario = self.scenario
        parts = [f"the budget of {name} is {size:,.10g}" for name, size in scenario.budgets.items()]
        parts += [
            f"the daily budget of {name} is {size:,.10g}"
            for name, size in scenario.daily_budgets.items()
        ]
        parts += [
            f"the budget of {name} × {size:g}" for name, size in scenario.budget_scale.items()
        ]
        parts += [f"the values of {name} × {size:g}" for name, size in scenario.value_scale.items()]
        parts += [
            f"{name} wants a return of {size:g}" for name, size in scenario.return_targets.items()
        ]
        parts += [f"{name} leaves" for name in scenario.remove]
        if scenario.floor is not None:
            parts.append(f"the floor price is {scenario.floor:,.10g}")
        if scenario.traffic_scale != 1:
            parts.append(f"traffic × {scenario.traffic_scale:g}")
        if scenario.slots is not None:
            parts.append(f"the slots are {slots_text(scenario.slots)}")
        if len(parts) > MOST_DESCRIBED:
            parts[MOST_DESCRIBED - 1 :] = [f"and {len(parts) - MOST_DESCRIBED + 1:,} more changes"]
        return f"Scenario: {'; '.join(parts) or 'nothing changes'}."
