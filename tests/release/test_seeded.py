"""The same seed gives the tables that c72990c gave, for every kind of question and engine.

The default method's corrections have changed since, and with them the ends of its intervals. Those
are judged by their coverage, in other tests. All else must be the same.
"""

import io
from pathlib import Path

import pandas as pd
import pytest

from tests.release.seeded import CASES, tables

DRAWN_ANEW = ("opportunities", "goal", "far goal", "forecast")  # their errors count a pseudo-win


def without_corrections(table):
    is_default = table.method.str.startswith("auto", na=False)
    table.loc[is_default, ["lower", "upper"]] = 0
    table.loc[table.table.isin(DRAWN_ANEW), "std_error"] = 0
    return table[table.table != "plan"].reset_index(drop=True)  # a plan's size follows the ends


@pytest.mark.parametrize("case", CASES)
def test_the_tables_are_the_released_ones(case):
    released = pd.read_csv(Path(__file__).parent / "c72990c" / "tables" / f"{case}.csv.gz")
    current = pd.read_csv(io.StringIO(tables(case).to_csv(index=False)))
    assert list(current) == list(released)
    current, released = map(without_corrections, (current, released))
    if case == "long-tail":
        # The release itself gives slightly other draws for this market on another processor, so
        # only the typical standard error can be compared.
        assert (current.pop("std_error") / released.pop("std_error") - 1).abs().median() < 1e-4
    # Segments are summed in single precision, whose last digit varies with the processor.
    pd.testing.assert_frame_equal(current, released, check_dtype=False, rtol=1e-5, atol=1e-6)
