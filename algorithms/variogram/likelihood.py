from __future__ import annotations

from typing import Any

from ...geostats.inference.likelihood.fit import ANISOTROPIES, DEFAULT_STRUCTURES, METHODS, fit_likelihood
from ...geostats.jobs import advice
from ...geostats.support.needs import Needs
from ...geostats.support.wording import count
from ..shared.read.censored import imputation_seed
from ..shared.read.covariates import trend_parameters
from ..shared.read.survey import asked_fitted_to, read_survey, report_barriers, sample_parameters
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.model_choice import (
    fitted_model_outputs,
    return_fitted_model,
    settled_fitted_to,
    structures_parameter,
    valid_structures,
)
from .likelihood_report import report_likelihood


class FitLikelihood(Algorithm):
    """Fits models straight to the samples by likelihood, with no lag classes to choose, and returns the best.

    Use it for small surveys, where an experimental variogram is erratic, and whenever there is a trend or a covariate,
    since it estimates the trend and the variogram together. It works best on values that are roughly normal, so
    transform skewed ones.

    The candidate with the lowest AIC wins. The report gives each parameter and trend coefficient with its standard
    error, and tests for spatial dependence and for anisotropy: a p below 0.05 is evidence of them.

    REML is the better estimate, but its likelihood and AIC compare only models with the same trend. To compare trends,
    use ML. Neither compares transforms. Above 1,000 samples, each is compared with its nearest neighbours only.

    The result is one line of text. Paste it, or the path of the model file, into the Variogram model box of a
    kriging algorithm.
    """

    ID = "fitlikelihood"
    TITLE = "Fit model by likelihood"
    NEEDS = Needs("")
    TAGS = "variogram, model, fit, REML, maximum likelihood, ML, AIC, anisotropy, trend, GLS, Vecchia, standard error"

    def define(self) -> list[Any]:
        return [
            *sample_parameters(takes_model=False),
            *imputation_seed(),
            *trend_parameters(unset="constant"),
            structures_parameter(DEFAULT_STRUCTURES, tracks=True),
            parameters.choice(
                "METHOD",
                "Method",
                ("Residual maximum likelihood (REML)", "Maximum likelihood (ML)"),
                "REML has less bias. Only ML can compare models with different trends.",
            ),
            parameters.choice(
                "ANISOTROPY",
                "Anisotropy",
                ("If the data support it", "No", "Yes"),
                "Whether the range may change with direction.",
            ),
            *fitted_model_outputs(),
            *parameters.number_outputs(LOG_LIKELIHOOD="Log-likelihood"),
            parameters.report_output(),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        samples, method = survey.samples, METHODS[job.choice("METHOD") or 0]
        fitted_to = settled_fitted_to(job, survey, asked_fitted_to(job))
        job.warn(*advice.sample_size_advice(len(samples)))
        fit = fit_likelihood(
            samples,
            fitted_to,
            valid_structures(job, DEFAULT_STRUCTURES, fitted_to),
            method=method,
            anisotropy=ANISOTROPIES[job.choice("ANISOTROPY") or 0],
            progress=job.progress(0.08, 0.85, Stage.FITTING),
            covariate_names=tuple(survey.covariates.names),
        )
        job.note(
            f"The likelihood is Vecchia's approximation, with {fit.neighbours} neighbours for each sample."
            if fit.neighbours
            else "The likelihood is exact."
        )
        job.warn(*fit.warnings, *advice.model_advice(fit.best.model, samples.diameter / 3))
        job.warn(*advice.track_advice(fit.best.model, samples))
        origin = f'Fitted to {count(len(samples), "sample")} of "{survey.field}" by {method}'
        return_fitted_model(job, fit.best.model, fit.best.aic, [origin])
        job.results["LOG_LIKELIHOOD"] = fit.best.log_likelihood
        report_likelihood(job, survey, fit, method, job.progress(0.85, 0.9, Stage.REPORTING))
        report_barriers(job, survey)
