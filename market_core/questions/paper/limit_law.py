"""Draws from the estimated limit law of the multipliers' errors, times √t for t auctions."""

import numpy as np
import pandas as pd

from market_core.common.errors import name_some
from market_core.inference.curvature.hessian import HessianKind
from market_core.questions.question import Call, Question
from market_core.report.bars import MOST_ROWS
from market_core.workspace import Answer, Progress, Workspace


class LimitLaw(Question):
    kind: str = "limit-law"
    n_draws: int = 1000
    seed: int = 0
    hessian: HessianKind = "laplacian"
    hessian_step_exponent: float | None = None
    doing = "Sampling"
    table_in_python = "pd.DataFrame(result.sample({n_draws}, rng={seed}), columns=market.buyers)"

    def call(self) -> Call:
        return Call("limit_law", **self.fields("hessian", "hessian_step_exponent"))

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        law, buyers = self.call().result(workspace, progress), workspace.markets[0].buyers
        table = pd.DataFrame(law.sample(self.n_draws, self.seed, progress=progress), columns=buyers)
        classes = pd.Series(buyers).groupby(np.array(law.classes))
        notes = [f"{name}: {name_some(list(own), 20)}" for name, own in classes]
        finding = f"The table has {self.n_draws:,} draws from the limit law of the errors."
        shown, titles = table.head(MOST_ROWS), {buyer: buyer for buyer in buyers}
        return Answer("limit_law", "Limit law", table, [finding], law, notes, shown, titles)
