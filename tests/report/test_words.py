import pytest

import market_core as mc
from market_core import questions
from market_core.common.rounding import shares_with_interval
from market_core.report.words import WORDS, for_screen, typed_number
from market_core.workspace import Model


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *{"0,5": 0.5, "1,200": 1200, "1,25": 1.25, "0,125": 0.125, "1.200": 1.2}.items(),
        *{
            "1.200,5": 1200.5,
            "1,200.5": 1200.5,
            "1 200": 1200,
            "$3": 3,
            "-5": -5,
            " ": None,
        }.items(),
    ],
)
def test_numbers_as_people_type_them(text, number):
    assert typed_number(text) == number


@pytest.mark.parametrize("text", ["abc", "1,2,3", "nan", "1e999", "%", "1..2"])
def test_other_text_is_refused(text):
    with pytest.raises(mc.InputError, match="is not a number"):
        typed_number(text)


def test_a_headline_keeps_the_ends_of_its_interval_apart():
    assert shares_with_interval(0.1712, 0.1688, 0.1741) == ("17.1%", "16.9% to 17.4%")
    assert shares_with_interval(0.17, 0.09, 0.31) == ("17%", "9.0% to 31%")
    assert shares_with_interval(0.2, 0.2, 0.2) == ("20%", "the same in every draw")


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ('Give budget_unit="cents".', "Give “Cents” as “Unit of budgets”."),
        ("Give daily_overspend=0.25 (--daily-overspend).", "Give 0.25 as “Daily overspend”."),
        ("Use pool_days=True (--pool-days).", "Use “Pool days”."),
        ("Use explain_change (the page “Why it moved”).", "Use the page “Why it moved”."),
        ("Use method='auto'.", "Use “auto” as “Method”."),
        ("The log's 'time_zone' of time_zone.csv", "The log's 'time_zone' of time_zone.csv"),
    ],
)
def test_arguments_get_the_screens_labels(message, shown):
    assert for_screen(message) == shown


def test_a_fisher_markets_words_leave_the_users_names_alone():
    text = "Revenue of Bid Co: an advertiser's bids in bids.csv, column 'bid', for 3 auctions."
    assert WORDS[Model.LFM].own(text, ["Bid Co"]) == (
        "Total spend of Bid Co: a buyer's values in bids.csv, column 'bid', for 3 items."
    )


def test_a_scenario_sums_up_a_group_and_names_the_rest():
    scales = dict.fromkeys(map(str, range(171)), 1.2) | {"acme": 2}
    changes = questions.Changes(budget_scale=scales, floor=0.5, traffic_scale=1.1, slots=(1, 0.5))
    assert questions.WhatIf(changes=changes).describe() == (
        "Scenario: the budget of 171 advertisers × 1.2; the budget of acme × 2; the floor price is "
        "0.5; traffic × 1.1; the slots are 1, 0.5."
    )


def test_a_percent_sign_is_only_for_a_field_that_asks_for_a_percentage():
    assert typed_number("-5%", is_percentage=True) == -5
    for text, is_percentage in (("20 %", False), ("$20", True)):
        with pytest.raises(mc.InputError):
            typed_number(text, is_percentage)
