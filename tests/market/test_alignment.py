"""Labels say where a number belongs."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import market_core as mc

FRAME = pd.DataFrame({"acme": [1.0, 2, 3], "bolt": [4.0, 5, 6]}, index=["x", "y", "z"])


def test_buyers_in_another_order_take_their_columns_along():
    market = mc.Market(FRAME, [7, 8], ["bolt", "acme"])
    assert market.buyers == ("bolt", "acme") and market.values[0].tolist() == [4, 1]
    assert market.budgets.tolist() == [7, 8]


@pytest.mark.parametrize("names", [("a", "b"), ("acme", "new")])
def test_new_names_go_by_position(names):
    market = mc.Market(FRAME, [7, 8], names)
    assert market.buyers == names and market.values[0].tolist() == [1, 4]


def test_a_name_that_moves_among_new_ones_is_refused():
    with pytest.raises(mc.InputError, match="'acme' in another place"):
        mc.Market(FRAME, [7, 8], ["new", "acme"])


@pytest.mark.parametrize("index", [["x", "y", "z"], [0, 1, 2], [2, 0, 1]])
@pytest.mark.parametrize("name", ["counts", "clusters", "floor", "attributes"])
def test_a_series_goes_by_its_index(name, index):
    own = pd.Series([1, 2, 3], index).iloc[[2, 0, 1]]
    given = own.to_frame("device") if name == "attributes" else own
    market = mc.Market(FRAME.set_axis(index), [7, 8], **{name: given})
    assert np.ravel(getattr(market, name)).tolist() == [1, 2, 3]


def test_rows_that_were_filtered_pick_their_own():
    floor = pd.Series([1, 2, 3], FRAME.index)
    assert mc.Market(FRAME[1:], [7, 8], floor=floor).floor.tolist() == [2, 3]


def test_where_one_side_has_no_labels_position_counts():
    labelled = pd.Series([1, 2, 3], ["z", "y", "x"])
    for values, floor in ((FRAME.to_numpy(), labelled), (FRAME, pd.Series([1, 2, 3]))):
        assert mc.Market(values, [7, 8], floor=floor).floor.tolist() == [1, 2, 3]


@pytest.mark.parametrize(("index", "fault"), [("xyw", "lacks 'z'"), ("xxy", "repeats")])
def test_an_index_that_does_not_match_is_refused(index, fault):
    with pytest.raises(mc.InputError, match=f"index of floor .* {fault}"):
        mc.Market(FRAME, [7, 8], floor=pd.Series([1, 2, 3], list(index)))


class OtherLibrarysTable:
    """Speaks Arrow's protocol and no other, as a Polars table does."""

    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table(FRAME.to_dict("list")).__arrow_c_stream__(requested_schema)


@pytest.mark.parametrize("table", [pa.table(FRAME.to_dict("list")), OtherLibrarysTable()])
def test_other_tables_keep_their_column_names(table):
    market = mc.Market(table, {"bolt": 8, "acme": 7})
    assert market.buyers == ("acme", "bolt") and market.budgets.tolist() == [7, 8]
    assert market.values.tolist() == FRAME.to_numpy().tolist()
