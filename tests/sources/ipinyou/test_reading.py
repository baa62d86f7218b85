import bz2
import gzip
import io

import numpy as np
import pytest

from market_core.common.errors import InputError
from market_core.sources.ipinyou import chunks, fit_click_model
from market_core.sources.ipinyou.impressions import read_impressions
from tests.sources.ipinyou.logs import (
    RAW,
    TRAIN,
    click_rows,
    simulated_log,
    tab_text,
    write,
    write_csv,
)

LOG = simulated_log(300)
BID = [name for name in RAW if name not in ("logtype", "payprice", "keypage")]
OUTCOMES = ["nclick", "nconversation"]
IMP, CLK = tab_text(LOG, RAW), tab_text(click_rows(LOG), RAW)
COURSE = LOG.drop(columns="rate").assign(logtype=1, useragent="a, b")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_CHARACTERS", 9_000)


def read(*contents):
    files = [io.BytesIO(text.encode() if isinstance(text, str) else text) for text in contents]
    return read_impressions(files, lambda done, total: None)


def assert_holds(impressions, log):
    rows = impressions.rows
    assert rows.clicked.tolist() == (log.click == 1).tolist()
    assert rows.advertiser.tolist() == log.advertiser.tolist()
    assert rows.exchange.tolist() == log.adexchange.astype(str).tolist()
    assert rows.region.tolist() == log.region.astype(str).tolist()
    assert impressions.tags == ("10006", "10063", "13042")
    for bit, tag in enumerate(impressions.tags):
        assert (rows.tag_set & 2**bit > 0).tolist() == log.usertag.str.contains(tag).tolist()


LAYOUTS = {
    "raw": [IMP, CLK],
    "raw, clicks first": [CLK, IMP],
    "raw, one file": [IMP + CLK],
    "raw, with headers": [tab_text(LOG, RAW, header=True), CLK],
    "bz2 and gzip": [bz2.compress(IMP.encode()), gzip.compress(CLK.encode())],
    "bz2 of two streams": [bz2.compress(IMP.encode()) + bz2.compress(CLK.encode())],
    "Chinese encoding": [IMP.encode("gbk"), CLK],
    "bids": [tab_text(LOG, BID), CLK],
    "leaderboard": [tab_text(LOG, RAW + OUTCOMES)],
    "train": [tab_text(LOG, TRAIN)],
    "train with header": [tab_text(LOG, TRAIN, header=True)],
    "test": [tab_text(LOG, TRAIN + OUTCOMES)],
    "Windows line ends": [tab_text(LOG, TRAIN, line_end="\r\n")],
    "old Mac line ends": [tab_text(LOG, TRAIN, line_end="\r")],
    "blank lines": ["\n" + tab_text(LOG, TRAIN, line_end="\n\n")],
    "no tags as empty": [tab_text(LOG.replace("null", ""), TRAIN)],
    "no tags as Na": [tab_text(LOG.replace("null", "Na"), TRAIN)],
    "course CSV": [COURSE.to_csv(index=False)],
    "course CSV without logtype": [COURSE.drop(columns="logtype").to_csv(index=False)],
    "CSV with a byte-order mark": [
        COURSE.drop(columns="bidid").to_csv(index=False).encode("utf-8-sig")
    ],
    "two layouts": [
        tab_text(LOG[:100], TRAIN),
        tab_text(LOG[100:], RAW),
        tab_text(click_rows(LOG[100:]), RAW),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_impressions(layout):
    assert_holds(read(*LAYOUTS[layout]), LOG)


def test_a_repeated_bid_id_is_one_click_on_one_impression():
    impressions = read(IMP, IMP, CLK, CLK)
    assert len(impressions.rows) == 2 * len(LOG)
    assert impressions.rows.clicked.sum() == LOG.click.sum()


def test_a_click_goes_only_to_its_own_advertiser():
    rows = read(tab_text(LOG.assign(advertiser="88"), RAW), IMP, CLK).rows
    assert rows.groupby("advertiser").clicked.sum().to_dict() == {"77": LOG.click.sum(), "88": 0}


def test_rows_that_are_left_out_are_counted_in_notes():
    conversions = tab_text(LOG[:4].assign(logtype=3), RAW)
    strays = tab_text(click_rows(LOG)[:2].assign(bidid=["a", "b"]), RAW)
    impressions = read(tab_text(LOG, BID), IMP, CLK, conversions, strays)
    assert_holds(impressions, LOG)
    assert [note.split()[:2] for note in impressions.notes] == [
        ["300", "bid"],
        ["4", "conversion"],
        ["2", "of"],
    ]


def test_rates_from_a_bid_log_are_said_to_be_per_bid():
    assert "clicks per bid" in read(tab_text(LOG, BID), CLK).notes[0]


def test_a_missing_exchange_is_a_level_of_its_own():
    log = COURSE.assign(adexchange=LOG.adexchange.replace(3, np.nan))
    exchanges = read(log.to_csv(index=False)).rows.exchange
    assert exchanges.tolist() == [{1: "1", 2: "2", 3: "unknown"}[id_] for id_ in LOG.adexchange]


def test_a_tag_repeated_in_a_row_counts_once():
    log = LOG.assign(usertag=LOG.usertag.str.replace("13042", "13042,13042,13042,13042"))
    assert_holds(read(tab_text(log, TRAIN)), LOG)


def test_an_open_file_stays_open_and_can_be_read_again():
    file, reports = io.BytesIO(gzip.compress((IMP + CLK).encode())), []
    for _ in range(2):
        assert_holds(read_impressions([file], lambda *report: reports.append(report)), LOG)
    assert reports[-1] == (len(file.getvalue()),) * 2


def spoiled(column, value):
    log = LOG.assign(weight=1, logtype=1).astype(str)
    log.loc[249, column] = value
    if column in ("click", "weight"):
        return log.to_csv(index=False)
    return tab_text(log, RAW)


BAD_LOGS = {
    "has no rows": b"",
    "no rows. Leave it out": "click,advertiser,adexchange,region,usertag\n",
    "not an iPinYou log: its first line has 3 field": "a\tb\tc\n",
    "not an iPinYou log": bytes(range(14, 256)),
    "zip archive": b"PK\x03\x04rest",
    "damaged or cut short": bz2.compress(IMP.encode())[:-40],
    "damaged": gzip.compress(IMP.encode())[:20] + bytes(400),
    "lacks 'region'": COURSE.drop(columns="region").to_csv(),
    "repeats 'click'": COURSE.rename(columns={"logtype": "click"}).to_csv(),
    "Nothing says which": COURSE.drop(columns=["click", "logtype"]).to_csv(),
    "Row 250 has 25 field": spoiled("region", "2\t2"),
    "Row 301 has 2 field": IMP + "cut\tshort",
    "click is 'yes' in row 250": spoiled("click", "yes"),
    "click is 'inf' in row 250": spoiled("click", "inf"),
    "weight is '-1' in row 250": spoiled("weight", "-1"),
    "weight is '' in row 250": spoiled("weight", ""),
    "logtype is '7' in row 250": spoiled("logtype", "7"),
    "advertiser is 'null' in row 250": spoiled("advertiser", "null"),
    "bidid is '' in row 250": spoiled("bidid", ""),
    "region is 'north' in row 250": spoiled("region", "north"),
    "usertag is '1;2' in row 250": spoiled("usertag", "1;2"),
}


@pytest.mark.parametrize("message", BAD_LOGS)
def test_a_bad_log_is_named_with_its_fault(message, tmp_path):
    with pytest.raises(InputError, match=f"^day.txt: .*{message}"):
        fit_click_model(write(tmp_path / "day.txt", BAD_LOGS[message]))


def test_an_incomplete_set_of_files_says_what_to_add(tmp_path):
    with pytest.raises(InputError, match=r"300 impressions and 0 clicks\. Add the clk file"):
        read(IMP)
    with pytest.raises(InputError, match="Add the imp file"):
        read(CLK)
    with pytest.raises(InputError, match="No log was given"):
        read()
    with pytest.raises(InputError, match=r"Cannot read .*absent"):
        fit_click_model(tmp_path / "absent")
    with pytest.raises(InputError, match="given twice"):
        fit_click_model([write_csv(tmp_path / "log.csv", LOG)] * 2)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["imp.20131021.txt", "clk.20131021.txt"], "2821 has 3 clicks in 2,002 impressions"),
        (["1458.train.log.txt"], "1458 has 0 clicks in 99 impressions"),
    ],
)
def test_real_logs_with_too_few_clicks_get_the_count(shared_data, names, message):
    with pytest.raises(InputError, match=message):
        fit_click_model([shared_data / "ipinyou" / name for name in names])


@pytest.mark.parametrize("tags", ["1.00631E+14", "10,063,100,060", "1006310006", "10,063"])
def test_tags_that_a_spreadsheet_made_a_number_of(tags):
    log = COURSE.assign(usertag=np.where(np.arange(len(COURSE)) == 7, tags, COURSE.usertag))
    with pytest.raises(InputError, match="spreadsheet"):
        read(log.to_csv(index=False))
