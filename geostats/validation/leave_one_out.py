"""Cross-validation: each sample kriged without itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..kriging.equations import Targets
from ..kriging.parts import equations_for, neighbourhood_for
from ..messages.errors import GeostatsError
from ..methods.predictor import Estimates, Predictor
from ..runtime.arrays import Array, spread_points
from ..runtime.parallel import map_tasks
from ..runtime.progress import Progress
from ..solvers.all_points import AllPoints

Z_95 = 1.959963984540054
MEDIAN_SDR = 0.455  # the median of χ² with one degree of freedom


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """On the kriged scale. `indices` are the samples that were tried; those without enough neighbours are NaN."""

    indices: Array
    observed: Array
    predicted: Array
    variance: Array

    def __post_init__(self) -> None:
        if np.isnan(self.predicted).all():
            raise GeostatsError(
                "No sample has enough neighbours to be predicted from. Widen the search radius, or lower the "
                "minimum number of points."
            )

    @property
    def error(self) -> Array:
        """Observed minus predicted."""
        return self.observed - self.predicted

    @property
    def standardised_error(self) -> Array:
        return self.error / np.sqrt(self.variance)

    @property
    def skipped(self) -> int:
        return int(np.isnan(self.predicted).sum())

    @property
    def mean_error(self) -> float:
        return float(np.nanmean(self.error))

    @property
    def mse(self) -> float:
        return float(np.nanmean(self.error**2))

    @property
    def rmse(self) -> float:
        return self.mse**0.5

    @property
    def msdr(self) -> float:
        """The mean squared deviation ratio: 1 when the kriging variances are right."""
        return float(np.nanmean(self.standardised_error**2))

    @property
    def median_sdr(self) -> float:
        return float(np.nanmedian(self.standardised_error**2))

    @property
    def coverage(self) -> float:
        """The share of samples inside their 95% prediction interval."""
        return float((np.abs(self.standardised_error) <= Z_95).sum() / (len(self.observed) - self.skipped))


def leave_one_out(predictor: Predictor, progress: Progress = None, most: int | None = None) -> CrossValidation:
    """Krige each sample, as a point, from the others. `most` limits a large survey to a spread of its samples."""
    samples, solver = predictor.samples, predictor.solver
    targets = Targets(samples.xy, samples.covariates)
    indices = np.arange(len(samples))
    if isinstance(solver, AllPoints):
        solution = solver.leave_one_out()
        columns = _as_drawn(solution.predictions) if predictor.imputation else solution.predictions
        estimates = predictor.estimates(solution._replace(predictions=columns), targets)
    else:
        if most is not None and most < len(samples):
            indices = np.sort(spread_points(samples.xy, most))
        at_points = equations_for(samples, predictor.model, predictor.trend, mean=predictor.mean or 0.0)
        at_points.values = _as_drawn(predictor.equations.values) if predictor.imputation else at_points.values
        moving = neighbourhood_for(at_points, predictor.search, solver.finder)

        def krige(own: Array) -> Estimates:
            some = targets.subset(own)
            return predictor.estimates(moving.at(some, own), some)

        chunks = np.array_split(indices, -(-len(indices) // moving.chunk_size()))
        estimates = Estimates(*np.concatenate(list(map_tasks(krige, chunks, len(chunks), progress)), axis=1))
    # A variance that rounded to zero would make the ratios infinite.
    variance = np.maximum(estimates.variance, 1e-16 * predictor.equations.sample_variance)
    return CrossValidation(indices, samples.values[indices], estimates.kriged, variance)


def _as_drawn(columns: Array) -> Array:
    """Censored samples are validated as one draw: scoring only the measured ones would pick out the high errors."""
    return columns[:2].sum(axis=0, keepdims=True)
