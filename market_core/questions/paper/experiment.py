"""An experiment of the paper. It simulates its own markets, and does not use the workspace's."""

from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from market_core.questions.question import Question
from market_core.report.bars import MOST_ROWS
from market_core.report.study_figures import error_histograms, step_plot
from market_core.sources.synthetic import Law
from market_core.studies import experiments
from market_core.workspace import Answer, Progress, Workspace


class Experiment(Question):
    kind: str = "experiment"
    name: Literal["bootstrap against truth", "multinomial failure", "coverage by step"]
    seed: int = 0
    law: Law = "uniform"  # these two are for the first experiment
    step_exponent: float = 0.4
    n_buyers: int = 10  # and these two are for the last
    n_auctions: int = 100
    step_exponents: ClassVar[tuple[float, ...]] = experiments.STEP_EXPONENTS

    def table(self, progress: Progress | None = None) -> pd.DataFrame:
        seed = self.seed
        if self.name == "bootstrap against truth":
            return experiments.bootstrap_against_truth(self.law, self.step_exponent, seed, progress)
        if self.name == "multinomial failure":
            return experiments.multinomial_failure(seed, progress)
        rng = np.random.default_rng(seed)
        population = experiments.simulated_population("ipinyou", self.n_buyers, 0.3, rng)
        return experiments.coverage_by_step(population, self.n_auctions, seed, progress)

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        table = self.table(progress)
        draw = step_plot if self.name == "coverage by step" else error_histograms
        finding = (
            f"This is the paper's experiment “{self.name}”. It uses simulated markets, and not "
            "your data."
        )
        shown, figures = table.head(MOST_ROWS), {"experiment": lambda: draw(table)}
        return Answer("experiment", "An experiment", table, [finding], shown=shown, figures=figures)

    def python(self, workspace: Workspace) -> list[str]:
        return ["from market_core.questions import Experiment", f"table = {self!r}.table()"]
