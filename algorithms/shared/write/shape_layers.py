"""Layers of one shape that need no file."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer, QgsVirtualLayerDefinition, QgsWkbTypes


def shape_layer(shape: Any, crs: Any, name: str) -> Any:
    """A virtual layer, since a project saves that with its shape, where it would lose a scratch layer's."""
    shape, definition, options = QgsGeometry(shape), QgsVirtualLayerDefinition(), QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    shape.convertToMultiType()
    definition.setQuery(f"SELECT 1 AS id, GeomFromWKB(x'{bytes(shape.asWkb()).hex()}') AS geometry")
    definition.setUid("id")
    definition.setGeometryField("geometry")
    definition.setGeometryWkbType(shape.wkbType())
    layer = QgsVectorLayer(definition.toString(), name, "virtual", options)
    if not layer.isValid():  # QGIS can be built without virtual layers
        layer, feature = QgsVectorLayer(QgsWkbTypes.displayString(shape.wkbType()), name, "memory"), QgsFeature()
        feature.setGeometry(shape)
        layer.dataProvider().addFeature(feature)
    layer.setCrs(crs)
    return layer
