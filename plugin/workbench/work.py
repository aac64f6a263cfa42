"""What the workers compute. Each function only calls `geostats`, and takes `progress` last."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...algorithms.shared.kriging import MOST_VALIDATED
from ...geostats import advice
from ...geostats.arrays import Array, diagonal
from ...geostats.explore.summary import Summary
from ...geostats.fitting.automatic import automatic_fit
from ...geostats.fitting.candidates import candidate_name
from ...geostats.fitting.least_squares import fit_variogram
from ...geostats.fitting.likelihood_fit import fit_likelihood
from ...geostats.grid import Grid
from ...geostats.kriging.equations import Targets
from ...geostats.kriging.maps import MapSettings, derive_maps
from ...geostats.kriging.predictor import Predictor
from ...geostats.kriging.validation import leave_one_out
from ...geostats.model.fitted_to import FittedTo
from ...geostats.model.model import Model
from ...geostats.progress import Progress, part
from ...geostats.samples import Samples
from ...geostats.transforms import on_kriged_scale
from ...geostats.variogram.cloud import variogram_cloud
from ...geostats.variogram.directions import Directions
from ...geostats.variogram.experimental import experimental_variogram
from ...geostats.variogram.map import variogram_map
from ...geostats.variogram.table import Lags
from ...geostats.wording import count

PREVIEW_CELLS = 2500
FOUR_DIRECTIONS = (0.0, 45.0, 90.0, 135.0)


@dataclass(frozen=True)
class LagSettings:
    width: float | None = None
    max_lag: float | None = None
    estimator: str = "matheron"
    azimuths: tuple[float, ...] = ()
    tolerance: float | None = None

    @property
    def directions(self) -> Directions | None:
        return Directions.of(self.azimuths, self.tolerance) if self.azimuths else None


@dataclass(frozen=True, eq=False)
class Outcome:
    value: Any
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    detail: Any = None


class Histogram(NamedTuple):
    counts: Array
    edges: Array
    summary: Summary


class Preview(NamedTuple):
    grid: Grid
    maps: dict[str, Array]


def histogram(samples: Samples, fitted_to: FittedTo, progress: Progress) -> Outcome:
    values = on_kriged_scale(samples, fitted_to)[0].values
    counts, edges = np.histogram(values, "sturges" if len(values) < 100 else 16 if len(values) < 2000 else 32)
    warnings = advice.sample_size_advice(len(samples)) + advice.skewness_advice(samples.values, fitted_to)
    return Outcome(Histogram(counts, edges, Summary.of(values)), warnings)


def variogram(samples: Samples, fitted_to: FittedTo, lags: LagSettings, progress: Progress) -> Outcome:
    """The detail is the lag classes that were used."""
    table = experimental_variogram(
        samples, fitted_to, lags.width, lags.max_lag, progress, estimator=lags.estimator, directions=lags.directions
    )
    warnings = advice.variogram_advice(table) + advice.residual_advice(samples, table)
    warnings += advice.anisotropy_advice(len(samples)) if lags.azimuths else []
    return Outcome(table, warnings, list(table.notes), Lags.of(samples, lags.width, lags.max_lag))


def lag_map(samples: Samples, fitted_to: FittedTo, lags: LagSettings, progress: Progress) -> Outcome:
    return Outcome(variogram_map(samples, fitted_to, None, lags.max_lag, progress))


def cloud(samples: Samples, fitted_to: FittedTo, lags: LagSettings, progress: Progress) -> Outcome:
    return Outcome(variogram_cloud(samples, fitted_to, lags.max_lag, progress, directions=lags.directions))


def fit_automatically(samples: Samples, fitted_to: FittedTo, progress: Progress) -> Outcome:
    """The detail of each fit says how it was made."""
    fit = automatic_fit(samples, fitted_to, progress)
    caution = "The model is fitted to the samples, not to the dots, and may leave them at long lags."
    return Outcome(fit.model, _model_advice(fit.model, samples), [fit.explanation, caution], "fitted automatically")


def fit_by_least_squares(
    samples: Samples, model: Model, lags: LagSettings, weights: str, progress: Progress
) -> Outcome:
    """Keeps the model's structures, and whether it is anisotropic."""
    notes = []
    if model.is_anisotropic and len(lags.azimuths) < 2:
        lags = replace(lags, azimuths=FOUR_DIRECTIONS, tolerance=None)
        notes.append(f"Anisotropy needs several directions, so the fit used {lags.directions}.")
    table = variogram(samples, model.fitted_to, lags, part(progress, 0, 0.5)).value
    kind = "zonal" if any(t.is_zonal for t in model.terms) else "geometric" if model.is_anisotropic else "none"
    best = fit_variogram(table, _structures(model), weights, None, part(progress, 0.5, 1), anisotropy=kind)[0]
    notes.append(f"Least squares on {count(len(table), 'lag')} explains {best.explained:.1%} of their variance.")
    warnings = advice.model_advice(best.model, table.lag.max())
    return Outcome(best.model, warnings, notes + _dropped(model, best.model), "fitted by least squares")


def fit_by_reml(samples: Samples, model: Model, progress: Progress) -> Outcome:
    """Keeps the model's structures, and whether it is anisotropic."""
    anisotropy = "yes" if model.is_anisotropic else "no"
    fit = fit_likelihood(samples, model.fitted_to, _structures(model), "REML", anisotropy, progress)
    best = fit.best
    notes = [f"The REML log-likelihood is {best.log_likelihood:.2f}, and the AIC {best.aic:.2f}."]
    warnings = fit.warnings + _model_advice(best.model, samples)
    return Outcome(best.model, warnings, notes + _dropped(model, best.model), "fitted by REML")


def validation(samples: Samples, model: Model, progress: Progress) -> Outcome:
    """The detail is the predictor, which the preview reuses."""
    predictor = Predictor(samples, model, progress=part(progress, 0, 0.5))
    result = leave_one_out(predictor, part(progress, 0.5, 1), MOST_VALIDATED)
    tried = f", for {len(result.indices):,} samples spread over the area" * (len(result.indices) < len(samples))
    note = f"Cross-validation leaves one out and kriges from {predictor.description}{tried}."
    return Outcome(result, predictor.warnings + advice.validation_advice(result), [note], predictor)


def preview(predictor: Predictor, progress: Progress) -> Outcome:
    left, bottom, right, top = bounds = predictor.samples.bounds
    width, height = right - left, top - bottom
    grid = Grid.covering(bounds, max((width * height / PREVIEW_CELLS) ** 0.5, max(width, height) / 200))
    estimates = predictor.at(Targets(grid.whole().centres()), progress)
    names = ("prediction", "standard_error")
    maps = derive_maps(names, estimates, predictor.scale, predictor.equations.dispersion, MapSettings())[0]
    return Outcome(Preview(grid, {name: values.reshape(grid.shape) for name, values in maps.items()}))


def _structures(model: Model) -> str:
    return candidate_name(tuple(term.structure for term in model.terms))


def _model_advice(model: Model, samples: Samples) -> list[str]:
    return advice.model_advice(model, diagonal(samples.xy) / 3)


def _dropped(asked: Model, fitted: Model) -> list[str]:
    lost = len(asked.terms) - len(fitted.terms)
    return [f"The fit left {count(lost, 'structure')} with no sill, and removed it."] if lost > 0 else []
