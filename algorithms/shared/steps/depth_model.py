"""The model of samples in depth: its trend, and the report's horizontal and vertical variograms."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ....geostats.data.depths import depth_trend
from ....geostats.data.fitted_to import FittedTo
from ....geostats.fields.methods.predictor import Predictor
from ....geostats.inference.variogram.in_depth import depth_variograms
from ..read.survey import Survey, asked_fitted_to
from ..report.plots import ACCENT, INK, label_axes
from ..report.variogram import add_model_table
from ..run import parameters
from ..run.job import Job
from .model_choice import ModelChoice, given_model


def depth_trend_parameter() -> Any:
    help_text = "How the mean changes with depth. Unset: as a given model says, or else quadratic if the samples allow."
    return parameters.choice("TREND", "Trend in depth", ("Constant", "Linear", "Quadratic"), help_text, default=None)


def asked_in_depth(job: Job, survey: Survey) -> FittedTo:
    """What the model in depth is to be fitted to.

    A given model is followed as it stands. A fitted one gets the trend that the depths allow.
    """
    asked = asked_fitted_to(job)
    given = given_model(job)
    if given is None:
        return replace(asked, trend=asked.trend or depth_trend(survey.samples))
    if not (given.fitted_to.trend or asked.trend):
        job.note("The model states no trend, so one mean serves all depths. With ; trend=linear it follows depth.")
    if any(term.vertical is None for term in given.terms):
        job.warn(
            "A term of the model has no vertical range, so its horizontal one is used in depth too. Ground usually "
            "changes far faster downwards. Give one in the depths' units, as in exponential(200, vertical=30)."
        )
    return asked


def report_depth_model(job: Job, survey: Survey, choice: ModelChoice, predictor: Predictor, unit: str) -> None:
    """Add the report's section on the model, with its horizontal and vertical variograms. `unit` is the depths'."""
    report = job.report
    fitted_to = predictor.model.fitted_to
    variograms = depth_variograms(predictor.system)
    in_unit = f"({unit})" if unit else ""
    panels = (("Horizontal", "Distance between profiles"), ("Vertical", f"Difference in depth {in_unit}"))

    def draw(plot: Any) -> None:
        """Draw the two variograms side by side, on one scale of semivariance."""
        for axes, variogram, (title, lag) in zip(plot.subplots(1, 2, sharey=True), variograms, panels):
            sizes = 12 + 50 * (variogram.pairs / variogram.pairs.max(initial=1)) ** 0.5
            axes.scatter(variogram.lags, variogram.semivariances, s=sizes, color=INK, zorder=3, label="Samples")
            axes.plot(variogram.lags, variogram.modelled, ".-", color=ACCENT, label="Model")
            label_axes(axes, lag, "", title if len(variogram.lags) else f"{title}: too few pairs")
            axes.set_xlim(left=0)
        plot.axes[0].set_ylim(bottom=0)
        label_axes(
            plot.axes[0], panels[0][1], f"Semivariance of {fitted_to.label(survey.field)}", plot.axes[0].get_title()
        )
        plot.axes[0].legend(frameon=False, loc="lower right")

    report.heading("Variograms")
    how = choice.origin
    mean = f"a {fitted_to.trend} function of depth" if fitted_to.degree else "the same at all depths"
    report.paragraph(f"{how} The mean is {mean}.")
    report.plot(
        draw,
        "Of the departures from that mean: between profiles at about the same depth, and down each profile. The model "
        "is averaged over the same pairs of samples. Larger dots have more pairs.",
    )
    add_model_table(report, predictor.model)
