"""How sampling points are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsCategorizedSymbolRenderer, QgsRendererCategory

from ..shared.report.plots import ACCENT, INK, SERIES
from ..shared.write.styles import Style, label, marker

COLOURS = (INK, ACCENT, *SERIES[2:])
MOST_LABELLED = 200


def by_role(roles: Sequence[str]) -> Style:
    """A colour for each role, with later ones smaller."""

    def style(layer: Any) -> None:
        categories = [
            QgsRendererCategory(role, marker(COLOURS[index % len(COLOURS)], max(2.6 - 0.3 * index, 1.4)), role)
            for index, role in enumerate(roles)
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer("role", categories))

    return with_ids(style)


def with_ids(style: Style) -> Style:
    """The style, with labels if the design is small."""

    def labelled(layer: Any) -> None:
        is_complete = "id" in layer.fields().names()  # waypoints have only names
        if is_complete:
            style(layer)
        if layer.featureCount() <= MOST_LABELLED:
            label(layer, '"id"' if is_complete else '"name"')

    return labelled
