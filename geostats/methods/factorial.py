"""Factorial kriging: the local mean and each structure of a nested model, mapped apart.

Every component has the system of ordinary kriging, and a share of its right-hand side. So the components sum to the
ordinary kriging map, but for the nugget's, which is zero away from the samples.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence

from ..advice import model_advice
from ..covariance.model import Model
from ..covariance.term import Term
from ..data.grid import Grid, Tile
from ..kernels.support import Point
from ..kriging.equations import Equations, Targets
from ..kriging.several_systems import SeveralSystems
from ..messages.wording import figure
from ..runtime.arrays import Array, diagonal
from ..solvers.all_points import AllPoints
from ..solvers.moving import MovingNeighbourhood
from .gridding import TileResult, tile_counts
from .predictor import Predictor

DISTINCT_RANGES = 2.0  # structures whose ranges differ by a smaller factor cannot be told apart


class ComponentEquations(Equations):
    """The target is the sum of `terms`, and of the mean if `with_mean`. Without it, the weights sum to zero."""

    def __init__(self, whole: Equations, terms: Sequence[Term], with_mean: bool) -> None:
        vars(self).update(vars(whole))
        self.with_mean = with_mean
        self.support = Point(Model(0.0, tuple(terms)))
        self._target_shift = self.shift if with_mean else 0.0
        self.target_variance = self.support.own_covariance + self._target_shift

    @property
    def reach(self) -> float:
        return self.support.model.reach + self.same_place

    def with_targets(self, samples: Array, targets: Array, dx: Array, dy: Array, out: Array) -> None:
        self.support.covariance_into(dx, dy, out)
        if self._target_shift:
            out += self._target_shift

    def target_drift(self, targets: Targets, which: Array, dx: Array, dy: Array) -> list[Array | float]:
        return super().target_drift(targets, which, dx, dy) if self.with_mean else [0.0] * self.drift_size

    def removed_trend(self, targets: Targets) -> Array | float:
        return super().removed_trend(targets) if self.with_mean else 0.0


class FactorialKriging:
    """Results have a row for the local mean, then one for each of `terms`, on the kriged scale.

    A structure without a sill has no mean of its own to vary about, so it is part of the local mean.
    """

    def __init__(self, predictor: Predictor) -> None:
        whole, solver = predictor.equations, predictor.solver
        self.terms = [term for term in predictor.model.terms if term.kind.bounded]
        self.in_mean = [term for term in predictor.model.terms if not term.kind.bounded]
        self.warnings = _model_warnings(predictor.model, diagonal(predictor.samples.xy))
        self._parts = [ComponentEquations(whole, self.in_mean, True)]
        self._parts += [ComponentEquations(whole, [term], False) for term in self.terms]
        self._systems = SeveralSystems([_with_equations(solver, equations) for equations in self._parts])

    def tile_size(self, grid: Grid) -> int:
        return self._systems.tile_size(grid)

    def at(self, xy: Array) -> tuple[Array, Array]:
        """The components and the variances of their errors, each (component, target)."""
        targets = Targets(xy)
        return self._with_trend(targets, *self._systems.at(targets))

    def __call__(self, tile: Tile) -> TileResult:
        """A band for each component, then one for each variance."""
        targets = Targets(tile.centres())
        components, variances = self._with_trend(targets, *self._systems.on_tile(tile, targets))
        bands = [band.reshape(tile.shape) for band in (*components, *variances)]
        return TileResult(bands, tile_counts(tile, bands[0]))

    def _with_trend(self, targets: Targets, components: Array, variances: Array) -> tuple[Array, Array]:
        components[0] += self._parts[0].removed_trend(targets)
        return components, variances


def _model_warnings(model: Model, extent: float) -> list[str]:
    """Where the model does not split into patterns that mean something alone."""
    if model.is_pure_nugget:
        return model_advice(model, extent)
    warnings = []
    if len(model.terms) == 1:
        warnings.append(
            "The model has only one spatial structure, so there is one scale of variation to map. To separate two, "
            "give a nested model, such as one from Fit variogram with spherical + spherical."
        )
    if not model.is_bounded:
        warnings.append("A structure without a sill cannot be told from the mean, so it is part of band 1.")
    terms = sorted((t for t in model.terms if t.kind.bounded and not t.is_zonal), key=lambda t: t.effective_range)
    if terms and terms[-1].effective_range > extent:
        warnings.append(
            f"The range {figure(terms[-1].effective_range)} is longer than the survey, so that component cannot well "
            "be told from the mean. Read the two together, as a trend."
        )
    for shorter, longer in zip(terms, terms[1:]):
        same_axes = shorter.azimuth == longer.azimuth and (shorter.minor is None) == (longer.minor is None)
        if same_axes and longer.effective_range < DISTINCT_RANGES * shorter.effective_range:
            warnings.append(
                f"The ranges {figure(shorter.effective_range)} and {figure(longer.effective_range)} are so alike that "
                "their bands show much the same pattern. Read their sum, not each alone."
            )
    return warnings


def _with_equations(solver: AllPoints | MovingNeighbourhood, equations: Equations) -> AllPoints | MovingNeighbourhood:
    """The left-hand side is the same, so the factorisation and the search are shared."""
    changed = copy.copy(solver)
    changed.equations = equations
    return changed
