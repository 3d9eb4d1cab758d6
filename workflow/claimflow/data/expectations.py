"""The plausible ranges that a study states for its columns."""

import re

import numpy as np

from claimflow.data import numbers
from claimflow.data.factors import as_numbers
from claimflow.data.ledger import Ledger
from claimflow.errors import DataError
from claimflow.notes import counted
from claimflow.study.tables import Table


def report_unexpected(ledger: Ledger, table: Table) -> None:
    def values(name: str) -> np.ndarray | float:
        if re.fullmatch(numbers.PLAIN, name):
            return float(name)
        try:
            return as_numbers(ledger.frame, own.get(name, name), "a range in expect")
        except DataError as error:
            raise DataError(str(error).replace("policies", ledger.name, 1)) from None

    own = {columns[0]: role for role, columns in table.columns.named().items() if role in ledger.frame}
    for column, limits in table.expect.items():
        for limit, side, beyond in ((limits.min, "below", np.less), (limits.max, "above", np.greater)):
            if limit is not None and (outside := beyond(values(column), values(limit))).any():
                first = ledger.frame["row"][outside].iloc[0]
                ledger.warn(
                    f"{column} is {side} {limit} on {counted(outside.sum(), 'row')}, the first on row "
                    f"{first}. They are kept."
                )
