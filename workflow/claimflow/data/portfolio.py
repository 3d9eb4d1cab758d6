"""Clean policies with their claims, and the samples that models are fitted on."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from numpy.typing import NDArray

from claimflow.data import names
from claimflow.data.attach import totals_by_policy
from claimflow.data.store import read_parquet
from claimflow.errors import DataError, suggest
from claimflow.study.pricing import ModelSettings

_MEASURES = (
    "row",
    "period",
    "cover",
    "exposure",
    "premium",
    "claim_count",
    "claims_with_amount",
    "amount",
    "capped_amount",
)


@dataclass(frozen=True)
class Sample:
    """What a model sees: rows of rating factors, each with an average and the volume behind it."""

    rows: pd.DataFrame
    response: NDArray[np.float64]
    """Claims per year, or cost per claim."""
    weight: NDArray[np.float64]
    """Years, or claims."""

    @property
    def actual(self) -> NDArray[np.float64]:
        return self.response * self.weight


@dataclass(frozen=True)
class Portfolio:
    policies: pd.DataFrame
    """With `exposure` and, as far as they are known, claim counts and amounts."""
    claims: pd.DataFrame | None = None
    """Their `policy_row` is an index label of the policies."""
    holdout: pd.Series | None = None

    @classmethod
    def read(
        cls, clean: Path, columns: Iterable[str] = (), split: Path | None = None, costs: Path | None = None
    ) -> Self:
        """From the clean tables, with only the named factor columns, and with adjusted costs if
        there are any.
        """
        present = pq.read_schema(clean / "policies.parquet").names
        tables = {
            "policies": read_parquet(
                clean / "policies.parquet",
                [*_MEASURES, *(names.in_clean_table(name, present) for name in columns)],
            )
        }
        if (path := clean / "claims.parquet").exists():
            tables["claims"] = read_parquet(
                path, ["policy_row", "cover", "open", "counted", "loss_date", "amount", "capped_amount"]
            )
        for name, table in tables.items():
            if costs and (path := costs / f"{name}.parquet").exists():
                tables[name] = table.assign(**pd.read_parquet(path))
        return cls(
            **tables, holdout=pd.read_parquet(split / "policies.parquet")["holdout"] if split else None
        )

    def where(self, mask: pd.Series | NDArray[np.bool_]) -> Self:
        if mask.all():
            return self
        policies = self.policies[mask]
        claims = self.claims
        if claims is not None:
            claims = claims[claims["policy_row"].isin(policies.index)]
        return type(self)(policies, claims, None if self.holdout is None else self.holdout[mask])

    def covers(self) -> list[str]:
        holder = self.policies if "cover" in self.policies or self.claims is None else self.claims
        return sorted(holder["cover"].dropna().unique(), key=names.natural) if "cover" in holder else []

    def of_cover(self, cover: str | None) -> Self:
        """One cover's rows. Where only claims name a cover, every policy is exposed to it."""
        if cover is None:
            return self
        if cover not in self.covers():
            raise DataError(f"The data has no cover '{cover}'. {suggest(cover, self.covers())}")
        if "cover" in self.policies or self.claims is None:
            return self.where(self.policies["cover"] == cover)
        claims = self.claims[self.claims["cover"] == cover]
        policies = self.policies.drop(
            columns=["claims_with_amount", "amount", "capped_amount"], errors="ignore"
        )
        return type(self)(policies.assign(**totals_by_policy(claims, policies.index)), claims, self.holdout)

    def samples(self) -> dict[str, Self]:
        """The rows with exposure, as `train` and, if any are held out, `holdout`."""
        exposed = self.policies["exposure"] > 0
        held = self.holdout if self.holdout is not None else exposed & False
        parts = {"train": self.where(exposed & ~held), "holdout": self.where(exposed & held)}
        return {name: part for name, part in parts.items() if name == "train" or len(part.policies)}

    def training(self) -> Self:
        return self.samples()["train"]

    def counts(self, basis: str = "with_amount") -> pd.Series:
        """Claims per row. With no amounts in the data, the only count is the reported one."""
        costed = basis == "with_amount" and "claims_with_amount" in self.policies
        return self.policies["claims_with_amount" if costed else "claim_count"]

    def amount_column(self, basis: str) -> str:
        return "capped_amount" if basis == "capped" and "capped_amount" in self.policies else "amount"

    def costed_claims(self) -> tuple[pd.DataFrame, NDArray[np.float64]]:
        """Rows with `policy_row` and amounts, and the claims in each: single claims if they are known."""
        if self.claims is not None and "amount" in self.claims:
            claims = self.claims[self.claims["amount"] > 0]
            return claims, np.ones(len(claims))
        rows = self.policies[self.policies["claims_with_amount"] > 0]
        return rows.assign(policy_row=rows.index), rows["claims_with_amount"].to_numpy(dtype=float)

    def sample(self, settings: ModelSettings) -> Sample:
        if settings.target == "frequency":
            exposure = self.policies["exposure"].to_numpy(dtype=float)
            return Sample(
                self.policies, self.counts(settings.counts).to_numpy(dtype=float) / exposure, exposure
            )
        claims, count = self.costed_claims()
        cost = claims[self.amount_column(settings.amounts)].to_numpy(dtype=float)
        return Sample(self.policies.loc[claims["policy_row"]], cost / count, count)
