"""Which layers hide which. QGIS draws labels last, so those of a hidden layer would show through the map above it."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt

LABELLED = "isarithm/labelled"  # the property that marks the layers that we gave labels
OUTPUT = "isarithm/output"  # and the one that marks all that we loaded
MOSTLY = 0.8  # of an extent; those of neighbouring fields overlap less


def is_solid(layer: Any) -> bool:
    """Whether it is a raster, or has filled polygons."""
    if not isinstance(layer, QgsVectorLayer) or layer.renderer() is None:
        return isinstance(layer, QgsRasterLayer)
    parts = (part for symbol in layer.renderer().symbols(QgsRenderContext()) for part in symbol.symbolLayers())
    return any(
        part.layerType() == "SimpleFill" and part.brushStyle() == Qt.BrushStyle.SolidPattern and part.color().alpha()
        for part in parts
    )


def covers(upper: Any, lower: Any, share: float = MOSTLY) -> bool:
    project, beneath = QgsProject.instance(), lower.extent()
    order = project.layerTreeRoot().layerOrder()
    if upper not in order or lower not in order[order.index(upper) + 1 :]:
        return False
    try:
        above = QgsCoordinateTransform(upper.crs(), lower.crs(), project).transformBoundingBox(upper.extent())
    except QgsCsException:
        return False
    return bool(above.intersects(beneath) and above.intersect(beneath).area() >= share * beneath.area())


def hiding(new: list[Any], inputs: list[Any]) -> list[str]:
    """Ids of the layers that hide the `new` ones. Of ours only `inputs` count: a model's steps load in any order."""
    shown = QgsProject.instance().layerTreeRoot().checkedLayers()
    others = (layer for layer in shown if layer not in new and (layer in inputs or not layer.customProperty(OUTPUT)))
    above = (upper for upper in others if any(covers(upper, lower, 0 if upper in inputs else 0.5) for lower in new))
    return [upper.id() for upper in above if is_solid(upper)]


def switch_off_covered(new: list[Any], inputs: list[Any]) -> None:
    """Our earlier labels beneath the `new` layers, and filled polygons among the `inputs` that would tint them."""
    root = QgsProject.instance().layerTreeRoot()
    shown = root.checkedLayers()
    for upper in (layer for layer in new if layer in shown and is_solid(layer)):
        is_translucent = isinstance(upper, QgsVectorLayer) and upper.opacity() < 1
        for lower in (layer for layer in shown if layer not in new):
            tints = is_translucent and lower in inputs and isinstance(lower, QgsVectorLayer) and is_solid(lower)
            if (tints or (lower.customProperty(LABELLED) and lower.labelsEnabled())) and covers(upper, lower):
                root.findLayer(lower).setItemVisibilityChecked(False)
