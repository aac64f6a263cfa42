"""The covariance of one variable: C(h) = sill − γ(h), for the model's semivariance γ.

A model without a sill has no covariance. Minus its semivariance serves instead, shifted by a constant that makes it
positive definite, and the unknown mean filters the constant out again.
"""

from __future__ import annotations

import math

import numpy as np

from ...data.sites import Sites
from ...data.spaces.depth import Depth
from ...data.spaces.points import Labels, Pairs
from ...support.arrays import Array
from ...support.errors import GeostatsError
from ...support.wording import figure
from ..model import Model, require_variance
from ..term import Term
from .in_depth import InDepth, Intervals
from .kernel import Kernel, Quantity
from .support import Averaged
from .with_effects import WithEffects


class ModelKernel(Kernel):
    """The kernel of a model's nugget and variogram terms.

    Without a `quantity` it is the kernel among samples, which lie apart, so that only `variance` has the nugget.
    Samples in depth give the `thickness` of their usual and their thickest interval.
    """

    def __init__(
        self,
        model: Model,
        shift: float = 0.0,
        same_place: float = 0.0,
        thickness: Intervals | None = None,
        quantity: Quantity | None = None,
    ) -> None:
        self.model = model
        self.quantity = quantity or Quantity()
        self._arguments = (model, shift, same_place, thickness)
        self._same_place = same_place
        terms = model if self.quantity.terms is None else Model(0.0, self.quantity.terms)
        if thickness:
            self._spatial: Averaged = InDepth(terms, thickness, tabulated=bool(quantity))
        else:
            self._spatial = self.quantity.support.averaged(terms)
        self._shift = shift if self.quantity.with_mean else 0.0
        self._nugget = model.nugget * nugget_share(model, self.quantity)
        self.reach = self._spatial.reach + same_place
        self.rough_within = self.quantity.support.rough_within + same_place
        self._near_peak = math.inf
        if quantity and self._nugget and thickness:
            self._near_peak = -math.inf
        elif quantity and self._nugget:
            drop = float(model.semivariance(2 * same_place, [0, 90]).sum()) - 2 * model.nugget
            self._near_peak = (model.bounded_sill + shift) * (1 - 1e-9) - 1e-9 * model.nugget - drop

    @staticmethod
    def of(model: Model, samples: Sites) -> Kernel:
        """The whole kernel of a model among these sites, with its effects."""
        require_variance(model)
        thickness = None
        if isinstance(samples.space, Depth):
            thickness = Intervals.of(samples.intervals, samples.space.most_nodes)
        shift = unbounded_shift(model, width_of(samples.coordinates))
        kernel = ModelKernel(model, shift, samples.same_place, thickness)
        effects = [effect.among(samples) for effect in model.all_effects]
        return WithEffects(kernel, effects) if effects else kernel

    def between(self, pairs: Pairs, out: Array) -> None:
        self._spatial.between(pairs, out)
        if self._shift:
            out += self._shift
        # Only a covariance at its peak can belong to a target on a sample, which spares most arrays the test.
        if self._near_peak < math.inf and out.size and out.max() >= self._near_peak:
            out[self._spatial.coincide(pairs, self._same_place)] += self._nugget

    def variance(self, labels: Labels) -> Array | float:
        return self._spatial.variance(labels) + self._nugget + self._shift

    def radial_terms(self) -> tuple[Term, ...]:
        return self.model.terms

    def towards(self, quantity: Quantity) -> ModelKernel:
        return ModelKernel(*self._arguments, quantity)


def nugget_share(model: Model, quantity: Quantity) -> float:
    """How much of the nugget a quantity has. A block averages it away, and a point keeps what is not error."""
    if not 0 <= quantity.filtered <= model.nugget * (1 + 1e-9):
        raise GeostatsError(
            f"The measurement error ({figure(quantity.filtered)}) is a part of the nugget, so it must lie between 0 "
            f"and {figure(model.nugget)}. It is a variance on the kriged scale. Lower it, or raise the model's nugget."
        )
    if not (model.nugget and quantity.support.is_point and quantity.terms is None):
        return 0.0
    return max(0.0, 1 - quantity.filtered / model.nugget)


def width_of(coordinates: Array) -> float:
    """The diameter for `unbounded_shift`. The constant that is needed grows with the number of axes."""
    return float(np.linalg.norm([np.ptp(axis) for axis in coordinates.T])) * math.sqrt(max(coordinates.shape[1], 2) / 2)


def unbounded_shift(model: Model, diameter: float) -> float:
    """The constant that makes a model's unbounded terms positive definite over a survey of this diameter.

    For h^α in a disc of radius R, (πα/2) / sin(πα/2) · R^α is enough.
    """
    shift = 0.0
    for term in model.terms:
        if not term.kind.bounded:
            exponent = term.shape or 1.0
            shift += term.sill * (diameter / (term.minor or 1.0)) ** exponent / np.sinc(exponent / 2)
    return float(shift)
