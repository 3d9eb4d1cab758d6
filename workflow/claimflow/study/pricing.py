"""Factors, the split, clusters, models and plans."""

import re
from collections import Counter
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from claimflow.study.base import Date, Name, Settings, Text, Texts


class Factor(Settings):
    """A rating factor.

    Each value of the column is a level, unless `bands`, `groups` or `numeric` is given.
    """

    column: Text
    """A column of the policies, or of a lookup joined to them."""
    bands: list[float] | None = Field(None, min_length=1)
    """The lower edge of each band, rising. Values under the first edge get a band of their own."""
    groups: dict[Text, Texts] | None = None
    """Each level, then the values in it."""
    ungrouped: Literal["level", "unseen"] = "level"
    """Whether a value in no group is a level of its own, or is treated as `unseen`."""
    numeric: Literal["linear", "log"] | None = None
    """One slope on the value or on its logarithm, in place of levels."""
    clip: tuple[float, float] | None = None
    """Values are first brought within these two limits."""
    base: Text | None = None
    """The level with relativity 1; for bands, its lower edge. The one with most exposure unless stated."""
    unseen: Text | None = None
    """The level (or the word `base`) that prices any level absent from the training rows."""
    fill: Text | None = None
    """The value that stands in for a blank. Otherwise blanks are the level `(missing)`."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.bands, self.groups, self.numeric)) > 1:
            raise ValueError("give only one of bands, groups and numeric.")
        if any(low >= high for low, high in pairwise(self.bands or [])):
            raise ValueError("bands are lower edges, so each must be above the one before.")
        if self.clip and self.clip[0] >= self.clip[1]:
            raise ValueError("clip is [lowest, highest].")
        if self.clip and not (self.bands or self.numeric):
            raise ValueError("clip needs bands or numeric.")
        if self.numeric and (self.base is not None or self.unseen is not None):
            raise ValueError("a numeric factor has no levels, so it takes neither base nor unseen.")
        if (
            self.fill is not None
            and (self.bands or self.numeric)
            and not re.fullmatch(r"-?\d+(\.\d+)?", self.fill)
        ):
            raise ValueError("fill must be a number here.")
        values = Counter(value for group in (self.groups or {}).values() for value in set(group))
        if twice := [value for value, count in values.items() if count > 1]:
            raise ValueError(f"'{twice[0]}' is in more than one group.")
        return self


class RandomSplit(Settings):
    """Holds out policies at random, so that no policy is on both sides."""

    method: Literal["random"]
    holdout: float = Field(0.2, gt=0, lt=1)
    """The share of policies held out."""


class TimeSplit(Settings):
    """Holds out the latest terms."""

    method: Literal["time"]
    holdout: Texts | None = None
    """The periods held out."""
    holdout_from: Date | None = None
    """In place of `holdout`: terms that start on or after this day are held out."""

    @model_validator(mode="after")
    def _has_one_cut(self) -> Self:
        if (self.holdout is None) == (self.holdout_from is None):
            raise ValueError("give exactly one of holdout (periods) and holdout_from (a date).")
        return self


class ColumnSplit(Settings):
    """Holds out the rows that a column marks."""

    method: Literal["column"]
    column: Text
    """A column of the policies."""
    holdout: Texts = Field(min_length=1)
    """Its values that are held out."""


Split = Annotated[RandomSplit | TimeSplit | ColumnSplit, Field(discriminator="method")]


class Coordinates(Settings):
    """The columns that place a location, in degrees."""

    longitude: Text
    """Degrees east."""
    latitude: Text
    """Degrees north."""


class HybridCluster(Settings):
    """Exposure-adjusted hybrid territories on a frequency model's residuals."""

    method: Literal["hybrid"]
    location: Text
    """The column of the policies to group, such as the postcode."""
    coordinates: Coordinates
    """The columns that place a location."""
    residuals_of: Name
    """The frequency model, without territory, whose residuals are clustered."""
    count: int = Field(ge=2)
    """The number of territories."""
    subclusters: int = Field(200, ge=2, le=2000)
    """The most small clusters that k-means makes for the hierarchy to merge."""
    risk_weight: float = Field(1.0, ge=0)
    """The weight of risk against distance. 0 is geography alone."""

    def columns(self) -> dict[tuple[str, ...], str]:
        """The policies' columns that it reads, by their key."""
        return {("location",): self.location} | {("coordinates", key): name for key, name in self.coordinates}


Cluster = Annotated[HybridCluster, Field(discriminator="method")]


class ModelSettings(Settings):
    """What every model is told."""

    method: str
    target: Literal["frequency", "severity"]
    """Claims per year of exposure, or cost per claim."""
    terms: Texts = []
    """Factors and clusters. Where two carry the same information, the later one is aliased."""
    cover: Text | None = None
    """Fit this cover only."""
    counts: Literal["with_amount", "reported"] = "with_amount"
    """Frequency: count the claims that a severity model sees, or all that were reported."""
    amounts: Literal["capped", "full"] = "capped"
    """Severity: fit cost up to `large_loss_cap`, where there is one, or all of it."""

    @model_validator(mode="after")
    def _suits_its_target(self) -> Self:
        if twice := [term for term, count in Counter(self.terms).items() if count > 1]:
            raise ValueError(f"the term '{twice[0]}' is listed twice.")
        if self.target == "severity" and self.counts == "reported":
            raise ValueError("a severity model sees only claims with an amount; remove counts.")
        if self.target == "frequency" and self.amounts == "full":
            raise ValueError("a frequency model sees no amounts; remove amounts.")
        return self


class GlmSettings(ModelSettings):
    """A generalised linear model with a log link."""

    method: Literal["glm"]
    family: Literal["poisson", "gamma"] | None = None
    """`poisson` for frequency and `gamma` for severity."""

    @property
    def chosen_family(self) -> str:
        return "poisson" if self.target == "frequency" else "gamma"

    @model_validator(mode="before")
    @classmethod
    def _with_its_family(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("family") is None:
            return given | {"family": "poisson" if given.get("target") == "frequency" else "gamma"}
        return given

    @model_validator(mode="after")
    def _family_suits_target(self) -> Self:
        if self.family not in (None, self.chosen_family):
            raise ValueError(f"a {self.target} model takes family: {self.chosen_family}.")
        return self


AnyModel = Annotated[GlmSettings, Field(discriminator="method")]


class Costs(Settings):
    """Brings claims to their final cost and to one price level, for every model and plan."""

    develop_with: Name | None = None
    """A reserve on the transactions. The claims of each segment and origin then add up to its ultimate."""
    spread_over: Literal["open", "all"] = "open"
    """Which of an origin's claims carry its development."""
    trend: float | None = Field(None, gt=-0.5, lt=1)
    """The rise in cost per year, as 0.04 for 4%, from each loss to `to`."""
    index: dict[Text, PositiveFloat] | None = Field(None, min_length=1)
    """In place of `trend`: a price index by calendar year (`2024`), quarter (`2024Q1`) or month
    (`2024-01`).
    """
    to: Date | None = None
    """The day whose prices are wanted, such as the average loss date under the new rates."""

    def in_words(self) -> str:
        steps = (
            [f"developed to the ultimates of the reserve {self.develop_with}"] if self.develop_with else []
        )
        if self.to:
            by = "the index" if self.index else f"{100 * (self.trend or 0):.4g}% a year"
            steps.append(f"brought to the prices of {self.to.day} {self.to:%B %Y} by {by}")
        return f"Cost is {', and '.join(steps)}."

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.trend is not None and self.index:
            raise ValueError("give only one of trend and index.")
        if (self.to is None) == (self.trend is not None or bool(self.index)):
            raise ValueError("to goes with a trend or an index: give both, or neither.")
        if not (self.to or self.develop_with):
            raise ValueError("give develop_with, a trend or an index.")
        return self


class Plan(Settings):
    """Frequency times severity, balanced to the training rows' actual cost."""

    frequency: Name
    """A frequency model."""
    severity: Name
    """A severity model of the same cover."""
