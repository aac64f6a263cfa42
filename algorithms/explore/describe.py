from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCategorizedSymbolRenderer, QgsRendererCategory

from ...geostats.data.fitted_to import FittedTo
from ...geostats.inference.imputation.imputation import in_field_units
from ...geostats.inference.likelihood.automatic import automatic_fit
from ...geostats.jobs import advice
from ...geostats.jobs.explore.description import describe
from ...geostats.jobs.explore.summary import candidate_transforms
from ...geostats.support.arrays import Array
from ...geostats.support.needs import Feature, Needs, a_plane
from ...geostats.support.wording import count, figure
from ..shared.read.censored import explain_imputation, imputation_seed
from ..shared.read.survey import Survey, read_survey, sample_parameters
from ..shared.report import answers
from ..shared.report.censored import add_limits
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.variogram_table import variogram_fitted_to
from ..shared.write.feature_writer import write_samples
from ..shared.write.styles import Style, marker, present
from . import describe_report as sections

# By the options of BELOW_LIMIT.
TREATMENTS = (
    "The figures take each as half its limit.",
    "The figures take each as its limit.",
    "The figures leave them out, which makes the mean too high.",
    "The figures take each as one random draw from the spatial model, below its limit.",
)


class Describe(Algorithm):
    """Takes a first look at the samples, and advises what to do next.

    Run it before anything else. The report has summary statistics, a histogram, a box plot and a map of the values, and
    the same after each transform. It lists outliers, and shows how the samples are spaced and whether there is a trend.

    A skewness beyond 1 calls for a look at the outliers, and then for a transform. With a transform chosen, the figures
    and the flags are those of the transformed values.

    In the output, outlier is 1 for a value beyond the whiskers of the box plot. sp_outlier is 1 for one that differs
    sharply from its eight nearest samples, and local_z says by how much. Flags are reasons to check a value, not to
    delete it. Results below a detection limit are counted and mapped, and flagged as censored.
    """

    ID = "describe"
    TITLE = "Describe samples"
    NEEDS = Needs(
        "",
        {
            **a_plane("it describes the values and their layout on the map"),
            Feature.ERRORS: "it describes values as measured",
        },
    )
    TAGS = "explore, summary, statistics, histogram, box plot, skewness, outliers, transform, spacing, trend, EDA"

    def define(self) -> list[Any]:
        return [
            *sample_parameters(takes_model=False),
            *imputation_seed(),
            parameters.feature_output("OUTPUT", "Samples with flags for outliers", parameters.POINTS, optional=True),
            parameters.report_output(),
            *parameters.number_outputs(
                COUNT="Number of samples",
                CENSORED="Number of values below a detection limit",
                MEAN="Mean",
                MEDIAN="Median",
                VARIANCE="Variance",
                SKEWNESS="Skewness",
                KURTOSIS="Excess kurtosis",
                MIN="Minimum",
                MAX="Maximum",
            ),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        # An offset without a transform still applies to the transforms that the report tries.
        fitted_to = variogram_fitted_to(job, survey) if job.choice("TRANSFORM") else None
        below_limit = survey.below_limit
        job.results["CENSORED"] = int(np.isfinite(below_limit.limits).sum()) if below_limit else 0
        if survey.samples.censored is not None:
            survey = _with_imputed_values(job, survey, fitted_to)
        found = describe(survey.samples, fitted_to, job.progress(0.1, 0.4, Stage.EXPLORING), survey.field_rows)
        summary, outliers, label = found.summary, found.outliers, found.fitted_to.label(survey.field)
        job.results.update(
            COUNT=summary.count,
            MEAN=summary.mean,
            MEDIAN=summary.median,
            VARIANCE=summary.variance,
            SKEWNESS=summary.skewness,
            KURTOSIS=summary.kurtosis,
            MIN=summary.minimum,
            MAX=summary.maximum,
        )
        job.note(
            f"The {count(summary.count, 'value')} of {label} have a mean of {figure(summary.mean)} and a variance of "
            f"{figure(summary.variance)}."
        )
        # The report has the advice in a section of its own.
        cautions = advice.sample_size_advice(summary.count) + advice.skewness_advice(
            survey.samples, found.fitted_to, survey.field_rows
        )
        for sentence in found.advice:
            (job.feedback.pushWarning if sentence in cautions else job.feedback.pushInfo)(job.worded(sentence))
        columns = {
            "observed": found.samples.values,
            "outlier": outliers.is_global.astype(int),
            "sp_outlier": outliers.is_spatial.astype(int),
            "local_z": outliers.local_score,
            "nearest": outliers.spacing,
            **({"censored": _censored_samples(survey, below_limit.limits)} if below_limit else {}),
        }
        if job.has("OUTPUT"):
            names = write_samples(job, "OUTPUT", survey, columns, job.progress(0.4, 0.8, Stage.WRITING))
            present(job, "OUTPUT", f"{label}: outliers", _by_flags(names[1], names[2]))
        if job.wants_report:
            with job.report_section():
                transforms, refused = candidate_transforms(
                    survey.samples, job.number("OFFSET") or None, job.progress(0.8, 0.9, Stage.REPORTING)
                )
                unit, odd = survey.kriged_unit(found.fitted_to), outliers.is_global | outliers.is_spatial
                job.report.answer(
                    f"In {count(summary.count, 'sample')}, {label} {answers.spread(found.samples.values, unit)}.",
                    f"{count(int(odd.sum()), 'value stands', 'values stand')} out from the rest." * bool(odd.any()),
                )
                sections.add_summary(job.report, found, label, unit)
                if below_limit:
                    add_limits(job.report, *below_limit, survey.field, TREATMENTS[job.choice("BELOW_LIMIT") or 0])
                sections.add_transforms(job.report, survey, transforms, refused)
                sections.add_outliers(job.report, survey, found, label)
                sections.add_spacing_and_trend(job.report, found, label)


def _with_imputed_values(job: Job, survey: Survey, fitted_to: FittedTo | None) -> Survey:
    # Logarithms keep the draws above zero, so that every transform can be tried on them.
    fitted_to = fitted_to or FittedTo("ln" if survey.samples.values.min() > 0 else None)
    model = automatic_fit(survey.samples, fitted_to, job.progress(0.08, 0.3, Stage.FITTING)).model
    job.note(f"Censored values are drawn from the automatic model {model}")
    samples, imputation = in_field_units(survey.samples, model, job.progress(0.3, 0.35))
    explain_imputation(job, imputation, fitted_to)
    return replace(survey, samples=samples)


def _censored_samples(survey: Survey, limits: Array) -> Array:
    """1 for the samples that have a row below a limit."""
    samples = survey.samples.sample_of_row[np.isfinite(limits)]
    return np.isin(np.arange(len(survey.samples)), samples).astype(int)


def _by_flags(overall: str, spatial: str) -> Style:
    def style(layer: Any) -> None:
        categories = [
            QgsRendererCategory(code, marker(colour, 3.4 if code else 1.8), name)
            for code, (name, colour) in enumerate(sections.FLAGS)
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer(f'"{overall}" + 2 * "{spatial}"', categories))

    return style
