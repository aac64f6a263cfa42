from __future__ import annotations

from typing import Any

import numpy as np

from ...geostats.covariance.candidates import candidate_name, parse_candidates
from ...geostats.covariance.model import Model
from ...geostats.covariance.structures import STRUCTURES
from ...geostats.inference.fitting.least_squares import (
    ANISOTROPIES,
    DEFAULT_STRUCTURES,
    GEOMETRIC_SHARE,
    WEIGHTS,
    ZONAL_SHARE,
    Fit,
    fit_variogram,
)
from ...geostats.inference.variogram.table import Variogram
from ...geostats.jobs import advice
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count
from ..shared.read.table_layers import table_parameter
from ..shared.report import answers
from ..shared.report.page import Report
from ..shared.report.plots import label_axes
from ..shared.report.variogram import add_model_table, draw_variogram, variogram_label
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.model_choice import fitted_model_outputs, return_fitted_model, valid_structures
from ..shared.steps.variogram_table import read_variogram

WEIGHT_OPTIONS = ("Pairs / lag²", "Pairs", "Cressie", "McBratney-Webster", "Equal")
ANISOTROPY_OPTIONS = ("If the table supports it", "None", "Geometric", "Zonal")


class FitVariogram(Algorithm):
    """Fits models to an experimental variogram, and returns the best.

    Give it the table from Variogram, or one that you typed with lag, semivariance and pairs as its first three columns.
    Each candidate is fitted by weighted least squares, with a nugget. No starting values are needed.

    Nest structures with +, as in spherical + spherical. The candidate nonparametric follows any valid shape. If the
    table has directions, each candidate is also tried with geometric and zonal anisotropy.

    The candidate with the lowest AIC wins, which weighs a close fit against the number of parameters. In the report,
    check that it follows the first few dots, since short lags matter most to kriging.

    The result is one line of text. Paste it, or the path of the model file, into the Variogram model box of any
    kriging algorithm. In the model builder, connect the Variogram model output.
    """

    ID = "fitvariogram"
    TITLE = "Fit variogram model"
    TAGS = "semivariogram, model, fit, least squares, nugget, sill, range, spherical, exponential, anisotropy"

    def define(self) -> list[Any]:
        return [
            table_parameter("INPUT", "Variogram table", "With lag, semivariance and pairs."),
            parameters.text(
                "STRUCTURES",
                "Candidate structures",
                f"Separate candidates by commas, and nest with +. Choose from nugget, {', '.join(STRUCTURES)} and "
                "nonparametric.",
                DEFAULT_STRUCTURES,
            ),
            parameters.choice("WEIGHTS", "Weights", WEIGHT_OPTIONS, "How much each lag class counts in the fit."),
            parameters.length("MAX_LAG", "Maximum lag", "Rows beyond it are left out. Unset: all rows are fitted."),
            parameters.number("NUGGET", "Fixed nugget", "Unset: the nugget is fitted.", low=0),
            parameters.choice(
                "ANISOTROPY",
                "Anisotropy",
                ANISOTROPY_OPTIONS,
                "For a table with directions. Geometric: the range changes with direction. Zonal: the sill does.",
            ),
            *fitted_model_outputs(),
            parameters.report_output(),
        ]

    def execute(self, job: Job) -> None:
        variogram = _directional_rows(job, _within_max_lag(job, read_variogram(job)))
        structures = valid_structures(job, DEFAULT_STRUCTURES, variogram.fitted_to)
        weights = WEIGHTS[job.choice("WEIGHTS") or 0]
        anisotropy = ANISOTROPIES[job.choice("ANISOTROPY") or 0]
        progress = job.progress(0.05, 0.9, Stage.FITTING)
        fits = fit_variogram(variogram, structures, weights, job.number("NUGGET"), progress, anisotropy=anisotropy)
        best_forms: dict[str, Fit] = {}
        for fit in fits:
            best_forms.setdefault(fit.name.partition(" (")[0], fit)
        reason = "it has as many parameters as the table has rows, or more"
        reason += ", or cannot be zonal" * (anisotropy == "zonal")
        for name in map(candidate_name, parse_candidates(structures, nonparametric=True)):
            if name not in (*best_forms, "nugget"):
                job.warn(f"The candidate {name} was left out: {reason}.")
        best = fits[0]
        if best.model.is_anisotropic and len(variogram.azimuths) == 2:
            job.warn("Two directions cannot show where the axes lie, so they were taken as the axes. Use four or more.")
        job.warn(*advice.model_advice(best.model, variogram.lag.max()))
        table = job.source_name("INPUT")
        job.report.subject = table.removesuffix(": variogram")
        origin = f'Fitted to {count(len(variogram), "lag")} of "{table}" by least squares, weights {weights}'
        return_fitted_model(job, best.model, best.aic, [origin])
        _report(job.report, variogram, fits, {fit.name: fit.model for fit in best_forms.values()})


def _within_max_lag(job: Job, variogram: Variogram) -> Variogram:
    max_lag = job.number("MAX_LAG")
    if max_lag is None:
        return variogram
    within = variogram.lag <= max_lag
    if not within.any():
        raise GeostatsError(f"MAX_LAG is {max_lag:g}, but the table's lags start at {variogram.lag.min():g}. Raise it.")
    job.note(f"Left out {count(int((~within).sum()), 'row')} beyond the maximum lag.")
    return variogram.rows(within)


def _directional_rows(job: Job, variogram: Variogram) -> Variogram:
    directional = np.isfinite(variogram.azimuth)
    if len(variogram.azimuths) < 2 or directional.all():
        return variogram
    job.note(f"Left out {count(int((~directional).sum()), 'row')} without an azimuth, since the others have one.")
    return variogram.rows(directional)


def _report(report: Report, variogram: Variogram, fits: list[Fit], models: dict[str, Model]) -> None:
    label, is_directional = variogram_label(variogram.fitted_to, "values"), len(variogram.azimuths) > 1
    report.answer(f"The {fits[0].name} model fits best.", answers.of_model(report, fits[0].model, "this variable"))
    report.heading("The best model")
    report.plot(
        lambda figure: draw_variogram(figure.subplots(), variogram, label, models),
        f"Dots are the experimental variogram in each direction, and lines are the best candidate, {fits[0].name}."
        if is_directional
        else "Dots are the experimental variogram, sized by number of pairs. The bold line is the best candidate.",
    )
    add_model_table(report, fits[0].model)
    report.heading("Candidates")
    if is_directional:
        _add_panels(report, variogram, models)
    _add_candidates(report, [fit for fit in fits if fit.is_supported])
    report.paragraph("RSS is the weighted residual sum of squares. Candidates within 2 of the lowest AIC are as good.")
    doubtful = [fit for fit in fits if not fit.is_supported]
    if doubtful:
        report.paragraph(
            "The rows of a variogram share their errors, so the AIC favours anisotropy too much. To be chosen, "
            f"geometric anisotropy must also lower the RSS by {1 - GEOMETRIC_SHARE:.0%}, and zonal by "
            f"{1 - ZONAL_SHARE:.0%}, against the best simpler form. Set ANISOTROPY to ask for one regardless."
        )
        _add_candidates(report, doubtful, "The anisotropic fits that fell short")


def _add_candidates(report: Report, fits: list[Fit], folded: str = "") -> None:
    report.table(
        ("Candidate", "RSS", "Variance explained (%)", "AIC", "Model"),
        [(fit.name, fit.rss, round(100 * fit.explained, 2), fit.aic, str(fit.model)) for fit in fits],
        folded,
    )


def _add_panels(report: Report, variogram: Variogram, models: dict[str, Model]) -> None:
    azimuths = variogram.azimuths
    columns = 2 if len(azimuths) <= 4 else 3
    rows = -(-len(azimuths) // columns)

    def draw(figure: Any) -> None:
        for index, azimuth in enumerate(azimuths):
            axes = figure.add_subplot(rows, columns, index + 1)
            draw_variogram(axes, variogram.along(azimuth), "", models, with_counts=False)
            axes.set(xlim=(0, 1.04 * variogram.lag.max()), ylim=(0, 1.12 * variogram.semivariance.max()))
            label_axes(axes, "Lag distance" * (index >= len(azimuths) - columns), "", f"{azimuth:g}°")
            axes.get_legend().remove()
        axes = figure.axes[0]
        axes.legend(frameon=False, fontsize=8)
        axes.set_ylabel("Semivariance")

    report.plot(draw, "The best form of each candidate, in each direction.", (9.0, 2.8 * rows))
