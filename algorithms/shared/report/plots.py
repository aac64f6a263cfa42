"""Pieces that plots share. They draw on the axes that they are given, so this module needs no matplotlib to load."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....geostats.data.grid import Grid
from ....geostats.runtime.arrays import Array, spread_points
from .palettes import Palette, colour_range

INK, ACCENT, MUTED = "#1f4e79", "#c8412b", "#8a96a3"
SERIES = (ACCENT, INK, "#2a9d6f", "#d99000", "#7b4ea3", "#3aa6c9", "#8c6d46", "#c45a9b")
MOST_DOTS = 4000


def plain(text: str) -> str:
    """Users' text, safe from being typeset as mathematics."""
    return text.replace("$", r"\$")


def label_axes(axes: Any, x: str, y: str, title: str = "") -> None:
    axes.set_xlabel(plain(x))
    axes.set_ylabel(plain(y))
    axes.set_title(plain(title), fontsize=11)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def colour_map(palette: Palette) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("isarithm", palette)


def map_axes(axes: Any, title: str) -> None:
    axes.set_title(plain(title), fontsize=11)
    axes.set_aspect("equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8, colors="#566270")


def map_plot_size(grid: Grid, panels: int = 2) -> tuple[float, float]:
    """The size of a figure with this many maps side by side."""
    return 9.0, float(np.clip((9.0 / panels - 1.4) * grid.rows / grid.columns + 0.8, 2.2, 6.0))


def draw_raster(
    axes: Any,
    values: Array,
    grid: Grid,
    title: str,
    palette: Palette,
    limits: tuple[float, float] | None = None,
    samples: Array | None = None,
) -> None:
    """A map with its colour bar, and with the samples' positions if they would not hide it."""
    left, bottom, right, top = grid.bounds
    low, high = limits or colour_range(values)
    image = axes.imshow(
        values, colour_map(palette), vmin=low, vmax=high, extent=(left, right, bottom, top), interpolation="nearest"
    )
    if samples is not None and len(samples) <= 600:
        axes.scatter(*samples.T, s=5, c="white", edgecolors="#222222", linewidths=0.4)
        axes.set(xlim=(left, right), ylim=(bottom, top))
    map_axes(axes, title)
    axes.figure.colorbar(image, ax=axes, shrink=0.8).ax.tick_params(labelsize=9)


def draw_points(
    axes: Any, xy: Array, values: Array, title: str, palette: Palette, limits: tuple[float, float] | None = None
) -> None:
    """A posting of values, thinned if there are very many."""
    shown = spread_points(xy, 5 * MOST_DOTS)
    low, high = limits or colour_range(values)
    dots = axes.scatter(
        *xy[shown].T,
        c=values[shown],
        s=np.clip(6000 / len(shown), 2, 28),
        cmap=colour_map(palette),
        vmin=low,
        vmax=high,
        edgecolors="#555555",
        linewidths=0.3 if len(shown) < 1500 else 0,
    )
    map_axes(axes, title)
    axes.figure.colorbar(dots, ax=axes, shrink=0.8).ax.tick_params(labelsize=9)
