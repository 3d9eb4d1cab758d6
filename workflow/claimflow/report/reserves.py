"""What the pages say of reserves."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from claimflow.data.periods import month_end
from claimflow.errors import listed
from claimflow.notes import counted
from claimflow.report import formats, page
from claimflow.report.formats import amount, amounts, fixed
from claimflow.report.page import Html, Item
from claimflow.report.results import Results

METHODS = {
    "chain_ladder": "Chain ladder",
    "mack": "Chain ladder with Mack's error",
    "bornhuetter_ferguson": "Bornhuetter-Ferguson",
    "csr": "Bayesian changing settlement rate",
    "ccl": "Bayesian correlated chain ladder",
}


class Kind(NamedTuple):
    """Estimates of one kind measure the same thing, so they can stand side by side."""

    source: str
    counts: bool
    net_of: str


def by_source(results: Results) -> dict[Kind, list[str]]:
    """The reserves' names, apart by source, by reinsurance, and for counts."""
    groups: dict[Kind, list[str]] = {}
    for name, settings in results.section("reserves").items():
        cover = settings.get("net_of", {})
        net_of = [f"a retention of {amount(cover['retention'])}"] if "retention" in cover else []
        net_of += [f"a {100 * cover['quota_share']:g}% quota share"] if "quota_share" in cover else []
        source = "triangles" if settings["triangles"] == "file" else "records"
        groups.setdefault(
            Kind(source, settings["measure"].endswith("_count"), " and ".join(net_of)), []
        ).append(name)
    return dict(sorted(groups.items()))


def title(kind: Kind, kinds: Iterable[Kind]) -> str:
    words = "Claim counts" if kind.counts else "Reserves"
    if len({other.source for other in kinds}) > 1:
        words += " from the triangles" if kind.source == "triangles" else " from the transactions"
    return words + (f" net of {kind.net_of}" if kind.net_of else "")


def totals(results: Results, names: list[str], file: str = "totals.csv") -> pd.DataFrame:
    return pd.concat(
        [results.table(f"reserves/{name}/{file}").assign(method=name) for name in names], ignore_index=True
    )


def as_at(results: Results, kind: Kind) -> str:
    day = results.section("valuation_dates").get(kind.source)
    if day and kind.source == "triangles":
        cells = results.table("triangles/file/triangles.csv")
        day = month_end(int((cells["origin_month"] + cells["age_months"]).max()) - 1).isoformat()
    unit = ", in thousands of dollars" if results.origin_of(kind.source) == "schedule_p" else ""
    return (f" at {formats.day(day)}" if day else "") + unit


def reserve_findings(results: Results) -> Iterator[Item]:
    groups = by_source(results)
    for kind, names in groups.items():
        segments, summed = totals(results, names), totals(results, names, "portfolio.csv")
        # Without paid amounts there is no reserve, only IBNR.
        figure, noun = (
            ("reserve", "reserve")
            if summed["reserve"].notna().any() or summed["ibnr"].isna().all()
            else ("ibnr", "IBNR")
        )
        if kind.counts:
            figure, noun = "ultimate", "ultimate number of claims"
        sound = summed[(summed["status"] != "failed") & summed[figure].notna()]
        same_scope = segments.groupby("method")["segment"].agg(frozenset)[sound["method"]].nunique() == 1
        studied = [results.section("reserves")[name] for name in names]
        if (
            len(sound) > 2
            and same_scope
            and len({(each["triangles"], each.get("from_origin")) for each in studied}) == 1
        ):
            low, high = (sound.loc[row] for row in (sound[figure].idxmin(), sound[figure].idxmax()))
            sentences = [
                f"Across {len(sound)} methods, the {noun}{_over(low)} runs from {amount(low[figure])} "
                f"({low['method']}) "
                f"to {amount(high[figure])} ({high['method']})."
            ]
        else:
            sentences = [_estimate(row, figure, noun) for _, row in sound.iterrows()]
        for name in summed.loc[~summed.index.isin(sound.index), "method"]:
            own = segments[segments["method"] == name]
            bad = (own["status"] == "failed") | own[figure].isna()
            rest = [f"{row['segment']} {amount(row[figure])}" for _, row in own[~bad].iterrows()]
            where = f" for {listed(own.loc[bad, 'segment'])}" * (len(own) > 1)
            sentences.append(
                f"{name} gives no sound {noun}{where}"
                + (f", so there is no total. The rest: {listed(rest, 3)}." if rest else ".")
            )
        subject = title(kind, groups) + as_at(results, kind)
        yield Item(
            " ".join([*sentences, *_record(segments)]), subject=subject, source=results.origin_of(kind.source)
        )


def _over(row: pd.Series) -> str:
    return f" over {counted(row['segments'], 'segment')}" if row["segments"] > 1 else ""


def _estimate(row: pd.Series, figure: str, noun: str) -> str:
    error = f", with a standard error of {amount(row['std_error'])}" if pd.notna(row["std_error"]) else ""
    return f"By {row['method']}, the {noun}{_over(row)} is {amount(row[figure])}{error}."


def _record(segments: pd.DataFrame) -> list[str]:
    scored = segments[segments["percentile"].notna() & (segments["status"] != "failed")]
    if scored.empty:
        return []
    inside = int(scored["percentile"].between(5, 95).sum())
    return [
        f"The actual outcome fell inside the 90% range in {inside} of {counted(len(scored), 'estimate')}."
    ]


def surprises(results: Results) -> Iterator[Item]:
    """Outcomes that a method all but ruled out."""
    for name in results.section("reserves"):
        rows = results.table(f"reserves/{name}/totals.csv")
        for side, missed in (("below", rows["percentile"] < 0.5), ("above", rows["percentile"] > 99.5)):
            if missed.any():
                where = f" for {listed(rows.loc[missed, 'segment'])}" * (len(rows) > 1)
                yield Item(
                    f"The actual outcome fell {side} the 99% range{where}.", "warning", f"Reserve {name}"
                )


def comparison(rows: pd.DataFrame, caption: str = "") -> Html:
    """Rows of `totals.csv` from several reserves, segment by segment."""
    order = {segment: rank for rank, segment in enumerate(dict.fromkeys(rows["segment"]))}
    rows = rows.sort_values("segment", key=lambda column: column.map(order), kind="stable")
    money = amounts(rows["latest"])
    label = rows["segment"].mask(rows["segment"].duplicated() | (rows["segment"] == "all"))
    columns: dict[str, page.Column] = {
        "method": "Estimate",
        "reserve": ("Reserve", money),
        "ibnr": ("IBNR", money),
        "std_error": ("Standard error", money),
        "ultimate": ("Ultimate", money),
        "q05": ("Ultimate, 5%", money),
        "q95": ("Ultimate, 95%", money),
        "outcome": ("Actual outcome", money),
        "percentile": ("Its percentile", fixed(1)),
        "status": ("", page.status),
    }
    return page.table(rows.assign(label=label), columns, caption, group="label")
