# %%
import numpy as np
import pandas as pd

from claimflow.report import charts, findings, formats, page, reserves
from claimflow.report.formats import amounts, count, fixed, percent
from claimflow.report.page import Html, show
from claimflow.report.results import Results

MOST_SEGMENTS = 12
MOST_AGES = 24
results = Results.here()
studied = results.section("reserves")
show(findings.opening(results, "reserves"))


def ranges(rows: pd.DataFrame) -> Html:
    """Each estimate of a segment's ultimate, with its ranges and the outcome."""
    ax = charts.axes("Ultimate by each estimate", height=max(3.1, 0.4 * len(rows) + 1))
    y = np.arange(len(rows))
    if rows["q05"].notna().any():
        ax.hlines(y, rows["q05"], rows["q95"], color=charts.BLUE, linewidth=1.5, label="90% range")
        ax.hlines(y, rows["q25"], rows["q75"], color=charts.BLUE, linewidth=7, alpha=0.45, label="50% range")
    ax.plot(rows["ultimate"], y, "o", color=charts.INK, markersize=5, label="Estimate")
    if rows["outcome"].notna().any():
        ax.plot(rows["outcome"], y, "D", color=charts.ORANGE, markersize=6, label="Actual outcome")
    failed = np.where(rows["status"] == "failed", " (failed)", "")
    ax.set_yticks(
        y, [charts.clipped(name, 26) + mark for name, mark in zip(rows["method"], failed, strict=True)]
    )
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter(charts.SHORT)
    return charts.picture(ax)


def development(square: pd.DataFrame, measure: str) -> Html:
    ax = charts.axes(
        f"{formats.title(measure)} to date, by origin (darker is later)", xlabel="Months of development"
    )
    shades = charts.mpl.colormaps["Blues"](np.linspace(0.35, 1, len(square)))
    for (origin, row), shade in zip(square.iterrows(), shades, strict=True):
        label = origin if origin in square.index[[0, -1]] else None
        ax.plot(row.index, row, color=shade, marker="o", markersize=2.5, linewidth=1.2, label=label)
    ax.set_xticks(square.columns[:: -(-square.shape[1] // 10)])
    return charts.picture(ax)


def triangle(square: pd.DataFrame, measure: str) -> Html:
    shown = square.iloc[:, :MOST_AGES]
    money = amounts(shown.to_numpy().ravel())
    columns: dict[str, page.Column] = {"origin": "Origin"}
    columns |= {str(age): (str(age), lambda value: "" if pd.isna(value) else money(value)) for age in shown}
    cut = f" (the first {MOST_AGES} ages)" * (square.shape[1] > MOST_AGES)
    return page.table(
        shown.rename(columns=str).reset_index(),
        columns,
        f"{formats.title(measure)} to date, by months of development{cut}",
    )


def by_origin(name: str, total: pd.Series) -> Html:
    rows = results.table(f"reserves/{name}/by_origin.csv", segment=total["segment"])
    rows = pd.concat([rows, total.to_frame().T.assign(origin="Total").infer_objects()], ignore_index=True)
    money, measure = amounts(rows["latest"]), total["measure"]
    columns: dict[str, page.Column] = {
        "origin": "Origin",
        "latest": (f"{formats.title(measure)} to date", money),
        "ultimate": ("Ultimate", money),
        "reserve": ("Reserve", money),
        "ibnr": ("IBNR", money),
        "std_error": ("Standard error", money),
        "relative": ("Error / reserve", percent(0)),
        "outcome": ("Actual outcome", money),
        "status": ("", page.status),
    }
    # The oldest origin's outcome is only its amount to date.
    if not (rows["outcome"].notna() & (rows["outcome"] != rows["latest"])).any():
        del columns["outcome"]
    if results.has(expected := f"reserves/{name}/expected.csv"):
        rows = rows.merge(
            results.table(expected, segment=total["segment"]).drop(columns="segment"), how="left"
        )
        stated: dict[str, page.Column] = {
            "premium": ("Premium", money),
            "expected_ultimate": ("Expected ultimate", money),
            "developed": ("Developed", percent(1)),
        }
        columns = {"origin": "Origin", **stated, **columns}
    relative = (rows["std_error"] / rows["reserve"].where(rows["reserve"] > 0)).where(
        lambda share: share < 10
    )
    caption = (
        f"{name}: {reserves.METHODS[studied[name]['method']]}, on {formats.title(measure).lower()}, to "
        f"{total['last_age_months']} months"
    )
    return page.table(rows.assign(relative=relative), columns, caption, strong=[-1])


def workings(name: str, segment: str) -> list[Html]:
    tables: dict[str, dict[str, page.Column]] = {
        "development": {
            "from_months": ("From month", count),
            "to_months": ("To month", count),
            "origins": ("Origins", count),
            "age_to_age": ("Factor", fixed(4)),
            "to_ultimate": ("To ultimate", fixed(4)),
            "sigma": ("Sigma", formats.significant),
            "sigma_from": "Sigma from",
        },
        "diagnostics": {
            "attempt": ("Sampling attempt", count),
            "chains": ("Chains", count),
            "draws": ("Draws each", count),
            "r_hat": ("Worst R-hat", fixed(3)),
            "ess_bulk": ("Least bulk ESS", count),
            "ess_tail": ("Least tail ESS", count),
            "divergences": ("Divergences", count),
        },
    }
    files = {f"reserves/{name}/{title}.csv": columns for title, columns in tables.items()}
    found = [
        (results.table(file, segment=segment), columns)
        for file, columns in files.items()
        if results.has(file)
    ]
    return [page.table(rows, columns) for rows, columns in found if len(rows)]


def show_segment(segment: str, rows: pd.DataFrame, source: str, alone: bool) -> None:
    squares = {}
    for cut, measure in dict.fromkeys(
        (studied[name]["triangles"], studied[name]["measure"]) for name in rows["method"]
    ):
        cells = results.table(f"triangles/{cut}/triangles.csv", segment=segment)
        square = cells.pivot(index="origin", columns="age_months", values=measure)
        squares[cut, measure] = square.loc[cells["origin"].unique()]
    pictures = [ranges(rows)] if rows["ultimate"].notna().any() else []
    pictures += [
        development(square, measure)
        for (_, measure), square in sorted(squares.items(), key=lambda pair: pair[0][1] != "paid")[:1]
    ]
    show(page.heading("The triangle" if segment == "all" else segment, kind=source), page.grid(pictures))
    data = [triangle(square, measure) for (_, measure), square in squares.items()]
    if alone:
        show(*data)
    for _, total in rows.iterrows():
        name = total["method"]
        note = page.Item(total["note"], "info" if total["status"] == "ok" else total["status"])
        show(by_origin(name, total), page.notes([note] if pd.notna(total["note"]) else []))
        if details := workings(name, segment):
            show(page.folded(f"Workings of {name}", *details))
    if not alone:
        show(page.folded("The data", *data))


# %%
groups = reserves.by_source(results)
for kind, names in groups.items():
    title = reserves.title(kind, groups) + reserves.as_at(results, kind)
    show(
        page.heading(title, kind=results.origin_of(kind.source)),
        reserves.comparison(reserves.totals(results, names)),
    )

# %% [markdown]
# The reserve is ultimate less paid to date, and IBNR is ultimate less incurred to date, for either
# measure. The ultimate is the amount at the triangle's last age: **no tail is added**. Ranges and
# outcomes are of the ultimate. If a method's ranges are right, one outcome in ten falls outside 5 to 95.

# %%
for kind, names in groups.items():
    totals = reserves.totals(results, names)
    size = totals.groupby("segment", sort=False)["latest"].max().fillna(0)
    for segment in size.index[size.rank(ascending=False, method="first") <= MOST_SEGMENTS]:
        show_segment(
            segment, totals[totals["segment"] == segment], results.origin_of(kind.source), len(size) == 1
        )
    if len(size) > MOST_SEGMENTS:
        show(
            page.aside(
                f"These are the {MOST_SEGMENTS} largest of {len(size):,} segments. by_origin.csv "
                "has them all."
            )
        )
