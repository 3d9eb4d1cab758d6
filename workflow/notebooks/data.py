# %%
from claimflow.report import findings, formats, page
from claimflow.report.formats import count, fixed
from claimflow.report.page import show
from claimflow.report.results import Results

results = Results.here()
show(findings.opening(results, "data"))

# %% [markdown]
# ## Reconciliation
#
# In each table, the raw totals and the signed changes add up to the clean totals, to the cent.

# %%
AMOUNT = {"transactions": "Paid", "triangles": "Sum of cells"}
for name, steps in results.table("clean/reconciliation.csv").groupby("table", sort=False):
    columns: dict[str, page.Column] = {
        "step": "Step",
        "affected": ("Rows concerned", count),
        "rows": ("Rows", count),
        "exposure": ("Exposure, years", fixed(2)),
        "claim_count": ("Claims", count),
        "amount": (AMOUNT.get(name, "Cost"), fixed(2)),
        "capped_amount": ("Capped cost", fixed(2)),
    }
    figures = steps.select_dtypes("number")
    steps[figures.columns] = figures.mask((figures == 0) & (steps["step"] != "clean").to_numpy()[:, None])
    if name == "claims":
        del columns["claim_count"]
    show(
        page.heading(
            name.capitalize(), 3, results.origin_of("triangles" if name == "triangles" else "records")
        ),
        page.table(steps.assign(step=steps["step"].map(formats.title)), columns, strong=[0, -1]),
    )

# %%
aside = results.table("clean/quarantine.csv")
if len(aside):
    rows = aside.groupby(["table", "reason"], sort=False)["row"]
    reasons = rows.agg(rows="size", first=lambda numbers: ", ".join(map(str, numbers[:5]))).reset_index()
    reasons[["table", "reason"]] = reasons[["table", "reason"]].map(formats.title)
    show(
        page.heading("Rows set aside"),
        page.table(
            reasons,
            {"table": "Table", "reason": "Reason", "rows": ("Rows", count), "first": "The first of them"},
        ),
        page.aside(
            "Rows are numbered as a spreadsheet shows the file. They are in no model and no triangle; "
            "clean/quarantine.csv has each of them as it was typed."
        ),
    )

# %% [markdown]
# ## How the files were read

# %%
sources = results.table("clean/sources.csv")
show(
    page.table(
        sources.assign(table=sources["table"].map(formats.title)),
        {
            "table": "Table",
            "file": "File",
            "rows": ("Rows", count),
            "format": "Format",
            "columns_read": "Columns",
        },
    ),
    page.notes(note for note in results.notes("clean/notes.csv") if note.level == "info"),
)
