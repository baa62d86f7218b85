"""Each recipe of the manual, run on one market in that platform's columns."""

import gzip
import io
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from market_core.cli import cli

MANUAL = (Path(__file__).parents[2] / "docs/guides/input-formats.md").read_text(encoding="utf-8")
RECIPES = re.findall(r"(?m)^pacebound intervals (.*)", MANUAL.partition("## Recipes")[2])

# Two days of two requests, each for two slots. acme bids 4 and can afford half; bolt bids 1.
LOG = pd.DataFrame(
    [
        (f"r{request}", slot, pd.Timestamp("2026-03-02") + pd.Timedelta(hours=12 * request), *bid)
        for request in range(4)
        for slot in (1, 2)
        for bid in (("acme", 4.0), ("bolt", 1.0))
    ],
    columns=["request", "slot", "time", "advertiser", "value"],
)
PLAIN = LOG.assign(auction_id=LOG.request + LOG.slot.astype(str)).drop(columns=["request", "slot"])
BUDGETS = "advertiser,budget\nacme,{}\nbolt,5\n"


def ad_manager():
    table = pd.DataFrame(
        {
            "Time": LOG.time.dt.strftime("%Y-%m-%d-%H:%M:%S"),
            "TimeUsec2": LOG.time.dt.as_unit("us").astype("int64") + LOG.slot,
            "KeyPart": LOG.request,
            "AdUnitId": 7 + LOG.slot,
            "BidAdvertiser": LOG.advertiser.replace("acme", ""),
            "BidBidder": "Some exchange",
            "BidBuyer": LOG.advertiser,
            "BidPrice": LOG.value * 1000,
            "BidRejectionReason": LOG.advertiser.map({"acme": "Winner", "bolt": "Outbid"}),
            "BidSellerReservePrice": 500,
        }
    )
    blocked = table[1:2].assign(BidPrice=9000, BidRejectionReason="Publisher blocked")
    Path("NetworkBackfillBids").mkdir()
    for hour, part in enumerate((table[:8], pd.concat([table[8:], blocked]))):
        part.to_csv(f"NetworkBackfillBids/NetworkBackfillBids_1_0{hour}.gz", index=False)


def prebid():
    rows = [
        {"auctionId": row.request, "adUnitCode": f"div-{row.slot}", "bidder": row.advertiser}
        | {"bidderCode": row.advertiser, "requestId": f"b{row.Index}", "adId": f"a{row.Index}"}
        | {"cpm": row.value * 1000, "currency": "USD", "originalCpm": 1, "originalCurrency": "EUR"}
        | {"width": 300, "timeToRespond": 80 + row.Index, "meta": {"advertiserDomains": ["x"]}}
        | ({"status": "rendered"} if row.advertiser == "acme" else {})
        for row in LOG.itertuples()
    ]
    rows.append(rows[1] | {"cpm": 9000, "status": "bidRejected"})
    Path("bid_responses.jsonl").write_text("\n".join(map(json.dumps, rows)))


def openrtb():
    def response(request, seat, rows):
        bids = [
            {"id": f"b{row.Index}", "impid": str(row.slot), "price": row.value * 1000}
            | {"crid": "c", "adomain": ["x"]}
            for row in rows.itertuples()
        ]
        return json.dumps({"id": request, "cur": "USD", "seatbid": [{"seat": seat, "bid": bids}]})

    responses = (response(*ids, rows) for ids, rows in LOG.groupby(["request", "advertiser"]))
    Path("responses.jsonl").write_text("\n".join(responses))


def google_ads():
    PLAIN.to_parquet("bids.parquet")
    Path("campaign_report.csv").write_text(
        'Campaign report\n"March 2, 2026 - March 3, 2026"\n'
        "Campaign status,Campaign,Budget,Budget name,Budget type,Currency code,Status,Cost\n"
        "Enabled,acme,8.00, --,Daily,USD,Eligible (Limited),15.10\n"
        "Enabled,bolt,5.00, --,Daily,USD,Eligible,0.00\n"
        "Total: Campaigns, --, --, --, --,USD, --,15.10\n"
        "Total: Account, --,13.00, --, --,USD, --,15.10\n"
    )


def meta():
    PLAIN.assign(time=PLAIN.time.dt.tz_localize("America/New_York")).to_parquet("bids.parquet")
    Path("campaigns.csv").write_text("name,daily_budget,lifetime_budget\nacme,800,0\nbolt,0,500\n")


def amazon():
    PLAIN.to_parquet("bids.parquet")
    Path("bulk_sheet.csv").write_text(
        "Entity,Campaign Name,Daily Budget,Spend\n"
        "Campaign,acme,8,16\nAd Group,acme,,16\nCampaign,bolt,5,0\nKeyword,bolt,,0\n"
    )


def warehouse():
    for day, rows in PLAIN.groupby(PLAIN.time.dt.date):
        (folder := Path(f"export/dt={day}")).mkdir(parents=True)
        text = rows.drop(columns="time").to_csv(index=False)
        (folder / "part-00000.csv.gz").write_bytes(gzip.compress(text.encode()))
    Path("export/_SUCCESS").touch()
    Path("budgets.csv").write_text(BUDGETS.format(8))


@pytest.mark.parametrize(
    ("save", "recipe"),
    list(
        zip(
            (ad_manager, prebid, openrtb, google_ads, meta, amazon, warehouse), RECIPES, strict=True
        )
    ),
)
def test_a_recipe(save, recipe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("budgets.csv").write_text(BUDGETS.format(16))
    save()
    run = CliRunner().invoke(cli, ["solve", *shlex.split(recipe)], catch_exceptions=False)
    table = pd.read_csv(io.StringIO(run.stdout), index_col=0)
    assert table.multiplier.to_dict() == pytest.approx({"acme": 0.5, "bolt": 1})
    assert table.spend.acme == pytest.approx(16)
