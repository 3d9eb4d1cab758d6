"""Where the data is, which column plays which role, and how it is cleaned and cut."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from claimflow.study.base import Date, Settings, Text, Texts
from claimflow.study.columns import (
    MEASURES,
    ClaimColumns,
    Columns,
    PolicyColumns,
    TransactionColumns,
    TriangleColumns,
)

RECORDS = ("policies", "claims", "transactions")
Measure = Literal["paid", "incurred", "reported_count", "closed_count"]
Grain = Literal["year", "quarter", "month"]
MONTHS: dict[Grain, int] = {"year": 12, "quarter": 3, "month": 1}


class Periods(Settings):
    """How triangles are cut."""

    origin: Grain = "year"
    """The length of an origin period."""
    development: Grain | None = None
    """The length of a development period. The origin's unless stated."""
    basis: Literal["accident", "underwriting", "report"] = "accident"
    """Whether a claim's origin is its loss date, the start of its policy's term, or its report date."""
    year_end: int = Field(12, ge=1, le=12)
    """The month in which a year ends, 1 to 12. A year is named after the calendar year of its end."""

    @property
    def origin_months(self) -> int:
        return MONTHS[self.origin]

    @property
    def development_months(self) -> int:
        return MONTHS[self.development or self.origin]

    @model_validator(mode="after")
    def _development_fits(self) -> Self:
        if self.development_months > self.origin_months:
            raise ValueError("a development period cannot be longer than an origin period.")
        return self


class Source(Settings):
    """A file, and what cannot be told from looking at it."""

    path: Text
    """A text, Parquet or Excel file, perhaps gzipped or zipped, relative to the study file.

    `*` matches several.
    """
    sheet: Text | None = None
    """The sheet of a workbook, or the member of a zip, where there are several."""
    encoding: Text | None = None
    """The code page of a text file that is not Unicode, such as `cp1250`."""
    separator: str | None = Field(None, min_length=1, max_length=1)
    """The character between fields. Detected unless stated."""
    header_row: int | None = Field(None, ge=1)
    """The row of the column names, counted from 1. Detected unless stated."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read a column of dates that all fit both ways, such as 01/02/2024."""

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not an encoding. Try cp1252, cp1250 or utf-8.") from None
        return name

    @property
    def builtin(self) -> str | None:
        """The name after `builtin:`, if the file is one that claimflow writes itself."""
        return self.path.removeprefix("builtin:") if self.path.startswith("builtin:") else None


class Lookup(Source):
    """A second file whose columns are added to a table."""

    key: Texts = Field(min_length=1)
    """The column or columns that both files have."""


class Range(Settings):
    """What a column's values should lie within. Rows outside it are reported, and kept."""

    min: Text | None = None
    """A number, or another column."""
    max: Text | None = None
    """A number, or another column."""


class Table(Source):
    columns: Columns
    lookups: list[Lookup] = []
    """Files to join on, in order."""
    expect: dict[Text, Range] = {}
    """Plausible ranges, by column."""

    def expected_columns(self) -> list[str]:
        roles = [column for columns in self.columns.named().values() for column in columns]
        return roles + [key for lookup in self.lookups for key in lookup.key]


class PolicyTable(Table):
    """Policies, with their exposure and rating factors."""

    columns: PolicyColumns
    """Our role, then your column."""
    end_date_covered: bool = True
    """Whether `end_date` is the last day covered (31 December) or the first that is not (1 January)."""
    row_exposure: float | None = Field(None, gt=0)
    """The years on risk of every row, in a file with neither exposure nor dates."""
    premium_for: Literal["term", "year", "time_on_risk", "earned"] = "term"
    """What a dated row's premium pays for: start to end, a year, its days on risk, or those to
    the valuation date.
    """
    exposure_earned: bool | None = None
    """Whether an `exposure` column already stops at the valuation date. Told from the dates unless stated."""
    split_by: Grain | None = None
    """Cut rows at calendar period ends, so that `period` is the accident period and not the policy year."""

    @model_validator(mode="after")
    def _has_exposure(self) -> Self:
        columns = self.columns
        if bool(columns.exposure or columns.start_date) == bool(self.row_exposure):
            raise ValueError(
                "name the exposure column, or start_date and end_date to count it from. "
                "Only if there are neither, state row_exposure."
            )
        if self.split_by and (
            not columns.start_date or columns.period or columns.claim_count or columns.amount
        ):
            raise ValueError(
                "split_by needs start_date and end_date, and no period, claim_count or amount column."
            )
        if self.premium_for != "term" and not columns.start_date:
            raise ValueError("premium_for needs start_date and end_date.")
        return self


class ClaimTable(Table):
    """Claims."""

    columns: ClaimColumns
    """Our role, then your column."""


class TransactionTable(Table):
    """Payments and case estimates."""

    columns: TransactionColumns
    """Our role, then your column."""
    paid_as: Literal["movement", "balance"] = "movement"
    """Whether `paid` is this row's payment or the claim's total so far."""
    case_reserve_as: Literal["movement", "balance"] = "balance"
    """Whether `case_reserve` is the change or what is outstanding after it."""
    complete_to: Date | None = None
    """The last day that the extract covers, for actual outcomes. The latest `date` unless stated."""
    paid_types: Texts = []
    """The values of `type` that mark a payment of loss. All that are in no other list, unless stated."""
    recovery_types: Texts = []
    """Those that mark a recovery."""
    expense_types: Texts = []
    """Those that mark a claim expense."""
    case_reserve_types: Texts = []
    """Those whose amount is no payment but a case estimate; see `case_reserve_as`."""

    def types(self) -> dict[str, list[str]]:
        """The values of `type`, by the role that they stand in for."""
        return {
            role: getattr(self, f"{role}_types") for role in ("paid", "recovery", "expense", "case_reserve")
        }

    @model_validator(mode="after")
    def _types_are_usable(self) -> Self:
        columns, kinds = self.columns, [kind for kinds in self.types().values() for kind in kinds]
        if bool(columns.type) != bool(kinds):
            raise ValueError("a type column needs lists such as recovery_types, and they need it.")
        if columns.case_reserve and self.case_reserve_types:
            raise ValueError("give only one of a case_reserve column and case_reserve_types.")
        if columns.type and (columns.recovery or columns.expense or self.paid_as == "balance"):
            raise ValueError("a type column needs payments as movements, and no recovery or expense column.")
        if len(set(kinds)) < len(kinds):
            raise ValueError("a type can be in only one list.")
        return self


class Wide(Settings):
    """A triangle as it is pasted in a spreadsheet: a row per origin, and a column per development period."""

    across: Literal["lag", "age", "valuation"]
    """What the headings are: 1, 2, 3; or months, 12, 24, 36; or calendar periods."""
    measure: Measure | None = None
    """What the cells hold, unless a column says so."""


class TriangleTable(Table):
    """Ready-made triangles."""

    columns: TriangleColumns
    """Our role, then your column."""
    cumulative: bool
    """Whether amounts are totals to date or increments. It is never guessed."""
    wide: Wide | None = None
    """Given for a wide file. Otherwise the file has a row per cell."""
    first_lag: int = Field(1, ge=0, le=1)
    """The `lag` of the origin period itself: 1 or 0."""
    segments: Texts | None = None
    """Keep only these segments. Several columns are written `353 / auto`."""
    periods: Periods | None = None
    """The grain of the file. The study's `periods` unless stated."""
    valuation_date: Date | None = None
    """The study's `valuation_date` unless stated."""

    def measures(self) -> list[str]:
        """Those that the file may hold."""
        if self.wide:
            return [self.wide.measure] if self.wide.measure else list(MEASURES)
        return [name for name in MEASURES if name in self.columns.named()]

    @model_validator(mode="after")
    def _is_a_triangle(self) -> Self:
        roles = set(self.columns.named())
        if self.wide:
            if extra := roles - {"segment", "origin", "premium", "measure"}:
                raise ValueError(f"a wide file has no {min(extra)} column; its cells and headings hold that.")
            if ("measure" in roles) == bool(self.wide.measure):
                raise ValueError("give exactly one of wide.measure and columns.measure.")
        elif len(roles & {"valuation", "lag", "age"}) != 1:
            raise ValueError(
                "name exactly one of the columns valuation, lag and age, or say that the file is wide."
            )
        elif not self.measures() or "measure" in roles:
            raise ValueError("name a column for each measure, such as paid or incurred.")
        elif "bulk" in roles and "incurred" not in roles:
            raise ValueError("bulk is taken out of incurred, so name the incurred column too.")
        return self


class Data(Settings):
    """The raw files."""

    policies: PolicyTable | None = None
    """A row per policy, term and cover."""
    claims: ClaimTable | None = None
    """A row per claim."""
    transactions: TransactionTable | None = None
    """A row per payment or change of case estimate."""
    triangles: TriangleTable | None = None
    """Ready-made triangles, long or wide."""

    def tables(self) -> dict[str, Table]:
        return {name: table for name, table in self if table is not None}


class Cleaning(Settings):
    """Every cap and exclusion. None applies unless it is stated."""

    max_exposure: float | None = Field(None, gt=0)
    """A policy row's exposure is cut to this."""
    max_claim_count: int | None = Field(None, gt=0)
    """A policy row's reported claim count is cut to this. No cost is lost."""
    large_loss_cap: float | None = Field(None, gt=0)
    """Adds each claim's cost up to this amount beside its full cost."""
    nil_claims: Literal["keep", "exclude"] = "keep"
    """Whether a claim that closed at no cost still counts as reported and closed. Severity never sees one."""
    negative_claims: Literal["keep", "nil"] = "keep"
    """Whether a claim's negative `amount` lowers actual cost, or is taken as nil."""
    recoveries: Literal["net", "gross"] = "net"
    """Whether recoveries are taken off cost."""
    expenses: Literal["include", "exclude"] = "include"
    """Whether claim expenses are part of cost."""
    reopened: Literal["open_again", "stay_closed"] = "open_again"
    """Whether a reopened claim counts as open. It is one claim, with all its cost, either way."""
    max_quarantine_share: float = Field(0.05, ge=0, le=1)
    """The run stops if more than this share of a table's rows is set aside."""


class Simulation(Settings):
    """The simulated motor insurer behind the `builtin:motor/…` files."""

    policy_terms: int = Field(100_000, ge=1_000, le=10_000_000)
    """About how many policy terms to write."""
