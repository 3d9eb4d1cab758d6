"""Reproducible pricing and reserving for general-insurance actuaries.

The names in `__all__` are the public library. Every module beneath them is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from claimflow.api import SNAKEFILE, Triangle, fit_model, load_model, load_study, reserve
    from claimflow.errors import ClaimflowError, DataError, FitError, StudyError

__all__ = [
    "SNAKEFILE",
    "ClaimflowError",
    "DataError",
    "FitError",
    "StudyError",
    "Triangle",
    "fit_model",
    "load_model",
    "load_study",
    "reserve",
]


def __getattr__(name: str) -> Any:
    # Imported on use: every job imports this package, and most need little of it.
    if name not in __all__:
        raise AttributeError(f"module 'claimflow' has no attribute '{name}'")
    return getattr(import_module("claimflow.errors" if name.endswith("Error") else "claimflow.api"), name)
