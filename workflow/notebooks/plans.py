# %%
import numpy as np
import pandas as pd

from claimflow.notes import status
from claimflow.report import findings, formats, page, pricing
from claimflow.report.formats import amount, count, fixed, ratio
from claimflow.report.page import Html, show
from claimflow.report.results import Results

results = Results.here()
show(findings.opening(results, "plans"))


def balance(figures: pd.Series) -> Html:
    steps = [
        ("Frequency × severity", np.nan, figures["modelled_cost"], ""),
        ("Balanced to actual cost", figures["balance_factor"], figures["capped_cost"], ""),
    ]
    if "large_claims" in figures:
        cap = amount(results.settings["large_loss_cap"])
        steps[1] = (f"Balanced to actual cost, capped at {cap}", *steps[1][1:])
        interval = (
            f"95% interval {ratio(figures['loading_lower'])} to {ratio(figures['loading_upper'])}, from "
            f"{count(figures['large_claims'])} large claims"
        )
        interval = interval if figures["large_claims"] else "No training claim is above the cap"
        steps.append(
            ("Loaded for cost above the cap", figures["large_loss_loading"], figures["actual_cost"], interval)
        )
    table = pd.DataFrame(steps, columns=["step", "factor", "cost", "note"])
    columns: dict[str, page.Column] = {
        "step": "Step",
        "factor": ("Factor", fixed(4)),
        "cost": ("Total", count),
        "average": ("Per year", formats.amounts(table["cost"] / figures["exposure"])),
        "note": "",
    }
    return page.table(
        table.assign(average=table["cost"] / figures["exposure"]),
        columns,
        "Balance on the training rows",
        strong=[-1],
    )


def factor_table(factor: str, rows: pd.DataFrame) -> Html:
    first = rows.iloc[0]
    if first["form"] != "level":
        within = f", from {first['lower']:g} to {first['upper']:g}" if pd.notna(first["lower"]) else ""
        rows = rows.assign(level={"slope": "Per unit", "power": "Power of the value"}[first["form"]] + within)
    write = ratio if first["form"] == "level" else lambda value: formats.significant(value, 5)
    columns: dict[str, page.Column] = {
        "level": "Level" if first["form"] == "level" else "",
        "exposure": ("Exposure", count),
        "frequency": ("Frequency", write),
        "severity": ("Severity", write),
        "relativity": ("Relativity", write),
        "note": "",
    }
    return page.table(rows, columns, formats.title(factor))


# %%
for name, settings in results.section("plans").items():
    figures = results.table(f"plans/{name}/balance.csv").set_index("metric")["value"]
    table, notes = results.table(f"plans/{name}/relativities.csv"), pricing.notes_of(results, "plans", name)
    numeric = (
        " A factor per unit is raised to the value; under a power, the value is raised to it."
        * table["form"].isin(["slope", "power"]).any().item()
    )
    show(
        page.heading(name, kind=status(notes)),
        page.paragraph(
            page.badge(results.origin_of("records")),
            f"From the models {settings['frequency']} and {settings['severity']}. The risk premium per year "
            "is a base rate of "
            f"{formats.significant(figures['base_rate'], 5)} times one relativity for each factor.{numeric} "
            f"{pricing.cost_basis(results)} There is no allowance for the insurer's expenses or profit. ",
            page.link("Open the workbook", f"../plans/{name}/rating_plan.xlsx"),
        ),
        page.notes(note for note in notes if note.level == "failed"),
        balance(figures),
        page.grid(
            (
                factor_table(factor, rows)
                for factor, rows in table[table["form"] != "base"].groupby("factor", sort=False)
            ),
            "flow",
        ),
    )
