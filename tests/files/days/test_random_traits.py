"""One market, written with a random choice of the traits that platforms' files have."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from tests.files.days.week import NAMES, read, refusal
from tests.files.helpers import dense

N_DAYS, A_DAY = 4, 24
ZONES = ("UTC", "America/Los_Angeles", "Asia/Kolkata", "Europe/Berlin")


class Truth(NamedTuple):
    days: pd.DatetimeIndex
    values: np.ndarray  # auctions by campaigns, in order of time
    budgets: np.ndarray  # days by campaigns
    spend: np.ndarray  # days by campaigns


class Writer:
    """Each method adds some traits, and the options that a user would give for them."""

    def __init__(self, seed):
        self.rng, self.options, self.cause = np.random.default_rng(seed), {}, ""
        self.zone = self.pick(*ZONES)
        # Two of these starts have a change of the clocks in one of the zones.
        days = pd.date_range(self.pick("2026-03-06", "2026-10-23", "2026-06-15"), periods=N_DAYS)
        budgets = np.tile(self.rng.integers(5, 40, 3).astype(float), (N_DAYS, 1))
        self.form = self.pick("a row each", "a row a day", "a history")
        if self.form != "a row each":
            budgets[self.rng.integers(1, N_DAYS) :, 0] += 7
        budgets[: self.pick(0, 0, 1, 2), 1] = 0  # it starts late
        values = self.rng.integers(100, 400, (N_DAYS * A_DAY, 3)) / 100
        values *= np.repeat(budgets > 0, A_DAY, axis=0)
        self.truth = Truth(days, values, budgets, budgets * self.rng.integers(4, 9, 3) / 8)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def maybe(self, chance=0.35):
        return self.rng.random() < chance

    def log(self):
        auctions, campaigns = np.nonzero(self.truth.values)
        log = pd.DataFrame({"auction_id": auctions, "campaign": np.array(NAMES)[campaigns]})
        log = log.assign(bid=self.truth.values[auctions, campaigns], **self._times(auctions))
        if self.maybe():
            is_click = log.campaign == "acme"
            log["bid"] *= np.where(is_click, 200, 1)
            log["bid_type"] = np.where(is_click, "CPC", "impression")
            log[header := self.pick("pctr", "CTR (%)")] = 0.005
            log[header] *= 100 if "%" in header else 1
        elif self.maybe():
            log["bid"], self.options["value_unit"] = log.bid * 1e9, "cpm-micros"
        if self.maybe():
            rejected = log[:4].assign(bid=log.bid.max() * 2, rejection_reason="Bid too dear")
            log = pd.concat([log, rejected])
        if self.maybe():
            log = pd.concat([log, log[5:25]])
        return log.sample(frac=1, random_state=self.rng) if self.maybe() else log

    def _times(self, auctions):
        clock = self.truth.days[0] + pd.to_timedelta(60 * auctions + 30, "min")
        local = clock.tz_localize(
            self.zone, ambiguous=np.ones(clock.size, bool), nonexistent="shift_forward"
        )
        seconds = local.as_unit("s").astype("int64").to_numpy()
        if self.maybe(0.2):
            seconds = np.where(auctions == 9, 0, seconds * np.where(auctions == 50, 1000, 1))
            return {"timestamp": seconds}
        return self.pick(
            {"timestamp": local},
            {"timestamp": local.tz_convert("UTC")},
            {"event_time_ms": seconds * 1000},
            {"dt": clock.strftime("%Y-%m-%d"), "hour": clock.hour},
            {"year": clock.year, "month": clock.month, "day": clock.day, "hr": clock.hour},
        )

    def report(self):
        days, _, budgets, spend = self.truth
        rows = pd.DataFrame({"when": days.repeat(3), "campaign": NAMES * N_DAYS})
        rows = rows.assign(budget=budgets.ravel(), spend=spend.ravel()).query("budget > 0")
        if self.form == "a row a day":
            header, pattern = self.pick(("date", "%Y-%m-%d"), ("reportDate", "%Y%m%d"))
        else:
            rows = rows.assign(spend=rows.groupby("campaign").spend.transform("sum"))
            rows = rows.drop_duplicates(["campaign", "budget"])
            header = "start_date" if self.form == "a row each" else "updated_at"
            pattern = self.pick("%Y-%m-%d", "%b %d, %Y")
        rows[header] = rows.pop("when").dt.strftime(pattern)
        return self._with_units(self._with_more_rows(rows))

    def _with_more_rows(self, rows):
        if self.form != "a history" and self.maybe():
            halves = rows.assign(spend=rows.spend / 2)
            rows = pd.concat([halves.assign(device="phone"), halves.assign(device="tv")])
        if self.maybe():
            rows = pd.concat(
                [rows.assign(status="active"), rows[:1].assign(budget=2, status="deleted")]
            )
        if self.maybe():
            children = rows.assign(Entity="Keyword", budget=np.nan)
            rows = pd.concat([rows.assign(Entity="Campaign"), children])
        if self.maybe():
            rows = pd.concat([rows.assign(loaded_at=f"2026-12-0{day} 06:00") for day in (1, 2)])
        if self.maybe(0.1):
            rows = pd.concat(
                [rows.assign(shelf="a"), rows.assign(shelf="b", budget=rows.budget + 1)]
            )
            self.cause = "'shelf'"
        return rows

    def _with_units(self, rows):
        if self.maybe(0.5):
            rows["time_zone"] = self.zone
        else:
            self.options["time_zone"] = self.zone
        if self.maybe():
            return rows.assign(budget_mode="BUDGET_MODE_DAY")
        if self.maybe():
            rows = rows.assign(budget=rows.budget * 100, effective_status="ACTIVE")
        return rows.rename(columns={"budget": "daily_budget"})


@pytest.mark.parametrize("seed", range(12))
def test_the_same_market_comes_back_or_a_message_names_the_cause(seed):
    writer = Writer(seed)
    files, truth = (writer.log(), writer.report()), writer.truth
    if writer.cause:
        assert writer.cause in refusal(*files, **writer.options)
        return
    market = read(*files, **writer.options).market
    columns = [market.buyers.index(name) for name in NAMES]
    assert market.daily.days == tuple(truth.days.strftime("%Y-%m-%d"))
    np.testing.assert_array_equal(market.daily.caps[:, columns], truth.budgets)
    np.testing.assert_allclose(market.actuals.spend[columns], truth.spend.sum(axis=0))
    for day in range(N_DAYS):
        found = dense(market)[market.day_of_row == day][:, columns].round(9).tolist()
        assert sorted(found) == sorted(truth.values[day * A_DAY :][:A_DAY].tolist())
