"""The sections of indicator kriging's report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsUnitTypes

from ...geostats.data.grid import Grid
from ...geostats.messages.errors import GeostatsError
from ...geostats.messages.wording import figure
from ...geostats.methods.gridding import mapped_cells
from ...geostats.methods.indicator import IndicatorKriging, corrected, reliability
from ...geostats.runtime.arrays import Array
from ...geostats.runtime.progress import Progress
from ..shared.read.map_area import MapArea
from ..shared.report import palettes
from ..shared.report.page import Report
from ..shared.report.plots import MUTED, SERIES, draw_raster, label_axes, map_plot_size, plain
from ..shared.run.job import Job
from ..shared.steps.kriging import MOST_VALIDATED
from ..shared.write.previews import Previews


def add_probability_maps(report: Report, previews: Previews, grid: Grid, events: Sequence[str], xy: Array) -> None:
    report.heading("Maps")
    for first in range(0, len(previews), 2):
        bands = range(first, min(first + 2, len(previews)))

        def draw(plot: Any, bands: range = bands) -> None:
            for axes, band in zip(plot.subplots(1, len(bands), squeeze=False)[0], bands):
                draw_raster(
                    axes, previews[band], grid, f"Probability of {events[band]}", palettes.PROBABILITIES, (0, 1), xy
                )

        which = " and ".join(f"Band {band + 1}" for band in bands) + ". " if len(previews) > 1 else ""
        report.plot(
            draw, f"{which}Near 0.5, either side of the threshold is as likely.", map_plot_size(grid, len(bands))
        )


def add_areas(
    report: Report, area: MapArea, events: Sequence[str], levels: Sequence[float], counts: Mapping[str, int]
) -> None:
    mapped, cell, unit = mapped_cells(counts), area.grid.pixel_size**2, "square map units"
    if not mapped or not levels:
        return
    if area.crs.isValid():
        cell *= (
            QgsUnitTypes.fromUnitToUnitFactor(area.crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters) ** 2 / 1e4
        )
        unit = "hectares"
    report.heading("Area above each probability")
    report.paragraph(f"In {unit}, and as a share of the {figure(mapped * cell)} {unit} that were mapped.")
    rows = [
        [
            event,
            *(
                f"{figure(cells * cell)} ({cells / mapped:.0%})"
                for cells in (counts[f"{row} {level}"] for level in levels)
            ),
        ]
        for row, event in enumerate(events)
    ]
    report.table(["Event", *(f"Above {level:g}" for level in levels)], rows)


def add_reliability(
    job: Job, kriging: IndicatorKriging, above: bool, events: Sequence[str], progress: Progress
) -> None:
    try:
        happened, kriged = kriging.leave_one_out(progress, MOST_VALIDATED)
    except GeostatsError:
        job.note("There is no cross-validation, because no sample has enough neighbours within the search.")
        return
    probability = corrected(kriged, kriging.thresholds)[0]
    results = [reliability(*(pair if above else (1 - pair[0], 1 - pair[1]))) for pair in zip(happened, probability)]
    report = job.report
    report.heading("Cross-validation")
    report.paragraph(
        "Each sample was left out in turn, and given a probability from the others. The Brier score is the mean "
        "squared difference between that and what happened (1 or 0). The skill is its gain over giving every sample "
        "the overall share: 0 is none, and 1 is perfect."
    )
    report.table(
        ("Event", "Share of samples", "Brier score", "Skill"),
        [
            (
                event,
                float(r.observed @ r.samples / r.samples.sum()),
                r.brier,
                1 - r.brier / r.brier_of_share if r.brier_of_share else None,
            )
            for event, r in zip(events, results)
        ],
    )

    def draw(plot: Any) -> None:
        axes = plot.subplots()
        axes.plot([0, 1], [0, 1], color=MUTED, linewidth=1)
        for index, (event, result) in enumerate(zip(events, results)):
            colour, sizes = SERIES[index % len(SERIES)], 15 + 200 * result.samples / result.samples.sum()
            axes.plot(result.forecast, result.observed, color=colour, linewidth=1.2, label=plain(event))
            axes.scatter(result.forecast, result.observed, s=sizes, color=colour)
        axes.set_aspect("equal")
        axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), fontsize=9)
        label_axes(axes, "Predicted probability", "Share that happened", "Reliability")

    report.plot(draw, "Samples are grouped by predicted probability; larger dots hold more of them.", (7.0, 4.2))
