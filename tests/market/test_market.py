import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import market_core as mc
from market_core.market import derive

VALUES = [[1.0, 2.0], [3.0, 4.0]]


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, sparse.coo_matrix, pd.DataFrame])
@pytest.mark.parametrize("bad", [-1.0, np.nan, np.inf])
def test_a_bad_value_is_located(container, bad):
    with pytest.raises(mc.InputError, match=r"buyer 'b' in row 1 .*use 0"):
        mc.Market(container(np.array([[0, 2], [3, bad]])), [1, 1], ["a", "b"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budgets": [1, 0]}, "budget of buyer '1' is 0"),
        ({"budgets": [-2, 1]}, "budget of buyer '0' is -2"),
        ({"budgets": [1, None]}, "budget of buyer '1' is missing"),
        ({"budgets": [1, 1, 1]}, "one for each buyer"),
        ({"budgets": {"0": 1}}, "budgets has nothing for '1'"),
        ({"budgets": {"0": 1, "1": 1, "2": 1}}, "names '2'"),
        ({"buyers": ["a", "a"]}, "Duplicate buyer names: 'a'"),
        ({"buyers": ["a"]}, "one name for each column"),
        ({"buyers": ["a", " "]}, "empty name"),
        ({"buyers": "ab"}, "list of names"),
        ({"values": [1, 2]}, "shape"),
        ({"values": np.empty((0, 2))}, "at least one"),
        ({"values": [[1, 2], [3]]}, "equal length"),
        ({"values": [["a", "b"]]}, "only numbers"),
        ({"counts": [1, 0.5]}, "counts is 0.5 in row 1"),
        ({"counts": [1]}, "one entry for each row"),
        ({"clusters": ["x", None]}, "clusters is .* in row 1"),
        ({"floor": -1}, "floor is -1"),
        ({"attributes": {"device": [1, 2]}}, "must be a DataFrame"),
        ({"attributes": pd.DataFrame({"device": ["tv"]})}, "attributes has 1 rows"),
        ({"attributes": pd.DataFrame({"device": ["tv", None]})}, "'device' is nan in row 1"),
        ({"attributes": pd.DataFrame({"time": ["soon", "late"]})}, "datetimes or numbers"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.Market(**{"values": VALUES, "budgets": [1, 1]} | arguments)


def test_budgets_keyed_by_name_follow_the_columns():
    values = pd.DataFrame(VALUES, columns=["a", "b"])
    for budgets in ({"b": 2, "a": 1}, pd.Series({"b": 2, "a": 1}), pd.Series([1, 2])):
        assert mc.Market(values, budgets).budgets.tolist() == [1, 2]


def test_a_market_cannot_be_changed():
    source = np.array(VALUES)
    market = mc.Market(source, [1, 1])
    source[0, 0] = 9
    assert market.values[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        market.values[0, 0] = 9
    with pytest.raises(dataclasses.FrozenInstanceError):
        market.budgets = None


def test_only_a_read_only_array_of_its_own_is_kept_without_a_copy():
    values = np.ones((3, 2))
    view = values.view()
    view.flags.writeable = False
    assert not any(np.shares_memory(mc.Market(v, [1, 1]).values, values) for v in (values, view))
    values.flags.writeable = False
    assert mc.Market(values, [1, 1]).values is values


def test_attributes_cannot_be_changed_from_outside():
    frame = pd.DataFrame({"device": ["tv", "phone"]})
    market = mc.Market(VALUES, [1, 1], attributes=frame)
    for outside in (frame, market.attributes):
        outside.loc[0, "device"], outside["more"] = "radio", 1
    assert market.attributes.to_dict("list") == {"device": ["tv", "phone"]}


def test_a_derived_market_keeps_all_that_belongs_to_its_rows_and_columns():
    by_row = {"counts": [1, 3], "clusters": ["x", "y"], "floor": [0.1, 0.2]}
    market = mc.Market(
        VALUES, [4, 8], ["a", "b"], attributes=pd.DataFrame({"time": [5, 6]}), **by_row
    )
    part = derive(market, rows=np.array([1]), columns=np.array([False, True]))
    assert (part.values.tolist(), part.buyers, part.budgets.tolist()) == ([[4]], ("b",), [6])
    assert [getattr(part, name).tolist() for name in by_row] == [[3], ["y"], [0.2]]
    assert part.attributes.time.to_dict() == {0: 6}
    assert mc.Scenario(remove="a").apply(market).attributes.equals(market.attributes)
