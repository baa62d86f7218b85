"""Whether the multipliers change along a log that is in time order."""

import market_core as mc
from market_core.questions.question import Call, Question
from market_core.workspace import Answer


class Drift(Question):
    kind: str = "drift"
    n_slices: int = 4
    n_resamples: int = 1000
    seed: int = 0
    table_in_python = "result.table"

    def call(self) -> Call:
        return Call("drift_check", self.n_slices, n_resamples=self.n_resamples, rng=self.seed)

    def explain(self, check: mc.DriftCheck, at: mc.Equilibrium) -> Answer:
        return Answer("drift", "Drift", check.table, [check.verdict], check)
