"""What a stage has to tell the reader beside its numbers."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Level = Literal["info", "warning", "failed"]


@dataclass(frozen=True)
class Note:
    level: Level
    message: str


def status(notes: Iterable[Note]) -> str:
    """`failed`, `warning` or `ok`: the worst that any of the notes says."""
    levels = {note.level for note in notes}
    return next((level for level in ("failed", "warning") if level in levels), "ok")


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """`1 claim`, `1,200 claims`."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"
