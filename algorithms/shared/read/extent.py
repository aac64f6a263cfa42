"""An EXTENT that does not mean what it says, as a layer's own does across the date line."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsRectangle

from ....geostats.data.longitudes import short_way_round
from ....geostats.runtime.arrays import Array
from ..run.job import Job
from .projection import is_in_degrees, reproject
from .survey import Survey

POINTS_ALONG_SIDE = 41


def meant_extent(job: Job, survey: Survey) -> tuple[float, float, float, float] | None:
    """Bounds in the working CRS, or None if EXTENT is to be taken as it is."""
    box, crs = _as_given(job, survey)
    if not is_in_degrees(crs) or (np.abs(box) > [720, 90]).any():
        return None
    longitudes = reproject(job, survey.samples.xy, survey.crs, crs)[:, 0]
    sides = short_way_round(box[0, 0], box[1, 0], longitudes) if survey.crs.isValid() else None
    if sides is None:
        return None
    job.note("The extent spans the far side of the globe from the samples, so it was taken the short way round.")
    box[:, 0] = sides
    lattice = np.stack(np.meshgrid(*np.linspace(box[0], box[1], POINTS_ALONG_SIDE).T), axis=-1).reshape(-1, 2)
    placed = reproject(job, lattice, crs, survey.crs)
    (left, bottom), (right, top) = np.nanmin(placed, axis=0).tolist(), np.nanmax(placed, axis=0).tolist()
    return left, bottom, right, top


def _as_given(job: Job, survey: Survey) -> tuple[Array, Any]:
    """The lower and upper corners, and their CRS. Four bare numbers may have been copied from the layer."""
    arguments, given = (job.parameters, "EXTENT", job.context), job.parameters.get("EXTENT")
    box = job.algorithm.parameterAsExtent(*arguments)
    is_bare = type(given) is QgsRectangle or (isinstance(given, str) and given.count(",") == 3 and "[" not in given)
    crs = job.algorithm.parameterAsExtentCrs(*arguments)
    corners = np.array([[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]])
    if is_bare or not crs.isValid():
        crs = survey.source.sourceCrs()
        y = survey.rows.xy[:, 1]
        if not ((corners[0, 1] <= y) & (y <= corners[1, 1])).any():
            crs = survey.crs
    return corners, crs
