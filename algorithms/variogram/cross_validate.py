from __future__ import annotations

from typing import Any

import numpy as np

from ...geostats.data.targets import Targets
from ...geostats.fields.methods.predictor import Predictor
from ...geostats.fields.validation.baselines import (
    baseline_folds,
    baseline_neighbours,
    held_out_inverse_distance,
    held_out_mean,
    inverse_distance_at,
)
from ...geostats.fields.validation.folds import random_folds, spatial_folds, validate_in_folds
from ...geostats.fields.validation.leave_one_out import VALIDATION, CrossValidation, leave_one_out
from ...geostats.jobs import advice
from ...geostats.support.arrays import Array
from ...geostats.support.needs import Feature
from ...geostats.support.wording import count, figure
from ..shared.read.covariates import trend_parameters
from ..shared.read.survey import read_survey, sample_parameters
from ..shared.report import answers
from ..shared.report.validation import add_baselines, add_error_maps, add_validation
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.kriging import make_predictor, report_samples, search_parameters
from ..shared.steps.model_choice import choose_model, model_output, model_parameter, report_model
from ..shared.write.feature_writer import write_samples
from ..shared.write.styles import present, standardised_errors
from .validation_points import ValidationPoints, validation_parameter

METHODS = ("Leave one out", "Random folds", "Spatial folds")
DEFAULT_FOLDS = 10


class CrossValidate(Algorithm):
    """Tests a model by predicting each sample from the others.

    Use it to compare models, transforms and searches before you map, and to find samples that disagree with their
    neighbours.

    Leaving one out, or random folds, tests predictions between the samples. Spatial folds hold out whole areas, and
    test predictions far from any sample. The report compares kriging with inverse distance weighting and the mean.
    If you kept measurements aside, give them as validation points: they are then scored in place of the samples.

    The mean error (ME) should be near 0, and a lower RMSE is better. The mean squared deviation ratio (MSDR) should be
    near 1: above it the kriging variances are too small, and below it too large. The continuous ranked probability
    score (CRPS) judges the predictions and their variances together, and a lower one is better.

    The output has the samples with their prediction, variance, error (observed minus predicted) and std_error (the
    error divided by its kriging standard error). All are on the scale that was kriged. Check samples whose std_error
    is beyond 3.
    """

    ID = "crossvalidate"
    TITLE = "Cross-validate"
    NEEDS = VALIDATION
    TAGS = "validation, leave one out, k-fold, spatial folds, IDW, accuracy, error, RMSE, MSDR, outliers, residuals"

    def define(self) -> list[Any]:
        return [
            *sample_parameters(),
            model_parameter(),
            *trend_parameters(fields=True),
            parameters.choice("METHOD", "Method", METHODS, "Which samples are held out together."),
            validation_parameter(),
            *parameters.advanced(
                parameters.integer("FOLDS", "Number of folds", "For random or spatial folds.", DEFAULT_FOLDS, low=2),
                parameters.seed(),
            ),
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
                RMSE_IDW="RMSE of inverse distance weighting",
                RMSE_MEAN="RMSE of the plain mean",
                CRPS="Continuous ranked probability score",
            ),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        points = ValidationPoints(job, survey) if job.has("VALIDATION") else None
        folds = _folds(job, survey.samples.xy)
        choice = choose_model(job, survey, job.progress(0.08, 0.3, Stage.FITTING))
        predictor = make_predictor(job, survey, choice, job.progress(0.3, 0.4, Stage.SOLVING))
        progress = job.progress(0.4, 0.7, Stage.VALIDATING)
        if points:
            result = points.validate(predictor, progress)
        elif folds is None:
            result = leave_one_out(predictor, progress)
        else:
            result = validate_in_folds(predictor, folds, progress)
        targets = points.targets.subset(result.indices) if points else None
        errors = _errors_by_method(job, predictor, result, folds, targets)
        if result.skipped:
            kind, origin = ("validation point", "samples") if points else ("sample", "others")
            job.warn(f"{count(result.skipped, kind)} could not be predicted from the {origin}, and count in no figure.")
        areas = job.integer("FOLDS") if job.choice("METHOD") == 2 and not points else None
        job.warn(*advice.validation_advice(result, areas, job.has("MODEL")))
        job.results.update(
            ME=result.mean_error,
            MSE=result.mse,
            RMSE=result.rmse,
            MSDR=result.msdr,
            MEDSDR=result.median_sdr,
            COVERAGE=result.coverage,
            CRPS=result.crps,
        )
        censored = None if points else survey.samples.censored
        columns = {
            "observed": result.observed,
            "predicted": result.predicted,
            "variance": result.variance,
            "error": result.error,
            "std_error": result.standardised_error,
            **({} if folds is None else {"fold": folds + 1}),
            **({} if censored is None else {"censored": censored.astype(int)}),
        }
        label = predictor.model.fitted_to.label(survey.field)
        progress, heading = job.progress(0.75, 0.85, Stage.REPORTING), "Validation" if points else "Cross-validation"
        if points:
            names = points.write(result, columns, progress)
            how = f"The samples were used to predict {count(len(result.observed), 'validation point')}."
        else:
            names = write_samples(job, "OUTPUT", survey, columns, progress)
            how = _how(job, folds, choice.fit is not None)
        present(job, "OUTPUT", f"{label}: {heading.lower()}", standardised_errors(names[4]))
        who = "a validation point" if points else "a sample left out"
        job.report.answer(
            answers.of_errors(result, predictor.model.fitted_to, survey.unit, who), *_verdicts(job, result)
        )
        add_validation(job.report, result, label, how, heading)
        fitted_to = predictor.model.fitted_to
        unit = "" if fitted_to.is_transformed or fitted_to.threshold is not None else survey.unit
        add_error_maps(job.report, (survey.samples if targets is None else targets).xy, result, label, unit)
        add_baselines(job.report, errors)
        report_model(job, survey, choice, job.progress(0.85, 0.9, Stage.REPORTING))
        report_samples(job, survey, predictor)


def _folds(job: Job, xy: Array) -> Array | None:
    """Each sample's fold, or None to leave one out."""
    method, folds = job.choice("METHOD"), job.integer("FOLDS") or DEFAULT_FOLDS
    if method and job.has("VALIDATION"):
        job.note("There are validation points, so METHOD has no effect.")
    if not method or job.has("VALIDATION"):
        return None
    if folds > len(xy):
        job.note(f"There are only {len(xy):,} samples for {folds:,} folds, so each sample is a fold.")
    return (random_folds if method == 1 else spatial_folds)(xy, min(folds, len(xy)), job.integer("SEED") or 0)


def _errors_by_method(
    job: Job, predictor: Predictor, result: CrossValidation, folds: Array | None, targets: Targets | None
) -> dict[str, Array]:
    samples, tried = predictor.samples, np.isfinite(result.predicted)
    neighbours = baseline_neighbours(samples, predictor.search)
    over = " across the barriers" * (Feature.BARRIERS in samples.features)
    if targets is None:
        folds = baseline_folds(samples) if folds is None else folds
        weighted = held_out_inverse_distance(samples, neighbours, folds, job.progress(0.7, 0.75, Stage.VALIDATING))
        plain = held_out_mean(samples.values, folds)
    else:
        weighted = inverse_distance_at(samples, neighbours, targets, job.progress(0.7, 0.75, Stage.VALIDATING))
        plain = np.full(len(targets), samples.values.mean())
    predictions = {
        "Kriging": result.predicted,
        f"Inverse distance weighting{over} (power 2, {f'nearest {neighbours}' if neighbours else 'all samples'})": (
            weighted
        ),
        "Plain mean": plain,
    }
    errors = {name: (result.observed - predicted)[tried] for name, predicted in predictions.items()}
    kriging, inverse_distance, mean = (float(np.mean(error**2)) ** 0.5 for error in errors.values())
    job.results.update(RMSE_IDW=inverse_distance, RMSE_MEAN=mean)
    job.note(
        f"The RMSE is {figure(kriging)} by kriging, {figure(inverse_distance)} by inverse distance weighting and "
        f"{figure(mean)} by the plain mean."
    )
    job.warn(*advice.baseline_advice(kriging, inverse_distance, mean))
    return errors


def _verdicts(job: Job, result: CrossValidation) -> list[str]:
    def against(name: str) -> str:
        change = result.rmse / job.results[name] - 1 if job.results[name] else 0.0
        return f"{abs(change):.0%} {'larger' if change > 0 else 'smaller'}"

    return [
        f"Kriging's errors are {against('RMSE_IDW')} than those of inverse distance weighting, and "
        f"{against('RMSE_MEAN')} than those of the plain mean.",
        f"Its 95% limits hold {result.coverage:.0%} of the true values.",
    ]


def _how(job: Job, folds: Array | None, was_fitted: bool) -> str:
    if folds is None:
        return ""
    kind = "at random" if job.choice("METHOD") == 1 else "by area"
    text = (
        f"The {len(folds):,} samples were split {kind} into {folds.max() + 1:,} folds, each predicted from the others."
    )
    return text + " The model was fitted once, to all the samples." * was_fitted
