"""How often a method's intervals hold the truth in markets like this one."""

from typing import ClassVar

import market_core as mc
from market_core.inference.options import Method, MethodOptions
from market_core.questions.question import Call, Resampled
from market_core.report.study_figures import calibration_plot
from market_core.studies.coverage import BLIND_SPOTS
from market_core.workspace import Answer


class Coverage(Resampled):
    kind: str = "coverage"
    method: Method = "auto"
    options: MethodOptions = MethodOptions()
    n_markets: int = 500
    n_resamples: int = 400
    is_about_the_log = False
    doing = "Drawing markets"
    blind_spots: ClassVar[str] = BLIND_SPOTS
    table_in_python = "result.table()"

    def call(self) -> Call:
        own = self.fields("method", "n_markets", "confidence_level")
        return Call("coverage_study", **own, **self.draws, **self.options.given)

    def explain(self, study: mc.CoverageStudy, at: mc.Equilibrium) -> Answer:
        table, notes = study.table(), [self.blind_spots]
        figures = {"calibration": lambda: calibration_plot(study.calibration())}
        return Answer("coverage", "Coverage", table, [study.verdict], study, notes, figures=figures)
