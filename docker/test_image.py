"""The image that ``docker/check`` has built, run as ``compose.yaml`` would run it."""

import contextlib
import json
import shlex
import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import yaml
from playwright.sync_api import Browser, sync_playwright

import market_core as mc
from market_core.files.export import budgets_table
from tests.browser.driver import Visitor
from tests.browser.test_main_job import assert_download_is, upload
from tests.distributed.logs import long_tailed, write

HERE = Path(__file__).resolve().parent
URL = "http://127.0.0.1:8501"


def output(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True, stderr=subprocess.STDOUT).strip()


@contextlib.contextmanager
def running(command: Sequence[str | Path], **options: Any) -> Iterator[None]:
    with subprocess.Popen(command, **options) as process:
        try:
            yield
        finally:
            process.kill()


class Image:
    def __init__(self, container: str, logs: Path) -> None:
        self.logs, self.root = logs, output("buildah", "mount", container)
        # An engine starts a new volume as a copy of the image's folder, with the same owner.
        self.data = logs.parent / "volume"
        output("cp", "-a", f"{self.root}/data", self.data)
        self.config = json.loads(output("buildah", "inspect", container))["Docker"]["config"]

    def command(self, *words: str) -> list[str | Path]:
        config = self.config
        contain = [
            HERE / "contain",
            self.root,
            self.logs,
            self.data,
            config["User"],
            *config["Env"],
        ]
        return [*contain, *config["Entrypoint"], *(words or config["Cmd"])]

    def is_healthy(self) -> bool:
        check = self.command(*self.config["Healthcheck"]["Test"][1:])
        return subprocess.run(check, capture_output=True).returncode == 0

    @contextlib.contextmanager
    def serving(self, *commands: Sequence[str]) -> Iterator[None]:
        """Runs each in a container, and fails if any of them had to compile a kernel."""
        log = self.logs.parent / "containers.log"
        with log.open("w") as file, contextlib.ExitStack() as stack:
            stack.callback(lambda: print(log.read_text()))
            for words in commands:
                watched = self.command("env", "NUMBA_DEBUG_CACHE=1", "PYTHONUNBUFFERED=1", *words)
                stack.enter_context(running(watched, stdout=file, stderr=file))
            deadline = time.monotonic() + 120
            while not self.is_healthy():
                assert time.monotonic() < deadline, "the dashboard did not start"
                time.sleep(1)
            yield
        assert "[cache] data loaded" in log.read_text()
        assert "[cache] data saved" not in log.read_text()


@pytest.fixture(scope="module")
def image(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Image]:
    logs = tmp_path_factory.mktemp("logs")
    logs.chmod(0o755)
    container = output("buildah", "from", "--pull-never", "localhost/pacebound")
    yield Image(container, logs)
    output("buildah", "rm", container)


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture(scope="module")
def services() -> dict[str, Any]:
    config = ["docker-compose", "--file", HERE.parent / "compose.yaml", "--profile", "dask"]
    return yaml.safe_load(output(*config, "config"))["services"]


def do_the_main_job(visitor: Visitor, folder: Path) -> None:
    market = mc.simulate("exponential", 5, 20_000, rng=11)
    visitor.open()
    visitor.sees("7 of 10 advertisers")
    upload(visitor, market, folder)
    assert (folder / "Bids.csv").stat().st_size > 2**20  # more than a proxy lets by unasked
    visitor.sees("20,000 auctions and 5 advertisers")
    visitor.go_to("Intervals")
    assert_download_is(visitor, mc.bootstrap(mc.solve(market), rng=0).intervals())


def test_it_is_not_root_and_its_root_is_read_only(image: Image) -> None:
    assert output(*image.command("id", "-un")) == "pacebound"
    # Anyone may write to /var/tmp, so only the mount can refuse.
    assert "Read-only" in output(*image.command("sh", "-c", "! touch /var/tmp/file"))


def test_a_start_compiles_nothing(image: Image) -> None:
    assert output(*image.command("pacebound", "compile")) == "The solver is compiled."


def test_the_health_check_fails_without_a_server(image: Image) -> None:
    assert not image.is_healthy()


def test_the_main_job(image: Image, browser: Browser, tmp_path: Path) -> None:
    with image.serving(image.config["Cmd"]), browser.new_context() as context:
        visitor = Visitor(context.new_page(), URL)
        do_the_main_job(visitor, tmp_path)
        for page in ("Equilibrium", "What-if", "Diagnostics", "Methods"):
            visitor.go_to(page)


def dashboard_command(image: Image, services: dict[str, Any]) -> list[str]:
    settings = services["dashboard"]["environment"]
    return [*(f"{name}={value}" for name, value in settings.items()), *image.config["Cmd"]]


def test_the_volume_keeps_an_upload_for_the_next_container(
    image: Image, browser: Browser, services: dict[str, Any], tmp_path: Path
) -> None:
    assert services["dashboard"]["volumes"] == ["workspaces:/data:rw"]
    assert list(image.data.iterdir()) == []  # the image's own command has kept nothing
    with browser.new_context() as context:
        visitor = Visitor(context.new_page(), URL)
        with image.serving(dashboard_command(image, services)):
            do_the_main_job(visitor, tmp_path)
        with image.serving(dashboard_command(image, services)):
            visitor.page.reload()
            visitor.sees("20,000 auctions and 5 advertisers")


def test_the_main_job_behind_a_login(
    image: Image, browser: Browser, services: dict[str, Any], tmp_path: Path
) -> None:
    site = (HERE / "nginx.conf").read_text().replace("/etc/nginx", str(tmp_path))
    site = site.replace("listen 443", "listen 127.0.0.1:8443")
    (conf := tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; error_log stderr; events {{}}\n"
        f"http {{ access_log off;\n{site}}}"
    )
    password = output("openssl", "passwd", "-6", "right")
    (tmp_path / "pacebound.htpasswd").write_text(f"ada:{password}\n")
    files = ["-keyout", tmp_path / "pacebound.key", "-out", tmp_path / "pacebound.crt"]
    output("openssl", "req", "-x509", "-nodes", "-subj", "/CN=pacebound.localhost", *files)

    def visitor(password: str) -> Visitor:
        login = {"username": "ada", "password": password}
        page = browser.new_page(http_credentials=login, ignore_https_errors=True)
        return Visitor(page, "https://pacebound.localhost:8443")

    kept = list(image.data.rglob("*"))
    with running(["nginx", "-c", conf]), image.serving(dashboard_command(image, services)):
        stranger = visitor("wrong")
        for path in ("", "_stcore/stream"):
            assert stranger.page.goto(f"{stranger.url}/{path}").status == 401
        do_the_main_job(analyst := visitor("right"), tmp_path)
        analyst.go_to("Data")
        analyst.click("Workspaces")
        analyst.sees("This server saves no workspaces")
    assert list(image.data.rglob("*")) == kept


def test_compose_publishes_only_dashboards_and_only_on_loopback(services: dict[str, Any]) -> None:
    assert all(service["read_only"] for service in services.values())
    assert {name: service["ports"] for name, service in services.items() if "ports" in service} == {
        "dashboard": ["127.0.0.1:8501:8501/tcp"],
        "large-logs": ["127.0.0.1:8502:8501/tcp"],
    }


def test_the_dask_profile(image: Image, browser: Browser, services: dict[str, Any]) -> None:
    market = long_tailed(12_000)
    write(market, image.logs / "monday", 3, scattered=True)
    budgets_table(market).to_csv(image.logs / "monday" / "budgets.csv", index=False)
    names = ("scheduler", "worker", "worker", "large-logs")
    commands = [shlex.split(services[name]["command"]) for name in names]
    with image.serving(*commands), browser.new_context() as context:
        visitor = Visitor(context.new_page(), URL)
        visitor.open()
        visitor.click("Large log")
        visitor.click("Open this log")
        visitor.sees("the whole log were worked out from part-0.parquet")
        visitor.go_to("Intervals")
        table = pd.read_csv(visitor.download("Download intervals"))
    np.testing.assert_allclose(table.estimate[:7], mc.solve(market).multipliers, rtol=1e-8)
