from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...geostats.covariance.model import Model
from ...geostats.fields.methods.factorial import FACTORIAL, FactorialKriging, two_structures
from ...geostats.jobs import advice
from ..shared.read.censored import imputation_seed
from ..shared.read.map_area import MapArea, grid_parameters, read_map_area
from ..shared.read.survey import Survey, asked_fitted_to, read_survey, sample_parameters
from ..shared.report import answers, palettes
from ..shared.report.legend import Map, squared
from ..shared.report.validation import add_validation
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.bands import Route, write_bands
from ..shared.steps.kriging import check_by_validation, make_predictor, report_samples, search_parameters
from ..shared.steps.model_choice import (
    ModelChoice,
    choose_model,
    model_output,
    model_parameter,
    report_model,
    settled_fitted_to,
)
from ..shared.write.maps import finish_map
from ..shared.write.previews import Previews
from ..shared.write.raster_writer import RasterWriter

CONTENTS = {
    "OUTPUT": "components",
    "OUTPUT_VARIANCE": "variances of the components",
    "OUTPUT_STANDARD_ERROR": "standard errors of the components",
}


class FactorialKrigingAlgorithm(Algorithm):
    """Splits a map into its local mean and its patterns at each scale.

    Use it when the variogram is nested, as when small patches from land use lie on a broad pattern from geology, and
    you want to see each alone. With no model given, one with two structures is fitted.

    Band 1 is the local mean. Each structure other than the nugget then has a band, which varies about zero. Away from
    the samples the bands sum to the ordinary kriging map. With a transform they are on the transformed scale.

    With all samples in the search, the mean is one number. To let it vary, set the maximum number of points so that the
    search reaches at least as far as the longest range.
    """

    ID = "factorialkriging"
    TITLE = "Factorial kriging"
    NEEDS = FACTORIAL
    TAGS = "kriging, kriging analysis, nested, components, scales, filter, decomposition, regional, residual, anomaly"

    def define(self) -> list[Any]:
        return [
            *sample_parameters(),
            *parameters.added(*imputation_seed()),
            model_parameter(),
            *grid_parameters(),
            *search_parameters(),
            parameters.raster_output("OUTPUT", "Components"),
            parameters.raster_output("OUTPUT_VARIANCE", "Kriging variances of the components", by_default=False),
            parameters.raster_output("OUTPUT_STANDARD_ERROR", "Standard errors of the components", optional=True),
            parameters.report_output(),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        area = read_map_area(job, survey)
        choice = _choose_model(job, survey)
        predictor = make_predictor(job, survey, choice, job.progress(0.2, 0.22, Stage.SOLVING), targets=area.grid.cells)
        kriging, label = (
            FactorialKriging(predictor, job.progress(0.22, 0.22, Stage.SOLVING)),
            predictor.model.fitted_to.label(survey.field),
        )
        bands = ["Local mean", *(f"Component {n}: {Model(0.0, (term,))}" for n, term in enumerate(kriging.terms, 1))]
        writers = [RasterWriter(job, name, area.grid, area.crs, bands) for name in CONTENTS if job.has(name)]
        _explain(job, kriging, predictor.model, predictor.search.takes_all_points, label)
        validation = check_by_validation(job, predictor, job.progress(0.22, 0.25, Stage.VALIDATING))

        routes = [_route(writer, band, len(bands)) for writer in writers for band in range(len(bands))]
        write_bands(job, area, kriging, kriging.tile_size(area.grid), routes, job.progress(0.25, 0.87, Stage.MAPPING))
        # The mean is often flat, so the layer opens on the broadest pattern.
        ranges = [0.0, *(term.effective_range for term in kriging.terms)][: len(writers[0].previews)]
        unit = survey.kriged_unit(predictor.model.fitted_to)
        maps, band = _maps(job, area, writers[0].previews, kriging, unit), int(np.argmax(ranges))
        for writer in writers:
            title, shown = f"{label}: {CONTENTS[writer.name]}", maps[band]
            if writer.name != "OUTPUT":
                own_unit = squared(unit) if writer.name == "OUTPUT_VARIANCE" else unit
                shown = area.map(shown.title, writer.previews[band], palettes.ERRORS, own_unit, band)
            metadata: dict[str, Any] = {"MODEL": predictor.model, "FIELD": survey.field, "CONTENT": title}
            finish_map(writer, area, [shown], f"{title}, factorial kriging", **metadata)
        _report(job, survey, area, maps, kriging, predictor.model)
        report_model(job, survey, choice, job.progress(0.87, 0.9, Stage.REPORTING))
        if validation:
            add_validation(job.report, validation, label)
        report_samples(job, survey, predictor)


def _route(writer: RasterWriter, band: int, bands: int) -> Route:
    """The method gives all the components, and then their variances."""
    is_root = writer.name == "OUTPUT_STANDARD_ERROR"
    return (
        band if writer.name == "OUTPUT" else bands + band,
        lambda tile, values: writer.write(tile, np.sqrt(np.maximum(values, 0)) if is_root else values, band),
    )


def _choose_model(job: Job, survey: Survey) -> ModelChoice:
    progress = job.progress(0.08, 0.2, Stage.FITTING)
    if job.has("MODEL"):
        return choose_model(job, survey, progress)
    fitted_to = settled_fitted_to(job, survey, asked_fitted_to(job))
    job.warn(*advice.sample_size_advice(len(survey.samples)))
    fit = two_structures(survey.samples, fitted_to, progress)
    model = replace(fit.model, terms=tuple(sorted(fit.model.terms, key=lambda term: term.effective_range)))
    job.note(f"No model was given, so one was fitted: {model}")
    return ModelChoice(model, fit)


def _explain(job: Job, kriging: FactorialKriging, model: Model, takes_all_points: bool, label: str) -> None:
    if model.fitted_to.is_transformed:
        job.note(f"The bands are of {label}, since only on that scale do they add up.")
    if takes_all_points and not kriging.in_mean and not model.fitted_to.degree:
        job.note(
            "With all samples in the search, the local mean is the same everywhere. Set MAX_POINTS to let it vary."
        )
    job.warn(*kriging.warnings)


def _maps(job: Job, area: MapArea, previews: Previews, kriging: FactorialKriging, unit: str) -> list[Map]:
    maps = [area.map("Local mean", previews[0], palettes.VALUES, unit)]
    for band, term in zip(range(1, len(previews)), kriging.terms):
        title = f"Component {band}: range {answers.length(job.report, term.effective_range)}"
        maps.append(area.map(title, previews[band], palettes.DIVERGING, unit, band))
    if len(maps) == len(kriging.terms) + 1 > 1:
        maps.append(area.map("Sum of the bands", np.sum([m.values for m in maps], axis=0), palettes.VALUES, unit))
    return maps


def _report(job: Job, survey: Survey, area: MapArea, maps: list[Map], kriging: FactorialKriging, model: Model) -> None:
    report = job.report
    sill = model.nugget + model.bounded_sill
    if sill:
        parts = [
            f"{term.sill / sill:.0%} is in patterns up to {answers.length(report, term.effective_range)} across"
            for term in kriging.terms
        ]
        parts.append(f"{model.nugget / sill:.0%} is noise or detail too fine to map")
        report.answer(f"Of the variance of {model.fitted_to.label(survey.field)}, {'; '.join(parts)}.")
    else:
        report.answer("The model has no part with a range, so all the variation is in the local mean.")
    report.heading("Components")
    report.paragraph(
        f"The bands are of {model.fitted_to.label(survey.field)}. Away from the samples they sum to the ordinary "
        "kriging map. On a sample, that map also holds the nugget's part, which is left out here."
    )
    for first in range(0, len(maps), 2):
        caption = "Components vary about zero, and fade to it beyond their range from the samples."
        caption = caption if first else "A component is red where it adds to the mean, and blue where it takes from it."
        area.add_maps(report, maps[first : first + 2], caption)
    rows: list[tuple[object, ...]] = [("none", "nugget", None, round(100 * model.nugget / sill, 1))] if sill else []
    for band, term in enumerate(kriging.terms, 2):
        rows.append((str(band), term.structure, term.effective_range, round(100 * term.sill / sill, 1)))
    report.table(("Band", "Structure", "Effective range", "Share of the sill (%)"), rows)
