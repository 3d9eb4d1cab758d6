"""One reconciliation from the parts of the cleaning jobs, which are apart so that each reruns alone."""

import csv
from collections.abc import Sequence
from pathlib import Path

FILES = ("reconciliation.csv", "quarantine.csv", "sources.csv", "notes.csv")


def join_parts(parts: Sequence[Path], folder: Path) -> None:
    """Cells are copied as text, so no figure is rounded again."""
    for name in FILES:
        columns: dict[str, None] = {}
        rows = []
        for part in parts:
            with (part / name).open(newline="", encoding="utf-8") as file:
                reader = csv.DictReader(file)
                columns |= dict.fromkeys(reader.fieldnames or ())
                rows += list(reader)
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
