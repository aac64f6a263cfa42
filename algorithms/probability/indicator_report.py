"""The sections of indicator kriging's report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...geostats.fields.methods.indicator import IndicatorKriging, corrected, reliability
from ...geostats.support.errors import GeostatsError
from ...geostats.support.progress import Progress
from ..shared.read.map_area import MapArea
from ..shared.report import palettes
from ..shared.report.fonts import plain
from ..shared.report.page import Report
from ..shared.report.plots import MUTED, SERIES, label_axes
from ..shared.run.job import Job
from ..shared.steps.kriging import MOST_VALIDATED
from ..shared.write.previews import Previews


def add_probability_maps(report: Report, previews: Previews, area: MapArea, events: Sequence[str]) -> None:
    report.heading("Maps")
    for first in range(0, len(previews), 2):
        bands = range(first, min(first + 2, len(previews)))
        maps = [area.map(f"Probability of {events[band]}", previews[band], palettes.PROBABILITIES) for band in bands]
        which = " and ".join(f"Band {band + 1}" for band in bands) + ". " if len(previews) > 1 else ""
        area.add_maps(report, maps, f"{which}Near 0.5, either side of the threshold is as likely.")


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
