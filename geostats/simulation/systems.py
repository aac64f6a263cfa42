"""Explicit weights from batches of small kriging systems, so that many realizations can share them."""

from __future__ import annotations

import numpy as np

from ..covariance.model import Model
from ..runtime.arrays import Array, work_array
from ..solvers.elimination import REDUNDANT, UNESTIMABLE, eliminate

BATCH_ELEMENTS = 600_000
FILL_ELEMENTS = 100_000


def systems_per_batch(neighbours: int) -> int:
    return max(1, BATCH_ELEMENTS // (neighbours + 1) ** 2)


def solve_weights(
    model: Model, shift: float, variance: float, dx: Array, dy: Array, used: Array, border: Array, drift: Array
) -> tuple[Array, Array]:
    """The weights (neighbour, system), and the variance that they explain in simple kriging.

    `dx`, `dy` and `used` are (neighbour, system). `border` (row, neighbour, system) has the neighbours' drift columns
    and then their covariances with the target, whose own `drift` is (column, system). `variance` is the diagonal.
    """
    size, systems = dx.shape
    matrix = work_array("systems.matrix", (size, size + len(border), systems))
    _fill_pairs(model, shift, dx, dy, matrix)
    every = np.arange(size)
    matrix[every, every] = np.where(used, variance, np.inf)
    matrix[:, size:] = border.transpose(1, 0, 2)
    eliminate(matrix, size, REDUNDANT * variance)
    weights = matrix[:, -1].copy()
    explained = np.einsum("ks,ks->s", weights, weights)
    _meet_drift(weights, matrix[:, size:-1].transpose(1, 0, 2).copy(), drift.copy())
    for index in reversed(range(size)):
        row = matrix[:index, index]
        pivot = np.maximum(variance - np.einsum("ks,ks->s", row, row), REDUNDANT * variance)
        weights[index] /= np.sqrt(pivot)
        weights[:index] -= row * weights[index]
    return weights, explained


def _fill_pairs(model: Model, shift: float, x: Array, y: Array, matrix: Array) -> None:
    first, second = np.triu_indices(len(x), 1)
    step = max(1, FILL_ELEMENTS // x.shape[1])
    for start in range(0, len(first), step):
        i, j = first[start : start + step], second[start : start + step]
        dx, dy, out = (work_array(f"systems.{name}", (len(i), x.shape[1])) for name in ("dx", "dy", "out"))
        np.subtract(x.take(i, 0, dx, "clip"), x.take(j, 0, out, "clip"), out=dx)
        np.subtract(y.take(i, 0, dy, "clip"), y.take(j, 0, out, "clip"), out=dy)
        model.covariance_into(dx, dy, out)
        if shift:
            out += shift
        matrix[i, j] = out


def _meet_drift(weights: Array, columns: Array, wanted: Array) -> None:
    """Move whitened weights as little as makes them reproduce each drift column that the neighbours can estimate."""
    floors = UNESTIMABLE * np.einsum("cks,cks->cs", columns, columns)
    for index, column in enumerate(columns):
        length = np.einsum("ks,ks->s", column, column)
        inverse = 1 / np.where(length > floors[index], length, np.inf)
        weights += column * ((wanted[index] - np.einsum("ks,ks->s", column, weights)) * inverse)
        for later in range(index + 1, len(columns)):
            share = np.einsum("ks,ks->s", column, columns[later]) * inverse
            columns[later] -= share * column
            wanted[later] -= share * wanted[index]
