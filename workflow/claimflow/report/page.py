"""The pieces of a page. Every function takes plain text and escapes it, so a user's text stays text."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any
from urllib.parse import quote

import pandas as pd

from claimflow.report import formats
from claimflow.report.formats import Format

MOST_ROWS = 600
MOST_NOTES = 12
LABELS = {
    "ok": "OK",
    "info": "Note",
    "warning": "Warning",
    "failed": "Failed",
    "simulated": "Simulated data",
    "schedule_p": "Real data",
}
Column = str | tuple[str, Format]
"""A heading for a column of text, or a heading and a format for one of numbers."""


class Html(str):
    """Markup that this module has made."""

    def _repr_html_(self) -> str:
        return self


@dataclass(frozen=True)
class Item:
    """A finding or a warning, and where its evidence is."""

    message: str
    level: str = ""
    subject: str = ""
    page: str = ""
    source: str = ""
    """`simulated` or `schedule_p`."""


def show(*pieces: Html) -> None:
    from IPython.display import display

    display({"text/html": "".join(pieces)}, raw=True)


def _safe(content: str) -> str:
    return content if isinstance(content, Html) else escape(content)


def badge(kind: str) -> Html:
    return Html(f'<span class="badge {kind}">{LABELS[kind]}</span> ' if kind else "")


def heading(words: str, level: int = 2, kind: str = "") -> Html:
    return Html(f"<h{level}>{escape(words)} {badge(kind if kind != 'ok' else '')}</h{level}>")


def paragraph(*content: str, style: str = "") -> Html:
    return Html(f'<p class="{style}">{"".join(map(_safe, content))}</p>')


def aside(*content: str) -> Html:
    return paragraph(*content, style="aside")


def link(words: str, target: str) -> Html:
    return Html(f'<a href="{quote(target)}">{escape(words)}</a>')


def grid(pieces: Iterable[Html], style: str = "grid") -> Html:
    """Side by side: two to a row, three (`grid thirds`), or flowing down two columns (`flow`)."""
    return Html(f'<div class="{style}">{"".join(pieces)}</div>')


def folded(summary: str, *pieces: Html) -> Html:
    return Html(f"<details><summary>{escape(summary)}</summary>{''.join(pieces)}</details>")


def _item(item: Item) -> str:
    subject = f"<b>{escape(item.subject)}.</b> " if item.subject else ""
    evidence = " " + link("Details", f"reports/{item.page}.html") if item.page else ""
    badges = badge(item.level) + badge(item.source)
    return f'<li class="{item.level}">{badges}{subject}{escape(item.message)}{evidence}</li>'


def findings(items: Iterable[Item]) -> Html:
    return Html(f'<ul class="findings">{"".join(map(_item, items))}</ul>')


def notes(items: Iterable[Any]) -> Html:
    """Items or notes, the worst first. A long list folds, but never over a failure."""
    found = [item if isinstance(item, Item) else Item(item.message, item.level) for item in items]
    found.sort(key=lambda item: ("failed", "warning", "info").index(item.level))
    shown = max(MOST_NOTES, sum(item.level == "failed" for item in found))
    first, rest = (
        Html(f'<ul class="notes">{"".join(map(_item, part))}</ul>') for part in (found[:shown], found[shown:])
    )
    return Html(
        "" if not found else first + (folded(f"{len(found) - shown:,} more", rest) if found[shown:] else "")
    )


def attention(items: Sequence[Item]) -> Html:
    return Html(heading("Needs attention") + (notes(items) if items else paragraph("Nothing was flagged.")))


def status(value: str) -> Html:
    return badge(value) if value in ("warning", "failed") else Html("")


def table(
    frame: pd.DataFrame,
    columns: Mapping[str, Column],
    caption: str = "",
    strong: Iterable[int] = (),
    group: str = "",
) -> Html:
    """Columns that the frame lacks, or that are wholly empty, are left out.

    `strong` rows are totals. A value in the column `group` is a heading above its row.
    """
    shown, cells = frame.head(MOST_ROWS), {}
    for name, column in columns.items():
        label, write = (column, formats.text) if isinstance(column, str) else column
        written = [_safe(write(value)) for value in shown[name]] if name in shown else []
        if any(cell not in ("", formats.BLANK) for cell in written):
            cells[name] = (label, "text" if isinstance(column, str) or write is status else "number", written)
    head = "".join(f'<th class="{kind}">{escape(label)}</th>' for label, kind, _ in cells.values())
    totals = {row % len(frame) for row in strong}
    above = [
        f'<tr class="group"><td colspan="{len(cells)}">{escape(words)}</td></tr>' if words else ""
        for words in (map(formats.text, shown[group]) if group else [""] * len(shown))
    ]
    body = "".join(
        f'{above[row]}<tr class="{"total" * (row in totals)}">'
        + "".join(f'<td class="{kind}">{written[row]}</td>' for _, kind, written in cells.values())
        + "</tr>"
        for row in range(len(shown))
    )
    cut = (
        aside(f"The first {MOST_ROWS:,} of {len(frame):,} rows; the result file has them all.")
        if len(frame) > MOST_ROWS
        else ""
    )
    title = f'<p class="caption">{escape(caption)}</p>' if caption else ""
    return Html(
        f'<div class="table">{title}'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{cut}</div>"
    )
