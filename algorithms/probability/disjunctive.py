from __future__ import annotations

from types import MappingProxyType
from typing import Any

import numpy as np

from ...geostats.fields.methods.disjunctive import (
    DISJUNCTIVE,
    MOST_TERMS,
    NEIGHBOURS,
    QUICK_SAMPLES,
    TERMS,
    DisjunctiveKriging,
)
from ...geostats.fields.methods.score_model import NORMAL_SCORES, of_normal_scores, refitted_to_unit_sill
from ...geostats.inference.likelihood.automatic import automatic_fit
from ...geostats.inference.variogram.binormality import check_binormality
from ...geostats.jobs import advice
from ...geostats.support.parallel import in_background
from ...geostats.support.wording import count, figure
from ..shared.read.map_area import MapArea, grid_parameters, read_map_area
from ..shared.read.survey import Survey, read_survey, report_barriers, sample_parameters
from ..shared.report import palettes
from ..shared.report.legend import squared
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.areas_above import LEVELS, add_areas_above
from ..shared.steps.bands import Route, write_bands
from ..shared.steps.kriging import check_by_validation, read_search, search_parameters
from ..shared.steps.map_outputs import read_map_settings
from ..shared.steps.model_choice import (
    ModelChoice,
    given_model,
    model_output,
    model_parameter,
    report_model,
    return_model,
)
from ..shared.write.maps import finish_map
from ..shared.write.raster_writer import RasterWriter
from .disjunctive_report import add_anamorphosis, add_binormality, add_cross_validation, add_maps
from .thresholds import settled_thresholds

OUTPUTS = ("OUTPUT", "OUTPUT_VARIANCE", "OUTPUT_PROBABILITY", "OUTPUT_STANDARD_ERROR")
VARIANCE, ERROR = 1, 3


class DisjunctiveKrigingAlgorithm(Algorithm):
    """Maps a skewed variable together with the probability that it exceeds a threshold.

    Use it when you need both the value and the risk, from one variogram for any threshold. It uses the full values,
    where indicator kriging keeps only their side of the threshold. It assumes that there is no trend, that the samples
    represent the area, and that pairs of normal scores are bivariate normal.

    The model is that of the normal scores, and is fitted if you give none. The prediction and its standard error are
    in the field's units. Far from the samples the maps return to the samples' mean and share.

    In the report, check that the anamorphosis follows the samples, and read the check of bivariate normality. If that
    fails, use indicator kriging.
    """

    ID = "disjunctivekriging"
    TITLE = "Disjunctive kriging"
    NEEDS = DISJUNCTIVE
    INPUT_OF_OUTPUT = MappingProxyType({})  # the threshold has a default
    TAGS = "kriging, probability, risk, threshold, exceedance, hermite, anamorphosis, non-linear, skewed"

    def define(self) -> list[Any]:
        model, (most_points, *search) = model_parameter(), search_parameters()
        model.setDescription("Model of normal scores (empty: fit one)")
        most_points.setHelp(
            f"How many of the nearest samples inform each cell. Unset: all of up to {QUICK_SAMPLES} samples, and "
            f"otherwise the nearest {NEIGHBOURS}."
        )
        return [
            *sample_parameters(transform=False),
            parameters.number("THRESHOLD", "Threshold", "In the field's units. Unset: the median."),
            parameters.choice("DIRECTION", "Probability of being", ("Above", "At or below"), "Which side is mapped."),
            model,
            *grid_parameters(),
            *parameters.advanced(
                parameters.integer(
                    "TERMS", "Hermite terms", "Each is kriged, so half as many take half as long.", TERMS, 1, MOST_TERMS
                ),
                parameters.number("MIN_VALUE", "Lowest value allowed", "Lower predictions are raised to it."),
                parameters.number("MAX_VALUE", "Highest value allowed", "Higher predictions are lowered to it."),
            ),
            most_points,
            *search,
            parameters.raster_output("OUTPUT", "Prediction"),
            parameters.raster_output("OUTPUT_VARIANCE", "Kriging variance", by_default=False),
            parameters.raster_output("OUTPUT_STANDARD_ERROR", "Standard error", optional=True),
            parameters.raster_output("OUTPUT_PROBABILITY", "Probability", optional=True),
            parameters.report_output(),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        typed = job.number("THRESHOLD")
        (threshold,) = settled_thresholds(job, survey, [] if typed is None else [typed])
        above, bounds = not job.choice("DIRECTION"), read_map_settings(job)
        area = read_map_area(job, survey)
        writers = {i: RasterWriter(job, name, area.grid, area.crs) for i, name in enumerate(OUTPUTS) if job.has(name)}
        choice, terms = _choose_model(job, survey), job.integer("TERMS") or TERMS
        kriging = DisjunctiveKriging(
            survey.samples,
            choice.model,
            threshold,
            terms,
            read_search(job),
            job.progress(0.2, 0.23, Stage.SOLVING),
            above=above,
            bounds=(bounds.lowest, bounds.highest),
        )
        choice.model = kriging.model
        return_model(job, kriging.model)
        job.note(f"Kriging {count(terms, 'Hermite term')} from {kriging.search}, with the model {kriging.model}")
        binormality = in_background(
            lambda: check_binormality(kriging.scores.samples), job.progress(0.23, 0.24, Stage.VALIDATING)
        )
        job.warn(*kriging.scores.warnings, *kriging.anamorphosis.warnings, *binormality.warnings)
        check_by_validation(job, kriging.scores, job.progress(0.24, 0.25, Stage.VALIDATING))

        _write_maps(job, survey, area, kriging, writers)
        event = f"{survey.field} {'>' if above else '≤'} {threshold:g}"
        field = survey.field
        titles = (f"{field}: prediction", f"{field}: variance", f"Probability of {event}", f"{field}: standard error")
        looks = [(palettes.VALUES, survey.unit), (palettes.ERRORS, squared(survey.unit)), (palettes.PROBABILITIES, "")]
        looks.append((palettes.ERRORS, survey.unit))
        maps = {i: area.map(titles[i], writer.previews[0], *looks[i]) for i, writer in writers.items()}
        for index, writer in writers.items():
            name = f"{titles[index]}, disjunctive kriging"
            finish_map(writer, area, [maps[index]], name, MODEL=kriging.model, FIELD=survey.field)
        if job.wants_report:
            with job.report_section():
                job.report.answer(area.summary(maps[0]._replace(title=f"the prediction of {field}")))
                add_maps(job.report, list(maps.values()), area)
                if job.has("OUTPUT_PROBABILITY"):
                    add_areas_above(writers[OUTPUTS.index("OUTPUT_PROBABILITY")], area, [event], LEVELS)
                add_anamorphosis(job.report, kriging, survey.field)
                add_binormality(job.report, binormality)
                report_model(
                    job, survey, choice, job.progress(0.85, 0.87, Stage.REPORTING), "Variogram of the normal scores"
                )
                add_cross_validation(job, kriging, above, event, job.progress(0.87, 0.9, Stage.REPORTING))
                report_barriers(job, survey)


def _choose_model(job: Job, survey: Survey) -> ModelChoice:
    samples, given = survey.samples, given_model(job)
    job.warn(*(advice.range_advice(given, samples) if given else []))
    if given:
        model = of_normal_scores(given)
        if abs(model.sill - 1) > 1e-6:
            message = f"Normal scores have a variance of 1, so the model was divided by its sill, {figure(model.sill)}."
            if 0.75 < model.sill < 1.33:
                job.note(message)
            else:
                job.warn(f"{message} Was it fitted to normal scores, and not to other units or another transform?")
        return ModelChoice(model, None)
    job.warn(*advice.sample_size_advice(len(samples)))
    fit = automatic_fit(samples, NORMAL_SCORES, job.progress(0.08, 0.2, Stage.FITTING))
    job.note(
        f"No model was given, so one was fitted: {fit.model}",
        "Its sill was then brought to 1, with the ranges changed so as to keep its values between near neighbours.",
    )
    job.warn(*advice.model_advice(fit.model, samples.diameter / 3))
    return ModelChoice(refitted_to_unit_sill(fit.model, samples), fit)


def _write_maps(
    job: Job, survey: Survey, area: MapArea, kriging: DisjunctiveKriging, writers: dict[int, RasterWriter]
) -> None:
    routes: list[Route] = [(index, writer.write) for index, writer in writers.items() if index != ERROR]
    if ERROR in writers:
        routes.append((VARIANCE, lambda tile, variance: writers[ERROR].write(tile, np.sqrt(np.maximum(variance, 0)))))
    counts = write_bands(
        job, area, kriging, kriging.tile_size(area.grid), routes, job.progress(0.25, 0.85, Stage.MAPPING)
    )
    if counts["clipped"] and job.has("OUTPUT_PROBABILITY"):
        job.note(f"The probability lay outside 0 to 1 in {count(counts['clipped'], 'cell')}, and was clipped.")
    if counts["bounded"]:
        job.note(f"The prediction was moved to MIN_VALUE or MAX_VALUE in {count(counts['bounded'], 'cell')}.")
    if counts["negative"] and survey.samples.values.min() >= 0:
        job.warn(
            f"No sample is negative, but the prediction is negative in {count(counts['negative'], 'cell')}. "
            "Set MIN_VALUE to 0."
        )
