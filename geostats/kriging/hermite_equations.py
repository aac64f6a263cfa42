"""The kriging system of one Hermite polynomial of the normal scores, whose correlation is a power of theirs."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..covariance.model import Model
from ..data.samples import Samples
from ..runtime.arrays import Array, work_array
from .equations import Equations

NEGLIGIBLE = 1e-10  # a correlation


class HermiteEquations(Equations):
    """Simple kriging of one polynomial, whose `values` are given. The model's sill is 1."""

    def __init__(self, samples: Samples, model: Model, order: int, values: Array) -> None:
        super().__init__(samples, model, None)
        self.order, self.values = order, values[None]
        self.target_nugget = 0.0  # a target on a sample is given its value afterwards
        self._reach = min(super().reach, _distance_to(model, NEGLIGIBLE ** (1 / order)))

    @property
    def reach(self) -> float:
        """High powers die away fast, so their systems of all points need only the nearer samples."""
        return self._reach

    def among_samples(self, samples: Array, first: Array, second: Array, dx: Array, dy: Array, out: Array) -> None:
        self._correlation_into(dx, dy, out)

    def with_targets(self, samples: Array, targets: Array, dx: Array, dy: Array, out: Array) -> None:
        self._correlation_into(dx, dy, out)

    def _correlation_into(self, dx: Array, dy: Array, out: Array) -> None:
        base = work_array("hermite.base", out.shape)
        self.model.covariance_into(dx, dy, base if self.order > 1 else out)
        power = base
        for bit in f"{self.order:b}"[1:]:  # by squaring, which is several times faster than `power`
            power = np.multiply(power, power, out=out)
            if bit == "1":
                out *= base
        out += 1e-40  # products of still smaller numbers would be subnormal, and very slow


def _distance_to(model: Model, correlation: float) -> float:
    """Beyond this the model is below the correlation in every direction. Infinite if that is not sure."""
    if not model.terms or any(term.is_zonal for term in model.terms):
        return math.inf
    lags = max(term.distance for term in model.terms) * np.geomspace(1e-3, 1e3, 300)
    widest = replace(model, terms=tuple(replace(term, minor=None) for term in model.terms))
    curve = widest.covariance(lags, np.zeros(1))
    has_waves = np.diff(curve).max() > 1e-12
    return math.inf if has_waves or curve[-1] > correlation else float(lags[np.argmax(curve <= correlation)])
