"""Cokriging in one call, for use from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

from ..covariance.coregionalization import Coregionalization
from ..covariance.file import model_text
from ..data.cosamples import CoSamples
from ..data.grid import Grid
from ..data.samples import Samples
from ..fitting.coregionalization import fit_coregionalization
from ..methods.cokriging import Cokriging
from ..methods.maps import MapSettings
from ..neighbours.search import Search
from ..runtime.arrays import Array
from ..runtime.progress import Progress, part
from .kriging import prediction_and_variance, target_positions


class Cokriged(NamedTuple):
    """`prediction` is in the samples' units, and `variance` on the scale that was kriged."""

    prediction: Array
    variance: Array
    model: Coregionalization
    warnings: list[str]


def cokrige(
    variables: Mapping[str, Samples],
    targets: Grid | Any,
    model: Coregionalization | str | os.PathLike[str] | None = None,
    *,
    search: Search | None = None,
    block_size: float | None = None,
    progress: Progress = None,
    executor: Executor | None = None,
) -> Cokriged:
    """Predict the first of the named variables at positions (m, 2), or over a `Grid`. No model fits one."""
    samples = CoSamples(list(variables), list(variables.values()))
    if model is None:
        model = fit_coregionalization(samples, method="likelihood", progress=part(progress, 0, 0.3)).model
    elif not isinstance(model, Coregionalization):
        model = Coregionalization.parse(model_text(os.fspath(model)))
    size = targets.cells if isinstance(targets, Grid) else len(target_positions(targets))
    cokriging = Cokriging(
        samples, model, search, block_size=block_size, targets=size, progress=part(progress, 0.3, 0.35)
    )
    maps = prediction_and_variance(cokriging, targets, None, MapSettings(), part(progress, 0.35, 1), executor)
    return Cokriged(*maps, cokriging.coregionalization, cokriging.warnings)
