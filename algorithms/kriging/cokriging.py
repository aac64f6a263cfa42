from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...geostats.covariance.coregionalization import Coregionalization
from ...geostats.covariance.file import model_text
from ...geostats.fields.methods.cokriging import COKRIGING, cokriging_predictor
from ...geostats.inference.fitting.coregionalization import CoregionalizationFit, fit_coregionalization
from ...geostats.jobs import advice
from ...geostats.support.errors import GeostatsError
from ..shared.read.cosurvey import TWIN_SUFFIX, CoSurvey, read_cosurvey, secondary_parameters, settle_transforms
from ..shared.read.covariates import trend_parameters
from ..shared.read.map_area import grid_parameters, read_map_area
from ..shared.read.survey import report_barriers, sample_parameters
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.coregionalization_report import report_coregionalization
from ..shared.steps.kriging import read_search, search_parameters
from ..shared.steps.map_outputs import MapOutputs, map_parameters
from ..shared.steps.model_choice import return_model
from ..shared.steps.trend_report import add_trend
from .cokriging_comparison import add_comparison, compare_with_ordinary


class CokrigingAlgorithm(Algorithm):
    """Maps a variable with the help of other, related variables.

    Use it when something cheaper was measured at more sites than the variable that you want. The secondary fields may
    be in the same layer or another, at the same sites or at others. If all were measured at the same sites, it seldom
    beats ordinary kriging by much. If the secondary variable is a raster, use Universal kriging. A trend or
    covariates, under Advanced, apply to every variable.

    Choose a layer under Secondary samples even if it is the same one, since only then are its fields listed.

    With no model given, a coregionalization is fitted. The search finds neighbours for each variable apart.

    The report compares the cross-validation with that of ordinary kriging, so that you can see whether the secondary
    variables helped, and shows how they are correlated at each scale.
    """

    ID = "cokriging"
    TITLE = "Cokriging"
    NEEDS = COKRIGING
    TAGS = "kriging, co-kriging, interpolation, multivariate, secondary, auxiliary, covariate, coregionalization"

    def define(self) -> list[Any]:
        block = parameters.length("BLOCK_SIZE", "Block size", "The side of square blocks to average. Unset: points.")
        return [
            *sample_parameters(),
            *secondary_parameters("The variables that help. Unset: the others that the model names."),
            parameters.text(
                "MODEL",
                "Coregionalization model (empty: fit one)",
                "The text from Fit coregionalization, with a line for each variable and each pair, or its file's path.",
            ),
            *grid_parameters(),
            *parameters.advanced(block),
            *trend_parameters(advanced=True),
            *search_parameters(),
            *map_parameters(),
            parameters.report_output(),
            parameters.text_output("MODEL", "Coregionalization model"),
            *parameters.number_outputs(
                RMSE="Cross-validation RMSE of cokriging", RMSE_ORDINARY="Cross-validation RMSE of ordinary kriging"
            ),
        ]

    def execute(self, job: Job) -> None:
        given = Coregionalization.parse(model_text(job.text("MODEL"))) if job.has("MODEL") else None
        field = self.parameterAsString(job.parameters, "FIELD", job.context)
        survey = read_cosurvey(job, [field], _secondary_fields(job, field, given))
        area = read_map_area(job, survey.first)
        area.block_size = size = job.number("BLOCK_SIZE") or None
        if size:
            job.note(f"Each cell holds the mean of a block of {size:g} × {size:g} about its centre.")
        outputs, search = MapOutputs(job, survey.first, area), read_search(job)
        model, fit = _choose_model(job, survey, given)
        cokriging = cokriging_predictor(
            survey.samples,
            model,
            search,
            block_size=size,
            measurement_error=job.number("MEASUREMENT_ERROR") or 0.0,
            targets=area.grid.cells,
            covariate_names=survey.first.covariates.names,
            progress=job.progress(0.3, 0.32, Stage.SOLVING),
        )
        model = cokriging.system.coregionalization or model
        job.warn(*cokriging.warnings)
        job.note(f"Cokriging from {cokriging.search} of each variable, with the model:\n{model}")
        return_model(job, model)
        comparison = compare_with_ordinary(
            job, survey, cokriging, fit is not None, job.progress(0.32, 0.42, Stage.VALIDATING)
        )
        outputs.write(cokriging, job.progress(0.42, 0.87, Stage.MAPPING))
        add_trend(job, survey.first, cokriging, job.progress(0.87, 0.88, Stage.REPORTING))
        if comparison:
            add_comparison(job.report, comparison, model.fitted_to[0].label(field))
        report_coregionalization(job, survey.samples, model, fit, job.progress(0.88, 0.9, Stage.REPORTING))
        report_barriers(job, survey.first)


def _secondary_fields(job: Job, field: str, model: Coregionalization | None) -> list[str]:
    fields = job.fields("SECONDARY_FIELDS")
    if not fields and model:
        fields = [field if n == field + TWIN_SUFFIX else n for n in model.names if n.casefold() != field.casefold()]
        job.note("No secondary field was chosen, so the model's other variables are used.")
    if not fields:
        raise GeostatsError(
            "Cokriging needs a secondary variable. Choose one or more in SECONDARY_FIELDS, or use Ordinary kriging."
        )
    return fields


def _choose_model(
    job: Job, survey: CoSurvey, given: Coregionalization | None
) -> tuple[Coregionalization, CoregionalizationFit | None]:
    samples = survey.samples
    if given:
        model = given.select(samples.names)
        job.warn(*advice.range_advice(model.of_variable(0), max(samples.variables, key=len)))
        if len(model.names) < len(given.names):
            job.note("The model has more variables than were chosen. The lines of the others are not used.")
        return replace(model, fitted_to=settle_transforms(job, survey, model.fitted_to)), None
    job.warn(*advice.sample_size_advice(min(map(len, samples.variables))))
    fitted_to = settle_transforms(job, survey)
    fit = fit_coregionalization(
        samples, fitted_to, method="likelihood", progress=job.progress(0.08, 0.3, Stage.FITTING)
    )
    job.note("No model was given, so one was fitted.", *fit.notes)
    job.warn(*advice.model_advice(fit.model.of_variable(0), fit.longest_lag))
    return fit.model, fit
