"""The key to a map's classes. It is drawn beside the map's own axes, since further axes are slow to make."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from .fonts import plain
from .legend import Legend, NamedLegend

COLOUR_BAR = "colour bar"  # the id of its swatches
LONGEST_LABEL = 40  # characters
MOST_NUMBERS = 13
MOST_LARGE_NAMES = 15
# In inches.
LEFT = 0.15
WIDTH = 0.14
TALLEST_SWATCH = 0.26
TALLEST_BAR = 2.0


def add_colour_bar(axes: Any, legend: Legend) -> None:
    """Numbered classes rise, with a number at each break. Named ones have the first on top."""
    if isinstance(legend, NamedLegend):
        names = [name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…" for name in legend.names]
        size, step = (9, 0.2) if len(names) <= MOST_LARGE_NAMES else (7, 0.13)
        labels = {place + 0.5: name for place, name in enumerate(reversed(names))}
        _draw(axes, legend.colours[::-1], step, labels, size)
    elif legend.only:
        _draw(axes, legend.colours[:1], TALLEST_SWATCH, {0.5: legend.only}, 9, legend.unit)
    else:
        numbers = legend.numbers
        if len(numbers) > 1:
            numbers = [f"≤ {numbers[0]}", *numbers[1:-1], f"≥ {numbers[-1]}"]
        labels = dict(list(enumerate(numbers, 1))[:: math.ceil(len(numbers) / MOST_NUMBERS)])
        _draw(axes, legend.colours, min(TALLEST_SWATCH, TALLEST_BAR / len(legend.colours)), labels, 9, legend.unit)


def has_colour_bar(axes: Any) -> bool:
    return any(artist.get_gid() == COLOUR_BAR for artist in axes.collections)


def _draw(
    axes: Any, colours: Sequence[str], step: float, labels: dict[float, str], size: float, heading: str = ""
) -> None:
    """Swatches of `step` inches from the bottom up, with each label at so many swatches' height."""
    from matplotlib.collections import PolyCollection
    from matplotlib.transforms import Affine2D, ScaledTranslation

    # Across in inches and up in swatches, with the bar's middle beside that of the map's right edge.
    in_inches = Affine2D().translate(LEFT, -len(colours) / 2).scale(1, step)
    transform = in_inches + axes.figure.dpi_scale_trans + ScaledTranslation(1, 0.5, axes.transAxes)
    swatches = [[(0, low), (WIDTH, low), (WIDTH, low + 1), (0, low + 1)] for low in range(len(colours))]
    look = {"facecolors": colours, "edgecolors": "#555555", "linewidths": 0.4, "clip_on": False}
    axes.add_collection(PolyCollection(swatches, transform=transform, gid=COLOUR_BAR, **look), autolim=False)
    for height, text in labels.items():
        axes.text(WIDTH + 0.06, height, plain(text), transform=transform, fontsize=size, va="center_baseline")
    if heading:
        axes.text(0, len(colours) + 0.08 / step, plain(heading), transform=transform, fontsize=size, va="bottom")
