"""The solver's core: symmetric elimination on batches of bordered kriging systems.

A system holds the samples' covariances C, bordered by rows for the drift F, the values z and the targets' covariances
c. Eliminating the samples leaves every product that kriging needs in the border: -FᵀC⁻¹F, -zᵀC⁻¹F, f - cᵀC⁻¹F,
-cᵀC⁻¹z and the simple kriging variance. Arrays are (column, row, system), and only rows from the diagonal down are
used. With the systems on the last axis, each numpy call does one step for all of them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, work_array
from ..support.lazy import blas, lapack

REDUNDANT = 1e-14  # a sample whose pivot is below this share of the variance says nothing new
UNESTIMABLE = 1e-11  # likewise for a drift column, as a share of its own weight
LAPACK_FROM = 64  # from this many pivots, one call for each system is faster


class Solution(NamedTuple):
    """What kriging gives at each target."""

    predictions: Array  # (column of values, target)
    variance: Array
    lagrange: Array  # Σ ψ·f over the drift columns: in ordinary kriging, the multiplier ψ itself


def eliminate(matrix: Array, pivots: int, smallest_pivot: float) -> None:
    """Overwrite the first `pivots` columns with their Cholesky factor and the others with their Schur complement.

    A column with an infinite or negligible pivot is left out of its system. The factor's diagonal is not kept.
    """
    if pivots >= LAPACK_FROM and _eliminate_by_lapack(matrix, pivots, smallest_pivot):
        return
    for index in range(len(matrix)):
        column = matrix[index, index:]
        known = min(index, pivots)
        if known:
            product = work_array("elimination.product", column.shape)
            column -= np.einsum("krs,ks->rs", matrix[:known, index:], matrix[:known, index], out=product)
        if index < pivots:
            pivot = column[0]
            if pivot.min() <= smallest_pivot:
                pivot[pivot <= smallest_pivot] = np.inf
            column[1:] *= np.divide(1.0, np.sqrt(pivot, out=pivot), out=pivot)


def _eliminate_by_lapack(matrix: Array, pivots: int, smallest_pivot: float) -> bool:
    """As `eliminate`, one system at a time. False, with nothing changed, if a system needs a column left out."""
    systems = np.ascontiguousarray(matrix.transpose(2, 0, 1)) if matrix.shape[2] > 1 else matrix[None, :, :, 0].copy()
    for system in systems.transpose(0, 2, 1):
        factor, failed = lapack.dpotrf(system[:pivots, :pivots], lower=True)
        if failed or not (np.isfinite(factor.diagonal()).all() and factor.diagonal().min() ** 2 > smallest_pivot):
            return False
        border = blas.dtrsm(1.0, factor, system[pivots:, :pivots], side=1, lower=True, trans_a=1)
        system[:pivots, :pivots] = factor
        system[pivots:, :pivots] = border
        if len(matrix) > pivots:
            rest = np.tril(system[pivots:, pivots:])  # the other triangle was never written, and may hold anything
            system[pivots:, pivots:] = rest - blas.dgemm(1.0, border, border[: len(matrix) - pivots], trans_b=True)
    matrix[...] = systems.transpose(1, 2, 0)
    return True


def apply_drift(gram: Array, border: Array, variance: Array, drift: list[Array | float]) -> Solution:
    """Turn simple kriging into kriging with an unknown trend, by eliminating the drift columns too.

    `gram` (drift, drift + values, target or 1) and `border` (drift + values, target) are what `eliminate` left in the
    drift columns and in the target's row. `drift` is the target's own drift.
    """
    size = len(drift)
    gram = -gram
    border = border.copy()
    drift = list(drift)
    variance = variance.copy()
    lagrange = np.zeros(variance.shape)
    floors = [UNESTIMABLE * gram[index, index] for index in range(size)]
    for index in range(size):
        pivot = gram[index, index]
        # A column that the earlier ones explain here is left out, so its overall coefficient stays in force.
        inverse = 1 / np.where(pivot > floors[index], pivot, np.inf)
        multiplier = border[index] * inverse
        variance += multiplier * border[index]
        lagrange += multiplier * drift[index]
        border[index + 1 :] -= multiplier * gram[index, index + 1 :]
        for later in range(index + 1, size):
            share = gram[index, later] * inverse
            drift[later] = drift[later] - share * drift[index]
            gram[later, later:] -= share * gram[index, later:]
    return Solution(-border[size:], variance, lagrange)
