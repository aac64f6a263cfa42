"""Pieces that plots share. They draw on the axes that they are given, so this module needs no matplotlib to load."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....geostats.data.grid import Grid
from ....geostats.support.arrays import Array, spread_points
from .colour_bar import add_colour_bar
from .fonts import plain
from .legend import Legend, Map
from .page import Report
from .palettes import Palette
from .scale_bar import MAP

INK = "#1f4e79"
ACCENT = "#c8412b"
MUTED = "#8a96a3"
SERIES = (ACCENT, INK, "#2a9d6f", "#d99000", "#7b4ea3", "#3aa6c9", "#8c6d46", "#c45a9b")
MOST_DOTS = 4000
PREVIEW_SIZE = 600
VEIL = (228, 230, 232, 195)  # over ground beyond the sampled area: red, green, blue and opacity


def label_axes(axes: Any, x: str, y: str, title: str = "") -> None:
    axes.set_xlabel(plain(x))
    axes.set_ylabel(plain(y))
    axes.set_title(plain(title), fontsize=11)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def map_axes(axes: Any, title: str) -> None:
    axes.set_title(plain(title), fontsize=11)
    axes.set_aspect("equal")
    axes.set_gid(MAP)
    axes.ticklabel_format(useOffset=False, style="plain")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(_roomy_locator())
    axes.tick_params(labelsize=8, colors="#566270")


def _roomy_locator() -> Any:
    """Coordinates have so many digits that a narrow map has room for only one or two."""
    from matplotlib.ticker import MaxNLocator

    class Roomy(MaxNLocator):
        def __call__(self) -> Any:
            room = self.axis.get_tick_space() if self.axis else 4
            self.set_params(nbins=int(np.clip(room // 2, 1, 4)))
            return super().__call__()

    return Roomy(steps=[1, 2, 2.5, 5, 10], min_n_ticks=1)


def map_plot_size(grid: Grid, panels: int = 2) -> tuple[float, float]:
    """The size of a figure with this many maps side by side."""
    aspect = grid.rows / grid.columns + 0.1
    height = float(np.clip((9.0 / panels - 1.4) * aspect + 0.8, 2.4, 6.0))
    return float(np.clip(panels * ((height - 0.8) / aspect + 2), 4.5, 9.0)), height


def preview_grid(grid: Grid) -> Grid:
    """That of every so many cells, from the first: as many as a picture needs."""
    stride = math.ceil(max(grid.shape) / PREVIEW_SIZE)
    shift = (stride - 1) / 2 * grid.pixel_size
    rows, columns = (math.ceil(cells / stride) for cells in grid.shape)
    return Grid(grid.left - shift, grid.top + shift, stride * grid.pixel_size, columns, rows)


def draw_raster(
    axes: Any,
    values: Array,
    grid: Grid,
    title: str,
    colours: Legend | Palette,
    samples: Array | None = None,
    veiled: Array | None = None,
) -> None:
    """A map with its classes, and with the samples' positions if they would not hide it."""
    left, bottom, right, top = grid.bounds
    legend = _legend(colours, values)
    placed = {"extent": (left, right, bottom, top), "interpolation": "nearest"}
    axes.imshow(legend.classes(values), **class_colouring(legend), **placed)
    if veiled is not None:
        axes.imshow(veiled[..., None] * np.array(VEIL, np.uint8), **placed)
    if samples is not None and len(samples) <= 600:
        axes.scatter(*samples.T, s=5, c="white", edgecolors="#222222", linewidths=0.4)
        axes.set(xlim=(left, right), ylim=(bottom, top))
    _finish(axes, title, legend)


def draw_panels(report: Report, grid: Grid, maps: Sequence[Map], caption: str, veiled: Array | None = None) -> None:
    """A figure of small maps side by side, with the first one's legend."""
    aspect = grid.rows / grid.columns
    legend = maps[0].legend
    columns = min(len(maps), 4 if aspect > 0.6 and len(maps) != 6 else 3)
    rows = math.ceil(len(maps) / columns)

    def draw(plot: Any) -> None:
        panels = plot.subplots(rows, columns, squeeze=False).ravel().tolist()
        for axes in panels:
            axes.set_axis_off()
        for axes, shown in zip(panels, maps):
            axes.imshow(legend.classes(shown.values), interpolation="nearest", **class_colouring(legend))
            if veiled is not None:
                axes.imshow(veiled[..., None] * np.array(VEIL, np.uint8), interpolation="nearest")
            axes.set_title(plain(shown.title), fontsize=10)
        add_colour_bar(panels[columns - 1], legend)

    report.plot(draw, caption, (9.0, max(rows * (min(7.8 / columns * aspect, 3.5) + 0.35), 2.4)))


def draw_points(axes: Any, xy: Array, values: Array, title: str, colours: Legend | Palette) -> None:
    """A posting of values, thinned if there are very many."""
    shown = spread_points(xy, 5 * MOST_DOTS)
    legend = _legend(colours, values)
    axes.scatter(
        *xy[shown].T,
        c=legend.classes(values[shown]),
        s=np.clip(6000 / len(shown), 2, 28),
        edgecolors="#555555",
        linewidths=0.3 if len(shown) < 1500 else 0,
        **class_colouring(legend),
    )
    _finish(axes, title, legend)


def polygon_patches(shapes: Sequence[Any]) -> Any:
    """A collection to draw.

    Each shape is a list of polygons, and each of those a list of rings, the outer one first.
    """
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    def wound(ring: Array, is_outer: bool) -> Any:
        """A hole is left empty only if it runs the other way round."""
        x, y = (ring - ring[0]).T
        return Path(ring if (x[:-1] @ y[1:] > x[1:] @ y[:-1]) == is_outer else ring[::-1], closed=True)

    rings = ([wound(ring, not index) for polygon in shape for index, ring in enumerate(polygon)] for shape in shapes)
    paths = [Path.make_compound_path(*paths) for paths in rings]
    return PathCollection(paths, edgecolors="#555555", linewidths=0.4 if len(shapes) < 1500 else 0)


def draw_polygons(axes: Any, shapes: Sequence[Any], values: Array, title: str, colours: Legend | Palette) -> None:
    """Shapes as for `polygon_patches`, coloured by their values."""
    legend = _legend(colours, values)
    patches = polygon_patches(shapes)
    patches.set(array=legend.classes(values), cmap=class_colouring(legend)["cmap"])
    patches.set_clim(-0.5, len(legend.breaks) + 0.5)
    axes.add_collection(patches)
    axes.autoscale_view()
    _finish(axes, title, legend)


def _legend(colours: Legend | Palette, values: Array) -> Legend:
    return colours if isinstance(colours, Legend) else Legend.of(values, colours)


def class_colouring(legend: Legend) -> dict[str, Any]:
    from matplotlib.colors import ListedColormap

    return {"cmap": ListedColormap(legend.colours), "vmin": -0.5, "vmax": len(legend.breaks) + 0.5}


def _finish(axes: Any, title: str, legend: Legend) -> None:
    map_axes(axes, title)
    add_colour_bar(axes, legend)
