# %%
import numpy as np
import pandas as pd

from claimflow.notes import status
from claimflow.report import charts, findings, formats, page, pricing
from claimflow.report.formats import count, fixed, significant
from claimflow.report.page import Html, show
from claimflow.report.results import Results

results = Results.here()
show(findings.opening(results, "models"))


def relativities(factor: str, levels: pd.DataFrame, fitted: pd.DataFrame, target: str) -> Html:
    """The factor's own effect. A slope is drawn at each band's mean value, against the largest band."""
    if fitted["level"].notna().all():
        rows = fitted.merge(levels[["level", "weight"]], how="left").fillna({"weight": 0})
        rows.loc[rows["status"] == "base", ["lower", "upper"]] = 1.0
    else:
        slope = fitted.iloc[0]
        value = np.log(levels["mean_value"]) if slope["form"] == "power" else levels["mean_value"]
        gap = value - value[levels["weight"].idxmax()]
        effect, margin = gap * slope["estimate"], 1.96 * gap.abs() * slope["std_error"]
        rows = levels.assign(
            relativity=np.exp(effect), lower=np.exp(effect - margin), upper=np.exp(effect + margin)
        )
    volume = ("weight", pricing.WORDS[target]["weight"])
    return charts.by_level(
        f"{factor}: its own effect",
        rows,
        volume,
        {"relativity": "Relativity"},
        "Relativity",
        band="95% interval",
        reference=1,
    )


def coefficients(rows: pd.DataFrame) -> Html:
    words = {"slope": "per unit", "power": "power of the value"}
    rows = rows.assign(
        term=rows["term"].map(formats.title).mask(rows["term"].duplicated()),
        level=rows["level"].fillna(rows["form"].map(words)),
        note=rows["note"].fillna(rows["status"].map({"base": "Base level"})),
    )
    columns: dict[str, page.Column] = {
        "term": "Term",
        "level": "Level",
        "estimate": ("Estimate", fixed(4)),
        "std_error": ("Standard error", fixed(4)),
        "relativity": ("Relativity", significant),
        "lower": ("95% from", significant),
        "upper": ("to", significant),
        "note": "",
    }
    return page.table(rows, columns)


# %%
for name, settings in results.section("models").items():
    train, notes = results.metrics(f"models/{name}")["train"], pricing.notes_of(results, "models", name)
    fitted, target = results.table(f"models/{name}/coefficients.csv"), settings["target"]
    columns: dict[str, page.Column] = {
        "rows": ("Training rows", count),
        "parameters": ("Parameters", count),
        "df_resid": ("Degrees of freedom", count),
        "deviance": ("Deviance", fixed(1)),
        "null_deviance": ("Null deviance", fixed(1)),
        "pearson_dispersion": ("Pearson dispersion", formats.ratio),
        "aic": ("AIC", fixed(1)),
    }
    show(
        page.heading(name, kind=status(notes)),
        page.paragraph(
            page.badge(results.origin_of("records")),
            pricing.describe_model(results, settings),
        ),
        page.notes(note for note in notes if note.level == "failed"),
        page.table(pd.DataFrame([train]), columns),
    )
    for term in settings["terms"]:
        levels = results.table(f"models/{name}/by_factor.csv", sample="train", factor=term)
        label = formats.title(term)
        own = relativities(label, levels, fitted[fitted["term"] == term], target)
        show(page.grid([own, pricing.observed_and_fitted(levels, f"{label}: observed and fitted", target)]))
    show(
        page.folded("Coefficients, on the log scale, and relativities", coefficients(fitted))
        if settings["terms"]
        else coefficients(fitted)
    )
