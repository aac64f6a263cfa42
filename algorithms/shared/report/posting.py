"""A posting: the samples of one map with their values, as the report and the printed page show them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....geostats.support.arrays import Array
from .fonts import plain
from .legend import Legend

TEXT_SIZE = 7.5  # points
LETTER = np.array([0.62, 1.2]) * TEXT_SIZE  # the room that one takes, across and up
DOT = 2.5  # its radius, in points
# Where a label may lie from its sample, in the order in which map makers prefer them.
SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
REACHES = (1, 3, 6, 10)  # in radii of a dot. A label that lies further than the first gets a line to its sample


class Posting(NamedTuple):
    """The samples of one map."""

    xy: Array
    values: Array
    labels: list[str]  # empty if there are too many to print
    legend: Legend | None = None  # if they are coloured by their values

    @property
    def colours(self) -> list[str]:
        if self.legend is None:
            return ["white"] * len(self.xy)
        colours = self.legend.colours
        return [colours[number] for number in self.legend.classes(self.values).tolist()]


def draw_labels(axes: Any, posting: Posting, inches_across: float) -> None:
    """Print each label on the side of its sample where it covers least. The map is about so many inches wide."""
    if not posting.labels:
        return
    left, right = axes.get_xlim()
    dots = posting.xy * 72 * inches_across / (right - left)
    for position, label, (offset, is_far) in zip(posting.xy, posting.labels, label_offsets(dots, posting.labels)):
        line = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": DOT} if is_far else None
        axes.annotate(
            plain(label),
            position,
            offset,
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=TEXT_SIZE,
            path_effects=halo(),
            arrowprops=line,
        )


def halo() -> list[Any]:
    """The path effects that give a text a white edge."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=2.4, foreground="white")]


def label_offsets(dots: Array, labels: list[str]) -> list[tuple[Array, bool]]:
    """From each dot to the middle of its label, in points, and whether the label had to move away."""
    lows = dots - DOT
    highs = dots + DOT
    offsets = []
    for dot, label in zip(dots, labels):
        lines = label.split("\n")
        half = LETTER * (max(map(len, lines)), len(lines)) / 2
        options = np.vstack([SIDES * (half + DOT * reach) for reach in REACHES])
        middles = (dot + options)[:, None]
        overlaps = np.minimum(middles + half, highs) - np.maximum(middles - half, lows)
        covered = overlaps.clip(0).prod(axis=2).sum(axis=1)
        best = int(covered.round(3).argmin())
        offsets.append((options[best], best >= len(SIDES)))
        lows = np.vstack([lows, dot + options[best] - half])
        highs = np.vstack([highs, dot + options[best] + half])
    return offsets
