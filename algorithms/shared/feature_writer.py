"""Writing tables and feature layers."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingOutputLayerDefinition,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...geostats.arrays import Array
from ...geostats.errors import GeostatsError
from ...geostats.progress import Progress, advance
from .features import FEATURES_BETWEEN_CHECKS, PointRows, features
from .job import Job
from .survey import Survey

# New columns by name. Their types follow their values, and NaN or None is NULL.
Columns = Mapping[str, Any]

_PROVIDER = re.compile(r"[a-z0-9]{3,}:", re.IGNORECASE)


def write_table(job: Job, name: str, columns: Columns, progress: Progress = None) -> None:
    rows = [(None, list(row)) for row in zip(*map(_cells, columns.values()))]
    fields = _with_columns(job, QgsFields(), columns)
    _write(job, name, fields, QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem(), rows, len(rows), progress)


def write_points(job: Job, name: str, xy: Array, crs: Any, columns: Columns, progress: Progress = None) -> None:
    """New points."""
    rows = (
        (QgsGeometry.fromPointXY(QgsPointXY(*position)), row)
        for position, *row in zip(xy.tolist(), *map(_cells, columns.values()))
    )
    _write(job, name, _with_columns(job, QgsFields(), columns), QgsWkbTypes.Type.Point, crs, rows, len(xy), progress)


def write_with_columns(
    job: Job,
    name: str,
    source: Any,
    row_of_id: Mapping[int, int],
    columns: Columns,
    progress: Progress = None,
    only_used: bool = False,
) -> list[str]:
    """Every feature of `source` with the columns added: its row of them, or NULL. Returns the names that they got.

    `only_used` leaves out the features that have no row.
    """
    cells = [*zip(*map(_cells, columns.values())), (None,) * len(columns)]  # row -1 finds the last

    def rows() -> Iterator[tuple[Any, list[Any]]]:
        for feature in features(source, progress=job.progress(0, 0)):
            row = row_of_id.get(feature.id(), -1)
            if row >= 0 or not only_used:
                yield feature.geometry(), [*feature.attributes(), *cells[row]]

    fields = _with_columns(job, source.fields(), columns)
    _write(job, name, fields, source.wkbType(), source.sourceCrs(), rows(), source.featureCount(), progress)
    return list(fields.names()[len(source.fields()) :])


def write_samples(job: Job, name: str, survey: Survey, columns: Columns, progress: Progress = None) -> list[str]:
    """The survey's layer with columns that have a value for each sample. Skipped features get NULL."""
    return write_point_rows(job, name, survey.source, survey.rows, survey.samples.sample_of_row, columns, progress)


def write_point_rows(
    job: Job,
    name: str,
    source: Any,
    points: PointRows,
    places: Array,
    columns: Columns,
    progress: Progress = None,
    only_used: bool = False,
) -> list[str]:
    """As `write_with_columns`, where `places` gives each point's row of the columns, or -1.

    If any MultiPoint has several points, the layer is written as single points.
    """
    ids = points.ids.tolist()
    if len(set(ids)) == len(ids):
        return write_with_columns(job, name, source, dict(zip(ids, places.tolist())), columns, progress, only_used)
    job.note("MultiPoint features are written as single points, since each has its own result.")
    cells = [*zip(*map(_cells, columns.values())), (None,) * len(columns)]
    attributes = {feature.id(): feature.attributes() for feature in features(source, progress=job.progress(0, 0))}
    geometries = [QgsGeometry.fromPointXY(QgsPointXY(*position)) for position in points.xy.tolist()]
    without_position = [(None, feature, -1) for feature in attributes.keys() - set(ids)]
    rows = (
        (geometry, [*attributes[feature], *cells[place]])
        for geometry, feature, place in [*zip(geometries, ids, places.tolist()), *without_position]
        if place >= 0 or not only_used
    )
    fields = _with_columns(job, source.fields(), columns)
    _write(job, name, fields, QgsWkbTypes.Type.Point, source.sourceCrs(), rows, len(ids), progress, new_keys=True)
    return list(fields.names()[len(source.fields()) :])


def _cells(column: Any) -> list[Any]:
    cells = column.tolist() if isinstance(column, np.ndarray) else column
    return [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in cells]


def _with_columns(job: Job, existing: Any, columns: Columns) -> Any:
    fields = QgsFields(existing)
    for wanted, column in columns.items():
        taken = {name.lower() for name in fields.names()}
        name = next(n for n in (wanted, *(f"{wanted}_{i}" for i in range(2, len(taken) + 3))) if n.lower() not in taken)
        if name != wanted:
            job.note(f'The layer already has a field "{wanted}", so the new one is "{name}".')
        kind = np.asarray(
            [cell for cell in column if cell is not None][:1] if isinstance(column, list) else column
        ).dtype.kind
        fields.append(
            QgsField(name, {"f": QVariant.Double, "U": QVariant.String, "O": QVariant.String}.get(kind, QVariant.Int))
        )
    return fields


def _write(
    job: Job,
    name: str,
    fields: Any,
    geometry_type: Any,
    crs: Any,
    rows: Iterable[tuple[Any, Sequence[Any]]],
    total: int,
    progress: Progress,
    new_keys: bool = False,
) -> None:
    if not job.has(name):
        return
    holder = [_open_sink(job, name, fields, geometry_type, crs, new_keys)]
    progress = progress or job.progress(0, 0)
    try:
        for index, (geometry, attributes) in enumerate(rows):
            if index % FEATURES_BETWEEN_CHECKS == 0:
                advance(progress, min(index / max(total, 1), 1.0))
            feature = QgsFeature(fields)
            if geometry is not None:
                feature.setGeometry(geometry)
            feature.setAttributes(list(attributes))
            if not holder[0].addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise GeostatsError(
                    f'"{job.results[name]}" could not be written ({holder[0].lastError()}). Check that the disk has '
                    "space, or choose another format, such as GeoPackage."
                )
    finally:
        holder.clear()  # a file is complete only once its sink is deleted


def _open_sink(job: Job, name: str, fields: Any, geometry_type: Any, crs: Any, new_keys: bool) -> Any:
    value: Any = job.parameters.get(name)
    parameters, path = job.parameters, _plain_file(job, name)
    if path:
        # QGIS writes a DBF table only as a shapefile without shapes.
        is_dbf = geometry_type == QgsWkbTypes.Type.NoGeometry and path.lower().endswith((".dbf", ".shp"))
        staged_path = job.staging.path_for(path[:-3] + "shp" if is_dbf else path)
        staged = QgsProcessingOutputLayerDefinition(staged_path)
        staged.createOptions = getattr(value, "createOptions", {})
        parameters, path = {**parameters, name: staged}, path[:-3] + "dbf" if is_dbf else path
    flags = [QgsFeatureSink.SinkFlag.RegeneratePrimaryKey] if new_keys else []
    sink, destination = job.algorithm.parameterAsSink(parameters, name, job.context, fields, geometry_type, crs, *flags)
    if sink is None:
        raise GeostatsError(job.algorithm.invalidSinkError(job.parameters, name))
    # QGIS adds an extension to a name whose own it does not know.
    job.results[name] = path + destination[len(staged_path) :] if path else destination
    return sink


def _plain_file(job: Job, name: str) -> str:
    """The output's path, or "" for a memory layer, a database or an append: those cannot be staged."""
    address: Any = job.parameters.get(name)
    if isinstance(address, QgsProcessingOutputLayerDefinition):
        if address.useRemapping():
            return ""
        address = address.sink.valueAsString(job.context.expressionContext())[0]
    if not isinstance(address, str) or address == "TEMPORARY_OUTPUT" or "|" in address or _PROVIDER.match(address):
        return ""
    return str(job.algorithm.parameterAsOutputLayer(job.parameters, name, job.context))
