"""Keeping very smooth models from giving wild values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, diagonal, spread_points
from ..model.model import Model
from ..samples import Samples
from ..trend import Trend
from .equations import Equations, Targets
from .moving import MovingNeighbourhood
from .search import Search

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
    candidates = [(model, loss)] if least_variance >= SMALLEST_VARIANCE * scale else []
    for nugget in NUGGETS * scale:
        if nugget > model.nugget:
            candidate = replace(model, nugget=float(f"{nugget:.2g}"))
            candidates.append((candidate, _score(samples, candidate, probes)[1]))
    best = min(loss for _, loss in candidates)
    return next(candidate for candidate, loss in candidates if loss <= best + TOLERATED_LOSS)


def _score(samples: Samples, model: Model, probes: Array) -> tuple[float, float]:
    """The least leave-one-out variance of the probes, and their mean negative log predictive density."""
    equations = Equations(samples, model, Trend.of(samples, model.fitted_to.degree))
    solver = MovingNeighbourhood(equations, Search(min(24, len(samples) - 1)))
    solution = solver.at(Targets(samples.xy[probes], samples.covariates[probes]), own=probes)
    variance = np.maximum(solution.variance, 1e-16 * equations.sample_variance)
    ratios = (solution.predictions[0] - equations.values[0, probes]) ** 2 / variance
    return float(variance.min()), float(np.log(variance).mean() + ratios.mean()) / 2
