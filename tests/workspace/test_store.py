"""The folder of workspaces, and who may see what is in it."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import market_core as mc
from market_core.workspace import Changes, SignIn, Store, unused_name
from market_ui.runtime.access import is_local

WORKSPACE = mc.Workspace(mc.Market([[2, 1]], [1, 5]), name="week")
FIRST, SECOND = "first@example.org", "second@example.org"


def test_only_the_owner_and_those_it_is_shared_with_reach_a_workspace(tmp_path):
    owner, other, nobody = (Store(tmp_path, user) for user in (FIRST, SECOND, ""))
    key = owner.add(WORKSPACE)
    for store in (other, nobody):
        assert store.entries() == []
        for attempt in (
            store.open,
            store.manifest,
            store.delete,
            lambda key, own=store: own.update(key, print),
        ):
            with pytest.raises(mc.InputError, match="no such workspace"):
                attempt(key)
    owner.share(key, [SECOND.upper()])
    assert other.open(key).name == other.entries()[0].name == "week"
    for attempt in (other.delete, lambda key: other.share(key, [])):
        with pytest.raises(mc.InputError, match="Only the owner"):
            attempt(key)
    owner.share(key, [])
    assert other.entries() == []


def test_a_key_cannot_lead_out_of_the_folder(tmp_path):
    key = Store(tmp_path).add(WORKSPACE)
    with pytest.raises(mc.InputError, match="no such workspace"):
        Store(tmp_path / "inner").open(f"../{key}")


def test_tabs_that_save_at_once_under_one_name_lose_no_scenario(tmp_path):
    key = Store(tmp_path).add(WORKSPACE)

    def keep(floor):
        def change(saved):
            changes = Changes(floor=floor)
            saved.scenarios[unused_name("floor", saved.scenarios, changes)] = changes

        Store(tmp_path).update(key, change)

    with ThreadPoolExecutor(4) as tabs:
        list(tabs.map(keep, range(1, 9)))
    seen, mended = Store(tmp_path).revision(key), mc.Workspace(mc.Market([[3, 1]], [1, 5]))
    Store(tmp_path).replace_data(key, mended, seen)
    with pytest.raises(mc.InputError, match="has just changed"):
        Store(tmp_path).replace_data(key, WORKSPACE, seen)
    scenarios = Store(tmp_path).open(key).scenarios
    assert sorted(own.floor for own in scenarios.values()) == [*range(1, 9)]


def test_a_full_disk_is_named_and_nothing_is_deleted(tmp_path, monkeypatch):
    key, before = Store(tmp_path).add(WORKSPACE), sorted(tmp_path.iterdir())

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(mc.InputError, match="No space left"):
        Store(tmp_path).add(WORKSPACE)
    assert sorted(tmp_path.iterdir()) == before and Store(tmp_path).open(key).name == "week"


@pytest.mark.parametrize(
    ("email", "is_verified", "is_let_in"),
    [
        ("First@Example.org", True, True),
        ("any@example.com", "true", True),
        (FIRST, False, False),
        (FIRST, None, False),
        (SECOND, True, False),
        ("any@notexample.com", True, False),
        ("any@example.com@example.net", True, False),
        (None, True, False),
    ],
)
def test_an_address_must_be_verified_and_on_the_list(email, is_verified, is_let_in):
    sign_in = SignIn(frozenset([FIRST, "@example.com"]))
    claims = {"email": email, "email_verified": is_verified}
    if is_let_in:
        assert sign_in.address_of(claims) == email.lower()
    else:
        with pytest.raises(mc.InputError, match=r"not verified|not on the list"):
            sign_in.address_of(claims)


@pytest.mark.parametrize(
    "other",
    [
        {"Host": "pacebound.example.com", "Origin": "http://pacebound.example.com"},
        {"Origin": "https://localhost:8501"},
        {"Origin": "http://localhost:8080"},
        {"Authorization": "Basic eDp5"},
        {"X-Forwarded-For": "192.0.2.1"},
    ],
)
def test_a_visitor_behind_a_proxy_is_not_local(other):
    direct = {"Host": "localhost:8501", "Origin": "http://localhost:8501"}
    assert is_local(direct) and not is_local(direct | other) and not is_local({})
