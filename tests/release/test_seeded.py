"""The same seed gives the tables that c72990c gave, for every kind of question and engine."""

import io
from pathlib import Path

import pandas as pd
import pytest

from tests.release.seeded import CASES, tables


@pytest.mark.parametrize("case", CASES)
def test_the_tables_are_the_released_ones(case):
    released = pd.read_csv(Path(__file__).parent / "c72990c" / "tables" / f"{case}.csv.gz")
    current = pd.read_csv(io.StringIO(tables(case).to_csv(index=False)))
    # Segments are summed in single precision, whose last digit varies with the processor.
    pd.testing.assert_frame_equal(current, released, check_dtype=False, rtol=1e-5, atol=1e-6)
