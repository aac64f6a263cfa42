"""Keeping very smooth models from giving wild values, judged by neighbours along paths."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import spread_points
from ..kriging.equations import Targets
from ..kriging.search import Search
from ..kriging.stability import NUGGETS, PROBES, SAFE_NUGGET, TOLERATED_LOSS, model_scale
from ..model.model import Model
from ..samples import Samples
from ..trend import Trend
from .kriging import PathEquations, PathNeighbourhood, located


def stabilised_on_paths(samples: Samples, model: Model) -> Model:
    """The model itself, or with the least nugget under which the samples predict each other."""
    scale = model_scale(samples, model)
    if model.nugget >= SAFE_NUGGET * scale or not any(term.kind.smooth for term in model.terms):
        return model
    probes, trend = spread_points(samples.xy, PROBES), Trend.of(samples, model.fitted_to.degree)
    targets = located(samples, Targets(samples.xy, samples.covariates).subset(probes))

    def loss(candidate: Model) -> float:
        equations = PathEquations(samples, candidate, trend)
        solution = PathNeighbourhood(equations, Search(min(24, len(samples) - 1))).at(targets, probes)
        variance = np.maximum(solution.variance, 1e-16 * equations.sample_variance)
        terms = np.log(variance) + (solution.predictions[0] - equations.values[0, probes]) ** 2 / variance
        return float(np.nansum(terms)) / (2 * len(probes))

    candidates = [model, *(replace(model, nugget=float(f"{n:.2g}")) for n in NUGGETS * scale if n > model.nugget)]
    losses = np.array([loss(candidate) for candidate in candidates])
    return candidates[int(np.argmax(losses <= losses.min() + TOLERATED_LOSS))]
