from __future__ import annotations

from typing import Any

from ...geostats import advice
from ...geostats.kriging.validation import leave_one_out
from ...geostats.wording import count
from ..shared import palettes, parameters
from ..shared.algorithm import Algorithm
from ..shared.covariates import trend_parameters
from ..shared.feature_writer import write_samples
from ..shared.job import Job
from ..shared.kriging import make_predictor, search_parameters
from ..shared.model_choice import choose_model, model_output, model_parameter, report_model
from ..shared.report.plots import draw_points
from ..shared.report.validation import add_validation
from ..shared.styles import present, standardised_errors
from ..shared.survey import read_survey, sample_parameters


class CrossValidate(Algorithm):
    """Tests a model by predicting each sample from the others.

    Use it to compare models, transforms and searches before you map, and to find samples that disagree with their
    neighbours.

    The mean error (ME) should be near 0, and a lower RMSE is better. The mean squared deviation ratio (MSDR) should be
    near 1: above it the kriging variances are too small, and below it too large.

    The output has the samples with their prediction, variance, error (observed minus predicted) and std_error (the
    error divided by its kriging standard error). All are on the scale that was kriged. Check samples whose std_error
    is beyond 3.
    """

    ID = "crossvalidate"
    TITLE = "Cross-validate"
    TAGS = "validation, leave one out, accuracy, error, RMSE, MSDR, outliers, residuals"

    def define(self) -> list[Any]:
        return [
            *sample_parameters(),
            model_parameter(),
            *trend_parameters(),
            parameters.choice("METHOD", "Method", ("Leave one out",), "Which samples are held out together."),
            *search_parameters(),
            parameters.feature_output("OUTPUT", "Cross-validated samples", parameters.POINTS, optional=True),
            parameters.report_output(),
            model_output(),
            *parameters.number_outputs(
                ME="Mean error",
                MSE="Mean squared error",
                RMSE="Root mean squared error",
                MSDR="Mean squared deviation ratio",
                MEDSDR="Median squared deviation ratio",
                COVERAGE="Coverage of 95% intervals",
            ),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        choice = choose_model(job, survey, job.progress(0.08, 0.3))
        predictor = make_predictor(job, survey, choice, job.progress(0.3, 0.4))
        result = leave_one_out(predictor, job.progress(0.4, 0.75))
        if result.skipped:
            job.warn(
                f"{count(result.skipped, 'sample')} could not be predicted from the others, and count in no figure."
            )
        job.warn(*advice.validation_advice(result))
        job.results.update(
            ME=result.mean_error,
            MSE=result.mse,
            RMSE=result.rmse,
            MSDR=result.msdr,
            MEDSDR=result.median_sdr,
            COVERAGE=result.coverage,
        )
        columns = {
            "observed": result.observed,
            "predicted": result.predicted,
            "variance": result.variance,
            "error": result.error,
            "std_error": result.standardised_error,
        }
        label = predictor.model.fitted_to.label(survey.field)
        names = write_samples(job, "OUTPUT", survey, columns, job.progress(0.75, 0.85))
        present(job, "OUTPUT", f"{label}: cross-validation", standardised_errors(names[-1]))
        add_validation(job.report, result, label)
        job.report.plot(
            lambda figure: draw_points(
                figure.subplots(),
                survey.samples.xy,
                result.standardised_error,
                "Standardised error",
                palettes.DIVERGING,
                (-3, 3),
            ),
            "Red samples are higher than their neighbours suggest, and blue ones lower. Colours should be well mixed.",
            (9.0, 5.0),
        )
        report_model(job, survey, choice, job.progress(0.85, 0.9))
