# %%
import numpy as np
import pandas as pd

from claimflow.report import charts, findings, formats, page
from claimflow.report.formats import amounts, count, percent
from claimflow.report.page import Html, show
from claimflow.report.results import Results

results = Results.here()
show(findings.opening(results, "eda"))


def rows_of(name: str, cover: str) -> pd.DataFrame:
    return results.table(f"eda/{name}.csv", cover=cover) if results.has(f"eda/{name}.csv") else pd.DataFrame()


def one_way(name: str, rows: pd.DataFrame) -> list[Html]:
    """Frequency, severity and pure premium as charts, and everything as a table."""
    pieces, width = [], 3.7 if "severity" in rows else 5.2
    capping = "capped_amount" in rows and (rows["capped_amount"] < 0.99 * rows["amount"]).any()
    if "frequency" in rows:
        lines = {"frequency": "Frequency"}
        if (rows["reported_frequency"] > 1.1 * rows["frequency"]).any():
            lines = {"frequency": "With an amount", "reported_frequency": "All reported"}
        volume, unit = ("exposure", "Exposure"), "Claims per year"
        pieces.append(
            charts.by_level(f"{name}: frequency", rows, volume, lines, unit, percent=True, width=width)
        )
    for column, volume, unit in (
        ("severity", ("claims_with_amount", "Claims"), "Cost per claim"),
        ("pure_premium", ("exposure", "Exposure"), "Cost per year"),
    ):
        if column in rows:
            words = formats.title(column)
            lines = {column: words} | ({"capped": "Capped"} if capping else {})
            drawn = rows.assign(capped=rows.get("capped_amount", rows["amount"]) / rows[volume[0]])
            pieces.append(
                charts.by_level(f"{name}: {words.lower()}", drawn, volume, lines, unit, width=width)
            )
    columns: dict[str, page.Column] = {
        "level": name,
        "exposure": ("Exposure, years", amounts(rows["exposure"])),
        "premium": ("Earned premium", count),
        "claim_count": ("Claims reported", count),
        "claims_with_amount": ("With an amount", count),
        "amount": ("Cost", count),
        "frequency": ("Frequency", percent(2)),
        "severity": ("Severity", amounts(rows.get("severity", []))),
        "pure_premium": ("Pure premium", amounts(rows.get("pure_premium", []))),
    }
    table = page.table(rows, columns)
    style = "grid thirds" if len(pieces) == 3 else "grid"
    return [page.grid(pieces, style), page.folded(f"{name}: the figures", table)] if pieces else [table]


def claim_sizes(bins: pd.DataFrame, quantiles: pd.DataFrame) -> Html:
    ax = charts.axes("Claim sizes", "Share", "Cost of a claim, on a log scale")
    edges = np.append(bins["lower"], bins["upper"].iloc[-1])
    ax.stairs(
        bins["claims"] / bins["claims"].sum(),
        edges,
        fill=True,
        color=charts.BLUE,
        alpha=0.6,
        label="Of claims",
    )
    ax.stairs(
        bins["amount"] / bins["amount"].sum(), edges, color=charts.ORANGE, linewidth=1.8, label="Of cost"
    )
    ax.set_xscale("log")
    ax.minorticks_off()
    ax.xaxis.set_major_formatter(charts.SHORT)
    ax.yaxis.set_major_formatter(charts.PercentFormatter(1))
    columns: dict[str, page.Column] = {
        "quantile": ("Quantile", percent(1)),
        "size": ("Cost of a claim", amounts(quantiles["size"])),
        "cost_share_above": ("Share of cost in larger claims", percent(1)),
    }
    return page.grid([charts.picture(ax), page.table(quantiles, columns)])


def associations(pairs: pd.DataFrame) -> Html:
    names = list(dict.fromkeys([*pairs["factor"], *pairs["other"]]))
    matrix = pairs.pivot(index="other", columns="factor", values="cramers_v").loc[names[1:], names[:-1]]
    strongest = pairs.nlargest(8, "cramers_v")
    strongest[["factor", "other"]] = strongest[["factor", "other"]].map(formats.title)
    return page.grid(
        [
            charts.heat_map(
                "Cramér's V, weighted by exposure", matrix.rename(index=formats.title, columns=formats.title)
            ),
            page.table(
                strongest,
                {"factor": "Factor", "other": "With", "cramers_v": ("V", formats.fixed(2))},
                "The strongest pairs",
            ),
        ]
    )


# %%
listing = next(filter(results.has, ("eda/totals.csv", "eda/claim_sizes.csv")), None)
for cover in results.table(listing)["cover"].unique() if listing else []:
    show(page.heading("Experience" if cover == "all" else cover, kind=results.origin_of("records")))
    show(
        page.aside(
            "All clean rows, holdout included. A one-way figure also carries the effect of every factor that "
            "goes with this one."
        )
    )
    if len(years := rows_of("earned", cover)):
        show(*one_way("Calendar year", years))
    periods = rows_of("by_period", cover)
    if len(periods) > 1 and not (
        len(years) and np.array_equal(periods["exposure"].round(), years["exposure"].round())
    ):
        show(*one_way("Policy period" if len(years) else "Period", periods))
    if len(factors := rows_of("one_way", cover)):
        for factor, rows in factors.groupby("factor", sort=False):
            show(*one_way(formats.title(factor), rows))
    if len(bins := rows_of("claim_sizes", cover)):
        show(claim_sizes(bins, rows_of("claim_size_quantiles", cover)))
    if len(pairs := rows_of("associations", cover)):
        show(
            associations(pairs),
            page.aside("0 means that two factors are unrelated, and 1 that one determines the other."),
        )

# %% [markdown]
# ## Profile of the clean data

# %%
show(page.notes(note for note in results.notes("eda/notes.csv") if note.level == "info"))
for name, rows in results.table("eda/profile.csv").groupby("table", sort=False):
    for end, day in (("least", "first"), ("greatest", "last")):
        rows[end] = rows[day].fillna("").astype(str) + rows[end].map(
            lambda value: "" if pd.isna(value) else formats.plain(value)
        )
    columns: dict[str, page.Column] = {
        "column": "Column",
        "role": "Used as",
        "kind": "Kind",
        "blank": ("Blanks", count),
        "zeros": ("Zeros", count),
        "distinct": ("Distinct values", count),
        "least": ("Least", formats.text),
        "mean": ("Mean", formats.significant),
        "greatest": ("Greatest", formats.text),
        "commonest": "Commonest",
    }
    show(
        page.table(
            rows.assign(role=rows["role"].fillna("").astype(str).str.replace("_", " ")),
            columns,
            name.capitalize(),
        )
    )
