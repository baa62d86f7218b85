"""Workspaces on the pages of a server that has one user, and the door of one with sign-in."""

import errno
import os

import pytest

import market_core as mc
from market_core.workspace import Changes, RealFigures, Store
from market_ui.components.frame import PAGES

MARKET = mc.Market([[10, 0], [0, 10]] * 20, [50, 900], ["a", "b"])


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("PACEBOUND_HOME", str(tmp_path))
    monkeypatch.setenv("PACEBOUND_USERS", "one")
    return Store(tmp_path / "workspaces")


def test_two_tabs_keep_both_scenarios_and_one_can_be_edited(store, new_visitor):
    key, tabs = store.add(mc.Workspace(MARKET, name="week")), (new_visitor(), new_visitor())
    for tab, floor in zip(tabs, (1, 2), strict=True):
        tab.app.session_state.n_resamples = 20
        tab.open(f"what_if?workspace={key}")
        tab.fill("Floor price", floor)
    for tab in tabs:
        next(own for own in tab.app.text_input if own.label == "Name this scenario").set_value("x")
        tab.click("Keep scenario")
    tabs[1].sees("Kept as “x (2)”")
    tabs[0].click("Kept scenarios")
    tabs[0].select("Kept scenario", "x (2)")
    tabs[0].click("Edit a copy")
    tabs[0].sees("Scenario: the floor price is 2.")


def test_a_file_brings_its_model_and_can_be_renamed_and_deleted(store, visitor, tmp_path):
    mc.Workspace(MARKET, "lfm", name="goods").save(path := tmp_path / "w.pacebound")
    visitor.open("?market=own")
    visitor.click("Workspaces")
    visitor.upload("Open a workspace file", path)
    visitor.sees("Every budget is spent")
    next(own for own in visitor.app.text_input if own.label == "Name").set_value("renamed")
    visitor.click("Rename")
    visitor.sees("In use: renamed")
    visitor.app.checkbox[0].check().run()
    visitor.click("Delete")
    assert store.entries() == [] and "No market is loaded" in visitor.text


def test_a_change_to_a_workspace_that_is_out_of_reach_puts_it_away(store, visitor):
    key = store.add(mc.Workspace(MARKET, name="week", questions={"q": {"kind": "intervals"}}))
    visitor.open(f"?workspace={key}")
    assert visitor.offers("Download workspace")
    store.delete(key)
    visitor.click("Remove")  # its callback runs before the page checks the visitor's access
    assert not visitor.offers("Download workspace") and "No market is loaded" in visitor.text


def test_typed_real_figures_come_back(store, visitor):
    real = RealFigures(spend={"a": 50, "b": 90}, tolerance=0.2)
    key = store.add(mc.Workspace(MARKET, real=real))
    visitor.open(f"diagnostics?workspace={key}")
    visitor.sees("does not")
    assert store.manifest(key).real == real


def test_on_a_full_disk_the_market_is_in_use_and_said_to_be_unsaved(
    store, visitor, tmp_path, monkeypatch
):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (path := tmp_path / "bids.csv").write_text(
        "auction,advertiser,value,budget\n1,a,9,3\n1,b,2,8\n"
    )
    visitor.open("?market=own")
    monkeypatch.setattr(os, "fsync", full)
    visitor.upload("Bids", path)
    assert "not saved" in visitor.text and "No space left" in visitor.text
    assert visitor.market.buyers == ("a", "b")


@pytest.mark.parametrize("path", [path for path, _ in PAGES.values()])
def test_with_sign_in_every_page_shows_a_stranger_only_the_door(path, visitor, monkeypatch):
    monkeypatch.setenv("PACEBOUND_SIGN_IN", "sign-in.toml")
    visitor.app.switch_page(path)
    visitor.settle()
    assert visitor.text == "Sign in to use this dashboard. Pacebound Sign in"


BIDS = "auction,advertiser,value,worth,budget\n" + "".join(
    f"{n},{'ab'[n % 2]},1,{10 + n},{[50, 900][n % 2]}\n" for n in range(40)
)


def use(visitor):
    if any(button.label == "Use this market" for button in visitor.app.button):
        visitor.click("Use this market")


@pytest.fixture
def week(store, visitor, tmp_path):
    """The file of a log that the visitor has uploaded, and that is saved with a scenario."""
    (path := tmp_path / "week.csv").write_text(BIDS)
    visitor.app.session_state.n_resamples = 20
    visitor.open("?market=own")
    visitor.upload("Bids", path)
    use(visitor)
    scenario = {"x": Changes(floor=1)}
    store.update(store.entries()[0].key, lambda saved: saved.scenarios.update(scenario))
    return path


def test_a_stale_tab_takes_up_a_correction_and_does_not_undo_it(store, visitor, week, new_visitor):
    (stale := new_visitor()).open(f"?workspace={(key := store.entries()[0].key)}")
    visitor.select("Value column", "worth")
    use(visitor)
    stale.fill("Slots", "1, 0.5")
    stale.sees("Another tab or a colleague has changed")
    saved = store.open(key).market
    assert saved.values.max() == stale.market.values.max() == 49 and saved.slots == (1, 0.5)
    visitor.settle()  # now the stale one, with an upload that must not load itself
    assert visitor.market.slots == store.open(key).market.slots == (1, 0.5)
    assert len(store.entries()) == 1


def test_a_stale_tab_does_not_undo_typed_real_spend(store, visitor):
    key = store.add(mc.Workspace(MARKET))
    visitor.open(f"diagnostics?workspace={key}")
    store.update(key, lambda saved: setattr(saved, "real", RealFigures(spend={"b": 90})))
    visitor.fill("Tolerance", 20)
    assert store.manifest(key).real.spend == {"b": 90}
    visitor.sees("has changed this workspace's real figures")


def test_a_look_at_the_fisher_market_loses_no_slots(store, visitor):
    key = store.add(mc.Workspace(mc.Market([[10, 4], [3, 5]], [5, 90], slots=(1, 0.5))))
    visitor.open(f"?workspace={key}")
    visitor.click("Fisher market")
    visitor.sees("cannot hold the workspace's slots")
    assert store.open(key).market.slots == (1, 0.5) and visitor.market.slots == (1,)
    visitor.click("First-price auctions")
    assert store.open(key).market.slots == visitor.market.slots == (1, 0.5)


def test_a_mended_file_after_a_reload_keeps_the_choices_and_the_workspace(
    store, visitor, week, new_visitor
):
    visitor.select("Value column", "worth")
    visitor.type_in("budgets", "a", "budget", "70")
    visitor.fill("Share of the traffic", "50%")
    use(visitor)
    (later := new_visitor()).open(f"?workspace={(key := store.entries()[0].key)}")
    later.click("Upload")
    week.write_text(BIDS + "99,a,1,10,50\n")
    later.upload("Bids", week)
    later.sees("Your earlier choices were kept for these files: Value column ('worth')")
    assert store.open(key).market.n_auctions == 40  # until the visitor agrees
    later.click("Use this market")
    saved = store.open(key)
    assert saved.market.n_auctions == 41 and saved.market.values.max() == 49
    assert list(saved.market.budgets) == [35, 450] and list(saved.scenarios) == ["x"]
    assert len(store.entries()) == 1


@pytest.mark.parametrize(
    ("old", "new", "button"), [(",1,", ",2,", "Use this market"), (",900", ",800", "Keep both")]
)
def test_another_log_of_the_same_name_leaves_last_weeks_workspace(
    old, new, button, store, visitor, week
):
    before = store.open(key := store.entries()[0].key).content()
    week.write_text(BIDS.replace(old, new))
    visitor.upload("Bids", week)
    visitor.click(button)
    visitor.sees("“week.csv” is unchanged")
    newest = store.open(store.entries()[0].key)
    assert store.open(key).content() == before
    assert (newest.name, list(newest.scenarios)) == ("week.csv (2)", ["x"])


def test_a_correction_keeps_the_unnamed_what_if_and_names_what_is_dropped(visitor, week):
    visitor.go_to("What-if")
    visitor.fill("Floor price", 0.5)
    visitor.type_in("scenario", "a", "value_scale", "10%")
    visitor.sees("'10%' is a percentage")
    visitor.type_in("scenario", "a", "value_scale", "1.1")
    visitor.go_to("Data")
    visitor.select("Value column", "worth")
    use(visitor)
    visitor.go_to("What-if")
    visitor.sees("the values of a × 1.1; the floor price is 0.5.")
    visitor.go_to("Data")
    visitor.click("Fisher market")
    visitor.sees("were dropped: the floor price.")
