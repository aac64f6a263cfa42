from __future__ import annotations

from typing import Any

from ...geostats import advice
from ...geostats.errors import GeostatsError
from ...geostats.fitting.candidates import candidate_name, parse_candidates
from ...geostats.fitting.least_squares import DEFAULT_STRUCTURES, WEIGHTS, Fit, fit_variogram
from ...geostats.model.structures import STRUCTURES
from ...geostats.variogram.table import Variogram
from ...geostats.wording import count
from ..shared import parameters
from ..shared.algorithm import Algorithm
from ..shared.job import Job
from ..shared.model_choice import fitted_model_outputs, return_fitted_model
from ..shared.report.page import Report
from ..shared.report.variogram import add_model_table, draw_variogram
from ..shared.variogram_table import read_variogram

WEIGHT_OPTIONS = ("Pairs / lag²", "Pairs", "Cressie", "McBratney-Webster", "Equal")


class FitVariogram(Algorithm):
    """Fits models to an experimental variogram, and returns the best.

    Give it the table from Variogram, or one that you typed with lag, semivariance and pairs as its first three columns.
    Each candidate is fitted by weighted least squares, with a nugget. No starting values are needed.

    The candidate with the lowest AIC wins, which weighs a close fit against the number of parameters. In the report,
    check that it follows the first few dots, since short lags matter most to kriging.

    The result is one line of text. Paste it, or the path of the model file, into the Model parameter of any kriging
    algorithm. In the model builder, connect the Variogram model output.
    """

    ID = "fitvariogram"
    TITLE = "Fit variogram model"
    TAGS = "semivariogram, model, fit, least squares, nugget, sill, range, spherical, exponential"

    def define(self) -> list[Any]:
        return [
            parameters.source("INPUT", "Variogram table", [parameters.TABLE], "With lag, semivariance and pairs."),
            parameters.text(
                "STRUCTURES",
                "Candidate structures",
                f"Separate candidates by commas, and nest with +. Choose from nugget, {', '.join(STRUCTURES)}.",
                DEFAULT_STRUCTURES,
            ),
            parameters.choice("WEIGHTS", "Weights", WEIGHT_OPTIONS, "How much each lag class counts in the fit."),
            parameters.length("MAX_LAG", "Maximum lag", "Rows beyond it are left out. Unset: all rows are fitted."),
            parameters.number("NUGGET", "Fixed nugget", "Unset: the nugget is fitted.", low=0),
            *fitted_model_outputs(),
            parameters.report_output(),
        ]

    def execute(self, job: Job) -> None:
        variogram = _within_max_lag(job, read_variogram(job))
        structures, weights = job.text("STRUCTURES") or DEFAULT_STRUCTURES, job.choice("WEIGHTS") or 0
        fits = fit_variogram(variogram, structures, WEIGHTS[weights], job.number("NUGGET"), job.progress(0.05, 0.9))
        for name in map(candidate_name, parse_candidates(structures)):
            if name not in {fit.name for fit in fits} and name != "nugget":
                job.warn(
                    f"The candidate {name} was left out: it has as many parameters as the table has rows, or more."
                )
        best = fits[0]
        job.warn(*advice.model_advice(best.model, variogram.lag.max()))
        table = job.report.subject = job.source("INPUT").sourceName()
        origin = f'Fitted to {count(len(variogram), "lag")} of "{table}" by least squares, weights {WEIGHTS[weights]}'
        return_fitted_model(job, best.model, best.aic, [origin])
        _report(job.report, variogram, fits)


def _within_max_lag(job: Job, variogram: Variogram) -> Variogram:
    max_lag = job.number("MAX_LAG")
    if max_lag is None:
        return variogram
    within = variogram.lag <= max_lag
    if not within.any():
        raise GeostatsError(f"MAX_LAG is {max_lag:g}, but the table's lags start at {variogram.lag.min():g}. Raise it.")
    job.note(f"Left out {count(int((~within).sum()), 'row')} beyond the maximum lag.")
    return variogram.rows(within)


def _report(report: Report, variogram: Variogram, fits: list[Fit]) -> None:
    label = variogram.fitted_to.label("values")
    report.heading("The best model")
    report.plot(
        lambda figure: draw_variogram(figure.subplots(), variogram, label, {fit.name: fit.model for fit in fits}),
        "Dots are the experimental variogram, each with its number of pairs. The bold line is the best candidate.",
    )
    add_model_table(report, fits[0].model)
    report.heading("Candidates")
    report.table(
        ("Candidate", "RSS", "Variance explained (%)", "AIC", "Model"),
        [(fit.name, fit.rss, round(100 * fit.explained, 2), fit.aic, str(fit.model)) for fit in fits],
    )
    report.paragraph("RSS is the weighted residual sum of squares. Candidates within 2 of the lowest AIC are as good.")
