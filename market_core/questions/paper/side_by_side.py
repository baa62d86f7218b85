"""The intervals of every method that exists for the model."""

import pandas as pd

import market_core as mc
from market_core.questions.question import Resampled
from market_core.studies.comparison import compare_methods
from market_core.workspace import Answer, Progress, Workspace


class SideBySide(Resampled):
    kind: str = "methods"
    n_resamples: int = 400

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        draws = self.n_resamples, self.seed, self.confidence_level
        table, caveats = compare_methods(workspace.equilibrium, *draws, progress)
        methods = pd.DataFrame(caveats, columns=["method", "text"]).groupby("text").method
        warnings = [mc.InferenceWarning(f"{', '.join(own)}: {text}") for text, own in methods]
        finding = "See whether the paper's methods agree with the default, auto, on this market."
        return Answer("methods", "The methods side by side", table, [finding], warnings=warnings)

    def python(self, workspace: Workspace) -> list[str]:
        draws = f"{self.n_resamples}, {self.seed}, {self.confidence_level}"
        imports = "from market_core.studies.comparison import compare_methods"
        return [imports, f"table, caveats = compare_methods(equilibrium, {draws})"]
