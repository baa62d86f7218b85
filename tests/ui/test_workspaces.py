"""Workspaces on the pages of a server that has one user, and the door of one with sign-in."""

import errno
import os

import pytest

import market_core as mc
from market_core.workspace import RealFigures, Store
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
