"""What fills an ordinary cokriging system, whose first variable is the one predicted."""

from __future__ import annotations

import math

import numpy as np

from ..covariance.coregionalization import Coregionalization
from ..covariance.model import Model
from ..data.cosamples import CoSamples
from ..data.trend import Trend
from ..kernels.support import Block, Point
from ..kriging.equations import Equations, Targets, unbounded_shift
from ..runtime.arrays import Array, diagonal, work_array


class CokrigingEquations(Equations):
    """Each variable has a drift column of its own, so the first one's weights sum to 1 and each other's to 0."""

    def __init__(
        self,
        samples: CoSamples,
        model: Coregionalization,
        block_size: float | None = None,
        measurement_error: float = 0.0,
    ) -> None:
        def support(of: Model) -> Point:
            return Point(of) if block_size is None else Block(of, block_size)

        primary, stacked = model.of_variable(0), samples.stacked
        super().__init__(stacked, primary, Trend.of(stacked, 0), support(primary), 0.0, measurement_error)
        self.variable, self.site, self.drift_size = samples.variable, samples.site, len(samples)
        units = [Model(0.0, (term,)) for term in model.structures]
        self._units, self._supports = units, list(map(support, units))
        shifts = np.array([0.0, *(unbounded_shift(unit, diagonal(stacked.xy)) for unit in units)])
        peaks = shifts + np.array([1.0, *(unit.bounded_sill for unit in units)])
        # Scaling every variable to the first one's variance changes no result, and lets one pivot limit serve all.
        factors = np.sqrt(self.sample_variance / (peaks @ model.variances))
        self._sills = model.sills * np.outer(factors, factors)
        self._shifts = np.tensordot(shifts, self._sills, 1)
        self._target_nuggets = self._sills[0, 0] * (self.target_nugget / primary.nugget if primary.nugget else 0.0)
        means = np.array([variable.values.mean() for variable in samples.variables])
        self.coefficients = means[:1]
        self.values = ((stacked.values - means[self.variable]) * factors[self.variable])[None]

    @property
    def reach(self) -> float:
        longest = max((unit.reach for unit in self._units), default=0.0)
        return longest + self.support.size * math.sqrt(0.5) + self.same_place

    def among_samples(self, samples: Array, first: Array, second: Array, dx: Array, dy: Array, out: Array) -> None:
        variable, site = self.variable[samples], self.site[samples]
        pair = np.add(
            (variable * self.drift_size)[first], variable[second], out=work_array("co.pair", out.shape, np.intp)
        )
        part, sill = work_array("co.part", out.shape), work_array("co.sill", out.shape)
        # Two variables at one site share their cross nugget.
        np.multiply(self._sills[0].take(pair, out=sill, mode="clip"), site[first] == site[second], out=out)
        for unit, sills in zip(self._units, self._sills[1:]):
            unit.covariance_into(dx, dy, part)
            part *= sills.take(pair, out=sill, mode="clip")
            out += part
        if self._shifts.any():
            out += self._shifts.take(pair, out=sill, mode="clip")

    def with_targets(self, samples: Array, targets: Array, dx: Array, dy: Array, out: Array) -> None:
        variable, part = self.variable[samples], work_array("co.part", out.shape)
        out[...] = self._shifts[0, variable]
        for support, sills in zip(self._supports, self._sills[1:, 0]):
            if sills[0]:
                support.covariance_into(dx, dy, part)
                part *= sills[variable]
                out += part
        if self.target_nugget and out.size and np.abs(dx, out=part).min() <= self.same_place:
            out += (part + np.abs(dy) <= self.same_place) * self._target_nuggets[variable]

    def sample_drift(self, samples: Array, dx: Array, dy: Array) -> list[Array | float]:
        variable = self.variable[samples]
        return [(variable == index).astype(float) for index in range(self.drift_size)]

    def target_drift(self, targets: Targets, which: Array, dx: Array, dy: Array) -> list[Array | float]:
        return [1.0, *[0.0] * (self.drift_size - 1)]
