"""Reserving methods."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, PositiveFloat, Tag, model_validator

from claimflow.study.base import Settings, Text, Texts
from claimflow.study.tables import Measure, Periods

ByOrigin = Annotated[
    Annotated[PositiveFloat, Tag("one")] | Annotated[dict[Text, PositiveFloat], Tag("each")],
    Discriminator(lambda given: "each" if isinstance(given, dict) else "one"),
]


class Reinsurance(Settings):
    """The retention applies first, and the quota share to what is retained."""

    retention: float | None = Field(None, gt=0)
    """The most that is kept of each claim."""
    quota_share: float | None = Field(None, gt=0, lt=1)
    """The share that is ceded."""


class ReserveSettings(Settings):
    """What every reserving method is told."""

    method: str
    measure: Measure
    """What is projected."""
    source: Literal["triangles", "transactions"] | None = None
    """The table that the triangles come from. Needed only when the study has both."""
    segments: Texts | None = Field(None, min_length=1)
    """Project only these segments."""
    from_origin: Text | None = None
    """Leave out the origins before this one, and their reserve."""
    periods: Periods | None = None
    """How transactions are cut. Keys that are left out are the study's."""
    net_of: Reinsurance | None = None
    """Reinsurance to take out of the transactions. Gross unless stated."""

    def segment_keys(self) -> list[str]:
        """The given keys that hold amounts, which cannot suit several segments at once."""
        return []

    def needs_equal_grains(self) -> bool:
        return False


class ChainLadderSettings(ReserveSettings):
    """The volume-weighted chain ladder."""

    method: Literal["chain_ladder"]


class MackSettings(ReserveSettings):
    """The chain ladder with Mack's standard error."""

    method: Literal["mack"]
    sigma_rule: Literal["mack", "log_linear"] = "mack"
    """How σ is extrapolated where a column has too few link ratios."""


class BornhuetterFergusonSettings(ReserveSettings):
    """The chain ladder's pattern applied to an expected ultimate."""

    method: Literal["bornhuetter_ferguson"]
    loss_ratio: ByOrigin | None = None
    """The expected ultimate as a share of premium: one figure, or one for each origin."""
    expected_ultimate: ByOrigin | None = None
    """In place of `loss_ratio`: one amount, or one for each origin. For one segment only."""

    def segment_keys(self) -> list[str]:
        return ["expected_ultimate"] if self.expected_ultimate else []

    @model_validator(mode="after")
    def _has_one_expectation(self) -> Self:
        if (self.loss_ratio is None) == (self.expected_ultimate is None):
            raise ValueError("give exactly one of loss_ratio and expected_ultimate.")
        ratios = self.loss_ratio.values() if isinstance(self.loss_ratio, dict) else [self.loss_ratio or 0]
        if max(ratios, default=0) > 10:
            raise ValueError("loss_ratio is a share of premium: write 0.75 for 75%.")
        return self


class BayesianSettings(ReserveSettings):
    """Meyers' changing settlement rate (`csr`, for paid) and correlated chain ladder (`ccl`, for
    incurred).
    """

    method: Literal["csr", "ccl"]
    draws: int = Field(2500, ge=10)
    """Draws kept from each chain."""
    tune: int = Field(1000, ge=10)
    """Warm-up draws in each chain."""
    chains: int = Field(4, ge=2)
    """The number of chains."""
    target_accept: float = Field(0.9, gt=0, lt=1)
    """The sampler's acceptance rate. Higher is slower and safer."""
    floor: float | None = Field(None, gt=0)
    """Cells are raised to this before logs are taken. A thousandth of the median cell unless stated."""

    def needs_equal_grains(self) -> bool:
        return True


AnyReserve = Annotated[
    ChainLadderSettings | MackSettings | BornhuetterFergusonSettings | BayesianSettings,
    Field(discriminator="method"),
]
