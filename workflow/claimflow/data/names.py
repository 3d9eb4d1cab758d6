"""Column names: matching the study's spelling to a file's, and keeping a file's apart from ours."""

import re
import unicodedata
from collections.abc import Iterable

RAW = "raw."
# Columns that cleaning adds, beside those named after a role.
DERIVED = (
    "row",
    "file",
    "policy_row",
    "period",
    "exposure",
    "claim_count",
    "claims_with_amount",
    "amount",
    "capped_amount",
    "paid",
    "case_reserve",
    "case_movement",
    "segment",
    "claim_key",
    "open",
    "counted",
    "unearned_premium",
    "on_risk_from",
    "on_risk_until",
    "lag",
    "age_months",
)


def folded(name: str) -> str:
    """A name without the differences of case and spacing that exports introduce."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name)).casefold()


def find(name: str, columns: Iterable[str]) -> str | None:
    """The column spelt exactly so or, failing that, the only one that differs in case or spacing."""
    columns = list(columns)
    if name in columns:
        return name
    alike = [column for column in columns if folded(column) == folded(name)]
    return alike[0] if len(alike) == 1 else None


def kept_as(column: str, roles: Iterable[str]) -> str:
    """The name of a file's column in the clean table: prefixed where it would clash with one of ours."""
    ours = {folded(name) for name in (*roles, *DERIVED)}
    return RAW + column if folded(column) in ours else column


def in_clean_table(name: str, columns: Iterable[str]) -> str | None:
    """The clean table's column that the study means. The file's own comes before one of ours."""
    columns = list(columns)
    return find(RAW + name, columns) or find(name, columns)


def natural(text: str) -> tuple[bool, float, list[tuple[int, str]]]:
    """A sort key that puts 2 before 10, and R2 before R10."""
    if re.fullmatch(r"-?[0-9]{1,300}(\.[0-9]+)?", text):
        return False, float(text), [(0, text)]
    pieces = re.split(r"([0-9]{1,300})", text.casefold())
    return True, 0, [(int(p), "") if i % 2 else (-1, p) for i, p in enumerate(pieces)] + [(-2, text)]
