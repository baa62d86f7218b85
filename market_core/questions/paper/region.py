"""The paper's confidence region, which holds all of the multipliers at once."""

from typing import Any

import numpy as np
import pandas as pd

import market_core as mc
from market_core.common.rounding import number, percent
from market_core.inference.curvature.hessian import HessianKind
from market_core.market.amounts import numbers_by_buyer
from market_core.questions.question import Call, Resampled
from market_core.report.interval_figures import forest_plot, region_plot
from market_core.report.words import WORDS
from market_core.workspace import Answer, Progress, Workspace


class Region(Resampled):
    """A question about the confidence region, which has one of three answers.

    With ``multipliers`` or ``leftover``, it tests whether that point is in the region. With
    ``pair``, it projects the region on two buyers. Otherwise it gives each buyer's range.
    """

    kind: str = "region"
    hessian: HessianKind = "laplacian"
    hessian_step_exponent: float | None = None
    kappa: float = np.inf
    buyers: tuple[str, ...] | None = None  # whose ranges; by default everyone's
    pair: tuple[str, str] | None = None
    multipliers: dict[str, float] = {}  # where the point differs from the estimate
    leftover: dict[str, float] = {}

    def call(self) -> Call:
        own = self.fields("confidence_level", "hessian", "hessian_step_exponent", "kappa")
        return Call("confidence_region", **own, **self.draws)

    def _point(self, at: mc.Equilibrium) -> tuple[list[float], list[float] | None]:
        def edited(name: str) -> Any:
            estimate = dict(zip(at.market.buyers, getattr(at, name), strict=True))
            return numbers_by_buyer(name, estimate | getattr(self, name), at.market.buyers).tolist()

        return edited("multipliers"), edited("leftover") if self.leftover else None

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at, figures = workspace.equilibrium, {}
        region = self.call().result(workspace, progress)
        if self.multipliers or self.leftover:
            point = self._point(at)
            row = {"statistic": region.statistic(*point), "critical_value": region.critical_value}
            table = pd.DataFrame([row]).assign(inside=region.contains(*point))
        elif pair := self.pair:
            table = region.projection(*pair, progress=progress)
            estimate = at.table().set_index("buyer").multiplier[list(pair)].to_numpy()
            figures["region"] = lambda: region_plot(table, pair, estimate)
        else:
            table, axis = region.ranges(self.buyers, progress=progress), WORDS[at.model].axis
            figures["ranges"] = lambda: forest_plot(table.assign(flag=""), axis("multiplier"))
        finding = (
            f"The {percent(self.confidence_level)} region has the critical value "
            f"{number(region.critical_value, 6)}, from the {region.hessian}."
        )
        return Answer("region", "Confidence region", table, [finding], region, figures=figures)

    def python(self, workspace: Workspace) -> list[str]:
        table = f"region.projection{self.pair}" if self.pair else f"region.ranges({self.buyers})"
        if self.multipliers or self.leftover:
            point = self._point(workspace.equilibrium)
            row = f"'statistic': region.statistic{point}, 'critical_value': region.critical_value"
            table = f"pd.DataFrame([{{{row}, 'inside': region.contains{point}}}])"
        return [f"region = {self.call().python()}", f"table = {table}"]
