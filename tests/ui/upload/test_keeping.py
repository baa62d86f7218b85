"""What the visitor has chosen or typed for an upload outlives the file."""

import numpy as np
import pytest

from tests.ui.upload.test_choices import use

BIDS = "auction,advertiser,bid,other,date\n" + "".join(
    f"{auction},{name},{1 + auction % 3},{4 + auction % 2},2026-10-0{5 + auction // 6}\n"
    for auction in range(12)
    for name in ("acme", "bolt")
)


def test_a_mended_file_keeps_the_choices_that_fit_and_names_the_others(panel, save):
    panel.upload("Bids", save("bids.csv", BIDS))
    panel.upload("Budgets", save("budgets.csv", "advertiser,budget\nacme,500\nbolt,700\n"))
    for choice in (
        ("Value column", "other"),
        ("Unit of budgets", "cents"),
        ("Budget period", "day"),
    ):
        panel.select(*choice)
    panel.upload("Bids", save("mended.csv", BIDS.replace(",5,", ",6,")))
    panel.upload("Budgets", save("mended budgets.csv", "advertiser,budget\nacme,600\nbolt,700\n"))
    use(panel, "12 auctions")
    assert panel.market.values.max() == 6 and list(panel.market.budgets) == [12, 14]
    panel.sees("Your earlier choices were kept for these files: Value column ('other')")

    panel.upload("Bids", save("another.csv", BIDS.replace("other", "spare")))
    panel.sees("no longer fit the files, and were dropped: Value column ('other').")
    assert "Solved and in use" not in panel.text
    use(panel, "12 auctions")
    assert panel.market.values.max() == 3 and list(panel.market.budgets) == [12, 14]


def test_typed_budgets_and_the_share_outlive_a_renamed_file_and_another_model(panel, save):
    panel.upload("Bids", save("bids.csv", BIDS))
    panel.type_in("budgets", "acme", "budget", "1,200")
    panel.sees("1,200 was read as 1200.")
    panel.fill("Budget for everyone left blank", "0,5")
    panel.fill("Share of the traffic", 50)
    panel.upload("Bids", save("renamed.csv", BIDS))
    for model in ("Fisher market", "First-price auctions"):
        panel.click(model)
        use(panel, "renamed.csv")
        assert list(panel.market.budgets) == [600, 0.25]
    panel.upload("Bids", save("other.csv", BIDS.replace("acme", "cora")))
    panel.sees("The budgets that you typed for acme no longer fit")


def test_a_budget_typed_for_a_missing_row_is_daily_like_the_others(panel, save):
    panel.upload("Bids", save("bids.csv", BIDS))
    panel.upload("Budgets", save("budgets.csv", "advertiser,daily_budget\nacme,3\n"))
    panel.type_in("budgets", "bolt", "daily", "4")
    use(panel, "12 auctions")
    np.testing.assert_array_equal(panel.market.daily_budgets, [[3, 4], [3, 4]])
    assert list(panel.market.total_caps) == [np.inf, np.inf]


@pytest.mark.parametrize("text", ["ten", "-3"])
def test_a_typed_budget_that_is_no_amount_is_refused(panel, save, text):
    panel.upload("Bids", save("bids.csv", BIDS))
    panel.fill("Budget for everyone left blank", text)
    assert (
        text in panel.app.error[0].value.replace("\\", "") and "Solved and in use" not in panel.text
    )


def test_a_doubt_about_units_names_the_pages_own_choice(panel, save):
    panel.upload("Bids", save("bids.csv", BIDS))
    panel.upload("Budgets", save("budgets.csv", "advertiser,budget\nacme,5000\nbolt,7000\n"))
    panel.sees("“Cents” as “Unit of budgets”")
    assert "budget_unit" not in panel.text
