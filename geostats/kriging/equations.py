"""What fills a kriging system. Methods differ only in these parts, and the solvers know nothing else of them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..covariance.model import Model
from ..data.samples import Samples
from ..data.trend import Trend
from ..kernels.support import Point
from ..messages.errors import GeostatsError
from ..messages.wording import figure
from ..runtime.arrays import Array, diagonal, rounding_length


class Targets(NamedTuple):
    xy: Array  # (target, 2)
    covariates: Array | None = None  # (target, covariate)

    @property
    def coordinates(self) -> Array:
        """The points between which distances are measured."""
        return self.xy

    def subset(self, keep: Array) -> Targets:
        return Targets(self.xy[keep], None if self.covariates is None else self.covariates[keep])


class Equations:
    """Covariances, drift columns and values for kriging one variable.

    Indices of samples and offsets come as arrays of any shapes that broadcast together.
    `trend` is None for simple kriging about `mean`.
    """

    def __init__(
        self,
        samples: Samples,
        model: Model,
        trend: Trend | None,
        support: Point | None = None,
        mean: float = 0.0,
        measurement_error: float = 0.0,
    ) -> None:
        _check(model, trend, measurement_error)
        self.samples, self.model, self.trend = samples, model, trend
        self.support = support or Point(model)
        self.x, self.y = np.ascontiguousarray(samples.xy.T)
        self.same_place = rounding_length(samples.xy)
        self.shift = unbounded_shift(model, diagonal(samples.xy))
        self.sample_variance = model.nugget + model.bounded_sill + self.shift
        # A block averages the nugget away. A point keeps it, but for the part that is measurement error.
        self.target_nugget = 0.0 if self.support.size else max(0.0, model.nugget - measurement_error)
        self.target_variance = self.support.own_covariance + self.target_nugget + self.shift
        drop = float(model.semivariance(2 * self.same_place, [0, 90]).sum()) - 2 * model.nugget
        self._near_peak = model.bounded_sill + self.shift - drop - 1e-9 * self.sample_variance
        # The variance of points within a target, which a back-transform must add.
        self.dispersion = max(0.0, self.sample_variance - measurement_error - self.target_variance)
        # Kriging residuals from the overall trend changes no result, but keeps digits, and it leaves that trend
        # in force wherever a neighbourhood cannot estimate a coefficient.
        if trend is None:
            self.coefficients, residuals = np.array([mean]), samples.values - mean
        else:
            self.coefficients, residuals = trend.least_squares(samples)
        self.values = residuals[None]  # (column, sample): several columns can share the weights
        self.drift_size = trend.size if trend else 0
        self._covariates = trend.standardised(samples.covariates).T.copy() if trend else np.empty((0, len(samples)))

    @property
    def reach(self) -> float:
        """Samples farther than this from a target's centre have no covariance with it."""
        return self.model.reach + self.support.size * math.sqrt(0.5) + self.same_place

    def own_variance(self, samples: Array) -> Array | float:
        """The diagonal of the system."""
        return self.sample_variance

    def among_samples(self, samples: Array, first: Array, second: Array, dx: Array, dy: Array, out: Array) -> None:
        """Write the covariances between `samples[first]` and `samples[second]`, without the nugget."""
        self.model.covariance_into(dx, dy, out)
        if self.shift:
            out += self.shift

    def with_targets(self, samples: Array, targets: Array, dx: Array, dy: Array, out: Array) -> None:
        """Write the covariances between samples and the targets at these offsets from them."""
        self.support.covariance_into(dx, dy, out)
        if self.shift:
            out += self.shift
        # Only a covariance at its peak can belong to a target on a sample, which spares most arrays the test.
        if self.target_nugget and out.size and out.max() >= self._near_peak:
            out[np.abs(dx) + np.abs(dy) <= self.same_place] += self.target_nugget

    def own_target_variance(self, targets: Array) -> Array | float:
        return self.target_variance

    def sample_drift(self, samples: Array, dx: Array, dy: Array) -> list[Array | float]:
        """The drift columns of samples at these offsets from the system's origin."""
        if self.trend is None:
            return []
        return [*self.trend.polynomial(dx, dy), *(column[samples] for column in self._covariates)]

    def target_drift(self, targets: Targets, which: Array, dx: Array, dy: Array) -> list[Array | float]:
        """The drift columns of targets at these offsets from the system's origin, averaged over their support."""
        if self.trend is None:
            return []
        columns = self.trend.polynomial(dx, dy)
        if self.trend.degree == 2 and self.support.size:
            spread = (self.support.size / self.trend.length) ** 2 / 12
            columns[3], columns[5] = columns[3] + spread, columns[5] + spread
        if len(self._covariates):
            if targets.covariates is None or targets.covariates.shape != (len(targets.xy), len(self._covariates)):
                raise GeostatsError("The samples have covariates, so each target needs the same covariates too.")
            columns += list(np.moveaxis(self.trend.standardised(targets.covariates[which]), -1, 0))
        return columns

    def removed_trend(self, targets: Targets) -> Array | float:
        """What must be added back to the kriged `values`."""
        if self.trend is None or self.trend.size == 1:
            return float(self.coefficients[0])
        dx, dy = (targets.xy - self.trend.centre).T
        drift = self.target_drift(targets, np.arange(len(dx)), dx, dy)
        return sum(coefficient * column for coefficient, column in zip(self.coefficients, drift))


def _check(model: Model, trend: Trend | None, measurement_error: float) -> None:
    if trend is None and not model.is_bounded:
        raise GeostatsError(
            "Simple kriging needs a model with a sill, and linear and power structures have none. "
            "Use ordinary kriging, or a bounded structure such as spherical."
        )
    if not model.nugget and model.is_pure_nugget:
        raise GeostatsError("Every sill of the model is zero. Give at least one that is above zero.")
    if not 0 <= measurement_error <= model.nugget * (1 + 1e-9):
        raise GeostatsError(
            f"The measurement error ({figure(measurement_error)}) is a part of the nugget, so it must lie between 0 "
            f"and {figure(model.nugget)}. It is a variance on the kriged scale. Lower it, or raise the model's nugget."
        )


def unbounded_shift(model: Model, diameter: float) -> float:
    """A constant that makes minus the semivariance positive definite. The unknown mean filters it out again.

    For h^α in a disc of radius R, (πα/2) / sin(πα/2) · R^α is enough.
    """
    shift = 0.0
    for term in model.terms:
        if not term.kind.bounded:
            exponent = term.shape or 1.0
            shift += term.sill * (diameter / (term.minor or 1.0)) ** exponent / np.sinc(exponent / 2)
    return float(shift)
