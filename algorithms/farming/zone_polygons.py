"""The zones as polygons, and writing them in a form that a rate controller reads."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsLineString,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from ...geostats.data.grid import Grid
from ...geostats.messages.errors import GeostatsError
from ...geostats.runtime.arrays import Array
from ...geostats.runtime.progress import Progress, advance, part
from ...geostats.zones.outlines import border_lines
from ..shared.read.mask import Mask
from ..shared.read.projection import transform_between
from ..shared.run.job import Job
from ..shared.write.feature_sink import plain_file
from ..shared.write.feature_writer import write_with_columns


def zone_polygons(zones: Array, grid: Grid, smallest: float, progress: Progress) -> dict[int, Any]:
    """A multipolygon for each zone. They are faces of one network of lines, so they fit with no gap or overlap.

    A patch that is under `smallest` in area once its outline is smooth joins a neighbour, in `zones` too.
    """
    lines = border_lines(zones, grid, part(progress, 0, 0.4))
    network = QgsGeometry.unaryUnion([QgsGeometry(QgsLineString(*line.T.tolist())) for line in lines])
    faces = QgsGeometry.polygonize([network]).asGeometryCollection()
    members: dict[int, list[Any]] = {}
    small = []
    for index, face in enumerate(faces):
        advance(progress, 0.4 + 0.5 * index / len(faces))
        cells = Mask([face]).cells(grid)
        zone = int(np.bincount(zones.flat[cells], minlength=1).argmax())
        if zone and face.area() >= smallest * (1 - 1e-9):
            members.setdefault(zone, []).append(face)
        elif zone or not len(cells):
            small.append((face, cells, zone))
    for face, cells, own in small:
        touching = {zone: [other for other in found if other.intersects(face)] for zone, found in members.items()}
        borders = {zone: sum(face.intersection(other).length() for other in found) for zone, found in touching.items()}
        zone = max(borders, key=borders.__getitem__) if any(borders.values()) else own
        if zone:
            members.setdefault(zone, []).append(face)
            zones.flat[cells[zones.flat[cells] > 0]] = zone
    polygons = {zone: QgsGeometry.unaryUnion(members[zone]) for zone in sorted(members)}
    for polygon in polygons.values():
        polygon.convertToMultiType()
    return polygons


def output_crs(job: Job, crs: Any) -> Any:
    """WGS 84 for a prescription that is saved as a Shapefile."""
    if not job.has("RATES"):
        return crs
    if not plain_file(job, "OUTPUT").lower().endswith(".shp"):
        job.note('For a rate controller, give OUTPUT a name that ends in ".shp". It is then saved in WGS 84.')
        return crs
    if not crs.isValid():
        raise GeostatsError(
            "A prescription must be in longitude and latitude, but the raster has no CRS. Assign it the right one."
        )
    job.note('The prescription is a Shapefile in WGS 84. On the controller, choose the column "rate".')
    return QgsCoordinateReferenceSystem("EPSG:4326")


def write_zones(job: Job, polygons: list[Any], crs: Any, saved_crs: Any, columns: Mapping[str, Array]) -> None:
    layer = QgsVectorLayer("MultiPolygon", "zones", "memory")
    layer.setCrs(saved_crs)
    layer.dataProvider().addAttributes([_field(name, cells) for name, cells in columns.items()])
    layer.updateFields()
    transform = transform_between(job, crs, saved_crs)
    for polygon, *attributes in zip(polygons, *(cells.tolist() for cells in columns.values())):
        feature, geometry = QgsFeature(layer.fields()), QgsGeometry(polygon)
        if transform is not None:
            geometry.transform(transform)
        feature.setGeometry(geometry)
        feature.setAttributes(attributes)
        layer.dataProvider().addFeature(feature)
    write_with_columns(job, "OUTPUT", QgsProcessingFeatureSource(layer, job.context), {}, {})


def _field(name: str, cells: Array) -> Any:
    """Controllers expect short numbers, where a Shapefile would by default have 15 decimals."""
    if name == "zone":
        return QgsField(name, QVariant.Int, len=4)
    is_short = name == "rate" and (cells.round(4) == cells).all() and cells.max() < 1e7
    return QgsField(name, QVariant.Double, len=12, prec=4) if is_short else QgsField(name, QVariant.Double)
