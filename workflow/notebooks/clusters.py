# %%
import numpy as np

from claimflow.report import charts, findings, formats, page, pricing
from claimflow.report.formats import count
from claimflow.report.page import show
from claimflow.report.results import Results

results = Results.here()
show(findings.opening(results, "clusters"))

# %%
for name, settings in results.section("clusters").items():
    rows = results.table(f"clusters/{name}/assignments.csv").astype({"cluster": int})
    territories = pricing.territory_table(results, name)
    ratio = rows["cluster"].map(territories.set_index("cluster")["ratio"])
    seen = rows[rows["expected"] > 0]

    merges = results.table(f"clusters/{name}/merges.csv").head(max(20, settings["count"] + 5))
    ax = charts.axes(
        "What each further merge costs", "Dissimilarity, last merge = 1", "Territories left after the merge"
    )
    colours = np.where(merges["clusters"] < settings["count"], charts.BLUE, charts.GREY)
    ax.bar(merges["clusters"], merges["dissimilarity"] / (merges["dissimilarity"].max() or 1), color=colours)
    ax.locator_params(axis="x", integer=True)
    columns: dict[str, page.Column] = {
        "cluster": "Territory",
        "locations": ("Locations", count),
        "actual": ("Claims", count),
        "expected": ("Expected", count),
        "ratio": ("Ratio", formats.fixed(2)),
        "holdout": ("On the holdout", formats.fixed(2)),
    }
    show(
        page.heading(name, kind=results.origin_of("records")),
        page.paragraph(
            "Locations are grouped by distance and by their claims against those that "
            f"{settings['residuals_of']} "
            "expects, on the training rows only. Territories are numbered from the lowest risk."
        ),
        page.grid(
            [
                charts.places(
                    "Before: each location", seen, seen["actual"] / seen["expected"], "Actual / expected"
                ),
                charts.places("After: each territory", rows, ratio, "Actual / expected", rows["cluster"]),
                page.table(territories, columns),
                charts.picture(ax),
            ]
        ),
        page.aside(
            "Grey merges were made and blue ones were not; a good count lies just before a jump. The "
            "territories were "
            "chosen to differ on these rows, so the spread flatters them: judge them by a model's "
            "holdout deviance."
        ),
        page.notes(note for note in pricing.notes_of(results, "clusters", name) if note.level == "info"),
    )
