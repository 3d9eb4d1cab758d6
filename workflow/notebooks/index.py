# %%
import pandas as pd

from claimflow.report import findings, page, pricing, reserves
from claimflow.report.page import show
from claimflow.report.results import Results

results = Results.here()
found, flagged = findings.summary(results)
show(page.findings(found), page.attention(flagged))

# %%
groups = reserves.by_source(results)
for kind, names in groups.items():
    rows = reserves.totals(results, names)
    show(page.heading(reserves.title(kind, groups), kind=results.origin_of(kind.source)))
    if rows["segment"].nunique() > 8:
        rows = reserves.totals(results, names, "portfolio.csv").assign(segment="all")
        show(reserves.comparison(rows, "Summed over segments"))
    else:
        show(reserves.comparison(rows))
    show(
        page.aside(
            "The reserve is ultimate less paid. The range and the outcome are of the ultimate, which "
            "has no tail."
        )
    )

# %%
if results.section("models"):
    show(page.heading("Pricing", kind=results.origin_of("records")), pricing.show_model_table(results))

# %% [markdown]
# ## Reports

# %%
ABOUT = {
    "data": "From raw files to clean tables, with every change reconciled",
    "eda": "One-way experience, claim sizes, and how factors go together",
    "costs": "Claims developed to ultimate, and brought to one price level",
    "clusters": "Maps of residual risk and of the territories made from it",
    "models": "Relativities with their intervals, and fitted against observed",
    "plans": "Base rate, relativities, and the balance to actual cost",
    "validation": "Deviance, actual against expected, lift, Lorenz and Gini",
    "reserves": "Triangles, estimates by origin, ranges, and what really happened",
    "recovery": "The estimates beside the values that the simulation used",
}
pages = pd.DataFrame(
    [(page.link(title, f"reports/{name}.html"), ABOUT[name]) for name, title in results.settings["pages"]],
    columns=["page", "about"],
    dtype=object,
)
show(page.table(pages, {"page": "Page", "about": "What it shows"}))
