"""The predictor: samples, a model and a search, ready to krige any targets."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..barriers.kriging import located
from ..barriers.stability import stabilised_on_paths
from ..covariance.model import Model
from ..data.grid import Tile
from ..data.preparation import prepared
from ..data.samples import Samples
from ..data.trend import Trend
from ..imputation.imputation import Imputation
from ..kernels.support import Block, Point
from ..kriging.equations import Equations, Targets
from ..kriging.parts import all_points_for, equations_for, neighbourhood_for
from ..messages.errors import GeostatsError
from ..messages.wording import figure
from ..neighbours.search import Search
from ..runtime.arrays import Array
from ..runtime.parallel import in_background, map_tasks
from ..runtime.progress import Progress, part
from ..solvers.all_points import AllPoints, SingularSystem
from ..solvers.dual_weights import NotSolved
from ..solvers.elimination import Solution
from ..solvers.iterative import LARGE_NEIGHBOURHOOD, IterativeAllPoints
from ..solvers.moving import MovingNeighbourhood
from ..solvers.stability import model_scale, stabilised

ROUNDING = 1e-13  # of a variance, as a share of the sill


class Estimates(NamedTuple):
    """On the kriged scale; NaN where a target has too few neighbours."""

    kriged: Array
    variance: Array
    lagrange: Array


class Predictor:
    """Takes samples in the field's units, and follows the transform, trend and threshold that the model states.

    `mean`, on the kriged scale, asks for simple kriging. `targets` is how many are expected, for the automatic search.
    With `any_size`, all points of a large survey are solved iteratively.

    Censored values are kriged at their imputed means, and the variance includes the uncertainty of those. `samples`
    then holds one random draw of them, for cross-validation.
    """

    imputation: Imputation | None = None

    def __init__(
        self,
        samples: Samples,
        model: Model,
        search: Search | None = None,
        *,
        mean: float | None = None,
        block_size: float | None = None,
        measurement_error: float = 0.0,
        targets: int = 0,
        covariate_names: Sequence[str] = (),
        any_size: bool = False,
        progress: Progress = None,
    ) -> None:
        self.samples, self.scale, fitted_to = prepared(samples, model.fitted_to)
        self.trend = Trend.of(self.samples, fitted_to.degree, covariate_names) if mean is None else None
        if mean is not None and (fitted_to.degree or fitted_to.covariates):
            raise GeostatsError(
                f"Simple kriging takes one known mean, but the model was fitted with trend={fitted_to.trend}"
                f"{' and covariates' if fitted_to.covariates else ''}. Use universal kriging, or another model."
            )
        if mean is not None and not np.isfinite(mean):
            raise GeostatsError("The mean must be a finite number.")
        search = search or Search()
        is_plain = self.samples.space is None and self.samples.censored is None
        iterates = any_size and is_plain and search.calls_for_iteration(self.samples, model, targets)
        self.search = Search(0) if iterates else search.settled(self.samples, model, targets)
        self.mean, self.block_size, self.measurement_error = mean, block_size, measurement_error
        model = replace(model, fitted_to=fitted_to)
        stabilise = stabilised if self.samples.space is None else stabilised_on_paths
        self.model = in_background(lambda: stabilise(self.samples, model), part(progress, 0, 0.05))
        self.warnings: list[str] = []
        rest = part(progress, 0.05, 1)
        if self.samples.censored is not None:
            self.imputation = Imputation.of(self.samples, self.model, mean, part(progress, 0.05, 0.8))
            self.samples, rest = self.imputation.drawn(), part(progress, 0.8, 1)
        self.solver = self._iterative_solver(rest) if iterates else in_background(self._stable_solver, rest)
        self.equations = self.solver.equations
        if self.model.nugget != model.nugget:
            self.warnings.append(_stabilisation_warning(model, self.model))

    @property
    def description(self) -> str:
        """Which samples inform a prediction, for the log."""
        return str(self.solver if isinstance(self.solver, IterativeAllPoints) else self.search)

    def at(self, targets: Targets, progress: Progress = None, executor: Executor | None = None) -> Estimates:
        """Krige scattered targets. Those with a missing coordinate or covariate are NaN."""
        known = np.isfinite(targets.xy).all(axis=1)
        if targets.covariates is not None:
            known &= np.isfinite(targets.covariates).all(axis=1)
        order = np.flatnonzero(known)
        step = self.solver.chunk_size()
        chunks = [order[start : start + step] for start in range(0, len(order), step)]
        tasks = map(targets.subset, chunks)
        result = np.full((3, len(known)), np.nan)
        for estimates, chunk in zip(map_tasks(self._on_chunk, tasks, len(chunks), progress, executor), chunks):
            result[:, chunk] = estimates
        return Estimates(*result)

    def on_tile(self, tile: Tile) -> Estimates:
        """Krige one tile: the pure function that is mapped over a grid."""
        covariates = None
        if tile.covariates is not None:
            known = np.isfinite(tile.covariates).all(axis=0)
            covariates = np.where(known, tile.covariates, 0.0).reshape(len(tile.covariates), -1).T
            tile = replace(tile, inside=known if tile.inside is None else known & tile.inside)
        if tile.inside is not None and not tile.inside.any():
            return Estimates(*np.full((3, *tile.shape), np.nan))
        targets = located(self.samples, Targets(tile.centres(), covariates), tile.inside)
        parts = [values.reshape(tile.shape) for values in self.estimates(self.solver.on_tile(tile, targets), targets)]
        return Estimates(*(parts if tile.inside is None else np.where(tile.inside, parts, np.nan)))

    def estimates(self, solution: Solution, targets: Targets) -> Estimates:
        """A solver's answer with the trend restored, and with rounding noise taken out of the variance."""
        variance = solution.variance
        if self.imputation:
            variance = variance + np.einsum("ct,ct->t", solution.predictions[2:], solution.predictions[2:])
        known = variance < ROUNDING * self.equations.sample_variance
        variance[known] = solution.lagrange[known] = 0.0
        return Estimates(solution.predictions[0] + self.equations.removed_trend(targets), variance, solution.lagrange)

    def _on_chunk(self, targets: Targets) -> Estimates:
        return self.estimates(self.solver.at(targets), targets)

    def _iterative_solver(self, progress: Progress) -> AllPoints | MovingNeighbourhood:
        try:
            solver = IterativeAllPoints(self._equations(), progress)
        except NotSolved as reason:
            self.search = Search(LARGE_NEIGHBOURHOOD).settled(self.samples, self.model, 0)
            self.warnings.append(f"All samples could not be used together: {reason}. Kriging used {self.search}.")
            return self._solver()
        self.warnings += solver.warnings
        return solver

    def _stable_solver(self) -> AllPoints | MovingNeighbourhood:
        # All samples together can be singular where no neighbourhood is.
        for nugget in model_scale(self.samples, self.model) * np.array([1e-8, 1e-6, 1e-4]):
            try:
                return self._solver()
            except SingularSystem:
                self.model = replace(self.model, nugget=max(self.model.nugget, float(f"{nugget:.2g}")))
        return self._solver()

    def _solver(self) -> AllPoints | MovingNeighbourhood:
        equations = self._equations()
        return all_points_for(equations) if self.search.takes_all_points else neighbourhood_for(equations, self.search)

    def _equations(self) -> Equations:
        support = Point(self.model) if self.block_size is None else Block(self.model, self.block_size)
        samples = self.imputation.expected() if self.imputation else self.samples
        equations = equations_for(samples, self.model, self.trend, support, self.mean or 0.0, self.measurement_error)
        if self.imputation:
            # More columns share the weights: the way from the means to the draw, and the spreads about the means.
            to_draw = self.samples.values - samples.values
            equations.values = np.vstack([equations.values, to_draw, self.imputation.spreads()])
        return equations


def _stabilisation_warning(given: Model, used: Model) -> str:
    return (
        f"The model is too smooth for samples this close with a nugget of {figure(given.nugget)}, and would give wild "
        f"values. It was stabilised with a nugget of {figure(used.nugget)}. Fit a nugget, or use a rougher structure "
        "such as spherical or exponential."
    )
