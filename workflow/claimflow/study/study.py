"""The whole study file."""

from pydantic import Field

from claimflow.study.base import Date, Name, Settings, Text
from claimflow.study.pricing import AnyModel, Cluster, Costs, Factor, Plan, Split
from claimflow.study.reserving import AnyReserve, ReserveSettings
from claimflow.study.tables import Cleaning, Data, Periods, Simulation


class Study(Settings):
    """A claimflow study. Only `name` and `data` are required."""

    name: Name
    """Results go to `results/<name>/`."""
    seed: int = Field(0, ge=0)
    """Each job derives its own seed from this and its name."""
    valuation_date: Date | None = None
    """Anything later is hidden from every fit, and used only as the actual outcome."""
    data: Data
    """The raw files."""
    simulation: Simulation = Field(default_factory=Simulation)
    """The simulated insurer of the demo."""
    cleaning: Cleaning = Field(default_factory=Cleaning)
    """Caps and exclusions."""
    periods: Periods = Field(default_factory=Periods)
    """How triangles are cut."""
    costs: Costs | None = None
    """Development and trend of the costs that pricing uses. None unless stated."""
    factors: dict[Text, Factor] = {}
    """Rating factors, by name."""
    split: Split | None = None
    """Which policy rows are held out for validation. None unless stated."""
    clusters: dict[Name, Cluster] = {}
    """Learnt groupings, by name. A name can be used as a term."""
    models: dict[Name, AnyModel] = {}
    """Models, by name."""
    plans: dict[Name, Plan] = {}
    """Rating plans, by name."""
    reserves: dict[Name, AnyReserve] = {}
    """Reserve estimates, by name."""

    def source_of(self, reserve: ReserveSettings) -> str:
        """The table that a reserve's triangles come from."""
        return reserve.source or ("triangles" if self.data.triangles else "transactions")

    def periods_of(self, reserve: ReserveSettings) -> Periods:
        """The study's periods, with the keys that the reserve overrides."""
        overrides = reserve.periods.model_dump(exclude_unset=True) if reserve.periods else {}
        return Periods(**{**self.periods.model_dump(), **overrides})

    def has_claim_costs(self) -> bool:
        data = self.data
        in_policies = data.policies and data.policies.columns.amount
        return bool(in_policies or data.transactions or (data.claims and data.claims.columns.amount))

    def has_claim_counts(self) -> bool:
        return bool(self.data.claims or (self.data.policies and self.data.policies.columns.claim_count))
