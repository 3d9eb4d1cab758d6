"""The interface that every pricing model has, so that validation, plans and scoring are written once."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data import store
from claimflow.data.factors import Term
from claimflow.data.portfolio import Sample
from claimflow.notes import Note
from claimflow.study.pricing import ModelSettings

FORMAT = 1
FILE = "model.json"
PARAMETER_COLUMNS = [
    "part",
    "term",
    "level",
    "estimate",
    "std_error",
    "relativity",
    "form",
    "lower",
    "upper",
    "status",
    "note",
]


class Model(ABC):
    """A fitted model of claims per year or of cost per claim."""

    settings: ModelSettings
    terms: tuple[Term, ...]
    notes: tuple[Note, ...]
    """What a reader must know about the fit. A fit that did not converge has a `failed` note."""

    @property
    def columns(self) -> list[str]:
        """The columns that `predict` reads."""
        return [term.factor.column for term in self.terms]

    @classmethod
    @abstractmethod
    def fit(cls, sample: Sample, terms: Sequence[Term], settings: Any, seed: int) -> Self:
        """Fits on the sample alone. The same sample, in any order, and seed give the same model."""

    @abstractmethod
    def predict(self, rows: pd.DataFrame) -> NDArray[np.float64]:
        """The mean for each row of rating factors: claims per year, or cost per claim."""

    @abstractmethod
    def deviance(self, sample: Sample, mean: NDArray[np.float64]) -> float:
        """The sample's total deviance from these means, by the loss that the model was fitted with."""

    def log_likelihood(self, sample: Sample) -> float | None:
        """None for a model that has no likelihood."""
        return None

    def statistics(self) -> dict[str, float]:
        """Facts of the fit, such as `parameters`, `df_resid`, `dispersion` and `aic`."""
        return {}

    @abstractmethod
    def parameters(self) -> pd.DataFrame:
        """A row per parameter, with `PARAMETER_COLUMNS`. `lower` and `upper` bound the relativity at 95%."""

    @abstractmethod
    def state(self, folder: Path) -> dict[str, Any]:
        """What was learnt, as JSON. Anything too large for that goes in files in the folder."""

    @classmethod
    @abstractmethod
    def restore(cls, state: dict[str, Any], folder: Path, **common: Any) -> Self:
        """The model again, from its `state` and its `settings`, `terms` and `notes`."""

    def save(self, folder: Path | str) -> None:
        """Writes open formats only, so that `load_model` can read them in every later release."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        saved = {
            "format": FORMAT,
            "settings": self.settings.model_dump(mode="json", exclude_none=True),
            "terms": [term.to_json() for term in self.terms],
            "notes": [vars(note) for note in self.notes],
            "state": self.state(folder),
        }
        store.write_json(saved, folder / FILE)
        store.write_csv(self.parameters(), folder / "coefficients.csv")
        store.write_notes(self.notes, folder / "notes.csv")
