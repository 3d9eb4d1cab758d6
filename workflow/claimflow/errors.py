"""Faults that the user can mend. Each is shown as its message alone, never as a traceback."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class ClaimflowError(Exception):
    """What is wrong, where, and what to do."""


class StudyError(ClaimflowError):
    """The study file is wrong, or does not match the files that it names."""


class DataError(ClaimflowError):
    """The data cannot be used as it stands."""


class FitError(ClaimflowError):
    """A method cannot be fitted to this data."""


def attempt_all(step: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Tries the step on every item, so that one error can list all their faults."""
    results, faults = [], []
    for item in items:
        try:
            results.append(step(item))
        except DataError as error:
            faults.append(str(error))
    if faults:
        raise DataError("\n".join(dict.fromkeys(faults)))
    return results


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence with the nearest valid spelling or, failing that, the choices."""
    by_folded = {choice.casefold(): choice for choice in sorted(choices)}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"The choices are {listed(by_folded.values(), 30)}." if by_folded else "None is defined."


def listed(items: Iterable[object], most: int = 5) -> str:
    """Items in running text, cut short when there are many."""
    words = [str(item) for item in items]
    rest = len(words) - most
    return ", ".join(words[:most]) + (f" and {rest:,} more" if rest > 0 else "")
