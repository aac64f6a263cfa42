"""Whole jobs in one call, for use from Python."""

from __future__ import annotations

import math
import os
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple, Union

import numpy as np

from ..covariance.file import model_text
from ..covariance.model import Model
from ..data.fitted_to import FittedTo
from ..data.grid import Grid
from ..data.samples import Samples
from ..kriging.equations import Targets
from ..likelihood.automatic import automatic_fit
from ..messages.errors import GeostatsError
from ..methods.gridding import KrigedMaps, map_grid
from ..methods.maps import MapSettings, derive_maps
from ..methods.predictor import Predictor
from ..neighbours.search import Search
from ..runtime.arrays import Array
from ..runtime.progress import Progress, advance, part
from ..validation.leave_one_out import CrossValidation, leave_one_out

# A model, its text, or the path of a model file. None fits one.
ModelLike = Union[Model, str, "os.PathLike[str]", None]


class Kriged(NamedTuple):
    """`prediction` is in the samples' units, and `variance` on the scale that was kriged."""

    prediction: Array
    variance: Array
    model: Model
    warnings: list[str]


def krige(
    samples: Samples,
    targets: Grid | Any,
    model: ModelLike = None,
    *,
    transform: str | None = None,
    trend: str | None = None,
    covariates: Any = None,
    search: Search | None = None,
    mean: float | None = None,
    block_size: float | None = None,
    measurement_error: float = 0.0,
    back_transform: str = "mean",
    progress: Progress = None,
    executor: Executor | None = None,
) -> Kriged:
    """Krige at positions (m, 2), or over a `Grid`. Targets without enough neighbours are NaN.

    Kriging is ordinary unless `mean` (on the kriged scale) makes it simple, or a trend makes it universal. If the
    samples have covariates, `covariates` gives those of the targets: (m, p), or (rows, columns, p) for a grid.

    >>> samples = Samples([(0, 0), (10, 0), (0, 10), (10, 10)], [1, 2, 3, 6])
    >>> result = krige(samples, [(5, 5), (10, 10)], "0.1 nugget + 4 spherical(30)")
    >>> result.prediction.round(6).tolist(), result.variance.round(3).tolist()
    ([3.0, 6.0], [1.283, 0.0])
    """
    shape = targets.shape if isinstance(targets, Grid) else target_positions(targets).shape[:1]
    covariates = _target_covariates(covariates, shape, samples.covariates.shape[1])
    settings = MapSettings(back_transform)
    predictor = Predictor(
        samples,
        resolved_model(model, samples, FittedTo(transform, trend=trend), part(progress, 0, 0.1)),
        search,
        mean=mean,
        block_size=block_size,
        measurement_error=measurement_error,
        targets=math.prod(shape),
        any_size=True,
        progress=part(progress, 0.1, 0.15),
    )
    maps = prediction_and_variance(predictor, targets, covariates, settings, part(progress, 0.15, 1), executor)
    return Kriged(*maps, predictor.model, predictor.warnings)


def prediction_and_variance(
    predictor: Predictor,
    targets: Grid | Any,
    covariates: Any,
    settings: MapSettings,
    progress: Progress,
    executor: Executor | None,
) -> tuple[Array, Array]:
    names = ("prediction", "variance")
    if isinstance(targets, Grid):
        maps = np.empty((2, *targets.shape))
        for tile, result in map_grid(
            KrigedMaps(predictor, names, settings),
            targets,
            predictor.solver.tile_size(targets),
            None if covariates is None else lambda t: replace(t, covariates=np.moveaxis(covariates[t.window], -1, 0)),
            progress,
            executor,
        ):
            maps[0][tile.window], maps[1][tile.window] = result.bands
        return maps[0], maps[1]
    estimates = predictor.at(Targets(target_positions(targets), covariates), progress, executor)
    named = derive_maps(names, estimates, predictor.scale, predictor.equations.dispersion, settings)[0]
    return named["prediction"], named["variance"]


def cross_validate(
    samples: Samples,
    model: ModelLike = None,
    *,
    transform: str | None = None,
    trend: str | None = None,
    search: Search | None = None,
    progress: Progress = None,
) -> CrossValidation:
    """Krige each sample from the others."""
    model = resolved_model(model, samples, FittedTo(transform, trend=trend), part(progress, 0, 0.3))
    result = leave_one_out(Predictor(samples, model, search, progress=part(progress, 0.3, 0.5)), part(progress, 0.5, 1))
    advance(progress, 1.0)
    return result


def resolved_model(model: ModelLike, samples: Samples | None, asked: FittedTo, progress: Progress) -> Model:
    if model is None:
        if samples is None:
            raise GeostatsError("Without samples no model can be fitted. Give one.")
        return automatic_fit(samples, asked, progress).model
    if not isinstance(model, Model):
        model = Model.parse(model_text(os.fspath(model)))
    return replace(model, fitted_to=model.fitted_to.completed_by(asked))


def target_positions(targets: Any) -> Array:
    xy = np.asarray(targets, float)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise GeostatsError(f"Targets must be a Grid, or positions of shape (m, 2), but they have {xy.shape}.")
    return xy


def _target_covariates(covariates: Any, shape: tuple[int, ...], expected: int) -> Any:
    if covariates is None and not expected:
        return None
    covariates = np.empty((*shape, 0)) if covariates is None else np.asarray(covariates, float)
    covariates = covariates[..., None] if covariates.shape == shape else covariates
    if covariates.shape != (*shape, expected):
        raise GeostatsError(
            f"The targets need the same covariates as the samples, with the shape {(*shape, expected)}, "
            f"but they have {covariates.shape}."
        )
    return covariates
