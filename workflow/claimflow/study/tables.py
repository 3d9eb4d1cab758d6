"""Where the data is, which column plays which role, and how it is cleaned and cut."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from claimflow.study.base import Date, Settings, Text, Texts

Grain = Literal["year", "quarter", "month"]
MONTHS: dict[Grain, int] = {"year": 12, "quarter": 3, "month": 1}


class Periods(Settings):
    """How triangles are cut."""

    origin: Grain = "year"
    """The length of an origin period."""
    development: Grain | None = None
    """The length of a development period. The origin's unless stated."""
    basis: Literal["accident", "report"] = "accident"
    """Whether a claim's origin is its loss date or its report date."""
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


class Columns(Settings):
    """Our role, then your column."""

    def named(self) -> dict[str, list[str]]:
        """The file's columns for each role that is given."""
        given = self.model_dump(exclude_none=True)
        return {role: names if isinstance(names, list) else [names] for role, names in given.items()}


class PolicyColumns(Columns):
    """The roles in a file with a row per policy, term and cover."""

    policy_id: Text | None = None
    """Joins claims, and keeps a policy on one side of a random split."""
    cover: Text | None = None
    """The cover, where a policy has a row for each."""
    period: Text | None = None
    """The term's label, such as its year. The year of `start_date` unless given."""
    start_date: Text | None = None
    """The first day covered."""
    end_date: Text | None = None
    """The end of the term; see `end_date_covered`."""
    exposure: Text | None = None
    """Years on risk. Counted from the dates unless given."""
    premium: Text | None = None
    """The premium for the whole row."""
    claim_count: Text | None = None
    """The number of claims reported."""
    amount: Text | None = None
    """The cost of the row's claims. A claims table with amounts takes its place."""

    @model_validator(mode="after")
    def _has_exposure(self) -> Self:
        if (self.start_date is None) != (self.end_date is None):
            raise ValueError("give both start_date and end_date, or neither.")
        if self.exposure is None and self.start_date is None:
            raise ValueError("name the exposure column, or start_date and end_date to count it from.")
        return self


class ClaimColumns(Columns):
    """The roles in a file with a row per claim."""

    claim_id: Text | None = None
    """The claim's key. Rows without a key are never taken for duplicates."""
    policy_id: Text | None = None
    """Joins the claim to its policy."""
    cover: Text | None = None
    """The cover claimed under."""
    period: Text | None = None
    """The policy's `period`, where policies have several terms and no dates."""
    segment: Texts | None = None
    """One or more columns; each combination gets its own triangle."""
    loss_date: Text | None = None
    """The day of the loss."""
    report_date: Text | None = None
    """The day the claim was notified."""
    close_date: Text | None = None
    """The day the claim was closed; blank while it is open."""
    amount: Text | None = None
    """The claim's cost. Transactions take its place."""


class TransactionColumns(Columns):
    """The roles in a file with a row per payment or change of case estimate."""

    transaction_id: Text | None = None
    """The row's key, if it has one."""
    claim_id: Text
    """Joins the row to its claim."""
    date: Text
    """The day it was booked. Rows of one day are taken in the order of the file."""
    paid: Text
    """The payment. Blank means none."""
    case_reserve: Text | None = None
    """The case estimate still outstanding. Blank means no change."""


class TriangleColumns(Columns):
    """The roles in a file with a row per segment, origin and development period."""

    segment: Texts | None = None
    """One or more columns; each combination is a triangle."""
    origin: Text
    """The origin period: `2020`, `2020Q1`, `2020-01` or a date in it."""
    valuation: Text | None = None
    """The calendar period at whose end the row was valued, spelt like `origin`."""
    lag: Text | None = None
    """In place of `valuation`: the development period, counted from 1."""
    paid: Text | None = None
    """Paid losses."""
    incurred: Text | None = None
    """Incurred losses."""
    bulk: Text | None = None
    """Bulk and IBNR reserves held in `incurred`; they are taken out of it."""
    premium: Text | None = None
    """The origin's earned premium."""

    @model_validator(mode="after")
    def _is_a_triangle(self) -> Self:
        if (self.valuation is None) == (self.lag is None):
            raise ValueError("name exactly one of valuation and lag.")
        if self.paid is None and self.incurred is None:
            raise ValueError("name a paid or an incurred column.")
        if self.bulk is not None and self.incurred is None:
            raise ValueError("bulk is taken out of incurred, so name the incurred column too.")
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


class Table(Source):
    columns: Columns
    lookups: list[Lookup] = []
    """Files to join on, in order."""

    def expected_columns(self) -> list[str]:
        roles = [column for columns in self.columns.named().values() for column in columns]
        return roles + [key for lookup in self.lookups for key in lookup.key]


class PolicyTable(Table):
    """Policies, with their exposure and rating factors."""

    columns: PolicyColumns
    """Our role, then your column."""
    end_date_covered: bool = True
    """Whether `end_date` is the last day covered (31 December) or the first that is not (1 January)."""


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


class TriangleTable(Table):
    """Ready-made triangles, in long form."""

    columns: TriangleColumns
    """Our role, then your column."""
    cumulative: bool
    """Whether amounts are totals to date or increments. It is never guessed."""
    segments: Texts | None = None
    """Keep only these segments. Several columns are written `353 / auto`."""
    periods: Periods | None = None
    """The grain of the file. The study's `periods` unless stated."""
    valuation_date: Date | None = None
    """The study's `valuation_date` unless stated."""


class Data(Settings):
    """The raw files."""

    policies: PolicyTable | None = None
    """A row per policy, term and cover."""
    claims: ClaimTable | None = None
    """A row per claim."""
    transactions: TransactionTable | None = None
    """A row per payment or change of case estimate."""
    triangles: TriangleTable | None = None
    """A row per cell of a triangle."""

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
    max_quarantine_share: float = Field(0.05, ge=0, le=1)
    """The run stops if more than this share of a table's rows is set aside."""


class Simulation(Settings):
    """The simulated motor insurer behind the `builtin:motor/…` files."""

    policy_terms: int = Field(100_000, ge=1_000, le=10_000_000)
    """About how many policy terms to write."""
