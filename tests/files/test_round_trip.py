"""Random markets in random dialects, written with the standard library; and our own exports."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from market_core.files.export import bids_table, budgets_table, csv_text, xlsx_bytes
from market_core.files.templates import TEMPLATES
from market_core.market import Market
from tests.files.helpers import assert_market, dense, read

AWKWARD_NAMES = [
    *("007", "7", "NA", "null", "1e5", "1234567890123456789", "Café Zoë", "=2+2", "@home", "-1"),
    *('say "hi"', "a,b", "a;b", "a|b", "two\nlines", "<b>$x$</b>", "O'Neil", "#1 shop", "acme"),
]


def random_market(rng):
    n_auctions, n_buyers = rng.integers(1, 30), rng.integers(1, 7)
    values = rng.lognormal(0, 4, (n_auctions, n_buyers))
    if rng.random() < 0.5:
        values = values.round(2) + 0.25
    values[1:] *= rng.random((n_auctions - 1, n_buyers)) < 0.6
    names = [str(name) for name in rng.choice(AWKWARD_NAMES, n_buyers, replace=False)]
    return values, rng.lognormal(3, 3, n_buyers), names


class Dialect:
    def __init__(self, rng):
        def pick(*choices):
            return choices[rng.integers(len(choices))]

        self.pick = pick
        self.delimiter, self.line_end = pick(*",;\t|"), pick("\n", "\r\n", "\r")
        self.marks = str.maketrans(",.", pick(",.", ".,", " ,", "'."))
        self.style, self.money = pick("", ",", ".17e"), pick("{}", "${}", "{} €", "USD {}")
        self.encoding = pick("utf-8", "utf-8-sig", "utf-16", "cp1252")
        self.quoting, self.no_bid = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), pick("", "--", "null")
        self.titles = pick([], [["Bid report"], []], [["Account", "Main"], [], []])

    def number(self, value):
        text = format(float(value), self.style).translate(self.marks)
        return self.money.format(text) if value else self.no_bid

    def write(self, header, rows):
        stream = io.StringIO()
        writer = csv.writer(
            stream, delimiter=self.delimiter, lineterminator="\r\n", quoting=self.quoting
        )
        writer.writerows([*self.titles, header, *rows[:1], *self.pick([], [[]]), *rows[1:]])
        content = stream.getvalue().replace("\r\n", self.line_end).encode(self.encoding)
        return self.pick(content, gzip.compress(content))


@pytest.mark.parametrize("seed", range(300))
def test_a_random_market_in_a_random_dialect_reads_back_exactly(seed):
    rng = np.random.default_rng(seed)
    values, budgets, names = random_market(rng)
    dialect = Dialect(rng)
    ids = [
        dialect.pick(str(10**18 + row), f"{row:04d}", f"imp {row}") for row in range(len(values))
    ]
    id_header = dialect.pick("auction_id", "Impression ID", "REQUEST_ID")
    name_header = dialect.pick("advertiser", "Campaign", "bidder_name")
    cells = [[dialect.number(value) for value in row] for row in values]
    if rng.random() < 0.5:
        header, rows = [id_header, *names], [[i, *row] for i, row in zip(ids, cells, strict=True)]
    else:
        header = [id_header, name_header, dialect.pick("value", "Bid", "Bid Price")]
        rows = [
            [ids[row], names[column], cells[row][column]]
            for row, column in np.ndindex(values.shape)
            if values[row, column] or column == 0
        ]
        order = rng.permutation(3)
        header, *rows = ([row[column] for column in order] for row in [header, *rows])
    budget_rows = [[names[at], dialect.number(budgets[at])] for at in rng.permutation(len(names))]
    log = read(dialect.write(header, rows), dialect.write([name_header, "Budget"], budget_rows))
    assert_market(log.market, values, budgets, names)


@pytest.mark.parametrize("seed", range(20))
def test_what_we_write_reads_back_as_the_same_market(seed):
    rng = np.random.default_rng(seed)
    values, budgets, names = random_market(rng)
    values[0, 0], budgets[-1] = 0, np.inf
    values = np.vstack([values, np.ones(len(names)), np.zeros(len(names))])
    rows = len(values)
    extras = {
        "counts": rng.integers(1, 9, rows),
        "clusters": rng.choice(["=u1", "007"], rows),
        "floor": rng.random(rows),
    }
    market = Market(values, budgets, names, **(extras if seed % 2 else {}))
    tables = {"bids": bids_table(market), "budgets": budgets_table(market)}
    for log in (read(*map(csv_text, tables.values())), read(xlsx_bytes(tables), None)):
        assert_market(log.market, values, budgets, names)
        for name in extras:
            np.testing.assert_array_equal(getattr(log.market, name), getattr(market, name))


RISKY = ["=2+2", "+1+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "'=1"]


def test_csv_text_defuses_text_and_leaves_numbers():
    table = pd.DataFrame({"=head": RISKY, "mixed": [-1.5, *RISKY[1:]], "number": -0.1 - 0.2})
    table["kind"] = table["=head"].astype("category")
    header, *rows = csv.reader(io.StringIO(csv_text(table)))
    assert header[0] == "'=head" and rows[0][1] == "-1.5"
    for text, row in zip(RISKY, rows, strict=True):
        assert row[0] == row[3] == f"'{text}".replace("\t=", "\t'=") and float(row[2]) == -0.1 - 0.2
    assert table["=head"].tolist() == RISKY


def test_a_carriage_return_cannot_start_a_row_with_a_formula():
    text = csv_text(pd.DataFrame({"name": ["x\r=1"]}))
    assert len(list(csv.reader(io.StringIO(text, newline="")))) == 2


def test_xlsx_has_text_as_text_and_numbers_as_numbers():
    table = pd.DataFrame({"=head": [*RISKY, "#N/A"], "number": -0.1 - 0.2, "gap": np.nan})
    header, *rows = openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"t": table})))["t"].iter_rows()
    assert (header[0].value, header[0].data_type) == ("=head", "s")
    for text, (name, number, gap) in zip(table["=head"], rows, strict=True):
        assert (name.value, name.data_type, number.value, gap.value) == (
            text,
            "s",
            -0.1 - 0.2,
            None,
        )


def test_the_templates_are_one_market():
    long, wide, budgets = TEMPLATES.values()
    for log in (read(long, budgets), read(wide, budgets)):
        assert dense(log.market).tolist() == [[1.2, 0.9, 0], [0, 1.5, 1.1], [0.8, 0, 0.7]]
        assert not log.doubts


def test_a_file_of_many_blocks_agrees_with_pandas():
    rng = np.random.default_rng(0)
    values = rng.random((60_000, 5))
    wide = pd.DataFrame(values, columns=list("abcde")).rename_axis(index="auction", columns="buyer")
    long = wide.stack().rename("value").reset_index().to_csv(index=False)
    for text in (long, f"{long}\nEnd of report\n"):
        assert_market(read(text, [1] * 5).market, values, [1] * 5, "abcde")
