"""Work outlives a restart of the server, and with sign-in only its people can reach it."""

import os
import sys
import time
from operator import attrgetter

import oidc_provider_mock
import pytest
from authlib.oauth2 import OAuth2Request
from joserfc.jwk import RSAKey
from playwright.sync_api import expect

import market_core as mc
from tests.browser.driver import ELSEWHERE, Visitor, free_port, serve

BIDS = "auction,advertiser,value,worth,budget\n" + "".join(
    f"{n},{'ab'[n % 2]},1,10,{[50, 900][n % 2]}\n" for n in range(40)
)
SIGN_IN = """
[auth]
redirect_uri = "http://127.0.0.1:{port}/oauth2callback"
cookie_secret = "only for this test, and long enough to sign with"
client_id = "pacebound"
client_secret = "only for this test"
server_metadata_url = "http://127.0.0.1:{provider}/.well-known/openid-configuration"
[pacebound]
allowed = ["@example.org"]
"""


def upload(visitor, folder):
    (folder / "week.csv").write_text(BIDS)
    visitor.click("Upload")
    visitor.upload("Bids", folder / "week.csv")
    visitor.click("Use this market")
    visitor.sees("Solved and in use")


def test_an_upload_its_correction_and_a_scenario_outlive_a_restart(new_visitor, tmp_path):
    options = {"home": tmp_path / "home", "port": free_port()}
    with serve(**options) as url:
        (visitor := new_visitor(url)).open("?market=own")
        upload(visitor, tmp_path)
        visitor.select("Value column", "worth")
        visitor.click("Use this market")
        visitor.sees("Revenue is 250")
        visitor.go_to("What-if")
        visitor.fill("Traffic change", 50)
        visitor.fill("Name this scenario", "Busy week")
        visitor.click("Keep scenario")
        visitor.sees("Kept as “Busy week”")
    brief = os.environ | {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "2"}
    with serve(**options, env=brief):
        visitor.page.reload()
        visitor.click("Kept scenarios")
        visitor.sees("Scenario: traffic × 1.5")
        visitor.go_to("Data")
        visitor.sees("Revenue is 250")
        visitor.sees("Value column ('worth')")
        assert visitor.page.get_by_role("button", name="Manage").filter(visible=True).count() == 1

        with visitor.page.expect_download() as pending:
            visitor.page.get_by_role("button", name="Download workspace").click()
        assert list(mc.Workspace.open(pending.value.path()).scenarios) == ["Busy week"]
        # Once the tab's time is up, the server frees what it held, though nobody else has come.
        address, requests = pending.value.url, visitor.page.context.request
        assert requests.get(address).status == 200
        visitor.page.close()
        deadline = time.monotonic() + 30
        while requests.get(address).status != 404:
            assert time.monotonic() < deadline, "the closed tab's download is still there"
            time.sleep(0.5)


def adapt_provider(monkeypatch):
    """The provider's last release for Python 3.11 was written for an older Authlib."""
    for name in ("redirect_uri", "data"):
        moved = property(attrgetter(f"payload.{name}"))
        monkeypatch.setattr(OAuth2Request, name, moved, raising=False)

    def config(code):
        return code.get_jwt_config(None)

    newer_methods = {
        "resolve_client_private_key": lambda code, _: RSAKey.import_key(config(code)["key"]),
        "get_client_algorithm": lambda code, _: config(code)["alg"],
        "get_client_claims": lambda code, _: {"iss": config(code)["iss"]},
    }
    for name, method in newer_methods.items():
        monkeypatch.setattr(f"oidc_provider_mock._app.OpenIDCode.{name}", method)


@pytest.fixture
def team(tmp_path, monkeypatch):
    if sys.version_info < (3, 12):
        adapt_provider(monkeypatch)
    users = [
        oidc_provider_mock.User(
            sub=name, claims={"email": f"{name}@{domain}", "email_verified": True}
        )
        for name, domain in (("first", "example.org"), ("second", "example.org"))
    ]
    with oidc_provider_mock.run_server_in_thread(user_claims=users) as provider:
        port, file = free_port(), tmp_path / "sign-in.toml"
        file.write_text(SIGN_IN.format(port=port, provider=provider.server_port))
        with serve(flags=["--sign-in", file], home=tmp_path / "home", port=port) as url:
            yield url


def test_a_second_user_reaches_a_workspace_only_while_it_is_shared(browser, team, tmp_path):
    def signed_in(name, path):
        page = browser.new_page(viewport={"width": 1440, "height": 1400}, device_scale_factor=0.5)
        # The provider's own page asks another host for its style.
        page.route(ELSEWHERE, lambda route: route.abort())
        (visitor := Visitor(page, team, holds_charts=True)).open(path)
        assert "advertisers" not in page.inner_text("body")
        page.get_by_role("button", name="Sign in").click()
        page.get_by_role("button", name=name).click()
        visitor.sees(f"{name}@example.org")
        page.unroute(ELSEWHERE)  # while there is a route, the browser caches no script
        visitor.settle()
        return visitor

    first = signed_in("first", "intervals")  # a direct link, on a fresh server
    upload(first, tmp_path)
    link = "?" + first.page.url.partition("?")[2]
    assert link.startswith("?workspace=")

    second = signed_in("second", link)
    second.open(link)
    second.sees("no such workspace, or it is not shared with you")
    second.click("Workspaces")
    second.sees("There are none yet")
    assert "week.csv" not in second.page.inner_text("body")
    assert second.page.get_by_role("button", name="Download workspace").count() == 0

    def share(people):
        first.click("Manage")
        first.fill("Shared with", people)
        first.click("Share")
        first.page.keyboard.press("Escape")

    first.click("Workspaces")
    share("second@example.org")
    second.page.reload()
    second.click("Workspaces")
    second.sees("shared by first@example.org")
    second.click("Open")
    assert mc.Workspace.open(second.download("Download workspace")).market.n_auctions == 40

    share("")
    second.page.get_by_role(
        "button", name="Download workspace"
    ).click()  # drawn while it was shared
    expect(second.page.get_by_test_id("stDownloadButtonError")).to_be_visible()
    second.go_to("Intervals")
    second.sees("not shared with you")
    for visitor in (first, second):
        visitor.page.close()
