"""The rating plan as a spreadsheet. Text is always written as text, never as a formula or a link."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from claimflow.pricing.plan import RatingPlan
from claimflow.study.pricing import Costs

SUMMARY_LABELS = {
    "base_rate": ("Base rate per year", "#,##0.00"),
    "exposure": ("Training exposure, years", "#,##0"),
    "modelled_cost": ("Frequency × severity on the training rows", "#,##0"),
    "balance_factor": ("× balance factor", "0.0000"),
    "capped_cost": ("= actual cost before the large-loss loading", "#,##0"),
    "large_loss_loading": ("× large-loss loading", "0.0000"),
    "actual_cost": ("= actual cost", "#,##0"),
    "loading_lower": ("Large-loss loading, lower end of 95% interval", "0.0000"),
    "loading_upper": ("Large-loss loading, upper end of 95% interval", "0.0000"),
}
HOW_TO_READ = [
    "The risk premium per year is the base rate times one multiplier for each factor.",
    "level: the relativity of the risk's level. A band runs from 'From' to just under 'To'.",
    "slope: the relativity raised to the value. power: the value raised to the relativity.",
    "For a slope or a power, the value is first brought within 'From' and 'To'.",
    "The premium has no allowance for the insurer's expenses or profit.",
]
_COLUMNS = {
    "factor": ("Factor", 22, ""),
    "column": ("Column", 18, ""),
    "level": ("Level", 18, ""),
    "form": ("Form", 8, ""),
    "lower": ("From", 10, ""),
    "upper": ("To", 10, ""),
    "relativity": ("Relativity", 12, "#,##0.0000"),
    "frequency": ("Frequency", 12, "#,##0.0000"),
    "severity": ("Severity", 12, "#,##0.0000"),
    "exposure": ("Exposure", 12, "#,##0"),
    "note": ("Note", 70, ""),
}


def write_workbook(
    plan: RatingPlan, name: str, path: Path, simulated: bool, costs: Costs | None = None
) -> None:
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        book.set_properties({"title": name, "created": datetime(2000, 1, 1)})  # no clock time in results
        _summary(book, plan, name + (", from simulated data" if simulated else ""), costs)
        _table(book, "Relativities", plan.relativities, _COLUMNS)
        grouped = plan.relativities.query("form == 'level'").dropna(subset="values")
        if len(grouped):
            members = grouped.assign(value=grouped["values"].map(json.loads)).explode("value")
            columns = {key: _COLUMNS[key] for key in ("factor", "column")}
            _table(
                book, "Groups", members, columns | {"value": ("Value", 18, ""), "level": _COLUMNS["level"]}
            )


def _summary(book: Any, plan: RatingPlan, name: str, costs: Costs | None) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.set_column(0, 0, 48)
    sheet.set_column(1, 1, 16)
    cover = plan.frequency.settings.cover
    title = f"Rating plan {name}" + (f" ({cover})" if cover else "")
    sheet.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 14}))
    shown = [key for key in SUMMARY_LABELS if key in plan.summary]
    for row, key in enumerate(shown, 2):
        label, number_format = SUMMARY_LABELS[key]
        sheet.write_string(row, 0, label)
        sheet.write_number(row, 1, plan.summary[key], book.add_format({"num_format": number_format}))
    warnings = [f"{note.level.capitalize()}: {note.message}" for note in plan.notes]
    for row, line in enumerate(
        [*warnings, *HOW_TO_READ, costs.in_words() if costs else "Cost is neither developed nor trended."],
        len(shown) + 3,
    ):
        sheet.write_string(row, 0, line)


def _table(book: Any, title: str, table: pd.DataFrame, columns: dict[str, tuple[str, int, str]]) -> None:
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 0)
    header = book.add_format({"bold": True, "bottom": 1})
    for position, (column, (label, width, number_format)) in enumerate(columns.items()):
        style = book.add_format({"num_format": number_format or "General"})
        sheet.set_column(position, position, width)
        sheet.write_string(0, position, label, header)
        for row, value in enumerate(table[column], 1):
            if isinstance(value, str):
                sheet.write_string(row, position, value)
            elif pd.notna(value):
                sheet.write_number(row, position, value, style)
