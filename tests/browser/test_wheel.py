"""Installed outside the checkout, from the wheel and from a git URL."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from playwright.sync_api import expect

import market_core as mc
from market_core.files.export import csv_text
from tests.browser.driver import serve

CHECKOUT = Path(__file__).resolve().parents[2]


def install(source, site):
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True
    )
    return site


def installed_files(site):
    return {
        path.relative_to(site): path.read_bytes()
        for path in site.rglob("*")
        if path.is_file()
        and path.parent.name != "__pycache__"
        and path.name not in ("direct_url.json", "RECORD")  # these say where it came from
    }


def primary_colour():
    settings = tomllib.loads((CHECKOUT / ".streamlit" / "config.toml").read_text())
    return f"rgb{tuple(bytes.fromhex(settings['theme']['light']['primaryColor'][1:]))}"


def lend_kernels(site, but):
    """The checkout's compiled kernels save a minute. One module is left for the page to compile."""
    for path in (CHECKOUT / "market_core").rglob("*.nb[ic]"):
        if not path.name.startswith(f"{but}."):
            (copy := site / path.relative_to(CHECKOUT)).parent.mkdir(exist_ok=True)
            copy.write_bytes(path.read_bytes())


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, CHECKOUT]
    subprocess.run(build, check=True)
    return install(*folder.glob("*.whl"), folder / "site")


def test_a_git_url_installs_the_same_files_as_the_wheel(site, tmp_path):
    # A repository of its own, so that edits not yet committed are in both.
    repository = tmp_path / "pacebound.git"
    git = ["git", "--git-dir", repository, "--work-tree", CHECKOUT]
    alone = {"PATH": os.environ["PATH"]}  # without the user's hooks and signing
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"]
    for command in (["init"], ["add", "."], [*author, "commit", "--quiet", "--message", "All"]):
        subprocess.run([*git, *command], check=True, cwd=CHECKOUT, env=alone)
    from_git = install(f"git+{repository.as_uri()}", tmp_path / "site")
    assert installed_files(from_git) == installed_files(site)


def test_the_wheel_runs_outside_the_checkout(new_visitor, site, tmp_path):
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    lend_kernels(site, but="ties")

    def output(*command):
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **away).stdout

    where = output(
        sys.executable, "-c", "import market_ui.runtime.launcher as l; print(l.first_page())"
    )
    assert Path(where.strip()).is_relative_to(site)

    pacebound = site / "bin" / "pacebound"
    with serve([pacebound], **away) as url:
        visitor = new_visitor(url)
        visitor.page.goto(f"{url}/intervals")
        visitor.sees("Compiling the solver")
        visitor.settle()
        visitor.sees("its long-run level is")
        assert visitor.page.get_by_text("Compiling the solver").count() == 0
        sample = Path(visitor.download("Download intervals")).read_text(encoding="utf-8")

        visitor.page.mouse.move(0, 0)  # a button under the pointer is darker
        button = visitor.page.get_by_test_id("stBaseButton-primary").first
        expect(button).to_have_css("background-color", primary_colour())
        for page in ("Data", "Equilibrium", "What-if", "Diagnostics", "Methods"):
            visitor.go_to(page)
            visitor.sees("Sample: simulated from")
        # Streamlit's own list of pages is hidden only if the wheel's settings file was read.
        assert visitor.page.get_by_test_id("stSidebarNav").count() == 0

    output(pacebound, "simulate", "ipinyou", "--buyers", "10", "--auctions", "2000", "--out", ".")
    table = output(pacebound, "intervals", "bids.csv", "--budgets", "budgets.csv")
    expected = mc.bootstrap(mc.solve(mc.simulate("ipinyou", 10, 2000, rng=0)), rng=0).intervals()
    assert table == sample == csv_text(expected)
