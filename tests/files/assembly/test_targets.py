import numpy as np
import pytest

from market_core.files.export import bids_table, budgets_table, csv_text
from tests.files.helpers import BUDGETS, LONG, read, refusal, says, with_column


def with_columns(**columns):
    budgets = BUDGETS
    for header, cells in columns.items():
        budgets = with_column(budgets, header, cells)
    return budgets


@pytest.mark.parametrize(
    "columns",
    [
        {"return_target": ["4", "", "0.5"]},
        {"target": ["4", "0", "0.5"]},
        {"Target ROAS": ["400%", "--", "50.00%"]},
        {"Target ROAS (%)": ["400", "", "50%"]},
        {"maximize_conversion_value.target_roas": ["4", "", "0.5"]},
        {"target_cpa": ["5", "", "20"], "conversion_rate": ["5%", "1%", "0.1"]},
        {
            "target_cpa_micros": ["5000000", "", "20000000"],
            "value per conversion": ["20", "", "10"],
        },
        {"tROAS": ["4", "", ""], "tCPA": ["", "", "20"], "cvr": ["0.3", "0.3", "0.1"]},
    ],
)
def test_a_target_column(columns):
    market = read(LONG, with_columns(**columns)).market
    np.testing.assert_allclose(market.return_targets, [4, 1, 0.5])
    again = read(csv_text(bids_table(market)), csv_text(budgets_table(market))).market
    assert again.return_targets.tolist() == market.return_targets.tolist()


def test_whole_budgets_do_not_hide_the_decimal_comma_of_targets():
    budgets = "advertiser;budget;target ROAS\nacme;5;2,5\nbolt;6;\ncora;7;\n"
    assert read(LONG, budgets).market.return_targets.tolist() == [2.5, 1, 1]


def test_what_is_in_doubt_about_a_target():
    assert says(read(LONG, with_columns(target_roas=["400", "", ""])).doubts, "percentage")
    alone = read(LONG, with_columns(target_cpa=["5", "", ""]))
    assert alone.market.return_targets is None and says(alone.doubts, "conversion rate")
    assert says(read(with_column(LONG, "target_roas", "4" * 7)).doubts, "in the budgets file")
    assert "row 3" in refusal(LONG, with_columns(target_roas=["4", "high", ""]))


def test_a_column_is_chosen_or_left_out():
    budgets = with_columns(target_roas="444", roas="222")
    assert read(LONG, budgets).market.return_targets[0] == 4
    assert read(LONG, budgets, return_target_column="roas").market.return_targets[0] == 2
    assert read(LONG, budgets, return_target_column="").market.return_targets is None
    assert read(LONG, with_columns(roas="222")).market.return_targets is None
