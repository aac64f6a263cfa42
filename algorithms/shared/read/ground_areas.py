"""Areas on the ground, of cells and polygons in the working CRS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....geostats.data.areal_scale import ArealScale
from ....geostats.data.grid import Grid
from ....geostats.support.arrays import Array
from ..run.job import Job
from .projection import crs_name, is_in_degrees, is_on_earth, metres_per_unit, on_the_ground, reproject, wgs84

SQUARE_METRES_IN_A_HECTARE = 1e4


def unit_for_site(hectares: float) -> tuple[float, str]:
    """Square metres for a site this small, and otherwise hectares: how many make a hectare, and their symbol."""
    return (SQUARE_METRES_IN_A_HECTARE, "m²") if hectares < 1 else (1.0, "ha")


def areal_scale(job: Job, crs: Any, grid: Grid) -> ArealScale:
    """How the CRS swells or shrinks the grid's cells. Without a CRS, or off the Earth, it is taken as true."""
    metres = metres_per_unit(crs)
    if metres is None or not (is_in_degrees(crs) or is_on_earth(crs)):
        return ArealScale()

    def to_degrees(xy: Array) -> Array:
        return xy if is_in_degrees(crs) else reproject(job, xy, crs, wgs84())

    scale = ArealScale.measured(grid.bounds, metres, to_degrees)
    if scale.is_distorted and not is_in_degrees(crs):
        job.note(f"{crs_name(crs)} distorts areas here, so hectares are those on the ground.")
    return scale


def hectares_of(job: Job, polygon: Any, crs: Any, scale: ArealScale) -> float:
    """Of a QGIS geometry in the CRS, where that has this scale. Without a CRS, lengths are metres."""
    if not scale.is_distorted:
        return float(polygon.area() * (metres_per_unit(crs) or 1.0) ** 2 / SQUARE_METRES_IN_A_HECTARE)
    # A long side that is straight on the map is not the shortest line on the ground.
    box = polygon.boundingBox()
    dense = polygon.densifyByDistance((box.width() + box.height()) / 200)
    return float(on_the_ground(job, crs).measureArea(dense) / SQUARE_METRES_IN_A_HECTARE)


def square_metres_of(job: Job, crs: Any, polygons: Sequence[Any]) -> Array | None:
    """The area of each QGIS geometry on the ground, or None if the CRS has no known unit."""
    if metres_per_unit(crs) is None:
        return None
    boxes = [polygon.boundingBox() for polygon in polygons]
    corners = np.array([(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) for box in boxes])
    bounds = (*corners.min(axis=0)[:2].tolist(), *corners.max(axis=0)[2:].tolist())
    scale = areal_scale(job, crs, Grid.covering(bounds, max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / 100))
    return SQUARE_METRES_IN_A_HECTARE * np.array([hectares_of(job, polygon, crs, scale) for polygon in polygons])
