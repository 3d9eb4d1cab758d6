# %%
import pandas as pd

from claimflow.report import findings, formats, page
from claimflow.report.page import show
from claimflow.report.results import Results

results = Results.here()
show(findings.opening(results, "costs"))

# %% [markdown]
# ## From booked cost to the cost that is priced
#
# Every model and plan uses the last column. The exploratory exhibits and the triangles use cost as booked.

# %%
settings = results.section("costs")
for segment, rows in results.table("costs/adjustments.csv").groupby("segment", sort=False):
    total = rows.select_dtypes("number").sum().to_frame().T.assign(origin="Total")
    rows, money = pd.concat([rows, total], ignore_index=True), formats.amounts(rows["adjusted"])
    columns: dict[str, page.Column] = {"origin": "Origin", "as_booked": ("As booked", money)}
    if "develop_with" in settings:
        rows["development"] = rows["developed"] / rows["as_booked"].where(rows["as_booked"] != 0)
        columns |= {"development": ("Development", formats.ratio), "developed": ("Ultimate", money)}
    if "to" in settings:
        rows["prices"] = rows["adjusted"] / rows["developed"].where(rows["developed"] != 0)
        columns |= {
            "prices": ("Prices", formats.ratio),
            "adjusted": (f"At {formats.day(settings['to'])}", money),
        }
    show(page.table(rows, columns, "" if segment == "all" else segment, strong=[-1]))
show(page.notes(note for note in results.notes("costs/notes.csv") if note.level == "info"))
