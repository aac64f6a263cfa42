from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...geostats.covariance.model import Model
from ...geostats.jobs.sampling.gains import gains
from ...geostats.jobs.sampling.infill import CRITERIA, MOST_NEW_POINTS, infill
from ...geostats.support.arrays import Array, spread_points
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count
from ..shared.read.covariates import Covariates, covariate_readers, trend_parameters
from ..shared.read.features import read_points
from ..shared.read.map_area import require_overlap
from ..shared.read.positions import project_rows
from ..shared.read.projection import target_crs_parameter
from ..shared.read.survey import Survey
from ..shared.read.text_layers import warn_of_dropped_rows
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.model_choice import model_output, model_parameter
from ..shared.write.styles import present
from .area import SurveyArea, area_parameter, read_survey_area, write_sites
from .infill_outputs import VarianceMaps, add_gains, add_summary
from .planning_model import PlanningModel, field_parameters
from .styles import by_rank

DEFAULT_POINTS = 20


class Infill(Algorithm):
    """Finds where to take the next samples, or the first, so that the map's kriging variance is least.

    Give the area, a variogram model, and any samples that you have. Only their positions are used, unless you choose a
    field in place of the model, to have one fitted.

    Lowering the mean variance gives the best map overall. Lowering the largest leaves no weak spot, and puts more
    samples on the edge. With a trend or covariates, samples also go where they best pin down the coefficients.

    Samples are placed one by one where they help most, and then moved while that helps further. They are ranked, so if
    the money runs out, stop where you are. The report plots what each one gains, which shows when to stop.

    Variances are on the model's scale, and are those that kriging from all the samples will give.
    """

    ID = "infill"
    TITLE = "Infill sampling"
    TAGS = "sampling, survey, plan, design, optimise, add samples, second phase, monitoring network, kriging variance"

    def define(self) -> list[Any]:
        return [
            parameters.source(
                "INPUT", "Existing samples", [parameters.POINTS], "Those outside the area count too.", optional=True
            ),
            *field_parameters(),
            area_parameter("Where new samples may go, and over which the variance is judged."),
            model_parameter(),
            parameters.integer(
                "POINTS_NUMBER", "Number of new samples", "How many to add.", DEFAULT_POINTS, 1, MOST_NEW_POINTS
            ),
            parameters.choice("CRITERION", "Criterion", ("Mean variance", "Largest variance"), "What is made least."),
            *trend_parameters(),
            *parameters.advanced(
                parameters.seed(),
                parameters.length("PIXEL_SIZE", "Pixel size", "Of the cells at which the variances are reported."),
                target_crs_parameter(),
            ),
            parameters.feature_output("OUTPUT", "New samples", parameters.POINTS),
            parameters.raster_output("OUTPUT_VARIANCE", "Kriging variance after", by_default=False),
            parameters.raster_output("OUTPUT_STANDARD_ERROR", "Standard error after", optional=True),
            parameters.report_output(),
            *parameters.number_outputs(VARIANCE_BEFORE="Variance before", VARIANCE_AFTER="Variance after"),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        planning = PlanningModel(job)
        existing, area = _read_positions(job, planning.survey)
        covariates = _read_covariates(job, area, existing)
        model, criterion = planning.settle(), CRITERIA[job.choice("CRITERION") or 0]
        _check_covariates(job, model, covariates)
        points = job.integer("POINTS_NUMBER") or DEFAULT_POINTS
        maps = VarianceMaps(job, area, len(existing) + points)
        design = infill(
            area.region,
            model,
            points,
            existing,
            criterion,
            covariates_at=covariates.at,
            covariate_names=covariates.names,
            seed=job.integer("SEED") or 0,
            progress=job.progress(0.05, 0.8, Stage.PLACING),
        )
        job.note(*design.notes, f"Added {count(points, 'sample')} to {design.existing.size:,}, with the model {model}")
        job.warn(*design.warnings)
        covariates.warn_of_unsampled_classes()
        result = gains(design, maps.centres, job.progress(0.8, 0.88, Stage.MAPPING))
        curve = result.maxima if criterion == "maximum" else result.means
        ranks = np.arange(1, points + 1)
        columns = {"role": ["infill"] * points, "rank": ranks, "variance": curve[1:], "gain": -np.diff(curve)}
        write_sites(job, "OUTPUT", design.new.xy, area.crs, columns)
        style = by_rank(points)
        present(job, "OUTPUT", f"Infill of {count(points, 'sample')}", style)
        before = _before(job, model, design.existing.size, float(curve[0]))
        job.results.update(VARIANCE_BEFORE=before, VARIANCE_AFTER=float(curve[-1]))
        label, unit = planning.scale(model)
        add_summary(job, result, criterion, model, label, unit)
        maps.write(design, result, model, label, unit)
        add_gains(job.report, curve, criterion)
        planning.report(model)


def _read_positions(job: Job, survey: Survey | None) -> tuple[Array, SurveyArea]:
    """The working CRS is that of the samples, as it was when the model was fitted to them."""
    if survey:
        return survey.samples.xy, _area_near(job, survey.samples.xy, survey.crs)
    source = job.source("INPUT")
    rows = None if source is None else read_points(source, progress=job.progress(0, 0.03, Stage.READING))
    if rows is None or not len(rows.xy):
        if rows is not None:
            job.warn("The layer of existing samples has no points, so these are the first samples.")
        return np.empty((0, 2)), read_survey_area(job)
    warn_of_dropped_rows(job, "INPUT")
    xy, crs = project_rows(job, source, rows, np.ones(len(rows.xy), bool))
    xy = xy[np.isfinite(xy[:, 0])]
    return xy, _area_near(job, xy, crs)


def _area_near(job: Job, xy: Array, crs: Any) -> SurveyArea:
    area = read_survey_area(job, crs if crs.isValid() else None)
    sampled = (*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist())
    # A neighbouring field is a fair use of the samples, but one far away points to a wrong CRS.
    require_overlap("area", area.region.bounds, sampled, area.crs, margin=area.region.diagonal)
    return area


def _read_covariates(job: Job, area: SurveyArea, existing: Array) -> Covariates:
    """With the classes of the whole area, so that those without samples get some."""
    xy = np.vstack([area.region.probes(40_000)[0], existing[spread_points(existing, 40_000)]])
    for name in filter(job.has, ("COVARIATES", "CLASS_COVARIATES")):
        for raster in covariate_readers(job, name):
            xy = xy[np.isfinite(raster.at(xy, area.crs))]
            if not len(xy) or not area.region.contains(xy).any():
                raise GeostatsError(f'The raster "{raster.name}" has no data in the area. Check its extent and CRS.')
    return Covariates(job, area.crs, xy)


def _check_covariates(job: Job, model: Model, covariates: Covariates) -> None:
    stated, given = model.fitted_to.covariates, len(covariates.names)
    if stated and not given:
        raise GeostatsError(
            f"The model was fitted with covariates={stated}, but none are given here. Give the same rasters."
        )
    if stated and stated != given:
        job.warn(f"The model was fitted with covariates={stated}, but the rasters give {given} over this area.")


def _before(job: Job, model: Model, existing: int, variance: float) -> float | None:
    if math.isfinite(variance):
        return variance
    if existing:
        job.warn("The existing samples cannot estimate the trend on their own, so there is no variance before.")
    elif model.is_bounded:
        job.note("With no samples there is no kriging variance, so the variance before is the model's sill.")
        return model.sill
    return None
