"""A table given as a layer. Where that is just a text file or a workbook, we read the file: QGIS may misread it."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsFields,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProperty,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ....geostats.support.errors import GeostatsError
from ..run import parameters
from ..run.input_files import file_and_layer
from ..run.job import Job
from ..run.stages import Stage
from .features import features, plain_cells
from .tables.cells import Stored, tidied
from .tables.files import EXTENSIONS, read_sheets
from .tables.sheet import Sheet


class _TableParameter(QgsProcessingParameterFeatureSource):
    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return _is_table_file(_path_in(value, context)) or bool(super().checkValueIsAcceptable(value, context))


def table_parameter(name: str, label: str, help_text: str) -> Any:
    """A parameter that takes any layer, and also files that QGIS cannot open as one, such as text in UTF-16."""
    return parameters.described(_TableParameter(name, label, [parameters.TABLE]), help_text)


def layer_of(job: Job, name: str) -> Any:
    """The layer behind a source, or None."""
    value = job.parameters.get(name)
    value = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
    return job.algorithm.parameterAsVectorLayer({name: value}, name, job.context)


def text_option(layer: Any, name: str) -> str:
    """What was chosen in Add Delimited Text Layer."""
    if layer is None or layer.providerType() != "delimitedtext":
        return ""
    query = QUrlQuery(QUrl.fromEncoded(layer.source().encode()))
    return str(query.queryItemValue(name, QUrl.ComponentFormattingOption.FullyDecoded))


def file_sheets(job: Job, name: str) -> list[Sheet]:
    """The sheets of the source's file. There are none if it has no file, or the user has changed or filtered it."""
    given = _path_in(job.parameters.get(name), job.context)
    if _is_table_file(given) and job.algorithm.parameterAsSource(job.parameters, name, job.context) is None:
        return read_sheets(given, progress=job.progress(0, 0.05, Stage.READING))
    layer = layer_of(job, name)
    source = job.source(name)
    if layer is None or layer.providerType() not in ("ogr", "delimitedtext") or text_option(layer, "skipLines"):
        return []
    path, sheet_name = file_and_layer(layer)
    origins = {layer.fields().fieldOrigin(index) for index in layer.attributeList()}
    is_changed = layer.subsetString() or layer.isModified() or origins - {QgsFields.FieldOrigin.OriginProvider}
    is_part = source.featureCount() != layer.featureCount() or getattr(job.parameters[name], "filterExpression", "")
    if is_changed or is_part or not _is_table_file(str(path)):
        return []
    try:
        sheets = read_sheets(str(path), progress=job.progress(0, 0.05, Stage.READING))
    except GeostatsError:
        return []
    return [sheet for sheet in sheets if sheet.name == sheet_name] or sheets


def layer_sheet(job: Job, name: str) -> Sheet:
    """The source as QGIS has it, under the names of its fields."""
    source = job.source(name)
    rows = (plain_cells(feature.attributes()) for feature in features(source, progress=job.progress(0, 0.05)))
    return Sheet.of([list(map(_cell, row)) for row in (source.fields().names(), *rows)])


def _cell(value: object) -> str:
    if isinstance(value, (int, float)):
        return Stored(value)
    return "" if value is None else tidied(str(value))


def _path_in(value: Any, context: Any) -> str:
    value = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0] if context else value.staticValue()
    return value if isinstance(value, str) else ""


def _is_table_file(path: str) -> bool:
    return path.lower().rpartition(".")[2] in EXTENSIONS and os.path.isfile(path)
