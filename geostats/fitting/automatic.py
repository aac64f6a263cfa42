"""The model that is used wherever none is given."""

from __future__ import annotations

from dataclasses import dataclass

from ..model.fitted_to import FittedTo
from ..model.model import Model
from ..progress import Progress, part
from ..samples import Samples
from ..transforms import on_kriged_scale
from ..variogram.experimental import experimental_variogram
from .least_squares import fit_variogram

FEWEST_LAGS = 4


@dataclass(frozen=True)
class AutomaticFit:
    model: Model  # always bounded, so that simple kriging and simulation can use it
    explanation: str


def automatic_fit(samples: Samples, fitted_to: FittedTo | None = None, progress: Progress = None) -> AutomaticFit:
    """A model of the samples after the transform, trend and threshold of `fitted_to`."""
    variogram = experimental_variogram(samples, fitted_to, progress=part(progress, 0, 0.7))
    if len(variogram) < FEWEST_LAGS or not variogram.semivariance.any():
        variance = float(on_kriged_scale(samples, variogram.fitted_to)[0].values.var(ddof=1))
        model = Model(variance, (), variogram.fitted_to).rounded()
        return AutomaticFit(model, "There are too few pairs of samples to show any spatial structure.")
    best = fit_variogram(variogram, "spherical, exponential, nugget", progress=part(progress, 0.7, 1))[0]
    return AutomaticFit(
        best.model,
        "Spherical, exponential and pure nugget models were fitted to the experimental variogram by weighted least "
        f"squares. The {best.name} model had the lowest AIC.",
    )
