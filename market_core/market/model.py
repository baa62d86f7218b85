"""The two models. One convex program serves both: they differ in the cap on the multipliers."""

from enum import StrEnum
from typing import Literal

from market_core.common.errors import require_choice


class Model(StrEnum):
    """The two market models. Each member is equal to its public name, and prints as that name."""

    FPPE = "fppe"  # first-price pacing equilibrium
    LFM = "lfm"  # linear Fisher market

    @classmethod
    def of(cls, name: str) -> "Model":
        require_choice("model", name, list(cls))
        return cls(name)

    @property
    def has_pacing(self) -> bool:
        """Whether multipliers are capped at 1, so that a buyer may leave budget unspent.

        In a Fisher market they are not, and every budget is spent.
        """
        return self is Model.FPPE

    @property
    def buyer(self) -> str:
        return "advertiser" if self.has_pacing else "buyer"

    @property
    def auction(self) -> str:
        return "auction" if self.has_pacing else "item"

    def __repr__(self) -> str:
        return repr(self.value)


ModelName = Literal["fppe", "lfm"] | Model
