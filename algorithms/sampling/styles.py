"""How sampling points are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsCategorizedSymbolRenderer, QgsGraduatedSymbolRenderer, QgsRendererCategory, QgsRendererRange

from ..shared.report.legend import Legend
from ..shared.report.palettes import VALUES
from ..shared.report.plots import ACCENT, INK, SERIES
from ..shared.write.styles import Style, label, marker

COLOURS = (INK, ACCENT, *SERIES[2:])
MOST_LABELLED = 200


def by_role(roles: Sequence[str], label_field: str = "id") -> Style:
    """A colour for each role, with later ones smaller."""

    def style(layer: Any) -> None:
        categories = []
        for index, role in enumerate(roles):
            symbol = marker(COLOURS[index % len(COLOURS)], max(2.6 - 0.3 * index, 1.4), outline="white")
            symbol.symbolLayer(0).setStrokeWidth(0.35)  # so that it shows on a dark map
            categories.append(QgsRendererCategory(role, symbol, role))
        layer.setRenderer(QgsCategorizedSymbolRenderer("role", categories))

    return with_ids(style, label_field)


def by_rank(points: int) -> Style:
    """In up to five classes of about equal size."""
    classes = min(5, points)
    edges = [points * index // classes for index in range(classes + 1)]
    colours = Legend(tuple(edges[1:-1]), VALUES).colours

    def style(layer: Any) -> None:
        ranges = [
            QgsRendererRange(
                low + 1, high, marker(colour, 3.6, "diamond"), str(high) if high == low + 1 else f"{low + 1} to {high}"
            )
            for low, high, colour in zip(edges, edges[1:], colours)
        ]
        layer.setRenderer(QgsGraduatedSymbolRenderer("rank", ranges))

    return with_ids(style)


def with_ids(style: Style, label_field: str = "id") -> Style:
    """The style, with labels if the design is small."""

    def labelled(layer: Any) -> None:
        is_complete = "id" in layer.fields().names()  # waypoints have only names
        if is_complete:
            style(layer)
        if layer.featureCount() <= MOST_LABELLED:
            label(layer, f'"{label_field}"' if is_complete else '"name"')

    return labelled
