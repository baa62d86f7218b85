"""A small market stated by hand, and ways to read it back."""

import io
import zipfile

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy import sparse

from market_core.common.errors import InputError
from market_core.files.api import read_log

NAMES = ("acme", "bolt", "cora")
VALUES = [[1.25, 0.5, 0], [0, 1234.5, 2], [0.75, 0, 3.5], [0, 0, 4]]
AMOUNTS = [1.5, 2000, 7]

LONG = """\
auction_id,advertiser,value
a1,acme,1.25
a1,bolt,0.5
a2,bolt,1234.5
a2,cora,2
a3,acme,0.75
a3,cora,3.5
a4,cora,4
"""
WIDE = """\
auction_id,acme,bolt,cora
a1,1.25,0.5,
a2,,1234.5,2
a3,0.75,,3.5
a4,,,4
"""
BUDGETS = "advertiser,budget\nacme,1.5\nbolt,2000\ncora,7\n"


def file(content, name="bids.csv"):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    stream.name = name
    return stream


def read(bids, budgets=BUDGETS, **options):
    if isinstance(budgets, str | bytes):
        budgets = file(budgets, "budgets.csv")
    if "counts" in options:
        options["counts"] = file(options["counts"], "counts.csv")
    return read_log(file(bids), budgets, **options)


def refusal(bids, budgets=BUDGETS, **options):
    with pytest.raises(InputError) as caught:
        read(bids, budgets, **options)
    return str(caught.value)


def dense(market):
    return market.values.toarray() if sparse.issparse(market.values) else market.values


def assert_market(market, values=VALUES, budgets=AMOUNTS, names=NAMES):
    assert market.buyers == tuple(names)
    np.testing.assert_array_equal(dense(market), np.array(values, float), strict=True)
    np.testing.assert_array_equal(market.budgets, np.array(budgets, float), strict=True)


def says(notes, *parts):
    return any(all(part in note for part in parts) for note in notes)


def with_column(text, header, cells):
    lines = text.splitlines()
    return "".join(f"{line},{cell}\n" for line, cell in zip(lines, [header, *cells], strict=True))


def with_header(text, header):
    return header + text[text.index("\n") :]


def without_header(text):
    return text.split("\n", 1)[1]


def without_first_column(text):
    return "".join(line.split(",", 1)[1] for line in text.splitlines(keepends=True))


def frame(text):
    return pd.read_csv(io.StringIO(text))


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(sheets, **options):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream) as writer:
        for title, text in sheets.items():
            frame(text).to_excel(writer, sheet_name=title, index=False, **options)
    return stream.getvalue()


def german(text):
    return text.replace(",", ";").replace(".", ",")


def parquet(table, **options):
    pq.write_table(table, stream := io.BytesIO(), **options)
    return stream.getvalue()
