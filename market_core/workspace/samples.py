"""Samples and simulated markets. Their settings live in the URL, so that a link reproduces them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar

import market_core as mc
from market_core.common.errors import require_between, require_choice
from market_core.sources.ipinyou import ClickModel
from market_core.sources.ipinyou import shipped_click_model as shipped_click_model
from market_core.sources.synthetic import MOST_BUYERS, AnyLaw
from market_core.sources.two_weeks import sample_platform
from market_core.sources.week import sample_week

SAMPLES = {
    "ipinyou": "Sample: simulated from a click model of real iPinYou data",
    "platform": "Sample: two weeks of a simulated platform",
    "week": "Sample: a made-up week",
}


@dataclass(frozen=True)
class Simulation:
    law: AnyLaw = "ipinyou"
    buyers: int = 8
    auctions: int = 1000
    unpaced: int = 30  # percent
    seed: int = 0

    lead: ClassVar[str] = "Simulated data: "
    LAWS: ClassVar[dict[AnyLaw, str]] = {
        "ipinyou": "iPinYou click model",
        "uniform": "Uniform",
        "exponential": "Exponential",
        "truncated-normal": "Truncated normal",
        "long-tail": "Long tail of campaigns",
        "platform": "A week of a platform with daily budgets",
    }
    RANGES: ClassVar[dict[str, tuple[int, int]]] = {
        "buyers": (1, MOST_BUYERS),
        "auctions": (2, 10**7),
        "unpaced": (0, 100),
        "seed": (0, 2**31 - 1),
    }

    @classmethod
    def from_query(cls, query: Mapping[str, str]) -> "Simulation | None":
        given: dict[str, Any] = {
            each.name: query[each.name] for each in fields(cls) if each.name in query
        }
        if not given:
            return None
        require_choice("law", given.get("law", cls.law), cls.LAWS)
        for name in given.keys() & cls.RANGES:
            if not (given[name].isdecimal() and len(given[name]) < 12):
                raise mc.InputError(f"{name} must be a whole number; got {given[name][:20]!r}.")
            given[name] = int(given[name])
            require_between(name, given[name], *cls.RANGES[name], closed=True)
        return cls(**given)

    @property
    def query(self) -> dict[str, str]:
        return {name: str(value) for name, value in asdict(self).items()}

    def label(self, has_own_model: bool = False) -> str:
        return f"Simulated: {self.LAWS[self.law]}{' (your own)' * has_own_model}, seed {self.seed}"

    def market(self, click_model: ClickModel | None = None) -> mc.Market:
        return mc.simulate(
            self.law,
            self.buyers,
            self.auctions,
            unpaced_share=self.unpaced / 100,
            click_model=click_model,
            rng=self.seed,
        )


@dataclass(frozen=True)
class Sample:
    name: str = "ipinyou"
    lead: ClassVar[str] = "Sample data: "

    @classmethod
    def from_query(cls, query: Mapping[str, str]) -> "Sample":
        require_choice("sample", name := query.get("sample", cls.name), SAMPLES)
        return cls(name)

    @property
    def query(self) -> dict[str, str]:
        return {} if self == Sample() else {"sample": self.name}

    def label(self) -> str:
        return SAMPLES[self.name]

    def market(self) -> mc.Market:
        if self.name == "platform":
            return sample_platform()
        return sample_week() if self.name == "week" else mc.simulate("ipinyou", 10, 2000, rng=0)
