"""Confidence intervals: how far this log's equilibrium could be from the long-run one."""

import pandas as pd

import market_core as mc
from market_core.common.rounding import money, percent
from market_core.inference.options import Method, MethodOptions
from market_core.questions.question import Call, Resampled
from market_core.report.equilibrium_figures import spend_against_budget
from market_core.report.findings import in_money
from market_core.report.interval_figures import leading_buyers_plot
from market_core.workspace import Answer


class Intervals(Resampled):
    kind: str = "intervals"
    method: Method = "auto"
    options: MethodOptions = MethodOptions()
    simultaneous: bool = False
    background = ("intervals", "opportunities")
    table_in_python = "result.intervals({confidence_level}, simultaneous={simultaneous})"

    def call(self) -> Call:
        return Call("bootstrap", self.method, **self.draws, **self.options.given)

    @property
    def one_at_a_time(self) -> list[str]:
        """A note that these intervals are not simultaneous, if simultaneous ones were asked for."""
        note = (
            "Only long-run intervals can cover all advertisers at once. Each interval here holds "
            "for one advertiser at a time."
        )
        return [note] * self.simultaneous

    def explain(self, result: mc.BootstrapResult, at: mc.Equilibrium) -> Answer:
        table = result.intervals(self.confidence_level, self.simultaneous)
        hessian = f" It used the {result.hessian}." if result.hessian else ""
        return Answer(
            "intervals",
            "Intervals for the whole market",
            table,
            [interval_finding(at, table)],
            result,
            [f"{result.n_resamples:,} draws by {result.description}.{hessian}"],
            tables={"equilibrium": at.table(), "flags": result.flags},
            figures={
                "multipliers": lambda: leading_buyers_plot(table, "multiplier", at),
                "spend": lambda: spend_against_budget(at),
            },
        )


def interval_finding(equilibrium: mc.Equilibrium, intervals: pd.DataFrame) -> str:
    """Return the headline for a table of intervals.

    It is about revenue, or about the total value won if revenue is the same in every draw.
    """
    totals = intervals[intervals.buyer == ""].set_index("quantity")
    is_pinned = totals.lower["revenue"] == totals.upper["revenue"]
    row = totals.loc["total_value" if is_pinned else "revenue"]
    currency = equilibrium.market.currency
    estimate, ends = in_money(row, currency)
    lead, name = "", "Revenue"
    if is_pinned:
        revenue = money(equilibrium.revenue, currency, 4)
        reason = ", since every budget is spent" if equilibrium.paced.all() else ""
        lead, name = f"Revenue is {revenue} in every draw{reason}. ", "Total value won"
    if row.lower == row.upper:
        return f"{lead}{name} is {estimate}, and does not vary either."
    return (
        f"{lead}{name} is {estimate} in this log. For traffic like this, its long-run level is "
        f"{ends} ({percent(row.confidence_level)} confidence)."
    )
