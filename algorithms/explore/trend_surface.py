from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...geostats.data.grid import TILE_SIZE
from ...geostats.jobs import advice
from ...geostats.jobs.explore.surface import TrendSurface
from ...geostats.support.arrays import spread_indices
from ...geostats.support.needs import Feature, a_plane
from ...geostats.support.wording import count
from ..shared.read.covariates import trend_parameters
from ..shared.read.map_area import MapArea, grid_parameters, read_map_area
from ..shared.read.survey import Survey, read_survey, sample_parameters
from ..shared.report import palettes
from ..shared.report.legend import Legend, Map
from ..shared.report.page import Report
from ..shared.report.plots import ACCENT, INK, MOST_DOTS, draw_points, label_axes, map_plot_size
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.needs import PLAIN
from ..shared.run.stages import Stage
from ..shared.steps.bands import write_bands
from ..shared.steps.trend_report import add_coefficients
from ..shared.steps.variogram_table import variogram_fitted_to
from ..shared.write.feature_writer import write_samples
from ..shared.write.maps import finish_map
from ..shared.write.raster_writer import RasterWriter
from ..shared.write.styles import graduated, present


class FitTrendSurface(Algorithm):
    """Fits a plane, a quadratic surface or covariates to the samples by least squares.

    Use it to see the broad pattern of a variable, and to decide whether kriging needs a trend. R² is the share of the
    variance that the surface explains. Above about 0.2, consider Universal kriging, which estimates the trend and the
    local variation together.

    The residuals are the samples minus the surface, on the transformed scale if there is a transform. Patches of one
    colour in their map are spatial dependence that kriging can use. The raster is in the field's units.
    """

    ID = "trendsurface"
    TITLE = "Trend surface"
    NEEDS = PLAIN.and_also(
        {
            Feature.LIMITS: "it has no spatial model to impute them from",
            **a_plane("a trend surface depends on position and not on distance"),
        }
    )
    TAGS = "trend, drift, regression, polynomial, least squares, detrend, residuals, covariates, R squared"

    def define(self) -> list[Any]:
        return [
            *sample_parameters(takes_model=False),
            *trend_parameters(unset="linear, or constant if there are covariates"),
            *grid_parameters(),
            parameters.raster_output("OUTPUT", "Trend surface"),
            parameters.feature_output("OUTPUT_RESIDUALS", "Residuals", parameters.POINTS, optional=True),
            parameters.report_output(),
            *parameters.number_outputs(R_SQUARED="Share of the variance explained"),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        fitted_to = variogram_fitted_to(job, survey)
        if fitted_to.trend is None and not survey.covariates:
            fitted_to = replace(fitted_to, trend="linear")
        surface = TrendSurface.of(survey.samples, fitted_to, survey.covariates.names)
        job.warn(*advice.skewness_advice(survey.samples, fitted_to, survey.field_rows))
        label, kind = fitted_to.label(survey.field), f"{fitted_to.trend} trend" if fitted_to.degree else "trend"
        job.results["R_SQUARED"] = surface.r_squared
        explained = f"The {kind} explains {surface.r_squared:.1%} of the variance of {label}."
        job.feedback.pushInfo(explained)
        if fitted_to.is_transformed:
            job.note(f"The raster is carried back to the field's units, as medians. Residuals are of {label}.")
        area = read_map_area(job, survey)
        shown = _write_surface(job, survey, area, surface, f"{survey.field}: {kind}")
        unit = survey.kriged_unit(fitted_to)
        columns = {"observed": surface.observed, "trend": surface.fitted, "residual": surface.residuals}
        if job.has("OUTPUT_RESIDUALS"):
            names = write_samples(job, "OUTPUT_RESIDUALS", survey, columns, job.progress(0.7, 0.9, Stage.WRITING))
            style = graduated(names[-1], surface.residuals, palettes.DIVERGING, unit)
            present(job, "OUTPUT_RESIDUALS", f"{label}: residuals", style)

        def draw_maps(plot: Any) -> None:
            left, right = plot.subplots(1, 2)
            area.draw(left, shown)
            legend = Legend.of(surface.residuals, palettes.DIVERGING, unit)
            draw_points(right, survey.samples.xy, surface.residuals, f"Residuals of {label}", legend)

        job.report.answer(explained, area.summary(shown._replace(title="it")))
        job.report.heading("Surface and residuals")
        caption = "Red samples lie above the surface, and blue ones below. Patches of a colour show spatial dependence."
        job.report.plot(draw_maps, caption, map_plot_size(area.grid))
        _add_fit(job.report, surface, label)


def _write_surface(job: Job, survey: Survey, area: MapArea, surface: TrendSurface, title: str) -> Map:
    writer = RasterWriter(job, "OUTPUT", area.grid, area.crs)
    progress = job.progress(0.1, 0.7, Stage.FITTING)
    negative = write_bands(job, area, surface.on_tile, TILE_SIZE, [(0, writer.write)], progress, False)["negative"]
    if negative and survey.samples.values.min() >= 0:
        job.warn(
            f"No sample is negative, but the surface is negative in {count(negative, 'cell')}. Use a transform such as "
            f"ln{', or set CLIP to the sampled area' * bool(area.beyond)}."
        )
    shown = area.map(title, writer.previews[0], palettes.VALUES, survey.unit)
    finish_map(writer, area, [shown], FIELD=survey.field, R_SQUARED=surface.r_squared)
    return shown


def _add_fit(report: Report, surface: TrendSurface, label: str) -> None:
    report.heading("The fit")
    chance = "below 0.001" if surface.chance < 0.001 else f"{surface.chance:.3f}"
    report.table(
        ("Measure", "Value", "How to read it"),
        [
            ("Variance explained (R²)", surface.r_squared, "From 0 for none to 1 for all."),
            ("Adjusted R²", surface.adjusted_r_squared, "Allows for the number of terms. Use it to compare surfaces."),
            ("Residual standard deviation", surface.residual_variance**0.5, f"A typical departure of {label}."),
            ("p (F test)", chance, "The chance of so good a fit to independent values with no trend."),
        ],
    )
    add_coefficients(report, surface.trend, surface.coefficients, surface.covariance)
    report.paragraph(
        "These standard errors and p values assume independent residuals. Spatial dependence makes them too small, "
        "often by far. A fit by likelihood allows for it."
    )

    def draw(plot: Any) -> None:
        left, right = plot.subplots(1, 2)
        shown = spread_indices(len(surface.residuals), MOST_DOTS)
        size = np.clip(4000 / len(shown), 3, 16)
        left.scatter(surface.fitted[shown], surface.residuals[shown], s=size, color=INK, alpha=0.6, linewidths=0)
        left.axhline(0, color=ACCENT, linewidth=1)
        label_axes(left, f"Trend of {label}", "Residual")
        right.hist(surface.residuals, int(np.clip(len(shown) ** 0.5, 5, 50)), color=INK, edgecolor="white")
        label_axes(right, "Residual", "Samples")

    report.plot(draw, "A curve in the residuals calls for more terms, and a fan for a transform.", (9.0, 3.4))
