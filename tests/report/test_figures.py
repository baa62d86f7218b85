"""Figures and sentences stay readable with many advertisers, long names and awkward numbers."""

import re

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.common.rounding import decimals, with_interval
from market_core.questions.changes.sweep import sweep_finding
from market_core.report import equilibrium_figures, study_figures
from market_core.report.bars import LINE, MOST_ROWS
from market_core.report.findings import equilibrium_finding
from market_core.report.interval_figures import forest_plot, methods_side_by_side
from market_core.report.names import cut, short_names
from market_core.report.style import METHOD_COLOURS
from market_core.report.tables import with_short_names
from market_core.report.words import WORDS
from market_core.sources.week import sample_week

CAMPAIGNS = [
    f"Household Brands Ltd / {country} / Retargeting campaign Q4"
    for country in ("Spain", "France", "United Kingdom")
]


def intervals(names, **columns):
    ends = {"estimate": 0.5, "lower": 0.4, "upper": 0.6, "flag": ""}
    return pd.DataFrame({"buyer": names} | ends | columns)


def alone(multipliers):
    """Each advertiser has an auction to itself, so its budget is its multiplier."""
    return mc.solve(mc.Market(np.eye(len(multipliers)), multipliers))


def test_long_names_keep_what_tells_them_apart():
    assert list(short_names(CAMPAIGNS).values()) == ["…Spain…", "…France…", "…United Kingdom…"]


@pytest.mark.parametrize(
    "names",
    [
        ["Acme North", "Acme South"],
        CAMPAIGNS[:1],
        ["Household Brands Spain Retargeting", "Retargeting Spain Household Brands"],
        ["Household Brands Retargeting", "Household Brands Retargeting Spain"],
    ],
)
def test_names_stay_whole_if_they_are_short_or_nothing_would_be_left(names):
    assert list(short_names(names).values()) == names


def test_a_table_puts_long_names_last():
    rows = with_short_names(intervals(CAMPAIGNS), "buyer")
    assert rows.buyer[0] == "…Spain…" and list(rows.iloc[:, -1]) == CAMPAIGNS


def test_a_chart_leaves_room_for_itself_on_a_phone():
    names = [*CAMPAIGNS, "x" * 200]
    figure = forest_plot(intervals(names), WORDS["fppe"].axis("multiplier"))
    lines = [line for text in figure.layout.yaxis.ticktext for line in text.split("<br>")]
    assert max(map(len, lines)) <= LINE + 1
    assert figure.layout.xaxis.title.text == "Pacing multiplier<br>(bid ÷ value; 1 is unpaced)"
    assert list(figure.data[0].text[:3]) == CAMPAIGNS


def test_labels_break_between_words_and_differ():
    names = list(sample_week(300, 100).buyers)[:MOST_ROWS]
    labels = forest_plot(intervals(names), "").layout.yaxis.ticktext
    assert len(set(labels)) == len(names)
    for name, text in zip(names, labels, strict=True):
        assert set(re.findall(r"\w+", text.replace("<br>", " "))) == set(
            re.findall(r"\w+", name)
        ) - {"2026", "Q4"}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Northwind Outfitters Prospecting Lookalike CA", "Northwind Outfitters…CA"),
        ("northwind_outfitters_prospecting_0042", "northwind_…0042"),
        ("x" * 200, f"{'x' * 15}…{'x' * 8}"),
    ],
)
def test_a_name_is_cut_between_words_if_it_has_any(name, expected):
    assert cut(name, 24) == expected


def test_charts_of_many_advertisers_get_binned_data():
    equilibrium = alone(np.linspace(0.1, 1.5, 2000))
    for draw in ("multiplier_histogram", "spend_against_budget", "price_histogram"):
        figure = getattr(equilibrium_figures, draw)(equilibrium)
        assert max(len(trace.x) for trace in figure.data) <= 40


@pytest.mark.parametrize("lowest", [0.01, 0.3, 0.9, 0.994])
def test_the_histogram_spreads_out_and_counts_every_multiplier(lowest):
    equilibrium = alone(np.linspace(lowest, 1, 200, endpoint=False))
    paced, _ = equilibrium_figures.multiplier_histogram(equilibrium).data
    assert paced.y.sum() == 200 and np.count_nonzero(paced.y) >= 10


def test_one_vast_budget_does_not_flatten_the_spends():
    figure = equilibrium_figures.spend_against_budget(alone([0.5, 1e9]))
    assert figure.layout.xaxis.range == (0, 3)


def test_a_method_has_one_colour_in_every_figure():
    methods = ["adaptive", "auto"]
    steps = {"step_exponent": 0.3, "coverage": 0.9, "mean_width": 1, "true_range": 1}
    rows = intervals(["a", "a"], method=methods, **steps)
    expected = {method: METHOD_COLOURS[method] for method in methods}
    assert {
        dots.name: dots.marker.color for dots in methods_side_by_side(rows, "").data
    } == expected
    assert {line.name: line.line.color for line in study_figures.step_plot(rows).data} == expected


@pytest.mark.parametrize(
    ("measure", "expected"), [("Coverage", [0.9, 1]), ("Width", [1.5]), ("Bias", [-0.25])]
)
def test_a_figure_that_never_moves_has_coverage_only(measure, expected):
    rows = pd.DataFrame(
        {"coverage": [0.9, 1], "mean_width": [3, 0], "true_range": [2, 0], "bias": [-0.5, 0]}
    ).assign(confidence_level=0.95, undercovers=False)
    figure = study_figures.coverage_plot(rows, ["a", "b"], (0.9, 1), measure)
    assert list(figure.data[0].x) == expected


@pytest.mark.parametrize(
    ("multiplier", "shown"), [(0.59, "59%"), (0.996, "99.6%"), (0.99996, "99.996%")]
)
def test_a_paced_advertiser_is_never_said_to_bid_its_full_value(multiplier, shown):
    assert f"It bids {shown} of" in equilibrium_finding(alone([multiplier]))


@pytest.mark.parametrize(
    ("revenues", "ending"),
    [
        ([10, 20, 30], "revenue goes from 10.00 to 30.00."),
        ([10, 10, 10], "revenue stays at 10.00."),
        ([10, 30, 5], "it peaks at 30.00, near 1.00."),
    ],
)
def test_a_sweep_is_put_in_a_sentence(revenues, ending):
    sweep = pd.DataFrame({"level": [0, 1, 2], "quantity": "revenue", "estimate": revenues})
    assert sweep_finding(sweep, "the floor price").endswith(ending)


def test_large_ends_are_rounded_outwards():
    assert with_interval(1_931_375, 1_842_555, 1_931_375)[1] == "1,842,000 to 1,932,000"


@pytest.mark.parametrize(
    ("numbers", "places"),
    [
        ([1234.5, 99999], 0),
        ([0.2, 0.9], 3),
        ([0.24, 600, 1200], 2),
        ([0.9991, 0.9999], 5),
        ([1e-17, 1e-17, 2, np.inf], 2),
        ([], 0),
    ],
)
def test_a_column_has_the_digits_that_tell_its_entries_apart(numbers, places):
    assert decimals(np.array(numbers)) == places
