from __future__ import annotations

from typing import Any

from ...geostats import advice
from ...geostats.variogram.experimental import experimental_variogram
from ..shared import parameters
from ..shared.algorithm import Algorithm
from ..shared.job import Job
from ..shared.report.variogram import add_variogram_table, draw_variogram
from ..shared.styles import present
from ..shared.survey import asked_fitted_to, read_survey, sample_parameters
from ..shared.variogram_table import lag_parameters, write_variogram


class ExperimentalVariogram(Algorithm):
    """Measures how the difference between samples grows with their distance apart.

    Run it to see the spatial structure of a variable, or to fit a model yourself: its table goes into Fit variogram
    model. Pairs of samples are grouped by distance, and each group gives half its mean squared difference, the
    semivariance.

    A variogram that rises and then levels off shows spatial dependence up to that distance, the range. A flat one
    shows none at the spacing of the samples. One that keeps steepening points to a trend. Do not trust a class with
    fewer than about 30 pairs.
    """

    ID = "variogram"
    TITLE = "Variogram"
    TAGS = "semivariogram, semivariance, experimental, empirical, autocorrelation, Matheron, lag"

    def define(self) -> list[Any]:
        return [
            *sample_parameters(),
            *lag_parameters(),
            parameters.feature_output("OUTPUT", "Variogram table", parameters.TABLE),
            parameters.report_output(),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        variogram = experimental_variogram(
            survey.samples,
            asked_fitted_to(job),
            job.number("LAG_WIDTH"),
            job.number("MAX_LAG"),
            job.progress(0.1, 0.85),
        )
        job.warn(*advice.sample_size_advice(len(survey.samples)))
        job.warn(*advice.skewness_advice(survey.samples.values, variogram.fitted_to))
        label = variogram.fitted_to.label(survey.field)
        write_variogram(job, variogram)
        present(job, "OUTPUT", f"{label}: variogram")
        job.report.heading("Experimental variogram")
        job.report.plot(
            lambda figure: draw_variogram(figure.subplots(), variogram, label),
            "Each dot is a lag class at its mean distance, with its number of pairs.",
        )
        add_variogram_table(job.report, variogram)
