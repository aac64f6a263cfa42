"""Keeping very smooth models from giving wild values, judged by neighbours along paths."""

from __future__ import annotations

import numpy as np

from ..covariance.model import Model
from ..data.samples import Samples
from ..data.trend import Trend
from ..kriging.equations import Targets
from ..runtime.arrays import spread_points
from ..solvers.stability import (
    PROBES,
    SAFE_NUGGET,
    first_adequate,
    model_scale,
    probe_losses,
    probe_search,
    with_nuggets,
)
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
        solution = PathNeighbourhood(equations, probe_search(samples)).at(targets, probes)
        return float(np.nansum(probe_losses(equations, solution, probes)[1])) / len(probes)

    return first_adequate([(each, loss(each)) for each in (model, *with_nuggets(model, scale))])
