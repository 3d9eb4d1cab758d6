"""A table being cleaned. Every change goes through here, so the reconciliation cannot miss one."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from claimflow.data import keys
from claimflow.data.columns import IMPOSSIBLE
from claimflow.data.read import RawTable
from claimflow.notes import Note, counted

PLACES = {"rows": 0, "exposure": 6, "claim_count": 6, "amount": 2, "capped_amount": 2}
NO_DATE = np.array(["1900-01-01", "2900-01-01"], "datetime64[s]")
QUARANTINE_COLUMNS = ["table", "row", "reason"]


def _precise_sum(values: NDArray[np.float64]) -> np.longdouble:
    """Short runs are summed as floats, which is quick, and their sums with more digits."""
    runs = np.add.reduceat(values, np.arange(0, len(values), 16)) if len(values) > 10**6 else values
    if np.isnan(total := runs.sum(dtype=np.longdouble)):
        return _precise_sum(np.nan_to_num(values))
    return total


class Ledger:
    def __init__(self, raw: RawTable, amount: str = "amount") -> None:
        self.name, self.frame, self.notes = raw.name, raw.frame, list(raw.notes)
        self.sources, self.raw_rows, self.quarantined = raw.sources, len(raw.frame), 0
        self._typed, self._amount = raw.typed, amount
        self._set_aside: list[pd.DataFrame] = []
        self._totals = self._measure()
        self._steps = [self._line("raw", self._totals)]

    def change(self, frame: pd.DataFrame, step: str, affected: int) -> None:
        """Replaces the table, and books the difference in its totals."""
        self.frame, before = frame, self._totals
        self._totals = self._measure()
        moved = {name: total - before.get(name, 0) for name, total in self._totals.items()}
        if affected or any(moved.values()):
            self._steps.append(self._line(step, moved) | {"affected": affected})

    def remove(self, mask: ArrayLike, step: str) -> pd.DataFrame:
        """Takes out rows that are sound but out of scope, and returns them."""
        mask = np.asarray(mask, dtype=bool)
        if not mask.any():
            return self.frame.iloc[:0].copy()
        removed, frame = self.frame[mask], self.frame.copy(deep=False)
        self.frame, index = removed, frame.index[~mask]
        # A column at a time, so that the table is never in memory twice.
        kept = {name: frame.pop(name).array[~mask] for name in list(frame)}
        self.change(pd.DataFrame(kept, index, copy=False), step, len(removed))
        return removed

    def quarantine(self, mask: ArrayLike, reason: str) -> None:
        """Sets faulty rows aside, as they were typed."""
        before = self._totals.get("amount", 0)
        rows = self.remove(mask, f"quarantined: {reason}")
        if not len(rows):
            return
        typed = self._typed.take(rows.index.to_numpy())
        values = typed.cast(pa.schema([(name, pa.string()) for name in typed.column_names])).to_pandas()
        values.columns = [f"raw.{name}" if name in (*QUARANTINE_COLUMNS, "file") else name for name in values]
        place = rows.filter(["row", "file"]).reset_index(drop=True).assign(table=self.name, reason=reason)
        self._set_aside.append(pd.concat([place, values], axis=1))
        self.quarantined += len(rows)
        amount = before - self._totals.get("amount", 0)
        worth = f", with an amount of {amount:,.2f}" if amount else ""
        self.warn(f"{counted(len(rows), 'row')} set aside ({reason}){worth}.")

    def quarantine_each(self, faults: Mapping[str, NDArray[np.bool_]]) -> None:
        """Several masks over the table as it is now. No row may be in two of them."""
        labels = {reason: self.frame.index[mask] for reason, mask in faults.items() if mask.any()}
        for reason, index in labels.items():
            self.quarantine(self.frame.index.isin(index), reason)

    def quarantine_duplicates(self, key: list[str]) -> None:
        """Of identical rows the first stays.

        Rows that share a key and differ all go: none is known to be right.
        """
        repeated = keys.repeated([self.frame[name] for name in key])
        if not repeated.any():
            return
        rows = self.frame[repeated].drop(columns=["row", "file", "claim_key"], errors="ignore")
        copy = rows.duplicated()
        differs = rows[~copy].duplicated(key, keep=False)
        self.quarantine(self.frame.index.isin(rows.index[copy]), "duplicate of an earlier row")
        self.quarantine(self.frame.index.isin(differs.index[differs]), "duplicate key with other values")

    def end_quarantine(self) -> None:
        """Frees the file's text, which only quarantined rows need."""
        del self._typed

    def sort(self, order: NDArray[np.intp]) -> None:
        """A column at a time, so that the table is never in memory twice."""
        columns = {name: self.frame.pop(name).array.take(order) for name in list(self.frame)}
        self.frame = pd.DataFrame(columns, copy=False)

    def quarantine_bad_dates(self, required: list[str]) -> None:
        for role in [
            name for name in self.frame if name.endswith("date") and self.frame[name].dtype.kind == "M"
        ]:
            words = role.replace("_", " ")
            self.quarantine(self.frame[role] == IMPOSSIBLE, f"impossible {words}")
            if role in required:
                self.quarantine(self.frame[role].isna(), f"no {words}")
            elif (none := (self.frame[role] <= NO_DATE[0]) | (self.frame[role] >= NO_DATE[1])).any():
                self.frame = self.frame.assign(**{role: self.frame[role].mask(none)})
                self.inform(
                    f"a {words} such as 1900-01-01 or 9999-12-31 is taken as blank, on "
                    f"{counted(none.sum(), 'row')}."
                )

    def quarantine_out_of_order(self, earlier: str, later: str) -> None:
        if earlier in self.frame and later in self.frame:
            reason = f"impossible dates: {later} before {earlier}".replace("_", " ")
            self.quarantine(self.frame[later] < self.frame[earlier], reason)

    def warn(self, message: str) -> None:
        self.notes.append(Note("warning", f"{self.name.capitalize()}: {message}"))

    def inform(self, message: str) -> None:
        self.notes.append(Note("info", f"{self.name.capitalize()}: {message}"))

    def reconciliation(self) -> pd.DataFrame:
        """Raw, a signed line per change, and the clean table measured afresh."""
        clean = self._measure()
        if clean != self._totals:
            raise AssertionError(f"the {self.name} changed without a line in the reconciliation")
        lines = pd.DataFrame([*self._steps, self._line("clean", clean)], dtype=object)
        for name in clean:
            lines[name] = lines[name].fillna("0")
        return lines.reindex(columns=["table", "step", *PLACES, "affected"])

    def set_aside(self) -> pd.DataFrame:
        rows = pd.concat([pd.DataFrame(columns=QUARANTINE_COLUMNS), *self._set_aside], ignore_index=True)
        return rows.sort_values([name for name in ("file", "row") if name in rows], kind="stable")

    def _line(self, step: str, totals: dict[str, Decimal]) -> dict[str, object]:
        # Written as text, so that no float comes between the totals and the file.
        figures = {name: f"{total.normalize():f}" for name, total in totals.items()}
        return {"table": self.name, "step": step, **figures}

    def _measure(self) -> dict[str, Decimal]:
        totals = {"rows": Decimal(len(self.frame))}
        if self.name == "claims":
            totals["claim_count"] = (
                Decimal(int(self.frame["counted"].sum())) if "counted" in self.frame else totals["rows"]
            )
        summed = {"amount": self._amount, "capped_amount": "capped_amount"}
        if self.name == "policies":
            summed |= {"exposure": "exposure", "claim_count": "claim_count"}
        for name, column in summed.items():
            if column in self.frame:
                values = self.frame[column].to_numpy(dtype=float)
                total = _precise_sum(values)
                totals[name] = Decimal(np.format_float_positional(total, PLACES[name], unique=False)) + 0
        return totals
