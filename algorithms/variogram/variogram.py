from __future__ import annotations

from typing import Any

import numpy as np

from ...geostats.covariance.model import Model
from ...geostats.data.fitted_to import FittedTo
from ...geostats.data.samples import Samples
from ...geostats.inference.imputation.imputation import in_field_units
from ...geostats.inference.likelihood.automatic import automatic_fit
from ...geostats.inference.variogram.cloud import Cloud, variogram_cloud
from ...geostats.inference.variogram.covariance import Covariogram, covariogram
from ...geostats.inference.variogram.estimators import ESTIMATORS
from ...geostats.inference.variogram.experimental import experimental_variogram
from ...geostats.inference.variogram.table import Variogram
from ...geostats.jobs import advice
from ...geostats.support.needs import Needs
from ...geostats.support.wording import count, figure
from ..shared.read.censored import explain_imputation, explain_indicators, imputation_seed
from ..shared.read.covariates import trend_parameters
from ..shared.read.survey import Survey, read_survey, report_barriers, sample_parameters
from ..shared.report import answers
from ..shared.report.page import Report
from ..shared.report.plots import ACCENT, INK, MUTED, label_axes
from ..shared.report.variogram import add_variogram_table, direction_colour, draw_variogram, variogram_label
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.variogram_table import (
    direction_parameters,
    lag_parameters,
    read_directions,
    variogram_fitted_to,
    write_variogram,
)
from ..shared.write.styles import present

ESTIMATOR_OPTIONS = ("Matheron", "Cressie-Hawkins", "Dowd", "Genton")
LISTED_PAIRS = 10


class ExperimentalVariogram(Algorithm):
    """Measures how the difference between samples grows with their distance apart.

    Run it to see the spatial structure of a variable, or to fit a model yourself: its table goes into Fit variogram
    model. Pairs of samples are grouped by distance, and each group gives half its mean squared difference, the
    semivariance.

    A variogram that rises and then levels off shows spatial dependence up to that distance, the range. A flat one
    shows none at the spacing of the samples. One that keeps steepening points to a trend: set Trend to see the
    variogram of the residuals. Do not trust a class with fewer than about 30 pairs.

    Give directions, such as 0 45 90 135, to look for anisotropy. If there are outliers, try a robust estimator.
    """

    ID = "variogram"
    TITLE = "Variogram"
    NEEDS = Needs("")
    TAGS = (
        "semivariogram, semivariance, experimental, empirical, autocorrelation, Matheron, robust, directional, lag, "
        "cloud, covariance, correlogram, indicator, transect"
    )

    def define(self) -> list[Any]:
        trend, *covariates = trend_parameters(unset="constant")
        return [
            *sample_parameters(takes_model=False),
            *imputation_seed(),
            trend,
            *parameters.advanced(*covariates),
            *lag_parameters(),
            parameters.choice(
                "ESTIMATOR",
                "Estimator",
                ESTIMATOR_OPTIONS,
                "Matheron's is the usual one. The others resist outliers: Cressie-Hawkins a little, and Dowd and "
                "Genton strongly.",
            ),
            *direction_parameters(),
            *parameters.advanced(
                parameters.number(
                    "THRESHOLD",
                    "Threshold for an indicator",
                    "Use 1 for values above it and 0 for the others. In the field's units.",
                )
            ),
            parameters.feature_output("OUTPUT", "Variogram table", parameters.TABLE),
            parameters.report_output(),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        samples, fitted_to, directions = survey.samples, variogram_fitted_to(job, survey), read_directions(job)
        width, max_lag, option = job.number("LAG_WIDTH"), job.number("MAX_LAG"), job.choice("ESTIMATOR") or 0
        model, samples = _imputed(job, samples, fitted_to)
        variogram = experimental_variogram(
            survey.samples,
            fitted_to,
            width,
            max_lag,
            job.progress(0.1, 0.8, Stage.PAIRING),
            estimator=ESTIMATORS[option],
            directions=directions,
            model=model,
        )
        job.note(*variogram.notes)
        job.warn(*advice.sample_size_advice(len(samples)))
        job.warn(*advice.skewness_advice(samples, fitted_to, survey.field_rows))
        job.warn(*advice.variogram_advice(variogram), *(advice.anisotropy_advice(len(samples)) if directions else []))
        job.warn(*advice.residual_advice(samples, variogram))
        if ESTIMATORS[option] in ("dowd", "genton") and not variogram.semivariance.all():
            job.warn(
                f"The {ESTIMATOR_OPTIONS[option]} estimate is zero in classes where many values are tied, as those of "
                "an indicator are. Use Matheron's estimator."
            )
        label = variogram_label(fitted_to, survey.field)
        write_variogram(job, variogram)
        present(job, "OUTPUT", f"{label}: variogram")
        if job.wants_report:
            with job.report_section():
                _add_variogram(job.report, variogram, label, ESTIMATOR_OPTIONS[option])
                cloud = variogram_cloud(
                    samples, fitted_to, max_lag, job.progress(0.8, 0.83, Stage.PAIRING), directions=directions
                )
                _add_cloud(job.report, cloud, variogram, survey)
                progress = job.progress(0.83, 0.9, Stage.PAIRING)
                _add_covariance(
                    job.report, covariogram(samples, fitted_to, width, max_lag, progress, directions=directions)
                )
                report_barriers(job, survey)


def _imputed(job: Job, samples: Samples, fitted_to: FittedTo) -> tuple[Model | None, Samples]:
    """The model that censored values are drawn from, if any are, and the samples with one such draw."""
    if fitted_to.threshold is not None:
        explain_indicators(job, samples, [fitted_to.threshold])
    if samples.censored is None or fitted_to.threshold is not None:
        return None, samples
    model = automatic_fit(samples, fitted_to, job.progress(0.1, 0.4, Stage.FITTING)).model
    job.note(f"The variogram is the average over draws of the censored values, from the automatic model {model}")
    drawn, imputation = in_field_units(samples, model, job.progress(0.4, 0.45))
    explain_imputation(job, imputation, fitted_to)
    return model, drawn


def _add_variogram(report: Report, variogram: Variogram, label: str, estimator: str) -> None:
    report.answer(answers.of_variogram(report, variogram, label))
    report.heading("Experimental variogram")
    report.plot(
        lambda plot: draw_variogram(plot.subplots(), variogram, label),
        f"The {estimator} estimate for each lag class, at its mean distance. Larger dots have more pairs.",
    )
    report.paragraph(
        f"The sample variance of {label} is {figure(variogram.variance or 0.0)}. A variogram that levels off does so "
        "near it, or a little above."
    )
    if variogram.fitted_to.degree or variogram.fitted_to.covariates:
        report.paragraph(
            "The trend was removed by ordinary least squares, which makes the semivariances somewhat too small at "
            "long lags. A fit by REML does not have this bias."
        )
    add_variogram_table(report, variogram, "The variogram as a table" if len(variogram) > 25 else "")


def _add_cloud(report: Report, cloud: Cloud, variogram: Variogram, survey: Survey) -> None:
    def draw(plot: Any) -> None:
        axes = plot.subplots()
        size, alpha = np.clip(40_000 / len(cloud), 4, 14), np.clip(3000 / len(cloud), 0.3, 0.6)
        axes.scatter(cloud.lag, cloud.semivariance, s=size, color=INK, alpha=alpha, linewidths=0)
        axes.scatter(variogram.lag, variogram.semivariance, s=16, color=ACCENT)
        axes.set(xlim=(0, None), ylim=(0, None))
        label_axes(axes, "Lag distance", "Half the squared difference")

    if not len(cloud):
        return
    shown = count(len(cloud), "pair") + (f", drawn at random from about {cloud.total:,}" * (cloud.total > len(cloud)))
    report.heading("Variogram cloud")
    report.plot(draw, f"The variogram in red, over {shown}. High points at short lags betray outliers.")
    near = np.flatnonzero(cloud.lag <= np.percentile(cloud.lag, 10))
    worst = near[np.argsort(-cloud.semivariance[near], kind="stable")[:LISTED_PAIRS]]
    ids = survey.feature_ids
    report.table(
        ("Feature", "and feature", "Lag", "Half the squared difference"),
        [(str(ids[cloud.first[i]]), str(ids[cloud.second[i]]), cloud.lag[i], cloud.semivariance[i]) for i in worst],
        "The close pairs of this cloud that differ most",
    )


def _add_covariance(report: Report, table: Covariogram) -> None:
    azimuths = np.unique(table.azimuth[np.isfinite(table.azimuth)]).tolist()
    series = [(table.azimuth == a, direction_colour(index), f"{a:g}°") for index, a in enumerate(azimuths)]

    def draw(plot: Any) -> None:
        panels = plot.subplots(1, 2)
        for axes, values, name in zip(panels, (table.covariance, table.correlation), ("Covariance", "Correlation")):
            for rows, colour, text in series or [(np.ones(len(values), bool), INK, "")]:
                axes.plot(table.lag[rows], values[rows], "o-", color=colour, markersize=4, linewidth=0.7, label=text)
            axes.axhline(0, color=MUTED, linewidth=1)
            axes.set_xlim(left=0)
            label_axes(axes, "Lag distance", name)
        if series:
            panels[1].legend(frameon=False, fontsize=9, ncol=1 + len(series) // 7)

    report.heading("Covariance and correlogram")
    report.plot(
        draw,
        "Both fall to zero at the range. Each class uses the mean and the variance of its own pairs."
        + " Pairs were sampled at random for this plot." * table.is_sampled,
        (9.0, 3.4),
    )
