"""Samples with their values printed beside them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import (
    QgsGeometry,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProperty,
    QgsSimpleLineCallout,
    QgsSymbolLayer,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import Qt

from ..report.legend import Legend
from ..report.posting import TEXT_SIZE, Posting, label_offsets
from .by_band import draw_band
from .shape_layers import features_layer, shape_layer
from .styles import in_classes, label_settings, marker, switch_on_labels

MEASURED = "Measured values"  # the name of their layer
WHITE_DOT = 1.6  # millimetres
COLOURED_DOT = 3.0
SMALL_COLOURED_DOT = 1.6
MANY_DOTS = 200
SHORTEST_LEADER = 2.4  # millimetres. A label that lies further from its dot gets a line to it


def postings_layer(postings: Mapping[int, Posting], crs: Any, band: int, ground_per_point: float) -> Any:
    """One layer for the postings of these bands, which shows those of `band` at first.

    The labels keep clear of each other at the scale of the printed page, and at any larger one.
    """
    shapes = []
    columns: dict[str, list[Any]] = {"band": [], "label": [], "colour": [], "size": [], "shift": []}
    for number, posting in postings.items():
        size = len(posting.xy)
        shapes += [QgsGeometry.fromPointXY(QgsPointXY(*position)) for position in posting.xy.tolist()]
        columns["band"] += [number + 1] * size
        columns["label"] += posting.labels or [""] * size
        columns["colour"] += posting.colours
        offsets = label_offsets(posting.xy / ground_per_point, posting.labels) or [(np.zeros(2), False)] * size
        columns["shift"] += [f"{right:.1f},{-up:.1f}" for (right, up), _ in offsets]
        columns["size"] += [_dot_size(posting)] * size
    layer = features_layer(shapes, columns, crs, MEASURED)
    symbol = marker("white", WHITE_DOT)
    symbol.setDataDefinedSize(QgsProperty.fromField("size"))
    fill = QgsSymbolLayer.Property.PropertyFillColor
    symbol.symbolLayer(0).setDataDefinedProperty(fill, QgsProperty.fromField("colour"))
    draw_band(layer, symbol, band)
    switch_on_labels(layer, _labels_beside_dots())
    return layer


def key_layer(legend: Legend, crs: Any) -> Any:
    """A layer that is never drawn, and gives a layout's legend the classes of coloured samples, the highest first."""
    layer = shape_layer(QgsGeometry.fromPointXY(QgsPointXY(0, 0)), crs, "Samples, by value")
    layer.setRenderer(in_classes("id", legend, lambda: marker("white", COLOURED_DOT)))
    layer.renderer().sortByValue(Qt.SortOrder.DescendingOrder)
    return layer


def _dot_size(posting: Posting) -> float:
    if posting.legend is None:
        return WHITE_DOT
    return COLOURED_DOT if len(posting.xy) < MANY_DOTS else SMALL_COLOURED_DOT


def _labels_beside_dots() -> Any:
    settings = label_settings('"label"', size=TEXT_SIZE, halo_width=1.1)
    settings.placement = QgsPalLayerSettings.Placement.OverPoint
    settings.offsetUnits = QgsUnitTypes.RenderUnit.RenderPoints
    settings.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.OffsetXY, QgsProperty.fromField("shift"))
    leader = QgsSimpleLineCallout()
    leader.setEnabled(True)
    leader.setMinimumLength(SHORTEST_LEADER)
    leader.lineSymbol().setWidth(0.15)
    settings.setCallout(leader)
    settings.priority = 10  # above the contours' labels
    settings.displayAll = True  # a crowded value is better than a missing one
    return settings
