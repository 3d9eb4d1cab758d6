"""Fitting and loading any model."""

from collections.abc import Mapping
from pathlib import Path

from claimflow.data import store
from claimflow.data.factors import Term
from claimflow.data.portfolio import Portfolio, Sample
from claimflow.errors import ClaimflowError, FitError
from claimflow.methods import implementation
from claimflow.notes import Note
from claimflow.pricing.model import FILE, FORMAT, Model
from claimflow.study.load import settings_from
from claimflow.study.pricing import AnyModel, Factor, ModelSettings


def training_sample(portfolio: Portfolio, settings: ModelSettings) -> tuple[Portfolio, Sample]:
    training = portfolio.of_cover(settings.cover).training()
    sample = training.sample(settings)
    if not sample.actual.sum() > 0:
        raise FitError(
            "The training rows have no claim to fit. Check the cover, the split and the claim columns."
        )
    return training, sample


def fit(portfolio: Portfolio, settings: ModelSettings, factors: Mapping[str, Factor], seed: int) -> Model:
    """Levels and base come from the training policies, so that frequency and severity share them."""
    training, sample = training_sample(portfolio, settings)
    terms = [Term.learn(name, factors[name], training.policies) for name in settings.terms]
    model: Model = implementation("models", settings.method).fit(sample, terms, settings, seed)
    return model


def load_model(folder: Path | str) -> Model:
    """A model saved in a folder such as `results/<study>/models/<name>`."""
    path = Path(folder) / FILE
    try:
        saved = store.read_json(path)
    except (OSError, ValueError):
        raise ClaimflowError(f"{path}: there is no readable model here. Name a model's folder.") from None
    if saved["format"] > FORMAT:
        raise ClaimflowError(
            f"{path}: saved in format {saved['format']} by a newer claimflow. Upgrade to open it."
        )
    settings = settings_from(AnyModel, saved["settings"], str(path))
    model: Model = implementation("models", settings.method).restore(
        saved["state"],
        Path(folder),
        settings=settings,
        terms=tuple(Term.from_json(term) for term in saved["terms"]),
        notes=tuple(Note(**note) for note in saved["notes"]),
    )
    return model
