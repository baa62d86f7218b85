"""The same awkward files give the same market, or the same refusal, in memory and on Dask."""

import warnings

import pandas as pd
import pytest
from scipy import sparse

import market_core as mc
from market_core.equilibrium.passes.partitioned import gathered
from market_core.files.formats import chunks
from market_core.market import derive
from tests.files.cells.test_repeats import REUSED, halves
from tests.files.days import week
from tests.files.helpers import BUDGETS, LONG, german, with_column
from tests.files.mixtures import assert_read_back, save_random_market
from tests.files.test_actuals import platform_log
from tests.files.test_exports import FOLDERS, REFUSALS_WITH_DELTA, assert_answer, files_of, solved

SUMS = "a1,Total,1.75\na2,Total,1236.5\na3,Total,4.25\na4,Total,4\n"
NUMBERED = LONG.replace("\na", "\n")
READ = {
    "ids as floats": (
        NUMBERED.replace("1,bolt", "1.0,bolt").replace("3,cora", "3.0,cora"),
        BUDGETS,
    ),
    "names as floats": (LONG.replace("acme", "7.0"), BUDGETS.replace("acme", "7")),
    "other capitals": (LONG.replace("acme", "ACME"), BUDGETS),
    "two spellings": (LONG.replace("a3,acme", "a3,Acme"), BUDGETS),
    "two budgets that differ in capitals": (
        LONG.replace("a3,acme", "a3,Acme"),
        BUDGETS + "Acme,2\n",
    ),
    "a total row": (LONG + "Total,,1246.5\n", BUDGETS + "Total,2008.5\n"),
    "a total budget that is not the sum": (LONG, BUDGETS + "Total,5\n"),
    "totals in each auction": (LONG + SUMS, BUDGETS + "Total,2008.5\n"),
    "totals without a budget": (LONG + SUMS, BUDGETS),
    "a stray total": (LONG + "a1,Total,99\n", BUDGETS),
    "an advertiser named Total": (LONG.replace("bolt", "Total"), BUDGETS.replace("bolt", "Total")),
    "an idle advertiser": (LONG, BUDGETS + "acmee,3\n"),
    "repeated bids": (LONG + "a1,acme,1\na3,cora,9\n", BUDGETS),
    "no bid": (LONG + "a5,,\na1,cora,--\n", BUDGETS),
    "decimal commas": (german(LONG), german(BUDGETS)),
    "budgets beside the bids": (with_column(LONG, "budget", [1, 2, "", 3, 1, "", 3]), None),
    "budgets without names": (LONG, "1.5\n2000\n7\n"),
    "a count on one row": (with_column(LONG, "count", [2, "", "", 3, 1, "", 4]), BUDGETS),
    "a floor on one row": (with_column(LONG, "floor", [1, "", "", 3, 0, 0, ""]), BUDGETS),
    "floors by bidder": (with_column(LONG, "floor", [0.1, 0.6, 5, 1, 0.8, 2, 9]), BUDGETS),
    "rejected bids": (with_column(LONG, "status", ["valid"] * 6 + ["blocked"]), BUDGETS),
    "a shared budget": (LONG, "advertiser,budget,budget_id\nacme,5,x\nbolt,2000,y\ncora,5,x\n"),
    "ids that restart each day, with a cluster": (
        with_column(
            with_column(REUSED, "date", halves("12/03/2026", "13/03/2026")),
            "cluster",
            halves("x", "y"),
        ),
        BUDGETS.replace("budget", "daily_budget"),
    ),
    "an unknown column that parts repeats": (with_column(REUSED, "shard", halves(1, 2)), BUDGETS),
    "budgets in other units": (LONG, "advertiser,budget\nacme,1e9\nbolt,1e9\ncora,1e9\n"),
}
REFUSED = {
    "a negative bid": (LONG.replace("3.5", "-1"), BUDGETS),
    "a rounded id": (LONG.replace("a4", "1.23457E+18"), BUDGETS),
    "a bad time": (with_column(LONG, "time", [1, 1, 2, 2, 3, 3, "soon"]), BUDGETS),
    "a missing budget": (LONG, BUDGETS.replace("bolt", "bolt.")),
    "no budgets": (LONG, None),
    "no bid above 0": ("auction_id,advertiser,value\na1,acme,0\n", BUDGETS),
    "an unknown status": (with_column(LONG, "status", ["valid"] * 6 + ["limbo"]), BUDGETS),
    "two currencies": (with_column(LONG, "currency", ["USD"] * 6 + ["CAD"]), BUDGETS),
}


def reading(read, *arguments, **options):
    """The market, whatever the order of its rows and columns, and the doubts; or the refusal."""
    with warnings.catch_warnings(
        record=True, action="always", category=mc.ReadingWarning
    ) as doubts:
        try:
            market = read(*arguments, **options)
        except mc.InputError as error:
            return str(error)
    market = gathered(market) if isinstance(market, mc.PartitionedMarket) else market
    floors = [0] * market.n_rows if market.floor is None else market.floor.round(12)
    bids = (
        sorted(zip(market.buyers, row, strict=True))
        for row in sparse.csr_array(market.values).toarray()
    )
    return (
        dict(zip(market.buyers, market.budgets, strict=True)),
        sorted(zip(bids, market.supply, floors, strict=True)),
        sorted(str(doubt.message) for doubt in doubts if doubt.category is mc.ReadingWarning),
    )


def both_readings(client, folder, bids, budgets, **options):
    (folder / "bids.csv").write_text(bids)
    (folder / "budgets.csv").write_text(budgets or "")
    files = folder / "bids.csv", budgets and folder / "budgets.csv"
    return reading(mc.read_market, *files, **options), reading(
        mc.read_partitioned, *files, client, **options
    )


@pytest.mark.parametrize("case", READ)
def test_the_same_market_and_doubts_though_auctions_span_chunks(
    client, tmp_path, monkeypatch, case
):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 45)
    here, there = both_readings(client, tmp_path, *READ[case], sampled_share=0.5)
    assert here == there and not isinstance(here, str)


@pytest.mark.parametrize("case", REFUSED)
def test_the_same_refusal(client, tmp_path, case):
    here, there = both_readings(client, tmp_path, *REFUSED[case])
    assert here == there and isinstance(here, str)


@pytest.mark.parametrize("name", FOLDERS)
def test_the_shared_exports(client, exports, name):
    files = files_of(exports / name)
    assert_answer(name, lambda: solved(mc.read_partitioned, *files, client), REFUSALS_WITH_DELTA)


@pytest.mark.filterwarnings("ignore::market_core.ReadingWarning")
@pytest.mark.parametrize("seed", range(30))
def test_a_random_mixture_of_forms_gives_the_market_back(client, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 2000)
    saved = save_random_market(seed, tmp_path)
    if saved.refusal:
        with pytest.raises(mc.InputError, match=saved.refusal):
            mc.read_partitioned(saved.bids, saved.budgets, client)
    else:
        assert_read_back(saved, gathered(mc.read_partitioned(saved.bids, saved.budgets, client)))


def days_in_other_zones():
    times = week.half_hours(zone="America/Los_Angeles").tz_convert(None)
    log = week.bids(times.where(times != times[40], pd.Timestamp(0)))
    log["paid"] = (log.campaign == "acme") * 0.125
    return log, week.by_day(daily_budget=range(7, 16), time_zone="America/Los_Angeles")


def budgets_that_change_beside_the_bids():
    log = week.bids(week.half_hours("2026-05-04 06:00", 48))
    return log.assign(daily_budget=log.timestamp.dt.day // 2), None


@pytest.mark.filterwarnings("ignore::market_core.ReadingWarning")
@pytest.mark.parametrize("make", [days_in_other_zones, budgets_that_change_beside_the_bids])
def test_the_same_days_and_daily_budgets(client, tmp_path, monkeypatch, make):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 5000)
    log, report = make()
    log["value"] += log.auction_id / 1000  # so that each auction can be told by its values
    log.sample(frac=1, random_state=0).to_csv(bids := tmp_path / "bids.csv", index=False)
    here = mc.read_market(bids, report, daily_overspend=0.5)
    there = gathered(mc.read_partitioned(bids, report, client, daily_overspend=0.5))

    def by_name(market, figures):
        return pd.DataFrame(figures, market.daily.days, market.buyers)[week.NAMES]

    def days(market):
        return sorted(zip(market.values.max(axis=1).tolist(), market.day_of_row, strict=True))

    there = derive(there, values=sparse.csr_array(there.values).toarray(), actuals=there.actuals)
    assert days(here) == days(there) and len(here.daily.days) == 3
    for figures in (lambda own: own.daily.caps, lambda own: own.actuals.daily_spend):
        pd.testing.assert_frame_equal(*(by_name(own, figures(own)) for own in (here, there)))


@pytest.mark.filterwarnings("ignore::market_core.ReadingWarning")
def test_a_win_that_is_sent_again_in_a_later_file_is_paid_once(client, tmp_path):
    log = week.bids()
    log["paid"] = (log.campaign == "acme") * 0.125
    log.to_csv(tmp_path / "part-0.csv", index=False)
    log[log.paid > 0][:60].to_csv(tmp_path / "part-1.csv", index=False)
    actuals = mc.read_partitioned(tmp_path, week.by_day(), client).actuals
    assert actuals.spend.tolist() == [18, 0, 0] and actuals.daily_spend[:, 0].tolist() == [6] * 3


def test_targets_and_what_really_happened(client, tmp_path):
    bids, amounts, _ = platform_log("second price", 12_000)
    for number, part in bids.groupby(bids.auction_id % 3):
        part.to_parquet(tmp_path / f"part-{number}.parquet")
    budgets = pd.DataFrame({"advertiser": list(amounts), "budget": amounts.values()})
    budgets["target_roas"] = [4, 1, 1, 2, 1, 1, 1, 0.8]
    with pytest.warns(mc.ReadingWarning, match="second price"):
        markets = mc.read_partitioned(tmp_path, budgets, client), mc.read_market(tmp_path, budgets)
    solved = list(map(mc.solve, markets))
    tables = [mc.back_test(at).table().sort_values("buyer", ignore_index=True) for at in solved]
    pd.testing.assert_frame_equal(*tables)
    assert "held by target" in solved[0].states
    assert mc.bootstrap(solved[0], n_resamples=50, rng=0).intervals().upper[0] <= 0.25
