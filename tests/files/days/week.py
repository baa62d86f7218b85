"""Three campaigns that bid in an auction every half hour, and reports of their budgets."""

import io

import numpy as np
import pandas as pd
import pytest

from market_core.common.errors import InputError
from market_core.files.api import read_log

NAMES = ["acme", "bolt", "cora"]
DAYS = ["2026-05-04", "2026-05-05", "2026-05-06"]
DAILY = "campaign,daily_budget\nacme,10\nbolt,20\ncora,30\n"
INF = np.inf


def half_hours(start=DAYS[0], hours=72, zone=None):
    return pd.date_range(start, periods=2 * hours, freq="30min", tz=zone)


def bids(times=None, **columns):
    """Each of the ``columns`` has a cell for each auction. By default, one of them is the time."""
    times = half_hours() if times is None else times
    auctions = pd.DataFrame(columns or {"timestamp": times}).reset_index(drop=True)
    auctions.insert(0, "auction_id", range(len(auctions)))
    return auctions.merge(pd.DataFrame({"campaign": NAMES, "value": [3.0, 2.0, 1.0]}), how="cross")


def only_on(log, name, *days):
    return log[(log.campaign != name) | log.timestamp.dt.strftime("%Y-%m-%d").isin(days)]


def by_day(days=DAYS, **columns):
    report = pd.DataFrame({"campaign": NAMES, "daily_budget": [10, 20, 30]})
    return pd.DataFrame({"date": days}).merge(report, how="cross").assign(**columns)


def _as_file(content, name):
    if not isinstance(content, str | pd.DataFrame):
        return content
    text = content if isinstance(content, str) else content.to_csv(index=False)
    stream = io.BytesIO(text.encode())
    stream.name = name
    return stream


def read(log, budgets=DAILY, **options):
    return read_log(_as_file(log, "bids.csv"), _as_file(budgets, "budgets.csv"), **options)


def refusal(log, budgets=DAILY, **options):
    with pytest.raises(InputError) as caught:
        read(log, budgets, **options)
    return str(caught.value)


def daily(market):
    """Each campaign's daily budgets, in the order of ``NAMES``."""
    return market.daily_budgets[NAMES].T.to_numpy().tolist()


def by_name(market, figures):
    return [figures[market.buyers.index(name)] for name in NAMES]
