from __future__ import annotations

from typing import Any

import numpy as np

from ...geostats.data.cosamples import COREGIONALIZED
from ...geostats.inference.fitting.coregionalization import (
    DEFAULT_STRUCTURES,
    METHODS,
    CoregionalizationFit,
    fit_coregionalization,
)
from ...geostats.jobs import advice
from ..shared.read.cosurvey import read_cosurvey, secondary_parameters, settle_transforms
from ..shared.read.covariates import trend_parameters
from ..shared.read.survey import PLAIN_TRANSFORM_OPTIONS, sample_parameters
from ..shared.report import answers
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.coregionalization_report import add_coregionalization, bands_of
from ..shared.steps.model_choice import return_model, structures_parameter
from ..shared.steps.variogram_table import lag_parameters
from ..shared.write.feature_writer import write_table
from ..shared.write.styles import present

METHOD_OPTIONS = ("Least squares if the variables share sites, else likelihood", "Least squares", "Likelihood (REML)")
MOST_SAMPLES = 20_000  # of each variable


class FitCoregionalization(Algorithm):
    """Fits one model to the variograms and cross-variograms of several variables.

    Use it to see how variables are related at each spatial scale, or to make a model for Cokriging. They may come from
    one layer or two, and need not be sampled at the same sites.

    All the variables share the same structures and ranges, and each structure has a matrix of sills. The fit keeps
    every matrix valid, so no kriging variance can be negative. The candidate with the lowest AIC wins.

    In the report, a cross-variogram near its grey hull shows a strong correlation, and one near zero shows none. The
    table gives the correlation at each scale. Paste the model, or the path of its file, into Cokriging.
    """

    ID = "fitcoregionalization"
    TITLE = "Fit coregionalization"
    NEEDS = COREGIONALIZED
    TAGS = "cross-variogram, cross-covariance, LMC, linear model, multivariate, cokriging, Goulard, Voltz, correlation"

    def define(self) -> list[Any]:
        source, _, *preparation = sample_parameters(takes_model=False)
        return [
            source,
            parameters.field("FIELDS", "Fields", "INPUT", "Two or more, with any secondary fields.", several=True),
            *preparation,
            *secondary_parameters("More variables, from the secondary samples.", PLAIN_TRANSFORM_OPTIONS),
            *lag_parameters(),
            structures_parameter(DEFAULT_STRUCTURES),
            *parameters.advanced(
                parameters.choice(
                    "METHOD",
                    "Method",
                    METHOD_OPTIONS,
                    "Least squares follows the variograms. Likelihood uses the samples themselves, and tries "
                    "anisotropy too.",
                )
            ),
            *trend_parameters(advanced=True, unset="constant"),
            parameters.feature_output("OUTPUT", "Auto- and cross-variograms", parameters.TABLE, optional=True),
            parameters.file_output("OUTPUT_MODEL", "Model file", "Text files (*.txt)", by_default=False),
            parameters.report_output(),
            parameters.text_output("MODEL", "Coregionalization model"),
        ]

    def execute(self, job: Job) -> None:
        survey = read_cosurvey(job, job.fields("FIELDS"), job.fields("SECONDARY_FIELDS"))
        samples, report = survey.samples, job.report
        report.subject = ", ".join(samples.names)
        job.warn(*advice.sample_size_advice(min(map(len, samples.variables))))
        width, max_lag = job.number("LAG_WIDTH"), job.number("MAX_LAG")
        fit = fit_coregionalization(
            samples,
            settle_transforms(job, survey),
            job.text("STRUCTURES") or DEFAULT_STRUCTURES,
            METHODS[job.choice("METHOD") or 0],
            width,
            max_lag,
            MOST_SAMPLES,
            job.progress(0.08, 0.88, Stage.FITTING),
        )
        job.note(*fit.notes, f"Fitted model:\n{fit.model}")
        job.warn(*advice.model_advice(fit.model.of_variable(0), fit.longest_lag))
        layer = survey.first.source.sourceName()
        return_model(job, fit.model, [f'Fitted to {report.subject} of "{layer}" by {fit.method}'])
        if job.has("OUTPUT"):
            write_table(job, "OUTPUT", _columns(fit))
            present(job, "OUTPUT", f"{report.subject}: variograms")
        report.answer(answers.of_model(report, fit.model.of_variable(0), samples.names[0]), _closest(fit))
        report.heading("The best model")
        report.paragraph(fit.explanation)
        if job.wants_report:
            with job.report_section():
                bands = bands_of(
                    samples, fit.model, fit.variograms, job.progress(0.88, 0.9, Stage.REPORTING), width, max_lag
                )
                add_coregionalization(report, fit.model, fit.variograms, bands)
        report.heading("Candidates")
        report.table(("Candidate", "AIC"), [(trial.name, round(trial.aic, 1)) for trial in fit.trials])
        report.paragraph("Candidates within 2 of the lowest AIC are as good.")


def _closest(fit: CoregionalizationFit) -> str:
    """The variable that says most about the first."""
    names, sills = fit.model.names, fit.model.sills.sum(axis=0)
    correlations = sills[0] / np.sqrt(np.maximum(sills[0, 0] * np.diag(sills), 1e-300))
    best = 1 + int(np.argmax(np.abs(correlations[1:])))
    return f"The correlation with {names[best]}{', the closest,' * (len(names) > 2)} is {correlations[best]:.2f}."


def _columns(fit: CoregionalizationFit) -> dict[str, Any]:
    tables = fit.variograms
    # The apostrophe keeps a spreadsheet from running a field's name as a formula.
    names = [f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name for name in fit.model.names]
    values = np.concatenate([table.value for table in tables])
    is_covariance = np.concatenate([np.full(len(table.lag), table.is_covariance) for table in tables])
    return {
        "first": [names[table.variables[0]] for table in tables for _ in table.lag],
        "second": [names[table.variables[1]] for table in tables for _ in table.lag],
        "lag": np.concatenate([table.lag for table in tables]),
        "semivariance": np.where(is_covariance, np.nan, values),
        "pairs": np.concatenate([table.pairs for table in tables]),
        "covariance": np.where(is_covariance, values, np.nan),
    }
