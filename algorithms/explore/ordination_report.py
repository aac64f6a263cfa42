"""The sections that the reports of principal components and principal coordinates share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...geostats.jobs.explore.components import Ordination
from ...geostats.support.arrays import Array, spread_indices
from ...geostats.support.wording import count
from ..shared.report import palettes
from ..shared.report.fonts import plain
from ..shared.report.page import Report, section
from ..shared.report.plots import ACCENT, INK, MOST_DOTS, MUTED, draw_points, label_axes

MOST_IN_SCREE = 15
MOST_MAPPED = 4
MOST_COLUMNS = 10


@section
def add_scree(report: Report, result: Ordination, noun: str, fields: int, rule: str) -> None:
    """`rule` says how the number to keep was chosen."""
    shown = min(len(result.shares), max(MOST_IN_SCREE, result.kept))
    numbers, eigenvalues, shares = np.arange(1, shown + 1), result.eigenvalues[:shown], result.shares[:shown]
    kept = count(result.kept, f"{noun} holds", f"{noun}s hold")
    report.answer(f"Of the variation in the {fields} fields, {kept} {result.shares[: result.kept].sum():.0%}.")
    report.heading("Variation explained")
    report.paragraph(rule)

    def draw(plot: Any) -> None:
        axes = plot.subplots()
        axes.bar(numbers, eigenvalues, color=[INK if number <= result.kept else MUTED for number in numbers])
        axes.axhline(eigenvalues[0] / shares[0] / fields, color=ACCENT, linewidth=1, label="An average field's share")
        axes.set_xticks(numbers[:: 1 + shown // 25])
        axes.legend(frameon=False, fontsize=9)
        label_axes(axes, noun.capitalize(), "Eigenvalue")

    report.plot(draw, "The scree plot. Dark bars are kept. Those after the bend hold mostly noise.", (7.0, 3.2))
    columns = numbers, eigenvalues, (100 * shares).round(2), (100 * np.cumsum(shares)).round(2)
    rows = [(*row, "yes" if row[0] <= result.kept else "") for row in zip(*(column.tolist() for column in columns))]
    report.table((noun.capitalize(), "Eigenvalue", "Share (%)", "Cumulative (%)", "Kept"), rows)


@section
def add_field_table(report: Report, fields: Sequence[str], values: Array, names: Sequence[str]) -> None:
    """A row for each field, and a column for each axis that is kept."""
    for first in range(0, len(names), MOST_COLUMNS):
        some = slice(first, min(first + MOST_COLUMNS, len(names)))
        rows = [(field, *row) for field, row in zip(fields, values[:, some].round(3).tolist())]
        report.table(("Field", *names[some]), rows)


@section
def add_planes(report: Report, result: Ordination, fields: Sequence[str], numeric: Sequence[int]) -> None:
    """The points, and the circle of correlations of the `numeric` fields, on the first two axes."""
    if result.scores.shape[1] < 2:
        return
    labels = [f"pc{axis + 1} ({result.shares[axis]:.1%})" for axis in range(2)]
    scores = result.scores[spread_indices(len(result.scores), MOST_DOTS), :2]

    def draw(plot: Any) -> None:
        axes, *circle = plot.subplots(1, 2 if numeric else 1, squeeze=False)[0]
        axes.scatter(*scores.T, s=np.clip(4000 / len(scores), 3, 16), color=INK, alpha=0.6, linewidths=0)
        axes.set_aspect("equal", adjustable="datalim")
        label_axes(axes, labels[0], labels[1], "Points")
        if numeric:
            _draw_circle(circle[0], result.correlations[list(numeric), :2], [fields[column] for column in numeric])
            label_axes(circle[0], f"Correlation with {labels[0]}", f"Correlation with {labels[1]}", "Fields")

    caption = "Points that lie close together are alike."
    if numeric:
        caption += (
            " In the circle of correlations, a field whose arrow nears the circle is well shown by these two axes, and "
            "such fields vary together if their arrows point the same way."
        )
    report.plot(draw, caption, (9.0, 4.4))


@section
def add_score_maps(report: Report, result: Ordination, xy: Array, names: Sequence[str]) -> None:
    report.heading("Maps")
    mapped = min(result.kept, MOST_MAPPED)
    for first in range(0, mapped, 2):
        shown = range(first, min(first + 2, mapped))

        def draw(plot: Any, shown: range = shown) -> None:
            for axes, axis in zip(plot.subplots(1, len(shown), squeeze=False)[0], shown):
                draw_points(axes, xy, result.scores[:, axis], names[axis], palettes.DIVERGING)

        report.plot(draw, "To map a score between the points, krige its field of the output layer.")


def _draw_circle(axes: Any, ends: Array, fields: Sequence[str]) -> None:
    turn = np.linspace(0, 2 * np.pi, 200)
    axes.plot(np.cos(turn), np.sin(turn), color=MUTED, linewidth=1)
    axes.plot([-1, 1, np.nan, 0, 0], [0, 0, np.nan, -1, 1], color=MUTED, linewidth=0.5)
    for side, members in ((-1, np.flatnonzero(ends[:, 0] < 0)), (1, np.flatnonzero(ends[:, 0] >= 0))):
        members = members[np.argsort(ends[members, 1])]
        # Fields that vary together would have their names on top of each other.
        steps = min(0.11, 2.2 / max(len(members), 1)) * np.arange(len(members))
        wanted = ends[members, 1] * 1.06 - steps
        heights = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2 + steps
        for member, height in zip(members, heights):
            arrow = {"arrowstyle": "->", "color": ACCENT, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", ends[member], (0, 0), arrowprops=arrow)
            look = {"ha": "left" if side > 0 else "right", "va": "center", "fontsize": 8}
            axes.text(ends[member, 0] + 0.04 * side, height, plain(fields[member][:24]), **look)
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25), xticks=(-1, -0.5, 0, 0.5, 1), yticks=(-1, -0.5, 0, 0.5, 1))
    axes.set_aspect("equal")
