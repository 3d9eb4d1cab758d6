"""Each page's answer in a sentence or two, and what needs attention. The summary page gathers them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from claimflow.data import store
from claimflow.notes import Note, counted
from claimflow.report import page, pricing, reserves
from claimflow.report.formats import amount, percent
from claimflow.report.page import Html, Item
from claimflow.report.results import Results

NOUNS = {
    "policies": "policy row",
    "claims": "claim",
    "transactions": "transaction",
    "triangles": "triangle cell",
}


def _data(results: Results) -> Iterator[Item]:
    steps = results.table("clean/reconciliation.csv")
    for kind, rows in steps.groupby(steps["table"].where(steps["table"] == "triangles", "records")):
        clean = rows[rows["step"] == "clean"]
        kept = [
            counted(count, NOUNS[table]) for table, count in zip(clean["table"], clean["rows"], strict=True)
        ]
        aside = -rows.loc[rows["step"].str.startswith("quarantined"), "rows"].sum()
        share = f" ({percent(2)(aside / rows.loc[rows['step'] == 'raw', 'rows'].sum())})"
        listing = " and ".join(filter(None, [", ".join(kept[:-1]), kept[-1]]))
        fate = f"{counted(aside, 'faulty row')}{share} set aside" if aside else "no row set aside"
        yield Item(f"Cleaning leaves {listing}, with {fate}.", subject="Data", source=results.origin_of(kind))


def _eda(results: Results) -> Iterator[Item]:
    if not results.has("eda/totals.csv"):
        if results.has("eda/claim_sizes.csv"):
            sizes = results.table("eda/claim_sizes.csv").sum(numeric_only=True)
            yield Item(
                f"{counted(sizes['claims'], 'claim')} have a cost, of "
                f"{amount(sizes['amount'] / sizes['claims'])} on average.",
                subject="Claims",
            )
        return
    for _, row in results.table("eda/totals.csv").iterrows():
        parts = [f"{amount(row['exposure'])} years of exposure"]
        parts += [f"a claim frequency of {percent(2)(row['frequency'])}"] if "frequency" in row else []
        parts += [f"an average cost of {amount(row['severity'])}"] if "severity" in row else []
        parts += [f"a pure premium of {amount(row['pure_premium'])}"] if "pure_premium" in row else []
        yield Item(", ".join(parts) + ".", subject="Experience" if row["cover"] == "all" else row["cover"])


def _validation(results: Results) -> Iterator[Item]:
    yield from pricing.plan_findings(results)
    yield from pricing.model_findings(results)


FINDINGS: dict[str, Callable[[Results], Iterable[Item]]] = {
    "reserves": reserves.reserve_findings,
    "plans": pricing.plan_findings,
    "models": pricing.model_findings,
    "validation": _validation,
    "costs": pricing.cost_findings,
    "clusters": pricing.cluster_findings,
    "eda": _eda,
    "data": _data,
}


def _source(results: Results, name: str) -> str:
    """These two pages may be about the records or the triangles."""
    return "" if name in ("reserves", "data") else results.origin_of("records")


def findings(results: Results, name: str) -> list[Item]:
    return [replace(item, source=item.source or _source(results, name)) for item in FINDINGS[name](results)]


def attention(results: Results, name: str) -> list[Item]:
    """A page's warnings and failures, each with what it is about."""

    def about(subject: str, notes: list[Note]) -> list[Item]:
        return [Item(note.message, note.level, subject) for note in notes if note.level != "info"]

    if name in ("data", "eda", "costs"):
        return about("", results.notes("clean/notes.csv" if name == "data" else f"{name}/notes.csv"))
    return [
        item
        for section in (("plans", "models") if name == "validation" else (name,))
        for member in results.section(section)
        for item in about(f"{section[:-1].capitalize()} {member}", pricing.notes_of(results, section, member))
    ] + (list(reserves.surprises(results)) if name == "reserves" else [])


def opening(results: Results, name: str) -> Html:
    """The answer, then what needs attention."""
    return Html(page.findings(findings(results, name)) + page.attention(attention(results, name)))


def summary(results: Results) -> tuple[list[Item], list[Item]]:
    """The findings and the warnings of the whole study, each linked to its page."""
    pages = [name for name in FINDINGS if name in dict(results.settings["pages"]) and name != "validation"]
    # Models are summed up by their plans, and experience by either.
    quiet = {"plans": ("models", "eda"), "models": ("eda",)}
    skipped = {other for name in pages for other in quiet.get(name, ())}
    return (
        [
            replace(item, page=name)
            for name in pages
            if name not in skipped
            for item in findings(results, name)
        ],
        [
            replace(item, page=name, source=_source(results, name))
            for name in pages
            for item in attention(results, name)
        ],
    )


def write_findings(results: Results, path: Path) -> None:
    def plain(item: Item) -> str:
        marks = "".join(f"[{page.LABELS[kind]}] " for kind in (item.level, item.source) if kind)
        return marks + (f"{item.subject}. " if item.subject else "") + item.message

    found, flagged = summary(results)
    store.write_json(
        {
            "findings": list(map(plain, found)),
            "attention": list(map(plain, flagged)),
            "settings": results.settings,
        },
        path,
    )
