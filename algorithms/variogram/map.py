from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...geostats.inference.fitting.rose import Rose, rose_of
from ...geostats.inference.variogram.map import VariogramMap, variogram_map
from ...geostats.jobs import advice
from ...geostats.support.needs import Feature, a_plane
from ...geostats.support.wording import figure
from ..shared.read.covariates import trend_parameters
from ..shared.read.survey import read_survey, sample_parameters
from ..shared.report import palettes
from ..shared.report.legend import Legend, Map
from ..shared.report.page import Report
from ..shared.report.plots import ACCENT, INK, MUTED, draw_raster
from ..shared.report.variogram import variogram_label
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.needs import PLAIN
from ..shared.run.stages import Stage
from ..shared.steps.variogram_table import lag_parameters, variogram_fitted_to
from ..shared.write.maps import finish_map
from ..shared.write.raster_writer import RasterWriter

NOTABLE_RATIO = 0.7
WEAK_FIT = 0.25


class MapOfVariogram(Algorithm):
    """Shows the semivariance for every direction and distance at once, to reveal anisotropy.

    Run it before you choose directions for a variogram. Each cell stands for a lag: its offset east and north of the
    centre. Round contours mean that the variable changes equally fast in all directions. An elongated valley lies
    along the direction in which it changes most slowly.

    The report adds a rose diagram of the range in each direction, with a fitted ellipse. The outputs are the azimuth of
    its long axis, in degrees clockwise from north, and the ratio of its short axis to its long one. With a few hundred
    samples, ratios down to 0.5 arise by chance.

    The raster's coordinates are lags, not places, so it has no CRS and lies about (0, 0). Use Zoom to Layer to see it.
    """

    ID = "variogrammap"
    TITLE = "Variogram map"
    NEEDS = PLAIN.and_also(
        {
            Feature.LIMITS: "it has no spatial model to impute them from",
            **a_plane("only lags in the plane have one direction"),
        }
    )
    TAGS = "semivariogram, variogram surface, anisotropy, direction, azimuth, rose diagram, ellipse"

    def define(self) -> list[Any]:
        trend, *covariates = trend_parameters(unset="constant")
        return [
            *sample_parameters(takes_model=False),
            trend,
            *parameters.advanced(*covariates),
            *lag_parameters("a 4th to a 15th of the maximum lag, by the number of samples, or the step of a grid"),
            parameters.raster_output("OUTPUT", "Variogram map"),
            parameters.report_output(),
            *parameters.number_outputs(AZIMUTH="Azimuth of the longest range", RATIO="Shortest range over longest"),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        samples, fitted_to = survey.samples, variogram_fitted_to(job, survey)
        found = variogram_map(
            samples, fitted_to, job.number("LAG_WIDTH"), job.number("MAX_LAG"), job.progress(0.1, 0.7, Stage.PAIRING)
        )
        job.note(*found.sectors.notes, f"The map's cells are lags of {figure(found.grid.pixel_size, 6)} a side.")
        job.warn(*advice.sample_size_advice(len(samples)), *advice.anisotropy_advice(len(samples)))
        job.warn(*advice.skewness_advice(samples, fitted_to, survey.field_rows))
        label = variogram_label(fitted_to, survey.field)
        writer = RasterWriter(job, "OUTPUT", found.grid, QgsCoordinateReferenceSystem())
        writer.write(found.grid.whole(), found.semivariance)
        shown = Map(
            f"Semivariance of {label} by lag", found.semivariance, Legend.of(found.semivariance, palettes.VALUES)
        )
        # It lies about the origin, so on show it would stretch the full extent from there to the survey.
        finish_map(writer, None, [shown], f"{label}: variogram map", visible=False, FIELD=survey.field)
        rose = rose_of(found.sectors, job.progress(0.7, 0.9, Stage.FITTING))
        job.results.update(AZIMUTH=rose.azimuth if rose else None, RATIO=rose.ratio if rose else None)
        if rose is None:
            job.warn(
                "There is no azimuth or ratio, because the pairs show no spatial dependence, or lie in too few "
                "directions and lag classes to fit an ellipse."
            )
        else:
            job.note(f"The longest range lies along {rose.azimuth:.0f}°, and the shortest is {rose.ratio:.2f} of it.")
            if rose.explained < WEAK_FIT:
                job.warn(
                    f"The ellipse's model explains only {rose.explained:.0%} of the variation between lags, so the "
                    "azimuth and the ratio mean little. There may be no spatial dependence at these lags."
                )
        job.report.answer(_answer(rose, label))
        _add_map(job.report, found, rose, label)
        if rose:
            _add_ranges(job.report, rose, float(found.sectors.lag.max()))


def _answer(rose: Rose | None, label: str) -> str:
    if rose is None or rose.explained < WEAK_FIT:
        return f"The pairs do not show a direction in which values of {label} stay alike for longer."
    if rose.ratio >= NOTABLE_RATIO:
        return f"Values of {label} stay alike about equally far in every direction."
    return (
        f"Values of {label} stay alike farthest along {rose.azimuth:.0f}°, clockwise from north, and only "
        f"{rose.ratio:.0%} as far across it."
    )


def _add_map(report: Report, found: VariogramMap, rose: Rose | None, label: str) -> None:
    def draw(plot: Any) -> None:
        axes = plot.add_subplot(1, 1 + bool(rose), 1)
        draw_raster(axes, found.semivariance, found.grid, f"Semivariance of {label}", palettes.VALUES)
        axes.set(xlabel="Lag east", ylabel="Lag north", gid="lags")
        if rose:
            _draw_rose(plot.add_subplot(1, 2, 2, projection="polar"), rose, float(found.sectors.lag.max()))

    caption = "Dark cells are lags at which samples are alike."
    if rose:
        caption += (
            " The rose has the range fitted in each direction, and in red the ellipse fitted to all of them. Pale "
            "petals reach beyond the longest lag, so their length is a guess."
        )
    report.heading("Variogram map and rose diagram" if rose else "Variogram map")
    report.plot(draw, caption, (9.0, 4.2))


def _draw_rose(axes: Any, rose: Rose, longest_lag: float) -> None:
    angles, ranges = np.radians(np.append(rose.azimuths, rose.azimuths + 180)), np.tile(rose.ranges, 2)
    colours = [INK if reach <= longest_lag else "#b5c7d9" for reach in ranges]
    axes.bar(angles, ranges, np.radians(12), color=colours, alpha=0.85)
    around = np.linspace(0, 360, 721)
    axes.plot(np.radians(around), rose.ellipse(around), color=ACCENT, linewidth=1.6)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_ylim(0, 1.08 * min(max(ranges.max(), rose.model.effective_range), 3 * longest_lag))
    axes.set_yticks([tick for tick in axes.get_yticks()[2::2] if tick < axes.get_ylim()[1]])
    axes.set_rlabel_position(rose.azimuth + 90)
    axes.tick_params(labelsize=8)
    axes.grid(color=MUTED, alpha=0.4)
    axes.set_title("Effective range", fontsize=11)


def _add_ranges(report: Report, rose: Rose, longest_lag: float) -> None:
    major = rose.model.effective_range
    report.table(
        ("Azimuth of the longest range", "Longest range", "Shortest range", "Ratio"),
        [(f"{rose.azimuth:.0f}°", major, major * rose.ratio, round(rose.ratio, 2))],
    )
    axes = " ".join(f"{(round(rose.azimuth) + turn) % 180}" for turn in (0, 45, 90, 135))
    report.paragraph(
        f"To model this anisotropy, run Variogram with the directions {axes} and fit its table. With a few hundred "
        "samples, ratios down to 0.5 arise by chance: a fit by likelihood tests whether it is real."
        if rose.ratio < NOTABLE_RATIO
        else "The ranges differ little with direction, so an isotropic model should serve."
    )
    if major > 1.5 * longest_lag:
        report.paragraph(
            "The longest range lies well beyond the longest lag, so it and the ratio are poorly known. A trend looks "
            "like this too: try again with TREND set to linear."
        )
    report.paragraph("The ellipse is that of this model, fitted to the pairs in twelve directions:")
    report.code(rose.model)
    report.table(
        ("Azimuth", "Effective range"), zip(rose.azimuths.tolist(), rose.ranges.tolist()), "Ranges by direction"
    )
