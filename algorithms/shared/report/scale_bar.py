"""Lengths in the report's plots: scale bars on maps, and the unit on axes."""

from __future__ import annotations

import math
from typing import Any

from ....geostats.data.grid import round_length

MAP = "map"  # the id of axes that show the ground
LENGTHS = ("Lag ", "Distance", "Grid spacing", "Length of ")  # how the labels of such axes start


def bar_length(most: float, metres_per_unit: float | None) -> tuple[float, float, str]:
    """A round length of at most so many map units: in those units, in the unit that suits it, and that unit."""
    if metres_per_unit is None:
        return round_length(most), round_length(most), "map units"
    metres = round_length(most * metres_per_unit)
    return (
        (metres / metres_per_unit, metres / 1000, "km") if metres >= 1000 else (metres / metres_per_unit, metres, "m")
    )


def length_unit(metres_per_unit: float | None) -> str:
    """NaN is for the sphere, where lengths are in metres."""
    return "m" if metres_per_unit == 1 or math.isnan(metres_per_unit or 0) else "map units"


def add_length_units(plot: Any, metres_per_unit: float | None) -> None:
    if metres_per_unit is None:
        return
    for axis in (axis for axes in plot.axes for axis in (axes.xaxis, axes.yaxis)):
        if (text := axis.label.get_text()).startswith(LENGTHS) and "(" not in text:
            axis.label.set_text(f"{text} ({length_unit(metres_per_unit)})")


def add_scale_bars(plot: Any, metres_per_unit: float | None) -> None:
    """Each in a strip added below its map, where it hides nothing. NaN is for degrees, which have no one length."""
    if metres_per_unit is not None and math.isnan(metres_per_unit):
        return
    for axes in plot.axes:
        if axes.get_gid() == MAP:
            (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
            width = right - left
            strip = 0.09 * max(width, top - bottom)
            length, number, unit = bar_length(0.3 * width, metres_per_unit)
            start, level = left + 0.04 * width, bottom - strip / 2
            axes.plot([start, start + length], [level] * 2, "|-", color="#1d2733", linewidth=1.5, markersize=6)
            axes.text(start + length + 0.025 * width, level, f"{number:,g} {unit}", fontsize=8, va="center")
            axes.set(xlim=(left, right), ylim=(bottom - strip, top))
