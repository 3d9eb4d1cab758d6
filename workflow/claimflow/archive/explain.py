"""A comparison as text for the terminal, and as a page."""

from collections.abc import Iterator

import pandas as pd

from claimflow.archive.compare import Comparison, Movement
from claimflow.errors import listed
from claimflow.notes import Note, counted
from claimflow.report import formats, page
from claimflow.report.document import document

MOST_LINES = 24
FIGURES = {"before": "A", "after": "B", "change": "Change", "share": "%"}
WORDS = {"latest": "to date", "std_error": "standard error", "claim_count": "claims", "train": "training"}


def _verdict(found: Comparison) -> str:
    if not found.files and not found.movements:
        return "Every result is identical."
    moved = dict.fromkeys(movement.title.partition(":")[0] for movement in found.movements)
    files = f"Result files that differ: {len(found.files):,}."
    if moved:
        return " ".join([*_reserve_totals(found.movements), f"Figures moved in {listed(moved, 8)}.", files])
    return f"No reserve, relativity or metric moved beyond rounding. {files}"


def _reserve_totals(movements: list[Movement]) -> Iterator[str]:
    for movement in [each for each in movements if "origin" in each.rows][:3]:
        totals = movement.rows.query("origin == 'Total' and figure == 'reserve'")
        if len(totals) and pd.notna(change := (totals["after"] - totals["before"]).sum(skipna=False)):
            yield f"{movement.title} {'rose' if change > 0 else 'fell'} by {formats.amount(abs(change))}."


def _written(movement: Movement) -> pd.DataFrame:
    """Each cell as text, with as many digits as it takes to show the change."""
    rows = movement.rows
    table = rows.drop(columns=["before", "after"]).astype(object)
    for column in table.columns.intersection(["figure", "sample"]):
        table[column] = [WORDS.get(value, value) for value in table[column]]
    change = rows["after"] - rows["before"]
    places = [_places(*row) for row in zip(rows["before"], rows["after"], strict=True)]
    for name, values in (("before", rows["before"]), ("after", rows["after"]), ("change", change)):
        sign = "+" if name == "change" else ""
        table[name] = [formats.fixed(n, sign)(value) for n, value in zip(places, values, strict=True)]
    table["share"] = (change / rows["before"].abs().where(rows["before"] != 0)).map(formats.percent(2, "+"))
    return table.rename(columns=lambda name: FIGURES.get(name, name.capitalize()))


def _places(before: float, after: float) -> int:
    size = pd.Series([before, after]).abs().max()
    usual = 0 if size >= 1000 or not (before % 1 > 0 or after % 1 > 0) else 2 if size >= 10 else 4
    return next((places for places in range(usual, 10) if not abs(after - before) < 10**-places), 10)


def as_text(found: Comparison) -> Iterator[str]:
    yield f"A: {found.names[0]}\nB: {found.names[1]}" + "\nBoth or one use simulated data." * found.simulated
    yield from (f"Warning: {warning}" for warning in found.warnings)
    yield _verdict(found)
    for title, rows in found.causes.items():
        yield f"\n{title}: {'' if rows else 'the same.'}".rstrip(" ")
        yield from (f"  {what}: {before[:200]} → {after[:200]}" for what, before, after in rows)
    for movement in found.movements:
        table = _written(movement)
        if "Origin" in table and len(table) > MOST_LINES:
            main = "reserve" if (table["Figure"] == "reserve").any() else "ultimate"
            table = table[(table["Origin"] == "Total") | (table["Figure"] == main)]
        yield f"\n{movement.title}" + (f", because {'; '.join(movement.causes)}" if movement.causes else "")
        yield from (f"  {line}" for line in table.head(MOST_LINES).to_string(index=False).splitlines())
        if (more := len(movement.rows) - min(len(table), MOST_LINES)) > 0:
            yield f"  The page has {counted(more, 'more line')}."
    if found.files and not found.movements:
        yield f"\nFiles that differ: {listed(found.files, MOST_LINES)}"


def as_page(found: Comparison) -> str:
    pieces = [
        page.findings([page.Item(_verdict(found), source="simulated" * found.simulated)]),
        page.aside(f"A is {found.names[0]}, and B is {found.names[1]}."),
        page.notes(Note("warning", warning) for warning in found.warnings),
    ]
    for title, rows in found.causes.items():
        table = pd.DataFrame(rows, columns=["What", "A", "B"])
        pieces += [
            page.heading(title),
            page.table(table, {c: c for c in table}) if rows else page.paragraph("The same."),
        ]
    for movement in found.movements:
        table = _written(movement)
        columns: dict[str, page.Column] = {c: (c, str) if c in FIGURES.values() else c for c in table}
        totals = [row for row, origin in enumerate(table.get("Origin", [])) if origin == "Total"]
        because = f"Because {'; '.join(movement.causes)}." if movement.causes else ""
        pieces += [
            page.heading(movement.title),
            page.paragraph(because),
            page.table(table, columns, strong=totals),
        ]
    if found.files:
        pieces.append(
            page.folded("Files that differ", page.table(pd.DataFrame({"f": found.files}), {"f": "File"}))
        )
    return document("".join(pieces), "Comparison", "Why the numbers moved")
