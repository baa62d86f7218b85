"""The settings of one analysis: enough, with the data, to give the same numbers again."""

import json
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pydantic

from market_core.common.errors import InputError
from market_core.common.parallel import Progress
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.files.options import checked
from market_core.inference.bootstrap import bootstrap
from market_core.inference.options import Method, MethodOptions
from market_core.inference.result import BootstrapResult
from market_core.inference.views.levels import OF_TIME
from market_core.market.model import Model
from market_core.scenarios.effect import Effect
from market_core.scenarios.experiments.compare import compare
from market_core.scenarios.scenario import Scenario
from market_core.scenarios.what_if import what_if
from market_core.settings.digests import are_the_data

FORMAT_VERSION = 3
FILE_NAME = "settings.json"
USUAL_SCALE = 1.2  # of a budget, for opportunities
MOST_BYTES = 2**26

_COPIES = "# The dashboard offers these files under 'The same in Python'."
_READING_COPIES = (
    [_COPIES, 'market = mc.read_market("bids.csv", "budgets.csv")'],
    [
        _COPIES,
        'control = mc.read_market("control_bids.csv", "control_budgets.csv")',
        'treatment = mc.read_market("treatment_bids.csv", "treatment_budgets.csv")',
    ],
)


class Questions(pydantic.BaseModel, frozen=True, extra="forbid"):
    """What is asked besides the table of intervals. None is "not asked"."""

    budget_scale: float | None = None  # for opportunities, and for the rivals of ``buyer``
    buyer: str | None = None
    goal: tuple[Literal["value", "wins"], float] | None = None  # of ``buyer``
    by: str | None = None
    forecast_auctions: int | None = None
    power: float | None = None  # of a test of the scenario

    def python(self, shared: str, level: float, treatment_share: float | None) -> list[str]:
        """A line for each, after those that make ``result``."""
        scale, name, (measure, goal) = self.budget_scale, repr(self.buyer), self.goal or ("", 0)
        plan = f"{self.power}, {treatment_share or 0.5}, confidence_level={level}, {shared}"
        n_auctions = self.forecast_auctions
        lines = {
            f"opportunities = mc.opportunities(equilibrium, {scale}, {shared})": scale,
            f"rivals = mc.rivals(equilibrium, {name}, budget_scale={scale})": scale and self.buyer,
            f"goal = mc.budget_for(equilibrium, {name}, {measure}={goal}, {shared})": self.goal,
            f"segments = result.intervals({level}, by={self.by!r})": self.by,
            f"forecast = result.forecast({n_auctions}, {level})": n_auctions,
            f"plan = mc.plan_experiment(result.baseline, scenario, {plan})": self.power,
        }
        return [line for line, is_asked in lines.items() if is_asked]


class Analysis(pydantic.BaseModel, frozen=True, extra="forbid", ser_json_inf_nan="strings"):
    """This is also the settings file's format."""

    format_version: Literal[3] = 3
    pacebound_version: str = ""
    data_digests: tuple[str, ...] = ()
    reading: dict[str, Any] = {}  # the options with which the data were read
    kind: Literal["intervals", "what-if", "compare"]
    model: Model
    n_resamples: int
    seed: int
    confidence_level: float
    method: Method = "auto"
    options: MethodOptions = MethodOptions()
    simultaneous: bool = False
    budgets: dict[str, float] = {}
    budget_scale: dict[str, float] = {}
    value_scale: dict[str, float] = {}
    return_targets: dict[str, float] = {}
    remove: tuple[str, ...] = ()
    floor: float | None = None
    treatment_share: float | None = None
    traffic_scale: float = 1.0
    slots: tuple[float, ...] | None = None  # the scenario's; the market's are in ``reading``
    questions: Questions = Questions()

    @property
    def scenario(self) -> Scenario:
        return Scenario(
            budgets=self.budgets,
            budget_scale=self.budget_scale,
            value_scale=self.value_scale,
            return_targets=self.return_targets,
            remove=self.remove,
            floor=self.floor,
            traffic_scale=self.traffic_scale,
            slots=self.slots,
        )

    def run(
        self,
        markets: Sequence[AnyMarket],
        progress: Progress | None = None,
        solved: Equilibrium | None = None,
    ) -> BootstrapResult | Effect:
        """``solved`` is the equilibrium of a what-if's market, if it is at hand."""
        if self.data_digests and not are_the_data(self.data_digests, markets):
            raise InputError(
                "These are not the data that the settings were saved for. Give the same files "
                "(for a comparison, both arms) and the same flags for reading them."
            )
        if self.kind != "intervals" and self.method != "auto":
            raise InputError(f"A {self.kind} analysis has only the method auto, not {self.method}.")
        shared: dict[str, Any] = {"n_resamples": self.n_resamples, "rng": self.seed}
        shared["progress"] = progress
        if self.kind == "intervals":
            equilibrium = solve(markets[0], self.model)
            return bootstrap(equilibrium, self.method, **shared, **self.options.given)
        if self.kind == "what-if":
            return what_if(solved or markets[0], self.scenario, model=self.model, **shared)
        control, treatment = markets
        share = self.treatment_share
        return compare(control, treatment, model=self.model, treatment_share=share, **shared)

    def table(self, result: BootstrapResult | Effect) -> pd.DataFrame:
        if isinstance(result, Effect):
            return result.intervals(self.confidence_level)
        return result.intervals(self.confidence_level, self.simultaneous)

    def python(self, reading: Sequence[str] = ()) -> str:
        """The lines that do the same. By default they read the dashboard's copies of the data."""
        shared = f"n_resamples={self.n_resamples}, rng={self.seed}"
        model, level = f"model={self.model!r}", f"{self.confidence_level}"
        lines = list(reading or _READING_COPIES[self.kind == "compare"])
        if not reading:
            by, slots = self.questions.by, self.reading.get("slots")
            named = f", attribute_columns=[{by!r}]" * (by not in (None, *OF_TIME))
            named += f", slots={slots!r}" * bool(slots)
            lines[1:] = [f"{line.removesuffix(')')}{named})" for line in lines[1:]]
        if self.kind == "intervals":
            options = "".join(f", {name}={value!r}" for name, value in self.options.given.items())
            lines.append(f"equilibrium = mc.solve(market, {model})")
            lines.append(f"result = mc.bootstrap(equilibrium, {self.method!r}, {shared}{options})")
            level += ", simultaneous=True" * self.simultaneous
        elif self.kind == "what-if":
            changes = ", ".join(f"{k}={v!r}" for k, v in self.scenario.changes().items())
            lines.append(f"scenario = mc.Scenario({changes})")
            lines.append(f"result = mc.what_if(market, scenario, {shared}, {model})")
        else:
            share = f", treatment_share={self.treatment_share}" * bool(self.treatment_share)
            lines.append(f"result = mc.compare(control, treatment, {shared}, {model}{share})")
        imports = ["from math import inf"] * (np.inf in self.budgets.values())
        table = f"table = result.intervals({level})"
        more = self.questions.python(shared, self.confidence_level, self.treatment_share)
        return "\n".join([*imports, "import market_core as mc", "", *lines, table, *more])


def load_analysis(path: Path) -> Analysis:
    """From a settings file, or from the zip that holds one."""
    try:
        inner = zipfile.Path(path, FILE_NAME) if zipfile.is_zipfile(path) else path
        if path.exists() and not inner.exists():
            raise KeyError(FILE_NAME)
        with inner.open("rb") as file:
            content = json.loads(file.read(MOST_BYTES))
        version = content["format_version"]
        if version in range(1, FORMAT_VERSION + 1):  # older ones only lack some fields
            checked(dict(content.get("reading", {})))
            return Analysis.model_validate(content | {"format_version": FORMAT_VERSION})
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged at {place!r}: {first['msg']}.") from None
    except (KeyError, TypeError, ValueError, zipfile.BadZipFile):
        raise InputError(f"{path} is not a Pacebound {FILE_NAME}, nor a zip with one.") from None
    raise InputError(f"{path} has format version {version}. Upgrade Pacebound to open it.")
