"""The dashboard's memory over many uploads, by visitors who come and go.

python -m benchmarks.soak [--uploads N]
"""

import shutil
from typing import Any

import psutil
import typer
from playwright.sync_api import sync_playwright

import market_core as mc
from benchmarks.common import print_table
from market_core.files.export import bids_table, csv_text
from tests.browser.driver import Visitor, serve

UPLOADS_A_VISITOR, N_BUYERS, N_AUCTIONS = 5, 10, 12_000


def _log(seed: int) -> dict[str, Any]:
    market = mc.simulate("exponential", N_BUYERS, N_AUCTIONS + seed, rng=seed)
    table, budgets = bids_table(market), dict(zip(market.buyers, market.budgets, strict=True))
    text = csv_text(table.assign(budget=table.advertiser.map(budgets)))
    return {"name": f"log-{seed}.csv", "mimeType": "text/csv", "buffer": text.encode()}


def _analyse(visitor: Visitor, seed: int) -> int:
    """Upload a log and look at its intervals. Returns the file's size."""
    visitor.page.locator("input[type=file]").first.set_input_files(file := _log(seed))
    visitor.sees(f"In all: {N_AUCTIONS + seed:,} auctions")
    visitor.sees("Solved and in use")
    visitor.go_to("Intervals")
    visitor.sees("its long-run level is")
    visitor.go_to("Data")
    return len(file["buffer"])


def main(uploads: int = 200) -> None:
    rows, sent = [], 0
    with serve() as url, sync_playwright() as playwright:
        server = next(
            each
            for each in psutil.Process().children()
            if "market_ui.runtime.launcher" in each.cmdline()
        )
        program = shutil.which("chromium-headless-shell") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program)
        for first in range(0, uploads, UPLOADS_A_VISITOR):
            with browser.new_context() as context:
                visitor = Visitor(context.new_page(), url)
                visitor.open()
                visitor.click("Upload")
                sent += sum(_analyse(visitor, first + own) for own in range(UPLOADS_A_VISITOR))
            rows.append(
                (first + UPLOADS_A_VISITOR, sent // 10**6, server.memory_info().rss // 10**6)
            )
    print_table(["Uploads", "Uploaded, MB", "The server's memory, MB"], rows[3::4])


if __name__ == "__main__":
    typer.run(main)
