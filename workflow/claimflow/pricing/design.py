"""A GLM's design: equal rows merged into cells, and only the columns that the data can identify.

Column 0 is the intercept. Each level of a factor, or each slope, then has a column in the order of
the terms. Levels are held as codes, never as a dense matrix of dummies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import tabmat
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from claimflow.data import keys
from claimflow.data.factors import Term
from claimflow.data.portfolio import Sample
from claimflow.errors import FitError

Array = NDArray[np.float64]
# A column is aliased when earlier ones explain all but this share of its sum of squares.
ALIASED = 1e-9


@dataclass(frozen=True)
class Design:
    terms: tuple[Term, ...]
    values: list[NDArray]
    """Per term and cell: the level's code, or the regressor standardised."""
    centre: Array
    scale: Array
    """Per column: what was taken from the regressor, and what it was divided by."""
    response: Array
    weight: Array
    status: NDArray[np.object_]
    """Per column: `ok` if it is fitted, else `base`, `no claims` or `aliased`."""
    aliases: dict[int, list[int]]
    """For each aliased column, the earlier columns that determine it."""

    @property
    def fitted(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.status == "ok")

    def matrix(self) -> tabmat.MatrixBase | None:
        """The fitted columns after the intercept."""
        blocks = []
        for term, values, columns in zip(self.terms, self.values, column_ranges(self.terms), strict=True):
            kept = self.status[columns] == "ok"
            if kept.any() and term.factor.numeric:
                blocks.append(tabmat.DenseMatrix(values[:, None]))
            elif kept.any():
                # A level that is left out joins the base, whose code is 0.
                codes = np.where(kept, np.cumsum(kept), 0)[values]
                levels = pd.Categorical.from_codes(codes, range(kept.sum() + 1))
                blocks.append(tabmat.CategoricalMatrix(levels, drop_first=True))
        return tabmat.SplitMatrix(blocks) if blocks else None

    def information(self, weight: Array) -> Array:
        """XᵀWX over the fitted columns, the intercept among them."""
        information = np.full((len(self.fitted), len(self.fitted)), weight.sum())
        if (matrix := self.matrix()) is not None:
            information[0, 1:] = information[1:, 0] = matrix.transpose_matvec(weight)
            information[1:, 1:] = matrix.sandwich(weight)
        return information

    def reach(self) -> Array:
        """Per column: how far its regressor ranges, in the user's units."""
        reach = np.append(0.0, np.ones(len(self.status) - 1))
        for term, values, columns in zip(self.terms, self.values, column_ranges(self.terms), strict=True):
            if term.factor.numeric:
                reach[columns] = np.ptp(values) * self.scale[columns]
        return reach

    def unstandardise(self) -> Array:
        """The matrix that turns coefficients of the fitted columns into those of the user's own units."""
        fitted = self.fitted
        transform = np.diag(1 / self.scale[fitted])
        transform[0] -= self.centre[fitted] / self.scale[fitted]
        return transform


def column_ranges(terms: Sequence[Term]) -> list[slice]:
    ends = np.cumsum([1, *(len(term.levels) or 1 for term in terms)])
    return [slice(start, stop) for start, stop in pairwise(ends)]


def build_design(sample: Sample, terms: Sequence[Term]) -> Design:
    rows = [term.regressor(sample.rows) if term.factor.numeric else term.codes(sample.rows) for term in terms]
    # A level without claims has a likeliest rate of 0, at which its rows say nothing of the other terms.
    informative = np.ones(len(sample.weight), dtype=bool)
    for term, codes in zip(terms, rows, strict=True):
        if not term.factor.numeric:
            informative &= (np.bincount(codes, sample.actual) > 0).take(codes.astype(np.intp, copy=False))
    if not informative.all():
        rows = [values[informative] for values in rows]
        sample = Sample(
            sample.rows[[]][informative], sample.response[informative], sample.weight[informative]
        )
    # Rows with equal terms share a mean, so their weighted average gives the same estimates.
    cell = (
        keys.codes([pd.Series(values) for values in rows])
        if rows
        else np.zeros(len(sample.weight), dtype=int)
    )
    one_row = np.zeros(cell.max() + 1, dtype=int)
    one_row[cell] = np.arange(len(cell))
    weight, actual = (np.bincount(cell, values).astype(float) for values in (sample.weight, sample.actual))

    ranges = column_ranges(terms)
    width = ranges[-1].stop if ranges else 1
    centre, scale, status = np.zeros(width), np.ones(width), np.full(width, "ok", dtype=object)
    settled, values = [], []
    for term, row_values, columns in zip(terms, rows, ranges, strict=True):
        in_cells = row_values[one_row]
        if term.factor.numeric:
            centre[columns] = mean = np.average(in_cells, weights=weight)
            varies = np.ptp(in_cells) > 0
            scale[columns] = np.sqrt(np.average((in_cells - mean) ** 2, weights=weight)) if varies else 1
            in_cells = (in_cells - mean) / scale[columns] * varies
        else:
            claimed = np.bincount(in_cells, actual, len(term.levels)) > 0
            term = _with_claims_in_base(term, claimed, np.bincount(in_cells, weight, len(term.levels)))
            status[columns] = np.where(
                np.array(term.levels) == term.base, "base", np.where(claimed, "ok", "no claims")
            )
        settled.append(term)
        values.append(in_cells)
    return _without_aliases(
        Design(tuple(settled), values, centre, scale, actual / weight, weight, status, {})
    )


def _with_claims_in_base(term: Term, claimed: NDArray[np.bool_], weight: NDArray) -> Term:
    if claimed[term.levels.index(term.base)]:
        return term
    if term.factor.base is not None:
        raise FitError(
            f"factors.{term.name}.base: '{term.base}' has no claim in the training rows. Choose another."
        )
    return replace(term, base=term.levels[int((weight * claimed).argmax())])


def _without_aliases(design: Design) -> Design:
    """Factorises XᵀX a column at a time, so that of two columns with the same information the later goes."""
    gram, candidates = design.information(np.ones(len(design.weight))), design.fitted
    factor = np.zeros_like(gram)
    status, aliases = design.status.copy(), {}
    kept: list[int] = []
    for j in range(len(gram)):
        rank = len(kept)
        rest = gram[j:, j] - factor[j:, :rank] @ factor[j, :rank]
        if rest[0] > ALIASED * gram[j, j]:
            factor[j:, rank] = rest / np.sqrt(rest[0])
            kept.append(j)
            continue
        combination = solve_triangular(factor[kept, :rank], factor[j, :rank], lower=True, trans="T")
        status[candidates[j]] = "aliased"
        aliases[int(candidates[j])] = candidates[kept][np.abs(combination) > 1e-6].tolist()
    return replace(design, status=status, aliases=aliases)
