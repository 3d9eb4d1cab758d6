# %%
from claimflow.report import charts, formats, page, recovery
from claimflow.report.formats import count, fixed, percent
from claimflow.report.page import Item, show
from claimflow.report.results import Results

results = Results.here()
relativities, run_off, defects = (
    recovery.relativities(results),
    recovery.run_off(results),
    recovery.defects(results),
)
maps = recovery.territories(results)

found = {
    "Defects": (
        f"Cleaning set aside {count(defects['found'].sum())} rows for the {count(defects['rows'].sum())} "
        "faulty ones that were planted."
    )
}
if len(relativities):
    found["Relativities"] = (
        f"The true value lies inside the 95% interval for {relativities['inside'].sum()} of "
        f"{len(relativities)} estimates."
    )
for name, rows in maps.items():
    found[f"Cluster {name}"] = (
        f"{recovery.share_placed(rows):.0%} of exposure is in a territory that is mostly its true one."
    )
if len(run_off):
    found["Run-off"] = (
        f"The true ultimate is within two standard errors of {(run_off['errors'].abs() <= 2).sum()} of "
        f"{len(run_off)} estimates."
    )
show(
    page.findings(Item(message, subject=subject, source="simulated") for subject, message in found.items()),
    page.aside(
        "The insurer is simulated from the same kind of model that is fitted. This shows that the workflow "
        "computes what it should, not that real data will behave so well."
    ),
)

# %%
if len(relativities):
    rows = relativities[relativities["form"] == "level"]
    ax = charts.axes("Fitted against true", "Fitted relativity, with 95% interval", "True relativity")
    ax.axline((1, 1), slope=1, color="#999999", linewidth=0.8)
    ax.vlines(rows["truth"], rows["lower"], rows["upper"], color=charts.BLUE, alpha=0.4)
    ax.plot(rows["truth"], rows["relativity"], "o", color=charts.BLUE)
    table = relativities.assign(
        model=relativities["model"].mask(relativities["model"].duplicated()),
        term=relativities["term"].map(formats.title),
        level=relativities["level"].fillna("power"),
        inside=relativities["inside"].map({True: "", False: "Outside"}),
    )
    columns: dict[str, page.Column] = {
        "model": "Model",
        "term": "Factor",
        "level": "Level",
        "truth": ("True", formats.ratio),
        "relativity": ("Fitted", formats.ratio),
        "lower": ("95% from", formats.ratio),
        "upper": ("to", formats.ratio),
        "inside": "",
    }
    show(
        page.heading("Relativities"),
        charts.picture(ax),
        page.folded("Each relativity", page.table(table, columns)),
    )

# %%
for name, rows in maps.items():
    average = (rows["relativity"] * rows["expected"]).sum() / rows["expected"].sum()
    totals = rows.groupby("cluster")[["actual", "expected"]].transform("sum")
    show(
        page.heading(f"Territories: {name}"),
        page.grid(
            [
                charts.places(
                    "True territories",
                    rows,
                    rows["relativity"] / average,
                    "Relativity to the average",
                    rows["true"],
                ),
                charts.places(
                    "Learnt territories",
                    rows,
                    totals["actual"] / totals["expected"],
                    "Actual / expected",
                    rows["cluster"],
                ),
            ]
        ),
    )

# %%
if len(run_off):
    columns = {
        "segment": "Cover",
        "method": "Estimate",
        "ultimate": ("Ultimate", count),
        "std_error": ("Standard error", count),
        "truth": ("True ultimate", count),
        "gap": ("Estimate less truth", percent(1, "+")),
        "errors": ("In standard errors", fixed(1, "+")),
        "status": ("", page.status),
    }
    show(
        page.heading("Run-off"),
        page.table(run_off, columns),
        page.aside(
            "The truth is the final cost of every claim that had occurred. It includes payments after the "
            "triangle's last age, and the few claims that cleaning set aside."
        ),
    )

# %% [markdown]
# ## Planted defects

# %%
defects[["table", "reason"]] = defects[["table", "reason"]].map(formats.title)
show(
    page.table(
        defects,
        {"table": "Table", "reason": "Defect", "rows": ("Planted", count), "found": ("Set aside", count)},
    )
)
