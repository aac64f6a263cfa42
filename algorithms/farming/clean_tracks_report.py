"""The report of Clean yield data."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from ...geostats.checks.tracks.cleaning import REASONS, Cleaned
from ...geostats.checks.tracks.delay import Delay
from ...geostats.support.arrays import Array, spread_indices
from ..shared.report import answers
from ..shared.report.colour_bar import add_colour_bar
from ..shared.report.legend import Legend
from ..shared.report.page import Report
from ..shared.report.palettes import VALUES, colour_range
from ..shared.report.plots import ACCENT, INK, MUTED, class_colouring, label_axes, map_axes
from .track_records import Records

_COLOURS = "#000000 #8a96a3 #8c6d46 #4d4d4d #17becf #7b4ea3 #d99000 #1f4e79 #6baed6 #2a9d6f #c8412b #f07fb8"
REASON_COLOURS = dict(zip(REASONS, _COLOURS.split()))
MOST_DOTS = 60_000


def add_cleaning(report: Report, records: Records, cleaned: Cleaned, skipped: Collection[str]) -> None:
    """The records before and after, and those that each rule removed. `skipped` names the rules that were off."""
    kept = cleaned.kept
    values = records.values
    after = cleaned.values[kept]
    limits = colour_range(after)
    legend = Legend.of(after, VALUES)
    frame = _frame(cleaned.xy[kept])
    shape = float(np.clip(np.ptp(frame[:, 1]) / np.ptp(frame[:, 0]), 0.2, 1.5))
    report.heading("Before and after")
    report.answer(
        f"Of {len(kept):,} records, {kept.sum():,} are kept and {(~kept).sum():,} are removed.",
        f"After cleaning, {records.field} {answers.spread(after)}.",
    )

    def draw_maps(plot: Any) -> None:
        panels = plot.subplots(*((2, 1) if shape < 0.55 else (1, 2)))
        stages = [("Before", records.xy, values, np.isfinite(values)), ("After", cleaned.xy, cleaned.values, kept)]
        for axes, (title, xy, readings, rows) in zip(panels, stages):
            shown = _thinned(rows)
            size = np.clip(25_000 / kept.sum(), 1, 16) * (2.5 if shape < 0.55 else 1)
            classes = legend.classes(readings[shown])
            axes.scatter(*xy[shown].T, size, classes, linewidths=0, **class_colouring(legend))
            _map(axes, title, frame)
        add_colour_bar(panels[-1], legend)

    height = 15 * (shape + 0.09) + 0.7 if shape < 0.55 else 3.7 * shape + 1
    report.plot(
        draw_maps, f"The records of {records.field} as logged and as cleaned, in the same colours.", (9.0, height)
    )
    report.table(
        ("", "Values", "Mean", "Standard deviation", "Lowest", "Median", "Highest"),
        [("Before", *_summary(values)), ("After", *_summary(after))],
    )

    def draw_histogram(plot: Any) -> None:
        axes = plot.subplots()
        margin = (limits[1] - limits[0]) / 2
        low = max(np.nanmin(values), limits[0] - 2 * margin)
        high = min(np.nanmax(values), limits[1] + margin)
        edges = np.linspace(min(low, limits[0]), max(high, limits[1]), 60)
        for some, colour, label in ((values, MUTED, "Before"), (after, INK, "After")):
            axes.hist(np.clip(some[np.isfinite(some)], edges[0], edges[-1]), edges, color=colour, label=label)
        axes.legend(frameon=False)
        label_axes(axes, records.field[:80], "Records")

    report.plot(draw_histogram, "The outer bars include all values beyond them.", (9.0, 2.6))
    report.heading("What was removed")
    report.paragraph("A record with several faults counts under the first.")
    faulty = {reason: cleaned.reason == reason for reason in REASONS}
    report.table(
        ("Reason", "Records", "Share (%)", ""),
        [
            (
                reason.capitalize(),
                int(rows.sum()),
                round(100 * rows.mean(), 1),
                "switched off" if rule in skipped else "",
            )
            for (reason, rows), rule in zip(faulty.items(), REASONS.values())
            if rows.any() or rule != "position"
        ],
    )

    def draw_removed(plot: Any) -> None:
        axes, key = plot.subplots(1, 2, gridspec_kw={"width_ratios": (4, 1)})
        axes.scatter(*records.xy[_thinned(kept)].T, 3, "#dde2e7", linewidths=0)
        for reason, rows in faulty.items():
            if rows.any():
                axes.scatter(*records.xy[_thinned(rows)].T, 7, REASON_COLOURS[reason], linewidths=0, label=reason)
        _map(axes, "", frame)
        key.legend(*axes.get_legend_handles_labels(), loc="center left", frameon=False, fontsize=9, markerscale=2.5)
        key.axis("off")

    if not kept.all():
        caption = "The records removed. Any far from the field are off this map."
        report.plot(draw_removed, caption, (9.0, float(np.clip(6.6 * shape + 0.5, 3, 6))))


def add_delay(report: Report, delay: Delay) -> None:
    """The section on the flow delay, with the mismatch of opposite passes at each shift."""
    report.heading("Flow delay")
    if delay.records:
        report.paragraph(f"The values came {delay.records:g} records late, so the records kept are moved by that much.")
    elif len(delay.shifts):
        report.paragraph("Passes in opposite directions show no clear delay, so no record is moved.")
    else:
        report.paragraph("No record is moved. A delay is sought only if DELAY is unset and opposite passes adjoin.")

    def draw(plot: Any) -> None:
        axes = plot.subplots()
        axes.plot(delay.shifts, 100 * delay.mismatch, color=INK)
        axes.axvline(delay.records, color=ACCENT)
        label_axes(axes, "Delay (records)", "Mismatch (% of that as logged)")

    if len(delay.shifts):
        report.plot(draw, "How much opposite passes differ, for each delay. The red line is the one used.", (6.0, 3.0))


def _summary(values: Array) -> list[Any]:
    known = values[np.isfinite(values)]
    if not len(known):
        return [0, *[None] * 5]
    return [len(known), known.mean(), known.std(), *np.percentile(known, [0, 50, 100])]


def _thinned(rows: Array) -> Array:
    return np.flatnonzero(rows)[spread_indices(int(rows.sum()), MOST_DOTS)]


def _frame(xy: Array) -> Array:
    """The lower left and the upper right corner of the maps."""
    margin = 0.04 * np.ptp(xy, axis=0).max() or 1.0
    return np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])


def _map(axes: Any, title: str, frame: Array) -> None:
    axes.set(xlim=frame[:, 0], ylim=frame[:, 1])
    map_axes(axes, title)
    axes.set(xticks=[], yticks=[])
