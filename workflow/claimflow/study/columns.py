"""The roles that a file's columns can play."""

from typing import Self

from pydantic import Field, model_validator

from claimflow.study.base import Settings, Text, Texts

MEASURES = ("paid", "incurred", "reported_count", "closed_count")


class Columns(Settings):
    """Our role, then your column."""

    def named(self) -> dict[str, list[str]]:
        """The file's columns for each role that is given."""
        given = self.model_dump(exclude_none=True)
        return {role: names if isinstance(names, list) else [names] for role, names in given.items()}


class PolicyColumns(Columns):
    """The roles in a file with a row per policy, term and cover."""

    policy_id: Texts | None = Field(None, min_length=1)
    """One or more columns. It joins claims, and keeps a policy on one side of a random split."""
    cover: Text | None = None
    """The cover, where a policy has a row for each."""
    segment: Texts | None = Field(None, min_length=1)
    """The triangle that the row's premium belongs to, and its claims unless they name their own."""
    period: Text | None = None
    """The term's label, such as its year. The year of `start_date` unless given."""
    start_date: Text | None = None
    """The first day of the term."""
    end_date: Text | None = None
    """The end of the term; see `end_date_covered`."""
    cancel_date: Text | None = None
    """Where the term ended early; blank otherwise. `end_date_covered` applies to it too."""
    change_date: Text | None = None
    """Where a term has a row per mid-term change: the day that the row takes effect. Blank on the first."""
    exposure: Text | None = None
    """Years on risk. Counted from the dates unless given."""
    premium: Text | None = None
    """The premium; see `premium_for`."""
    claim_count: Text | None = None
    """The number of claims reported."""
    amount: Text | None = None
    """The cost of the row's claims. A claims table with amounts takes its place."""

    @model_validator(mode="after")
    def _has_whole_terms(self) -> Self:
        if (self.start_date is None) != (self.end_date is None):
            raise ValueError("give both start_date and end_date, or neither.")
        if (self.cancel_date or self.change_date) and not self.start_date:
            raise ValueError("cancel_date and change_date need start_date and end_date.")
        if self.change_date and not self.policy_id:
            raise ValueError("change_date needs policy_id, to find the rows of one term.")
        return self


class ClaimColumns(Columns):
    """The roles in a file with a row per claim."""

    claim_id: Texts | None = Field(None, min_length=1)
    """One or more columns: the claim's key. Rows without a key are never taken for duplicates."""
    policy_id: Texts | None = Field(None, min_length=1)
    """Joins the claim to its policy."""
    cover: Text | None = None
    """The cover claimed under."""
    period: Text | None = None
    """The policy's `period`, where policies have several terms and no dates. A date stands for its year."""
    segment: Texts | None = Field(None, min_length=1)
    """One or more columns; each combination gets its own triangle."""
    underwriting_date: Text | None = None
    """The first day of the policy's term. The joined policy's `start_date` unless given."""
    loss_date: Text | None = None
    """The day of the loss."""
    report_date: Text | None = None
    """The day the claim was notified."""
    close_date: Text | None = None
    """The day the claim was closed; blank until then."""
    reopen_date: Text | None = None
    """The day it was reopened."""
    reclose_date: Text | None = None
    """The day it was closed again."""
    amount: Text | None = None
    """The claim's cost, apart from `recovery` and `expense`. Transactions take the place of all three."""
    recovery: Text | None = None
    """Salvage and subrogation received, with either sign."""
    expense: Text | None = None
    """The expenses of handling the claim."""

    @model_validator(mode="after")
    def _has_what_they_add_to(self) -> Self:
        for role, needed in (
            ("reopen_date", "close_date"),
            ("reclose_date", "reopen_date"),
            ("recovery", "amount"),
            ("expense", "amount"),
        ):
            if getattr(self, role) and not getattr(self, needed):
                raise ValueError(f"{role} needs {needed}.")
        return self


class TransactionColumns(Columns):
    """The roles in a file with a row per payment or change of case estimate."""

    transaction_id: Text | None = None
    """The row's key, if it has one."""
    claim_id: Texts = Field(min_length=1)
    """Joins the row to its claim."""
    date: Text
    """The day it was booked. Rows of one day follow the direction of the file, oldest or newest first."""
    paid: Text
    """The payment, apart from `recovery` and `expense`. Blank means none."""
    case_reserve: Text | None = None
    """The case estimate still outstanding. Blank means no change."""
    recovery: Text | None = None
    """Salvage and subrogation received, with either sign."""
    expense: Text | None = None
    """Claim expenses paid."""
    type: Text | None = None
    """In a ledger with one column of amounts, named as `paid`: what each row is. See `paid_types`."""


class TriangleColumns(Columns):
    """The roles in a file of triangles. A wide one has only `segment`, `origin`, `premium` and `measure`."""

    segment: Texts | None = Field(None, min_length=1)
    """One or more columns; each combination is a triangle."""
    origin: Text
    """The origin period: `2020`, `2020Q1`, `2020-01` or a date in it."""
    valuation: Text | None = None
    """The calendar period at whose end the row was valued, spelt like `origin`."""
    lag: Text | None = None
    """In place of `valuation`: the development period, counted from `first_lag`."""
    age: Text | None = None
    """In place of `valuation`: months from the start of the origin period."""
    paid: Text | None = None
    """Paid losses."""
    incurred: Text | None = None
    """Incurred losses."""
    reported_count: Text | None = None
    """Claims reported."""
    closed_count: Text | None = None
    """Claims closed."""
    bulk: Text | None = None
    """Bulk and IBNR reserves held in `incurred`; they are taken out of it."""
    premium: Text | None = None
    """The origin's earned premium."""
    measure: Text | None = None
    """In a wide file with several measures: the column that says `paid`, `incurred` and so on."""
