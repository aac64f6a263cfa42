from __future__ import annotations

from typing import Any

from ...geostats.covariance.model import Model
from ...geostats.jobs.sampling.lattice import MOST_POINTS, PATTERNS, Lattice, centred_grid
from ...geostats.jobs.sampling.planning import ErrorMap, range_of
from ...geostats.jobs.sampling.spacing import GridErrors, GridPlan
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.parallel import in_background
from ...geostats.support.wording import count, figure
from ..shared.read.map_area import MapArea
from ..shared.read.projection import target_crs_parameter
from ..shared.report import palettes
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.bands import Route, write_bands
from ..shared.steps.model_choice import model_output, model_parameter
from ..shared.write.maps import finish_map
from ..shared.write.raster_writer import RasterWriter
from ..shared.write.styles import present
from .area import DEFAULT_POINTS, SurveyArea, area_parameter, read_survey_area, write_sites
from .planning_model import PlanningModel, field_parameters
from .spacing_report import add_answer, add_curves, add_error_map
from .styles import by_role

CELLS_IN_AREA = 40_000


class OptimalSpacing(Algorithm):
    """Finds how far apart the samples of a grid may be, or how accurate a map a budget buys.

    Kriging errors depend on the variogram and on where the samples lie, not on their values, so they are known before
    the survey. Give the largest standard error that you can accept, to get the widest spacing that meets it. Or give
    a number of samples and an area, to get the error. With neither, the spacing is a third of the model's range.
    In place of a model, you can give earlier samples and a field, and one is fitted to them.

    The error is on the model's scale: for a model of logarithms, it is an error of logarithms. It is that of the worst
    place inside the grid. Along the area's edge it is larger, as the raster shows.

    The spacing is the distance between neighbouring points. For an anisotropic model the grid is stretched along the
    longest range, and the report gives both of its steps. Means over blocks need far fewer samples than points do.
    """

    ID = "optimalspacing"
    TITLE = "Optimal grid spacing"
    TAGS = "sampling, survey, plan, design, grid, spacing, interval, density, budget, kriging error, ossfim"

    def define(self) -> list[Any]:
        neighbours = "How many of the nearest samples kriging will use. Unset: 32, and all in or beside a block."
        return [
            parameters.source("INPUT", "Earlier samples", [parameters.POINTS], "To fit a model to.", optional=True),
            *field_parameters(),
            model_parameter(),
            parameters.number(
                "MAX_ERROR", "Largest tolerable error", "A kriging standard error, on the model's scale.", low=0
            ),
            parameters.integer("POINTS_NUMBER", "Or the number of samples", "The budget. It needs an area.", low=1),
            area_parameter("Needed for a budget, for the sampling points and for the raster.", optional=True),
            parameters.length("BLOCK_SIZE", "Block size", "Plan for means over squares of this side. Unset: points."),
            parameters.choice(
                "PATTERN", "Pattern", ("Square grid", "Triangular grid"), "A square grid is easier to walk."
            ),
            *parameters.advanced(
                parameters.integer("MAX_POINTS", "Number of neighbours", neighbours, low=8, high=500),
                parameters.length(
                    "PIXEL_SIZE", "Pixel size", "Unset: a round size that gives 40,000 cells or more in the area."
                ),
                target_crs_parameter(),
            ),
            parameters.feature_output("OUTPUT_POINTS", "Sampling points", parameters.POINTS, optional=True),
            parameters.raster_output("OUTPUT", "Kriging error", optional=True),
            parameters.feature_output("OUTPUT_TABLE", "Error against spacing", parameters.TABLE, by_default=False),
            parameters.report_output(),
            *parameters.number_outputs(
                SPACING="Spacing",
                MAX_ERROR="Largest kriging error",
                POINTS_NUMBER="Number of samples",
                SPACING_ALONG="Distance between the points of a row",
                SPACING_ACROSS="Distance between rows",
                AZIMUTH="Azimuth of the rows",
            ),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        planning = PlanningModel(job)
        # A fitted model's ranges are in the units of the samples' working CRS.
        crs = planning.survey.crs if planning.survey and planning.survey.crs.isValid() else None
        area = read_survey_area(job, crs) if job.has("AREA") else None
        model = planning.settle()
        _warn_of_covariates(job, model)
        # Zero is what an emptied spin box gives, and ossfim's way to ask for points.
        block_size = job.number("BLOCK_SIZE") or None
        errors = GridErrors(model, block_size, job.integer("MAX_POINTS"), job.progress(0.05, 0.05, Stage.SOLVING))
        plan = _plan(job, errors, area)
        along, across = plan.lattice.steps(plan.spacing)
        job.results.update(SPACING=plan.spacing, MAX_ERROR=plan.error, POINTS_NUMBER=None)
        job.results.update(SPACING_ALONG=along, SPACING_ACROSS=across, AZIMUTH=plan.lattice.azimuth)
        xy = _lay_out(job, area, plan) if area else None
        add_answer(job, errors, plan, area)
        add_curves(job, errors, plan, area)
        if area is None:
            job.note("There is no area, so no sampling points or raster are written.")
        elif xy is not None and job.has("OUTPUT"):
            _write_errors(job, area, errors, plan, xy, *planning.scale(model))
        planning.report(model)


def _warn_of_covariates(job: Job, model: Model) -> None:
    if model.fitted_to.covariates:
        job.warn(
            "The model was fitted with covariates. Their coefficients are taken as known here, so the errors are "
            "slightly too small. Infill sampling allows for them."
        )


def _plan(job: Job, errors: GridErrors, area: SurveyArea | None) -> GridPlan:
    pattern = PATTERNS[job.choice("PATTERN") or 0]
    tolerance, points = job.number("MAX_ERROR"), job.integer("POINTS_NUMBER")
    if tolerance is not None and points is not None:
        raise GeostatsError("MAX_ERROR and POINTS_NUMBER each fix the spacing. Give one, and leave the other unset.")
    if tolerance is not None:
        return errors.for_tolerance(tolerance, pattern)
    reach = range_of(errors.model)
    if points is None and reach:
        job.note("With no tolerance or budget given, the spacing is a third of the model's effective range.")
        return errors.for_spacing(reach / 3, pattern)
    if area is None:
        raise GeostatsError(
            "A number of samples fixes a spacing only over an area. Give AREA, or give MAX_ERROR instead."
            if points
            else "The model has no range to suggest a spacing. Give MAX_ERROR, or POINTS_NUMBER and AREA."
        )
    if points is None:
        job.note(f"With no tolerance or budget given, the plan is for {DEFAULT_POINTS} samples.")
    return errors.for_spacing(Lattice(pattern).spacing_for(area.region.area, points or DEFAULT_POINTS), pattern)


def _lay_out(job: Job, area: SurveyArea, plan: GridPlan) -> Array | None:
    due, budget = area.region.area / plan.lattice.cell_area(plan.spacing), job.integer("POINTS_NUMBER")
    if due > MOST_POINTS and not (job.has("OUTPUT_POINTS") or job.has("OUTPUT")):
        job.results["POINTS_NUMBER"] = round(due)
        return None
    xy = centred_grid(area.region, plan.lattice, plan.spacing, budget, job.progress(0.05, 0.15, Stage.PLACING))
    job.results["POINTS_NUMBER"] = len(xy)
    if budget and len(xy) < budget:
        job.note(f"Whole rows at this spacing take {len(xy):,} of the {budget:,} samples. Infill can place the rest.")
    write_sites(
        job, "OUTPUT_POINTS", xy, area.crs, {"role": ["grid"] * len(xy)}, job.progress(0.15, 0.2, Stage.WRITING)
    )
    present(job, "OUTPUT_POINTS", f"Sampling grid at {figure(plan.spacing)}{area.unit}", by_role(["grid"]))
    return xy


def _write_errors(
    job: Job, area: SurveyArea, errors: GridErrors, plan: GridPlan, xy: Array, label: str, unit: str
) -> None:
    grid, progress = area.grid(job, CELLS_IN_AREA), job.progress(0.4, 0.9, Stage.MAPPING)
    settings = (errors.model, errors.block_size, grid, job.integer("MAX_POINTS"))
    try:
        function = in_background(lambda: ErrorMap(xy, *settings), job.progress(0, 0))
    except GeostatsError:
        job.warn(
            f"The area holds {count(len(xy), 'point')} of this grid, too few to krige from or all in one row. "
            "There is no raster."
        )
        return
    writer = RasterWriter(job, "OUTPUT", grid, area.crs)
    map_area = MapArea(grid, area.crs, area.mask)
    counted: list[int] = []
    routes: list[Route] = [
        (0, writer.write),
        (0, lambda _, values: counted.append(int((values <= plan.error * 1.001).sum()))),
    ]
    cells = write_bands(job, map_area, function, function.tile_size(grid), routes, progress, False)["wanted"]
    within = sum(counted)
    title = f"Standard error of {label} on this grid"
    finish_map(writer, map_area, [map_area.map(title, writer.previews[0], palettes.ERRORS, unit)], MODEL=errors.model)
    job.note(
        f"Kriging from {function.search}, the error is within {figure(plan.error)} over {within / cells:.1%} of the "
        f"area. It is at most {figure(writer.highest)}, counting the edges."
    )
    add_error_map(job.report, writer.previews[0], grid, xy, title, job.report.notes[-1])
    if within < cells / 2:
        job.warn(
            f"Most of this area is edge, so the error stays within {figure(plan.error)} over only {within / cells:.0%} "
            "of it. Infill sampling suits small or narrow areas better than a grid does."
        )
