"""The Gaussian likelihood of samples, with the trend and the overall variance profiled out, and its exact form."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..data.samples import build_tree
from ..runtime.arrays import Array
from ..runtime.lazy import blas, lapack, linalg
from ..runtime.progress import Progress, advance
from ..solvers.vecchia import SMALLEST_PIVOT, scattered_order
from .form import SMALL, Form, Lags


class Observations:
    """Points (n, d), values and drift columns, in a scattered order and in units that make all of them near 1."""

    def __init__(self, points: Array, values: Array, design: Array) -> None:
        order = scattered_order(points)
        points, values, design = points[order], values[order], design[order]
        self.length = float(np.linalg.norm(np.ptp(points, axis=0)))
        self.points = (points - points.mean(axis=0)) / self.length
        self.coefficients = linalg.lstsq(design, values - values.mean())[0]
        residuals = values - values.mean() - design @ self.coefficients
        self.coefficients[0] += values.mean()
        self.deviation = math.sqrt(residuals @ residuals / (len(values) - design.shape[1]))
        self.is_all_trend = self.deviation <= 1e-9 * values.std()
        self.columns = np.column_stack([design, residuals / (self.deviation or 1.0)])

    def __len__(self) -> int:
        return len(self.points)

    def close_spacing(self) -> float:
        """The distance within which a tenth of the points have a neighbour."""
        gaps = build_tree(self.points).query(self.points[:2000], [2])[0]
        return max(float(np.percentile(gaps, 10)), 1e-9)

    def is_on_a_line(self) -> bool:
        points = self.points[:2000] - np.median(self.points[:2000], axis=0)
        distances = np.linalg.norm(points, axis=1)
        points = points[distances <= 5 * np.median(distances)]  # one stray point must not make a line of the rest
        across, along = np.linalg.eigvalsh(np.cov(points.T))[-2:]
        return bool(across < 1e-4 * along)


@dataclass
class Evaluation:
    """The likelihood at one position, in the units of `Observations`."""

    deviance: float  # minus twice the log-likelihood
    variance: float  # the overall scale
    coefficients: Array
    precision: Array  # of the coefficients, times `variance`
    # These are filled in if derivatives are asked for.
    gradient: Array = field(init=False)  # of the deviance
    variance_gradient: Array = field(init=False)  # of the logarithm of `variance`
    information: Array = field(init=False)  # about the parameters and, last, the logarithm of `variance`


class Likelihood:
    """Call it for an `Evaluation`, which is None where the covariance matrix is singular."""

    def __init__(self, observations: Observations, restricted: bool, size: int) -> None:
        self.observations, self.restricted, self.size = observations, restricted, size
        self.freedom = size - restricted * (observations.columns.shape[1] - 1)

    def __call__(self, form: Form, position: Array, derivatives: bool, progress: Progress) -> Evaluation | None:
        raise NotImplementedError

    def profiled(self, log_determinant: float, gram: Array) -> Evaluation | None:
        """Without derivatives, from the cross-products of the whitened drift columns and values."""
        # The ridge serves a subset in which a rare class has no sample.
        precision = gram[:-1, :-1] + np.diag(1e-12 * np.diag(gram)[:-1] + 1e-30)
        coefficients = np.linalg.solve(precision, gram[:-1, -1])
        variance = float(gram[-1, -1] - coefficients @ gram[:-1, -1]) / self.freedom
        if not variance > 0:
            return None
        if self.restricted:
            log_determinant += np.linalg.slogdet(precision)[1]
        deviance = log_determinant + self.freedom * (1 + math.log(2 * math.pi * variance))
        return Evaluation(float(deviance), variance, coefficients, precision)


class ExactLikelihood(Likelihood):
    """Its information is the average of the observed and the expected, which needs no further matrix product."""

    def __init__(self, observations: Observations, restricted: bool = True) -> None:
        size = len(observations)
        super().__init__(observations, restricted, size)
        first, second = np.tril_indices(size)
        self.lags = Lags([axis[first] - axis[second] for axis in observations.points.T])
        self.places = second * size + first  # of the lower triangle in Fortran's order
        self.counts = np.where(first == second, 1.0, 2.0)
        self.matrix = np.zeros(size * size)

    def __call__(self, form: Form, position: Array, derivatives: bool, progress: Progress) -> Evaluation | None:
        advance(progress, 0.0)
        packed, slopes = form.covariances(position, self.lags, derivatives)
        self.matrix[self.places] = packed
        self.matrix[:: self.size + 1] += form.values(position)[0]
        factor, failed = lapack.dpotrf(self.matrix.reshape(self.size, -1).T, lower=1, clean=0, overwrite_a=1)
        pivots = np.diag(factor)
        if failed or not pivots.min() ** 2 > SMALLEST_PIVOT * packed[0]:
            return None
        white = blas.dtrsm(1.0, factor, self.observations.columns, lower=1)
        result = self.profiled(2 * np.log(pivots).sum(), white.T @ white)
        if result and derivatives:
            self._differentiate(result, factor, white, slopes, position)
        return result

    def _differentiate(self, result: Evaluation, factor: Array, white: Array, slopes: list[Array], at: Array) -> None:
        drift = np.linalg.solve(np.linalg.cholesky(result.precision), white[:, :-1].T).T
        residuals = white[:, -1] - white[:, :-1] @ result.coefficients
        solved = blas.dtrsm(1.0, factor, np.column_stack([drift, residuals]), lower=1, trans_a=1)
        dual = solved[:, -1].copy()
        nugget_slopes = SMALL * np.cosh(at[:1])
        moved = [slope * dual for slope in nugget_slopes] + [blas.dspmv(self.size, 1.0, s, dual) for s in slopes]
        changes = np.column_stack([blas.dtrsm(1.0, factor, np.array([*moved, dual]).T, lower=1)[:, :-1], residuals])
        changes -= drift @ (drift.T @ changes)
        result.information = changes.T @ changes / (2 * result.variance)
        inverse = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        if self.restricted:
            inverse = blas.dsyrk(-1.0, solved[:, :-1], 1.0, inverse, lower=1, overwrite_c=1)
        weights = inverse.T.take(self.places) * self.counts
        traces = [*(nugget_slopes * np.trace(inverse)), *(np.einsum("p,p", weights, slope) for slope in slopes)]
        result.variance_gradient = -np.array([dual @ change for change in moved]) / (self.freedom * result.variance)
        result.gradient = np.array(traces) + self.freedom * result.variance_gradient
