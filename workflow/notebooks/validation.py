# %%
import pandas as pd

from claimflow.notes import status
from claimflow.report import charts, findings, formats, page, pricing
from claimflow.report.formats import count, percent
from claimflow.report.page import show
from claimflow.report.results import Results

results = Results.here()
show(findings.opening(results, "validation"))

# %% [markdown]
# ## The models side by side
#
# Deviances can be compared only between models of the same thing. The Gini is twice the area between
# the diagonal and the Lorenz curve: 0 is no better than chance at ordering the risks.


# %%
def held_out(split: dict) -> str:
    if not split:
        return "Nothing was held out, so these figures flatter the models. Add a split to the study."
    if split["method"] == "random":
        rows = f"{split['holdout']:.0%} of policies, chosen at random,"
    elif split["method"] == "column":
        rows = f"Rows whose {split['column']} is {' or '.join(split['holdout'])}"
    elif "holdout_from" in split:
        rows = f"Terms from {formats.day(split['holdout_from'])}"
    else:
        rows = f"Terms of {', '.join(split['holdout'])}"
    return f"{rows} were held out of every fit."


show(pricing.show_model_table(results), page.aside(held_out(results.section("split"))))


# %%
def validate(section: str, name: str, target: str) -> None:
    folder, words = f"{section}/{name}", pricing.WORDS[target]
    metrics, notes = results.metrics(folder), pricing.notes_of(results, section, name)
    sample, prefix = pricing.tested_on(metrics), "capped_" * ("capped_actual" in metrics["train"])
    figures = pd.DataFrame(metrics).T
    lines = [figures.assign(sample=figures.index.map(pricing.SAMPLES).str.capitalize())]
    if prefix:
        capped = {key: figures[prefix + key] for key in ("actual", "expected", "std_error", "gini")}
        lines.append(lines[0].assign(**capped, sample=lines[0]["sample"] + ", capped"))
    table = pd.concat(lines)
    columns: dict[str, page.Column] = {
        "sample": "",
        "weight": (words["weight"], count),
        "actual": (f"Actual {words['actual']}", count),
        "expected": ("Expected", count),
        "ratio": ("Actual / expected", percent(1)),
        "margin": ("± at 95%", percent(1)),
        "gini": ("Gini", formats.ratio),
    }
    show(
        page.heading(f"{section[:-1].capitalize()} {name}", kind=status(notes)),
        page.notes(note for note in notes if note.level == "failed"),
        page.table(
            table.assign(
                ratio=table["actual"] / table["expected"],
                margin=1.96 * table["std_error"] / table["expected"],
            ),
            columns,
        ),
    )
    if not results.has(f"{folder}/by_factor.csv"):
        return
    lift = results.table(f"{folder}/lift.csv", sample=sample)
    lift = lift.assign(
        level=lift["group"].astype(str),
        observed=lift["actual"] / lift["weight"],
        predicted=lift["expected"] / lift["weight"],
    )
    curves = {
        f"{pricing.SAMPLES[each].capitalize()}, Gini {metrics[each][prefix + 'gini']:z.2f}": results.table(
            f"{folder}/lorenz.csv", sample=each
        )
        for each in reversed(metrics)
    }
    pieces = [
        charts.by_level(
            f"Lift on the {pricing.SAMPLES[sample]}, from the lowest prediction",
            lift,
            ("weight", words["weight"]),
            {"observed": "Observed", "predicted": "Fitted"},
            words["rate"],
            percent=target == "frequency",
        ),
        charts.lorenz("Lorenz curve", curves, words["weight"].lower(), words["actual"]),
    ]
    # On the training rows, the models page has these already.
    if sample == "holdout" or section == "plans":
        levels = results.table(f"{folder}/by_factor.csv", sample=sample).groupby("factor", sort=False)
        pieces += [
            pricing.observed_and_fitted(rows, f"{formats.title(factor)}, {pricing.SAMPLES[sample]}", target)
            for factor, rows in levels
        ]
    show(
        page.grid(pieces),
        page.aside("The charts are of capped cost, before the large-loss loading." if prefix else ""),
    )


for plan in results.section("plans"):
    validate("plans", plan, "plan")
for model, settings in results.section("models").items():
    validate("models", model, settings["target"])
