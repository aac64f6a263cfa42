"""Laying out a plot without measuring its text, which takes matplotlib longer than drawing it.

The panels are drawn far apart on an oversized canvas, with room for any ordinary label or legend. The blank
strips are then cut out of the picture. All lengths are in inches.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....geostats.support.arrays import Array
from .colour_bar import has_colour_bar

GUTTER = 3.5  # room for the longest legend or label, at each side of the picture
BETWEEN_TWO = 5.0  # columns. Many columns have short labels, and get less
GAP = 0.2  # what is left of a blank strip between panels
EDGE = 0.05  # and at the edge of the picture
# What these parts usually take from the size that was asked for.
TICK_LABELS_ACROSS = 0.45
TICK_LABELS_DOWN = 0.25
AXIS_LABEL = 0.22
TITLE = 0.36
COLOUR_BAR = 0.75
LEAST_SHARE_FOR_PANELS = 0.4
MOST_STEPS = 6  # between the ticks of an axis. Each tick takes over a millisecond
WHITE = 0xFFFFFFFF  # as red, green, blue and opacity in one number


def pixels_of(plot: Any) -> Array:
    """The picture of a figure whose axes share one grid, as (row, column, colour)."""
    _spread_out(plot)
    plot.canvas.draw()
    pixels = np.asarray(plot.canvas.buffer_rgba()).view(np.uint32)[:, :, 0]
    has_ink = pixels != WHITE
    rows = has_ink.any(axis=1)
    columns = has_ink.any(axis=0)
    for axes in plot.axes:  # blank ground within a map is a part of it
        left, bottom, right, top = axes.bbox.extents
        columns[int(left) : math.ceil(right)] = True
        rows[int(len(rows) - top) : math.ceil(len(rows) - bottom)] = True
    kept = pixels[_kept(rows, plot.dpi)].take(_kept(columns, plot.dpi), axis=1)
    return kept.view(np.uint8).reshape(*kept.shape, 4)[:, :, :3]


def _spread_out(plot: Any) -> None:
    """Enlarge the figure, and give each panel its place on it."""
    grid = plot.axes[0].get_subplotspec().get_gridspec()
    rows, columns = grid.get_geometry()
    beside = np.zeros(columns)
    above = np.zeros(rows)
    below = np.zeros(rows)
    for axes in plot.axes:
        cell = axes.get_subplotspec()
        column, first_row, last_row = cell.colspan[0], cell.rowspan[0], cell.rowspan[-1]
        beside[column] = max(beside[column], _room_beside(axes))
        above[first_row] = max(above[first_row], TITLE if axes.get_title() else EDGE)
        below[last_row] = max(below[last_row], _room_below(axes))

    width, height = plot.get_size_inches()
    widths = _shared_out(width, beside.sum(), grid.get_width_ratios())
    heights = _shared_out(height, above.sum() + below.sum(), grid.get_height_ratios())
    between = BETWEEN_TWO / math.sqrt(max(columns - 1, 1))
    rights = GUTTER - between + np.cumsum(between + widths)
    depths = GUTTER / 2 + np.cumsum(above + heights + below) - below  # of the panels' lower edges
    width = rights[-1] + GUTTER
    height = depths[-1] + GUTTER / 2
    plot.set_size_inches(width, height)
    for axes in plot.axes:
        cell = axes.get_subplotspec()
        column, first_row, last_row = cell.colspan[0], cell.rowspan[0], cell.rowspan[-1]
        left = rights[column] - widths[column]
        panel_height = depths[last_row] - depths[first_row] + heights[first_row]
        axes.set_position((left / width, 1 - depths[last_row] / height, widths[column] / width, panel_height / height))
        _spare_work(axes)


def _room_beside(axes: Any) -> float:
    room = GAP + COLOUR_BAR * has_colour_bar(axes)
    if axes.axison:
        room += TICK_LABELS_ACROSS * axes.yaxis.majorTicks[0].label1.get_visible()
        room += AXIS_LABEL * bool(axes.get_ylabel())
    return float(room)


def _room_below(axes: Any) -> float:
    if not axes.axison:
        return 0.0
    room = TICK_LABELS_DOWN * axes.xaxis.majorTicks[0].label1.get_visible()
    return float(room + AXIS_LABEL * bool(axes.get_xlabel()) + EDGE)


def _shared_out(whole: float, taken: float, ratios: Any) -> Array:
    """The panels' lengths along one side."""
    return max(whole - taken, LEAST_SHARE_FOR_PANELS * whole) * np.asarray(ratios) / np.sum(ratios)


def _spare_work(axes: Any) -> None:
    """Thin the ticks. Fix the places of the title and of empty labels, or matplotlib measures every tick for each."""
    from matplotlib.ticker import AutoLocator

    if axes.name == "rectilinear":
        axes.set_title(axes.get_title(), fontsize=axes.title.get_fontsize(), y=1.0)
    for axis in (axes.xaxis, axes.yaxis):
        if type(axis.get_major_locator()) is AutoLocator:
            axis.get_major_locator().set_params(nbins=min(axis.get_tick_space(), MOST_STEPS) or 1)
        if not axis.label.get_text():
            axis.set_label_coords(0, 0)


def _kept(is_used: Array, dpi: float) -> Array:
    """The rows or columns that are left once each blank strip has been narrowed."""
    places = np.arange(len(is_used))
    used = places[is_used]
    since_used = places - np.maximum.accumulate(np.where(is_used, places, used[0]))
    is_within_edges = (places >= used[0] - EDGE * dpi) & (places <= used[-1] + EDGE * dpi)
    return places[is_within_edges & (since_used <= GAP * dpi)]
