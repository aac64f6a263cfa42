"""Gaussian disjunctive kriging.

If pairs of normal scores are bivariate normal with correlation ρ, their Hermite polynomials are uncorrelated between
orders, and have correlation ρᵏ within order k. So each is kriged alone, and any function of the variable is a sum.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..covariance.model import Model
from ..data.fitted_to import FittedTo
from ..data.grid import Grid, Tile
from ..data.samples import Samples
from ..data.transforms import scale_for
from ..kriging.equations import Targets
from ..kriging.hermite_equations import NEGLIGIBLE, HermiteEquations
from ..kriging.several_systems import SeveralSystems
from ..messages.errors import GeostatsError
from ..neighbours.search import Search
from ..runtime.arrays import Array, spread_points
from ..runtime.parallel import in_background, map_tasks
from ..runtime.progress import Progress, part
from ..solvers.all_points import AllPoints
from ..solvers.moving import MovingNeighbourhood
from .anamorphosis import Anamorphosis
from .gridding import TileResult, tile_counts
from .predictor import Predictor
from .score_model import of_normal_scores, with_unit_sill

TERMS = 30
MOST_TERMS = 100
NEIGHBOURS = 20
QUICK_SAMPLES = 200  # with no more, all samples cost about as much as a neighbourhood
MOST_ELEMENTS = 2e8  # in the matrices of all orders together, which then take 3.2 GB
NOTICEABLE = 1e-9  # a smaller correction is rounding, and is not counted


class Disjunctive(NamedTuple):
    """In the field's units. The probability is that of exceeding, and a series can take it outside [0, 1]."""

    estimate: Array
    variance: Array
    probability: Array


class DisjunctiveKriging:
    """`model` is of the normal scores, and is scaled to a sill of 1."""

    def __init__(
        self,
        samples: Samples,
        model: Model,
        threshold: float,
        terms: int = TERMS,
        search: Search | None = None,
        progress: Progress = None,
    ) -> None:
        if not 1 <= terms <= MOST_TERMS:
            raise GeostatsError(f"The number of Hermite terms must be from 1 to {MOST_TERMS}.")
        scale_for(samples.values, FittedTo(threshold=threshold))
        self.samples, self.threshold, self.anamorphosis = samples, threshold, Anamorphosis(samples.values, terms)
        model = with_unit_sill(of_normal_scores(model))
        self.search = _settled(search or Search(), samples, model, terms)
        # The scores' own system finds the nugget that a very smooth model needs. Higher orders are more stable.
        self.scores = Predictor(samples, model, self.search, mean=0.0, progress=part(progress, 0, 0.2))
        self.model = with_unit_sill(self.scores.model)
        solvers = []
        for order, values in enumerate(self.anamorphosis.factors(), 1):
            if order == 1 or self.model.bounded_sill**order > NEGLIGIBLE:
                step = part(progress, 0.2 + 0.8 * (order - 1) / terms, 0.2 + 0.8 * order / terms)
                solvers.append(in_background(partial(self._solver, order, values), step))
        self._systems = SeveralSystems(solvers)
        self._share_above, self._indicator = self.anamorphosis.exceeding(threshold)

    def tile_size(self, grid: Grid) -> int:
        return self._systems.tile_size(grid)

    def at(self, xy: Array) -> Disjunctive:
        return self._exact(xy, self._summed(*self._systems.at(Targets(xy))))

    def on_tile(self, tile: Tile) -> Disjunctive:
        xy = tile.centres()
        return self._exact(xy, self._summed(*self._systems.on_tile(tile, Targets(xy))))

    def leave_one_out(self, progress: Progress = None, most: int | None = None) -> tuple[Array, Disjunctive]:
        """The samples that were tried, and each kriged from the others with the anamorphosis of all."""
        own = np.sort(spread_points(self.samples.xy, most or len(self.samples)))
        chunks = np.array_split(own, 1 if self.search.takes_all_points else -(-len(own) // 250))
        results = map_tasks(
            lambda some: self._summed(*self._systems.leave_one_out(some)), chunks, len(chunks), progress
        )
        return own, Disjunctive(*np.concatenate(list(results), axis=1))

    def _solver(self, order: int, values: Array) -> AllPoints | MovingNeighbourhood:
        equations, first = HermiteEquations(self.samples, self.model, order, values), self.scores.solver
        if isinstance(first, MovingNeighbourhood):
            return MovingNeighbourhood(equations, self.search, first.finder)
        return AllPoints(equations)

    def _summed(self, factors: Array, variances: Array) -> Disjunctive:
        coefficients = self.anamorphosis.coefficients[: len(factors)]
        # The terms that are not kriged keep their whole variance.
        rest = max(self.anamorphosis.variance - float(coefficients @ coefficients), 0.0)
        return Disjunctive(
            self.anamorphosis.mean + np.einsum("k,kt->t", coefficients, factors),
            rest + np.einsum("k,kt->t", coefficients**2, variances),
            self._share_above + np.einsum("k,kt->t", self._indicator[: len(factors)], factors),
        )

    def _exact(self, xy: Array, result: Disjunctive) -> Disjunctive:
        """On a sample, the sum of the whole series is known."""
        gaps, nearest = self.samples.tree.query(xy, distance_upper_bound=self.scores.equations.same_place)
        on_sample = np.isfinite(gaps) & np.isfinite(result.estimate)
        values = self.samples.values[nearest[on_sample]]
        for column, known in zip(result, (values, 0.0, values > self.threshold)):
            column[on_sample] = known
        return result


@dataclass(frozen=True)
class DisjunctiveMaps:
    """The pure function from a tile to the estimate, its variance and the probability."""

    kriging: DisjunctiveKriging
    above: bool = True
    lowest: float = -math.inf
    highest: float = math.inf

    def __call__(self, tile: Tile) -> TileResult:
        raw, variance, series = (values.reshape(tile.shape) for values in self.kriging.on_tile(tile))
        estimate, probability = np.clip(raw, self.lowest, self.highest), np.clip(series, 0.0, 1.0)
        counts = tile_counts(tile, estimate)
        counts["bounded"] = int((abs(estimate - raw) > 0).sum())
        counts["negative"] = int((estimate < 0).sum())
        counts["clipped"] = int((abs(probability - series) > NOTICEABLE).sum())
        return TileResult([estimate, variance, probability if self.above else 1 - probability], counts)


def _settled(search: Search, samples: Samples, model: Model, terms: int) -> Search:
    """There is a system for every term, so the automatic choice takes fewer samples than for one."""
    if search.max_points is None and (len(samples) > QUICK_SAMPLES or search.radius or search.sectors > 1):
        search = replace(search, max_points=max(NEIGHBOURS, search.min_points))
    elif search.max_points is None:
        search = replace(search, max_points=0)
    search = search.settled(samples, model, 0)
    if search.takes_all_points and terms * len(samples) ** 2 > MOST_ELEMENTS:
        raise GeostatsError(
            f"{len(samples):,} samples are too many for {terms} systems of all points. Set the maximum number of "
            f"points to {NEIGHBOURS} or so, or leave it unset."
        )
    return search
