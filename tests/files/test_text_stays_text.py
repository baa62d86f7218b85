import csv
import io
import itertools

import openpyxl
import pandas as pd
import pytest

import market_core as mc
from market_core.files.export import bids_table, budgets_table, csv_text, without_guards, xlsx_bytes
from tests.files.helpers import read

NAMES = ["x;=1+1;", "＝1+1", "＠a", 'x;"=1"', "a\t+1", "a\n=1", "x; -1", "x;'=1", "a;b", "it's"]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_however_a_spreadsheet_splits_the_file(delimiter):
    text = csv_text(pd.DataFrame({"number": 1, "name": NAMES}))
    cells = itertools.chain(*csv.reader(io.StringIO(text), delimiter=delimiter))
    assert [cell for cell in cells if cell.strip().startswith(tuple("=+-@＝＋－＠"))] == []


def test_the_names_are_read_back():
    market = mc.Market([[1] * len(NAMES)], [1] * len(NAMES), NAMES)
    saved = (csv_text(table(market)) for table in (bids_table, budgets_table))
    assert list(read(*saved).market.buyers) == NAMES


def test_every_short_text_is_guarded_reversibly():
    texts = ["".join(signs) for signs in itertools.product("'=;\t\n \"a", repeat=4)]
    rows = csv.reader(io.StringIO(csv_text(pd.DataFrame({"text": texts}))))
    assert [without_guards(cell) for (cell,) in rows][1:] == texts


@pytest.mark.parametrize("sign", "\x01\ufffe\uffff")
def test_a_workbook_opens_whatever_a_name_holds(sign):
    content = xlsx_bytes({"sheet": pd.DataFrame({f"a{sign}": [f"b{sign}"]})})
    sheet = openpyxl.load_workbook(io.BytesIO(content)).active
    assert list(sheet.values) == [("a\ufffd",), ("b\ufffd",)]
