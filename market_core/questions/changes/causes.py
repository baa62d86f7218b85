"""Why revenue moved between two periods."""

import market_core as mc
from market_core.questions.question import Call, Question
from market_core.report.interval_figures import waterfall
from market_core.report.words import WORDS, unit
from market_core.workspace import Answer, Progress, Workspace

SCOPE = (
    "The causes add up to the whole change. Each cause's interval is about these days, and not "
    "about other days like them."
)


class Causes(Question):
    """Why revenue moved between a workspace's two logs, or between two periods of its one log.

    With one log, ``first_day`` is the date on which the later period begins.
    """

    kind: str = "causes"
    first_day: str | None = None
    seed: int = 0
    confidence_level: float = 0.95
    doing = "Solving each pair of days"
    logs = ("earlier", "later")
    needs_times = True
    table_in_python = "result.intervals({confidence_level})"

    def call(self) -> Call:
        return Call("explain_change", *filter(None, [self.first_day]), rng=self.seed)

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        if (len(workspace.markets) == 2) == bool(self.first_day):
            raise mc.InputError(
                "Give either two logs, or one log and its later period's first day."
            )
        periods = [workspace.equilibrium, *(mc.solve(own) for own in workspace.markets[1:])]
        change = self.call().result(workspace, progress, *periods)
        table, words = change.intervals(self.confidence_level), WORDS[workspace.model]
        axis = (
            f"Change in revenue{' a day' * change.is_per_day} ({unit(periods[0].market.currency)})"
        )
        misfits = (fit for own in periods[1:] if (fit := mc.back_test(own)).fits is False)
        return Answer(
            "causes",
            "Why revenue moved",
            table,
            [change.finding(self.confidence_level)],
            change,
            [*change.notes, SCOPE],
            table.drop(columns=["buyer", "flag"]),
            {"estimate": "Change"},
            {"campaigns_behind": change.campaigns(), "spend_by_cause": change.table()},
            {"waterfall": lambda: waterfall(table, words, axis)},
            fit=next(misfits, None),
            listed=("campaigns_behind",),
        )

    def python(self, workspace: Workspace) -> list[str]:
        data = "equilibrium" if self.first_day else "mc.solve(earlier), mc.solve(later)"
        return self.lines(self.call().python(data))
