from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...geostats.covariance.file import model_text
from ...geostats.data.trend import Trend
from ...geostats.fields.methods.gridding import mapped_cells
from ...geostats.fields.methods.indicator import INDICATOR, IndicatorKriging, indicator_models
from ...geostats.inference.likelihood.automatic import automatic_fit
from ...geostats.jobs import advice
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count
from ..shared.read.censored import explain_indicators
from ..shared.read.covariates import trend_parameters
from ..shared.read.map_area import MapArea, grid_parameters, read_map_area
from ..shared.read.survey import Survey, asked_fitted_to, read_survey, report_barriers, sample_parameters
from ..shared.report import palettes
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.areas_above import add_areas_above
from ..shared.steps.bands import in_turn, write_bands
from ..shared.steps.kriging import read_search, search_parameters
from ..shared.steps.model_choice import ModelChoice, model_output, model_parameter, report_model, return_model
from ..shared.write.maps import finish_map
from ..shared.write.raster_writer import RasterWriter
from .indicator_cokriging import CokrigedIndicators
from .indicator_report import add_probability_maps, add_reliability
from .thresholds import settled_thresholds

METHODS = ("Indicator kriging", "Probability kriging", "Indicator cokriging")


class IndicatorKrigingAlgorithm(Algorithm):
    """Maps the probability that a variable exceeds one or more thresholds.

    Use it when a limit matters more than the value, as for contamination or a nutrient deficiency. It assumes no
    distribution and needs no transform: each sample counts only as above the threshold or not.

    Each threshold gets a band, and its own fitted variogram unless you give a model. Probabilities lie between 0 and 1
    and are in order across thresholds. The report counts the corrections that this took.

    Under Advanced, two methods use more of each sample than one indicator does. Probability kriging cokriges it with
    the samples' ranks, and indicator cokriging with the indicators of the other thresholds.

    The report also gives the area above chosen probabilities. In its reliability plot, dots near the line mean that the
    probabilities can be taken at face value.
    """

    ID = "indicatorkriging"
    TITLE = "Indicator kriging"
    NEEDS = INDICATOR
    TAGS = "kriging, probability, risk, threshold, exceedance, limit, contamination, non-parametric, cokriging"

    def define(self) -> list[Any]:
        return [
            *sample_parameters(transform=False),
            parameters.text(
                "THRESHOLDS", "Thresholds", "One or more, in the field's units, separated by spaces. Unset: the median."
            ),
            parameters.choice("DIRECTION", "Probability of being", ("Above", "At or below"), "Which side is mapped."),
            model_parameter(),
            *grid_parameters(),
            *parameters.advanced(
                parameters.choice(
                    "METHOD",
                    "Method",
                    METHODS,
                    "What each indicator is kriged from: itself alone, the ranks too, or the other indicators too.",
                ),
                parameters.text(
                    "LEVELS", "Probabilities for areas", "The report gives the area above each.", "0.2 0.5 0.8 0.95"
                ),
            ),
            *parameters.advanced(
                parameters.length(
                    "BLOCK_SIZE",
                    "Block size",
                    "Maps the share of each square block that is beyond the threshold. Unset: points.",
                )
            ),
            *trend_parameters(advanced=True),
            *search_parameters(),
            parameters.raster_output("OUTPUT", "Probability"),
            parameters.raster_output("OUTPUT_VARIANCE", "Kriging variance of the indicators", by_default=False),
            parameters.report_output(),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        thresholds, levels, above = (
            settled_thresholds(job, survey, job.numbers("THRESHOLDS")),
            _levels(job),
            not job.choice("DIRECTION"),
        )
        events = [f"{survey.field} {'>' if above else '≤'} {threshold:g}" for threshold in thresholds]
        explain_indicators(job, survey.samples, thresholds)
        area = read_map_area(job, survey)
        writers = [
            RasterWriter(job, name, area.grid, area.crs, events)
            for name in ("OUTPUT", "OUTPUT_VARIANCE")
            if job.has(name)
        ]
        area.block_size = size = job.number("BLOCK_SIZE") or None
        if size:
            job.note(f"Each cell holds the expected share of a block of {size:g} × {size:g} about its centre.")
        # An impossible trend fails here, where the rasters have names.
        Trend.of(survey.samples, asked_fitted_to(job).degree, survey.covariates.names)
        method = _method(job, survey, thresholds, {"targets": area.grid.cells, "block_size": size})
        kriging = method.kriging
        job.warn(*kriging.warnings)
        job.note(f"Kriging from {kriging.predictors[0].solver}.")
        _write_maps(job, area, replace(kriging, above=above), writers)
        _finish(job, survey, area, writers, events)
        if job.wants_report:
            with job.report_section():
                add_probability_maps(job.report, writers[0].previews, area, events)
                add_areas_above(writers[0], area, events, levels)
                add_reliability(job, kriging, above, events, job.progress(0.85, 0.88, Stage.REPORTING))
                method.report()
                report_barriers(job, survey)


class _KrigedIndicators:
    """Each indicator kriged alone."""

    def __init__(self, job: Job, survey: Survey, thresholds: list[float], options: dict[str, Any]) -> None:
        self.job, self.survey, self.choices = job, survey, _choose_models(job, survey, thresholds)
        models = [choice.model for choice in self.choices]
        self.kriging = IndicatorKriging.of(
            survey.samples, models, read_search(job), progress=job.progress(0.3, 0.33, Stage.READING), **options
        )
        return_model(job, "\n".join(map(str, self.kriging.models)))

    def report(self) -> None:
        for choice, model in zip(self.choices, self.kriging.models):
            choice.model = model
            heading = f"Variogram of {model.fitted_to.label(self.survey.field)}"
            report_model(self.job, self.survey, choice, self.job.progress(0.88, 0.9, Stage.REPORTING), heading)


def _method(
    job: Job, survey: Survey, thresholds: list[float], options: dict[str, Any]
) -> _KrigedIndicators | CokrigedIndicators:
    method = METHODS[job.choice("METHOD") or 0]
    if method == "Indicator kriging":
        return _KrigedIndicators(job, survey, thresholds, options)
    if method == "Indicator cokriging" and len(thresholds) == 1:
        job.warn("With one threshold there is no other indicator to cokrige with, so this is indicator kriging.")
        if ":" not in model_text(job.text("MODEL")):
            return _KrigedIndicators(job, survey, thresholds, options)
    return CokrigedIndicators(job, survey, thresholds, method == "Probability kriging", options)


def _levels(job: Job) -> list[float]:
    levels = job.numbers("LEVELS")
    if not all(0 <= level < 1 for level in levels):
        raise GeostatsError("LEVELS are probabilities from 0 to below 1: for 80%, type 0.8.")
    return sorted(set(levels))


def _choose_models(job: Job, survey: Survey, thresholds: list[float]) -> list[ModelChoice]:
    if job.has("MODEL"):
        models = indicator_models(model_text(job.text("MODEL")), thresholds)
        models = [replace(m, fitted_to=m.fitted_to.completed_by(asked_fitted_to(job))) for m in models]
        job.warn(*advice.indicator_advice(models, thresholds, survey.samples))
        return [ModelChoice(model, None) for model in models]
    job.warn(*advice.sample_size_advice(len(survey.samples)))
    choices = []
    for index, threshold in enumerate(thresholds):
        start, step = 0.08 + 0.22 * index / len(thresholds), 0.22 / len(thresholds)
        fit = automatic_fit(
            survey.samples, asked_fitted_to(job, threshold), job.progress(start, start + step, Stage.FITTING)
        )
        job.note(f"No model was given, so one was fitted: {fit.model}")
        if fit.model.is_pure_nugget:
            job.warn(f"The indicator of {threshold:g} is a pure nugget, so its map is flat: the share of the samples.")
        choices.append(ModelChoice(fit.model, fit))
    return choices


def _write_maps(job: Job, area: MapArea, kriging: IndicatorKriging, writers: list[RasterWriter]) -> None:
    bands, size = len(kriging.thresholds), kriging.tile_size(area.grid)
    counts = write_bands(job, area, kriging, size, in_turn(writers, bands), job.progress(0.33, 0.85, Stage.MAPPING))
    job.note(
        f"Of {count(bands * mapped_cells(counts), 'probability', 'probabilities')}, "
        f"{counts['clipped']:,} were outside 0 to 1 and were clipped"
        + (f", and {counts['ordered']:,} were corrected to be in order across thresholds." if bands > 1 else ".")
    )


def _finish(job: Job, survey: Survey, area: MapArea, writers: list[RasterWriter], events: list[str]) -> None:
    shown = events[0] + (f" (band 1 of {len(events)})" if len(events) > 1 else "")
    looks = ((f"Probability of {shown}", palettes.PROBABILITIES), (f"Indicator of {shown}: variance", palettes.ERRORS))
    for writer, (title, palette) in zip(writers, looks):
        maps = [area.map(title, writer.previews[0], palette)]
        finish_map(writer, area, maps, MODEL=job.results["MODEL"], FIELD=survey.field)
