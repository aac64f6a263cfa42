"""Rows that QGIS leaves out of a delimited text layer without a word, because it cannot read their positions."""

from __future__ import annotations

import os

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ....geostats.messages.wording import count, quoted
from ..run.job import Job

LARGEST_FILE = 10_000_000  # bytes: a second reading cannot be cancelled, so it must be short
POSITION_OPTIONS = ("xField", "yField", "zField", "mField", "wktField", "geomType", "spatialIndex", "watchFile")


def warn_of_dropped_rows(job: Job, name: str) -> None:
    layer = job.algorithm.parameterAsVectorLayer(job.parameters, name, job.context)
    if layer is None or layer.providerType() != "delimitedtext" or layer.subsetString() or not layer.isSpatial():
        return
    address = QUrl.fromEncoded(layer.source().encode())
    if not os.path.isfile(address.toLocalFile()) or os.path.getsize(address.toLocalFile()) > LARGEST_FILE:
        return
    options = QUrlQuery(address)
    for option in POSITION_OPTIONS:
        options.removeAllQueryItems(option)
    options.addQueryItem("geomType", "none")
    address.setQuery(options)
    loading = QgsVectorLayer.LayerOptions(False)
    loading.skipCrsValidation = True
    table = QgsVectorLayer(bytes(address.toEncoded()).decode(), "", "delimitedtext", loading)
    dropped = table.featureCount() - layer.featureCount()
    if table.isValid() and dropped > 0:
        job.warn(
            f"QGIS left {count(dropped, 'row')} of the file out of the layer {quoted([layer.name()], 80)}, because "
            "their coordinates are not numbers to it. Correct them, or load the file again with the right setting "
            'of "Decimal separator is comma".'
        )
