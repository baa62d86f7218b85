"""A workspace comes back from its file with the same market and the same answers."""

import io
import json
import os
import signal
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import market_core as mc
from market_core.files.limits import lowered_to
from market_core.market import derive
from market_core.settings.digests import digest
from market_core.sources.platform import bid_log, budget_report, build_platform
from tests.commands.runner import pacebound, table_of

pytestmark = pytest.mark.filterwarnings("ignore::market_core.ReadingWarning")
FORMAT_1 = Path(__file__).with_name("format_1.pacebound")
VALUES = np.random.default_rng(0).exponential(1, (60, 3))
plain = partial(mc.Market, VALUES, [9, 12, 80], ["007", "bölt", "NA"])
ROWS = np.arange(60)


def from_files(**options):
    platform = build_platform(5, 400, 2, throttled_share=0.4, rng=1)
    run = platform.run(platform.draw_traffic(np.random.default_rng(0)))
    return mc.read_market(bid_log(run), budget_report(run), **options)


MARKETS = {
    "dense": plain,
    "sparse, with an empty last row": lambda: derive(
        plain(), values=sparse.csr_array(VALUES * (ROWS < 59)[:, None])
    ),
    "counts, floors and no limit": lambda: derive(
        plain(counts=1 + ROWS % 3, floor=ROWS / 100), budgets=[9, 12, np.inf]
    ),
    "clusters of mixed types": lambda: plain(clusters=[n % 20 or "none" for n in range(60)]),
    "slots and targets": lambda: plain(slots=(1, 0.6), return_targets={"NA": 2}, currency="€"),
    "scores by buyer": lambda: plain(quality_scores=[1, 2, 0.5]),
    "scores by bid": lambda: plain(quality_scores=1 + VALUES[::-1]),
    "accounts": lambda: plain(accounts=["x", "x", "y"], shared_budgets={"spring": "007"}),
    "attributes": lambda: plain(
        attributes=pd.DataFrame(
            {"time": ROWS, "size": pd.Categorical.from_codes(ROWS % 2, ["s", "l"])}
        )
    ),
    "fisher": lambda: plain(items=[f"item {n}" for n in range(60)]),
    "days, throttling and real spend": from_files,
    "a sample with overspend": partial(from_files, daily_overspend=0.25, sampled_share=0.5),
}


@pytest.mark.parametrize("kind", MARKETS)
def test_every_kind_of_market_gives_identical_answers(kind, tmp_path):
    before = mc.Workspace(MARKETS[kind](), "lfm" if kind == "fisher" else "fppe")
    before.save(path := tmp_path / "w.pacebound")
    after = mc.Workspace.open(path)
    assert digest(after.market) == digest(before.market) and after.content() == before.content()

    def answers(workspace):
        result = mc.bootstrap(at := workspace.equilibrium, n_resamples=20, rng=0)
        yield from (result.intervals(by=own) for own in (None, *workspace.ways_to_split[-1:]))
        yield at.allocation_table()
        yield pd.DataFrame({"said": [workspace.fit and workspace.fit.verdict, at.market.currency]})

    for old, new in zip(answers(before), answers(after), strict=True):
        pd.testing.assert_frame_equal(new, old, check_exact=True)


def test_the_first_format_opens_whole():
    workspace = mc.Workspace.open(FORMAT_1)
    assert workspace.name == "Week 38" and workspace.market.accounts == ("x", "y")
    assert workspace.equilibrium.spend == pytest.approx([12, 20])
    assert workspace.scenarios["more"].changes() == {"daily_budgets": {"acme": 8}}
    assert workspace.reading.options == {"value_column": "worth"}
    assert workspace.real.spend == {"acme": 11.5}
    assert len(table_of(pacebound("reproduce", FORMAT_1, "--question", "levels"))) > 10


def test_scenarios_keep_lists_and_no_limit(tmp_path):
    scenario = mc.Scenario(budgets={"007": np.inf}, floor=ROWS / 50, remove=["NA"])
    mc.Workspace(plain(), scenarios={"a": scenario}).save(path := tmp_path / "w.pacebound")
    changed = mc.Workspace.open(path).scenarios["a"].apply(plain())
    assert digest(changed) == digest(scenario.apply(plain()))
    assert len(table_of(pacebound("what-if", path, "--scenario", "a", "--resamples", 20)))
    assert "It has 'a'" in pacebound("what-if", path, "--scenario", "b").stderr


def rewritten(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive, zipfile.ZipFile(FORMAT_1) as old:
        for name in old.namelist():
            if (content := members.get(name.partition(".")[0], old.read(name))) is not None:
                archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: FORMAT_1.read_bytes()[:-300], "damaged or cut short"),
        (lambda: FORMAT_1.read_bytes().replace(b"PAR1", b"PAR2"), "damaged or cut short"),
        (lambda: rewritten(bids=None), "damaged or cut short"),
        (lambda: rewritten(market="[]"), "damaged or cut short"),
        (lambda: rewritten(workspace='{"format_version": 1, "real": 5}'), "damaged at 'real'"),
        (lambda: rewritten(workspace=json.dumps({"format_version": 2})), "a newer Pacebound"),
        (lambda: rewritten(workspace=None), "not a Pacebound workspace"),
        (lambda: b"auction,advertiser,value", "not a Pacebound workspace"),
    ],
)
def test_a_cut_foreign_or_newer_file_is_refused(content, cause, tmp_path):
    (path := tmp_path / "w.pacebound").write_bytes(content())
    run = pacebound("solve", path)
    assert run.returncode == 2 and "w.pacebound" in run.stderr and cause in run.stderr


@pytest.mark.parametrize("limit", ["bytes", "rows", "cells", "advertisers"])
def test_the_readers_limits_apply(limit):
    file = io.BytesIO(mc.Workspace(plain()).content())
    with lowered_to({limit: 2}), pytest.raises(mc.InputError, match=f"limit of 2 {limit}"):
        mc.Workspace.open(file)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_process_that_is_killed_during_a_save_leaves_the_earlier_file(
    step, tmp_path, monkeypatch
):
    mc.Workspace(plain(), name="earlier").save(path := tmp_path / "w.pacebound")
    later = mc.Workspace(plain(), name="later")
    # Packed here, because Arrow's threads do not survive a fork.
    monkeypatch.setattr(later, "content", partial(bytes, later.content()))
    if not (child := os.fork()):
        setattr(os, step, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
        try:
            later.save(path)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    assert mc.Workspace.open(path).name == "earlier"


def test_a_command_saves_a_workspace_that_others_take_in_place_of_the_bids(tmp_path):
    (bids := tmp_path / "bids.csv").write_text(
        "auction,advertiser,value,budget\n1,a,9,3\n1,b,2,8\n"
    )
    first = pacebound("solve", bids, "--save", saved := tmp_path / "renamed.zip")
    assert pacebound("solve", saved).stdout == first.stdout != ""
    assert pacebound("reproduce", saved, "--question", "equilibrium").stdout == first.stdout
    assert "Drop --value-unit" in pacebound("solve", saved, "--value-unit", "micros").stderr
