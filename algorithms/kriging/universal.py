from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...geostats.data.fitted_to import FittedTo
from ..shared.read.covariates import trend_parameters
from ..shared.read.map_area import MapArea
from ..shared.read.survey import Survey, asked_fitted_to
from ..shared.run import parameters
from ..shared.run.job import Job
from ..shared.steps.grid_kriging import GridKriging
from ..shared.steps.model_choice import given_model


class UniversalKriging(GridKriging):
    """Maps a variable whose mean changes with position or follows other rasters.

    Use it when the values rise across the area, or follow something that is mapped everywhere, such as elevation or
    soil type. With rasters it is also called kriging with external drift, or regression kriging. They may have any
    CRS and resolution. Cells where one has no data get no prediction.

    With no model given, the trend and the variogram of the residuals are estimated together. With no trend, rasters or
    model given, the trend is linear. A model that you give must be one of the residuals.

    The variance includes the uncertainty of the trend. The report gives each coefficient with its standard error.
    Compare its cross-validation with that of ordinary kriging to see whether the trend helps.
    """

    ID = "universalkriging"
    TITLE = "Universal kriging"
    TAGS = "kriging, interpolation, trend, drift, external drift, regression kriging, covariates, KED, E-BLUP"

    def own_parameters(self) -> list[Any]:
        trend = trend_parameters(unset="as the model says; linear if nothing else is given")
        block = parameters.length("BLOCK_SIZE", "Block size", "The side of square blocks to average. Unset: points.")
        return [*trend, *parameters.advanced(block)]

    def block_size(self, job: Job, area: MapArea) -> float | None:
        return job.number("BLOCK_SIZE") or None

    def asked(self, job: Job, survey: Survey) -> FittedTo:
        asked, model = asked_fitted_to(job), given_model(job)
        if asked.trend is None and not survey.covariates:
            if model is None:
                job.note("No trend, covariate or model was given, so the trend is linear.")
                return replace(asked, trend="linear")
            if model.fitted_to.trend is None:
                job.warn("Neither the model nor the parameters give a trend, so this is ordinary kriging. Set TREND.")
        return asked
