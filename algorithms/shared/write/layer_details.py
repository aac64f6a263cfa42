"""What older versions of QGIS lose as they create a layer: its fields' comments, and that it has no CRS."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, repeat
from typing import Any

from osgeo import gdal
from qgis.core import QgsField, QgsFields

from ..run.gdal_errors import gdal_failure_means
from ..run.job import Job
from ..run.stored_comments import store_comments


def commented(fields: Any, comments: Sequence[str]) -> Any:
    result = QgsFields()
    for field, comment in zip(map(QgsField, fields), chain(comments, repeat(""))):
        field.setComment(comment)
        result.append(field)
    return result


def keep_comments_in_memory(job: Job, name: str, fields: Any) -> None:
    """Call before any feature is added."""
    layer = job.context.temporaryLayerStore().mapLayer(job.results[name])
    if layer is None or layer.providerType() != "memory" or layer.featureCount():
        return
    if [field.comment() for field in layer.fields()] != [field.comment() for field in fields]:
        layer.dataProvider().deleteAttributes(layer.attributeList())
        layer.dataProvider().addAttributes(fields.toList())
        layer.updateFields()


def complete_geopackage(path: str, fields: Any, crs: Any) -> None:
    if not path.lower().endswith(".gpkg"):
        return
    with gdal_failure_means("The GeoPackage could not be completed", "Check that the disk has space."):
        store_comments(path, {field.name(): field.comment() for field in fields if field.comment()})
        if not crs.isValid():
            # The format has two undefined systems: 0 is in degrees, and -1 is a plane.
            store = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR)
            store.ExecuteSQL("UPDATE gpkg_geometry_columns SET srs_id = -1 WHERE srs_id = 0")
            store.ExecuteSQL("UPDATE gpkg_contents SET srs_id = -1 WHERE srs_id = 0 AND data_type = 'features'")
            del store
