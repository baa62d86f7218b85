"""The click model. These classes are also its file format, so a change needs a new version."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

from market_core.common.errors import require_count
from market_core.sources.ipinyou.simulation import ClickLaw, draw_advertisers

Share = Annotated[float, Field(ge=0, le=1 + 1e-9)]
Count = Annotated[int, Field(gt=0, lt=2**63)]
# Twelve terms of this size still give a click rate above zero in floating point.
Coefficient = Annotated[float, Field(ge=-50, le=50)]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")


class CalibrationBand(_Record):
    """A group of held-out impressions with similar predicted click rates.

    It has the group's share of all impressions, and its predicted and observed click rates.
    """

    share: Share
    predicted: Share
    observed: Share


class Advertiser(_Record):
    """One advertiser's fitted logistic regression, with its scores on held-out impressions.

    The click rate is 1 / (1 + exp(-coefficients · features)), with scikit-learn's sign.
    """

    name: Annotated[str, Field(pattern=r"\S")]
    rows: Count
    clicks: Count
    click_rate: Annotated[Share, Field(ge=1e-100)]
    penalty: Annotated[float, Field(gt=0)]
    auc: Share
    calibration: Annotated[tuple[CalibrationBand, ...], Field(min_length=1)]
    coefficients: tuple[Coefficient, ...]

    @property
    def calibration_error(self) -> float:
        """The mean gap between predicted and observed click rates, relative to the click rate."""
        gaps = (band.share * abs(band.predicted - band.observed) for band in self.calibration)
        return sum(gaps) / self.click_rate


class Traffic(_Record):
    """Shares of impressions by place (exchange by region) and by set of tags.

    A tag set is written as a 0 or 1 for each of ``tags``.
    """

    exchanges: tuple[str, ...]
    regions: tuple[str, ...]
    tags: Annotated[tuple[str, ...], Field(max_length=10)]
    place_shares: tuple[tuple[Share, ...], ...]
    tag_set_shares: dict[Annotated[str, Field(pattern="^[01]*$")], Share]

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        if [len(row) for row in self.place_shares] != [len(self.regions)] * len(self.exchanges):
            raise ValueError(
                "place_shares needs a row for each exchange and a column for each region"
            )
        if any(len(tag_set) != len(self.tags) for tag_set in self.tag_set_shares):
            raise ValueError("a tag set needs one digit for each tag")
        if not np.allclose([np.sum(self.place_shares), sum(self.tag_set_shares.values())], 1):
            raise ValueError("each table of shares must add up to 1")
        return self

    @property
    def feature_names(self) -> tuple[str, ...]:
        """The names of the features. The intercept covers the first exchange and region."""
        return (
            "intercept",
            *(f"exchange {exchange}" for exchange in self.exchanges[1:]),
            *(f"region {region}" for region in self.regions[1:]),
            *(f"tag {tag}" for tag in self.tags),
        )

    def click_law(self, buyers: tuple[str, ...], coefficients: np.ndarray) -> ClickLaw:
        """Return a sampler of click rates, for buyers with a row of ``coefficients`` each."""
        intercept, exchanges, regions, tags = np.split(
            coefficients.T, np.cumsum([1, len(self.exchanges) - 1, len(self.regions) - 1])
        )
        exchanges, regions = (np.pad(block, ((1, 0), (0, 0))) for block in (exchanges, regions))
        has_tag = np.array([[digit == "1" for digit in key] for key in self.tag_set_shares])
        place_shares = np.ravel(self.place_shares)
        tag_set_shares = np.array(list(self.tag_set_shares.values()))
        return ClickLaw(
            buyers=buyers,
            place_shares=place_shares / place_shares.sum(),
            place_logits=(intercept + exchanges[:, None] + regions).reshape(-1, len(buyers)),
            tag_set_shares=tag_set_shares / tag_set_shares.sum(),
            tag_set_logits=has_tag @ tags,
            click_values=np.ones(len(buyers)),
        )


class ClickModel(_Record):
    """A logistic regression of clicks for each advertiser, and the traffic they were fitted on.

    Attributes
    ----------
    names : tuple of str
        The names of the fitted advertisers.
    coefficients : DataFrame
        The regressions' coefficients, with a row for each advertiser and a column for each feature.
    advertisers : tuple
        Each advertiser's fit, with its AUC and calibration on held-out impressions.
    traffic : Traffic
        How often each exchange, region and set of tags occurs among the impressions.
    source : str
        Where the logs came from.
    terms : str
        The terms under which the model may be used.
    notes : tuple of str
        What was left out of the fit, and any warnings about it.

    Examples
    --------
    >>> model = mc.load_click_model("click_model.json")
    >>> mc.simulate("ipinyou", 7, 100, click_model=model, rng=0).buyers[-3:]
    ('3476', 'sim-06', 'sim-07')
    """

    format: Literal["pacebound-click-model"] = "pacebound-click-model"
    version: Literal[1] = 1
    source: str
    terms: str
    notes: tuple[str, ...]
    advertisers: Annotated[tuple[Advertiser, ...], Field(min_length=1)]
    traffic: Traffic

    @model_validator(mode="after")
    def _check_advertisers(self) -> Self:
        if len(set(self.names)) < len(self.names):
            raise ValueError("two advertisers have the same name")
        n_features = len(self.traffic.feature_names)
        if any(len(advertiser.coefficients) != n_features for advertiser in self.advertisers):
            raise ValueError(f"each advertiser needs {n_features} coefficients")
        return self

    def __hash__(self) -> int:
        return hash(self.advertisers)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the fitted advertisers."""
        return tuple(advertiser.name for advertiser in self.advertisers)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The coefficients, with a row for each advertiser and a column for each feature."""
        rows = [advertiser.coefficients for advertiser in self.advertisers]
        return pd.DataFrame(rows, index=self.names, columns=self.traffic.feature_names)

    def to_json(self) -> str:
        """Serialise the model, so that it can be saved to a file.

        Returns
        -------
        str
            The JSON text that `load_click_model` reads.
        """
        return self.model_dump_json(indent=1) + "\n"

    def click_rate_law(self) -> ClickLaw:
        """Return a sampler of the fitted advertisers' click rates on random impressions.

        Returns
        -------
        callable
            A function of a NumPy generator and a number of auctions. It returns the click rates,
            with auctions in rows and advertisers in columns.
        """
        return self.traffic.click_law(self.names, self.coefficients.to_numpy())

    def value_law(self, n_buyers: int, rng: np.random.Generator) -> ClickLaw:
        """Return a sampler of advertisers' values for random impressions.

        Parameters
        ----------
        n_buyers : int
            The number of advertisers. The fitted ones come first, and any more are simulated as
            noisy mixtures of them.
        rng : Generator
            The generator that draws the simulated advertisers, and each advertiser's mean value.

        Returns
        -------
        callable
            A function of a NumPy generator and a number of auctions. It returns the values, with
            auctions in rows and advertisers in columns.
        """
        require_count("The number of advertisers", n_buyers, 1)
        buyers, coefficients, mean_values = draw_advertisers(self.coefficients, n_buyers, rng)
        return self.traffic.click_law(buyers, coefficients).with_mean_values(mean_values)
