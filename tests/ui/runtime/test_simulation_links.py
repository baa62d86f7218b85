import pytest

import market_core as mc
from market_core.workspace import Simulation
from market_ui.runtime.state import made_up


def test_settings_come_back_from_their_query_and_other_keys_are_no_market():
    simulation = Simulation("exponential", 3, 40, 0, 7)
    assert Simulation.from_query(simulation.query) == simulation
    assert Simulation.from_query({"utm_source": "mail"}) is None


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"buyers": "0"}, "buyers must be a number between 1 and 5000"),
        ({"seed": "-1"}, "seed must be a whole number"),
        ({"auctions": "1e9"}, "auctions must be a whole number"),
        ({"buyers": "5000", "auctions": "9000000"}, "has room for 40,000 auctions"),
    ],
)
def test_a_bad_link_is_refused_with_the_reason(query, message):
    with pytest.raises(mc.InputError, match=message):
        made_up(Simulation.from_query(query))
