"""What the upload panel reads and hands on, without a browser."""

import re
from unittest.mock import Mock

import pytest
from streamlit.testing.v1 import AppTest

import market_core as mc
from market_core.workspace import uploads
from market_ui.runtime import state
from tests.files.helpers import BUDGETS, LONG, assert_market, with_column
from tests.files.test_exports import FOLDERS, REFUSALS_WITH_DELTA, assert_answer, files_of
from tests.ui.visitor import labelled

WITH_DAILY_BUDGETS = (
    "budget-row-a-day",
    "budget-type-column",
    "daily-and-lifetime",
    "daily-budget-three-days",
)


@pytest.fixture
def app(monkeypatch):
    script = "from market_core.market.model import Model\nfrom market_ui.upload import panel\n"
    app = AppTest.from_string(
        f"{script}panel.upload_panel(Model.FPPE, panel.st.container())", default_timeout=120
    )
    app.readings, app.loaded = [], []
    read_files = uploads.read_files

    def counting(*arguments):
        app.readings.append(arguments)
        return read_files(*arguments)

    monkeypatch.setattr(uploads, "read_files", counting)
    monkeypatch.setattr(state, "load", lambda read, label, **_: app.loaded.append(read()[0]))
    monkeypatch.setattr(state, "current", lambda: Mock(is_stand_in=False, is_own=False))
    app.run()
    app.file_uploader[0].upload("bids.csv", with_column(LONG, "other", "1111111").encode())
    app.file_uploader[1].upload("budgets.csv", BUDGETS.replace("7", "inf").encode())
    return app.run()


def test_files_are_parsed_again_only_when_a_choice_changes_their_reading(app):
    app.run()
    labelled(app.text_input, "Share of the traffic").set_value("50").run()
    assert len(app.readings) == 1
    assert_market(app.loaded[-1], budgets=[0.75, 1000, float("inf")])
    labelled(app.selectbox, "Value column").select("other").run()
    assert len(app.readings) == 2 and app.loaded[-1].values.max() == 1


def test_choices_that_carried_over_to_another_file_can_be_forgotten(app):
    labelled(app.selectbox, "Unit of values").select("micros").run()
    app.file_uploader[0].set_value(("next.csv", LONG.encode(), "text/csv")).run()
    labelled(app.button, "Forget them").click().run()
    assert_market(app.loaded[-1], budgets=[1.5, 2000, float("inf")])


@pytest.mark.parametrize("name", FOLDERS)
def test_the_shared_exports(app, exports, name):
    bids, budgets = files_of(exports / name)
    labelled(app.toggle, "The bids are in several files").set_value(bids.is_dir()).run()
    files = [
        (path.name, path.read_bytes(), "")
        for path in sorted([bids, *bids.rglob("*")])
        if path.is_file()
    ]
    app.file_uploader[0].set_value(files if bids.is_dir() else files[0])
    app.file_uploader[1].set_value(("budgets.csv", budgets.read_bytes(), "")).run()
    if name in WITH_DAILY_BUDGETS:  # the known answers are those of the days solved as one market
        labelled(app.toggle, "Pool days").set_value(True).run()

    def solve():
        if app.error:
            raise mc.InputError(app.error[0].value)
        said = " ".join(re.sub(r"\\(.)", r"\1", doubt.value) for doubt in app.warning)
        labelled(app.button, "Use this market").click().run()
        said = said.replace("“Cents” as “Unit of budgets”", 'budget_unit="cents"')
        return mc.solve(app.loaded[-1]).table(), said

    assert_answer(name, solve, REFUSALS_WITH_DELTA)
