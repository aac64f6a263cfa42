"""The error that the records of one pass share.

Its covariance is σ² exp(−s/a) between two records that lie s apart along a pass, and 0 between passes.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..data.spaces.points import Labels, Pairs, Points
from ..support.arrays import Array
from ..support.lazy import blas
from .effect import Effect, Parameter

APART = 100.0  # in distance parameters: as good as infinite, and not so far that the exponential underflows slowly


@dataclass(frozen=True)
class TrackError(Effect):
    """The effect of a machine's passes. Records are labelled by their "track", and their distance "along" it."""

    sill: float
    distance: float

    PARAMETERS = (Parameter("sill", is_variance=True), Parameter("distance"))
    is_error = True

    def between(self, pairs: Pairs) -> Array:
        covariances = self._reduced_lags(pairs.first, pairs.second)
        np.exp(np.negative(covariances, out=covariances), out=covariances)
        covariances *= self.sill
        return covariances

    def variance(self, labels: Labels) -> float:
        return self.sill if "track" in labels else 0.0

    def with_gradients(self, pairs: Pairs) -> tuple[Array, list[Array]]:
        lags = self._reduced_lags(pairs.first, pairs.second)
        covariances = self.sill * np.exp(-lags)
        return covariances, [covariances, covariances * lags]

    def fast_product(self, points: Points) -> Callable[[Array], Array]:
        """Along a pass the exponential is a recursion, which is run forwards and backwards."""
        order = np.lexsort((points.labels["along"], points.labels["track"]))
        steps = -np.exp(-self._reduced_lags(points.take(order[:-1]).labels, points.take(order[1:]).labels))
        band = np.array([np.ones(len(order)), np.append(steps, 0)], order="F")  # of a lower bidiagonal matrix

        def product(weights: Array) -> Array:
            ordered = weights[order]
            forwards = blas.dtbsv(1, band, ordered, lower=True, diag=True)
            backwards = blas.dtbsv(1, band, ordered, lower=True, diag=True, trans=True)
            sums = np.empty(len(weights))
            sums[order] = self.sill * (forwards + backwards - ordered)
            return sums

        return product

    def _reduced_lags(self, first: Labels, second: Labels) -> Array:
        lags = np.asarray(first["along"] - second["along"])
        np.abs(lags, out=lags)
        lags *= 1 / self.distance
        lags += APART * (first["track"] != second["track"])
        return np.minimum(lags, APART, out=lags)
