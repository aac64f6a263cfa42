"""Keeping very smooth models from giving wild values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..covariance.model import Model
from ..data.samples import Samples
from ..data.trend import Trend
from ..kriging.equations import Equations, Targets
from ..neighbours.search import Search
from ..runtime.arrays import Array, diagonal, spread_points
from .elimination import Solution
from .moving import MovingNeighbourhood

# All are shares of the model's semivariance across the survey.
SAFE_NUGGET = 1e-4
SMALLEST_VARIANCE = 1e-9
NUGGETS = 10.0 ** np.arange(-8, 0, 0.5)

PROBES = 300
TOLERATED_LOSS = 0.2  # of log predictive density for each sample


def model_scale(samples: Samples, model: Model) -> float:
    """The sill, or what stands for it in an unbounded model."""
    return model.sill if model.is_bounded else float(model.semivariance(diagonal(samples.xy) / 3, [0, 90]).mean())


def stabilised(samples: Samples, model: Model) -> Model:
    """The model itself, or with the least nugget under which the samples predict each other.

    A smooth model without a nugget says that close samples fix each other almost exactly. When real ones do not, the
    surface swings far outside the data to pass through them all.
    """
    scale = model_scale(samples, model)
    if model.nugget >= SAFE_NUGGET * scale or not any(t.kind.smooth or t.is_zonal for t in model.terms):
        return model
    probes = spread_points(samples.xy, PROBES)
    gaps = samples.tree.query(samples.xy, [2])[0][:, 0]
    probes = np.union1d(probes, np.flatnonzero(gaps <= np.sort(gaps)[:20][-1] * (1 - 1e-6)))
    least_variance, loss = _score(samples, model, probes)
    if least_variance >= SAFE_NUGGET * scale:
        return model
    losses = [(model, loss)] if least_variance >= SMALLEST_VARIANCE * scale else []
    return first_adequate(losses + [(each, _score(samples, each, probes)[1]) for each in with_nuggets(model, scale)])


def with_nuggets(model: Model, scale: float) -> list[Model]:
    """The model with each larger nugget that is worth trying, least first."""
    return [replace(model, nugget=float(f"{nugget:.2g}")) for nugget in NUGGETS * scale if nugget > model.nugget]


def first_adequate(losses: list[tuple[Model, float]]) -> Model:
    best = min(loss for _, loss in losses)
    return next(model for model, loss in losses if loss <= best + TOLERATED_LOSS)


def probe_search(samples: Samples) -> Search:
    return Search(min(24, len(samples) - 1))


def probe_losses(equations: Equations, solution: Solution, probes: Array) -> tuple[Array, Array]:
    """The leave-one-out variance of each probe, and its negative log predictive density."""
    variance = np.maximum(solution.variance, 1e-16 * equations.sample_variance)
    return variance, (np.log(variance) + (solution.predictions[0] - equations.values[0, probes]) ** 2 / variance) / 2


def _score(samples: Samples, model: Model, probes: Array) -> tuple[float, float]:
    """The least leave-one-out variance of the probes, and their mean negative log predictive density."""
    equations = Equations(samples, model, Trend.of(samples, model.fitted_to.degree))
    solver = MovingNeighbourhood(equations, probe_search(samples))
    solution = solver.at(Targets(samples.xy[probes], samples.covariates[probes]), own=probes)
    variance, losses = probe_losses(equations, solution, probes)
    return float(variance.min()), float(losses.mean())
