"""A shapefile keeps numbers as text with a fixed number of decimals, which would round 3e-16 to 0."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsField, QgsFields
from qgis.PyQt.QtCore import QVariant

USUAL_WIDTH, USUAL_DECIMALS = 23, 15  # what GDAL gives a field without a length; QGIS counts without the point
WIDEST = 250  # of the format's 255 characters
DIGITS = 15


def wide_enough(fields: Any, rows: Sequence[Sequence[Any]]) -> Any:
    """The fields, with those widened whose numbers would lose digits."""
    widened = QgsFields()
    for index, field in enumerate(map(QgsField, fields)):
        if field.type() == QVariant.Double:
            cells = (row[index] for row in rows)
            _widen(field, [abs(cell) for cell in cells if isinstance(cell, float) and cell and math.isfinite(cell)])
        widened.append(field)
    return widened


def _widen(field: Any, sizes: list[float]) -> None:
    if not sizes:
        return
    width, decimals = (field.length(), field.precision()) if field.length() > 0 else (USUAL_WIDTH, USUAL_DECIMALS)
    whole = min(len(f"-{max(sizes):.0f}"), WIDEST - 1)
    if whole + decimals > width or any(abs(round(size, decimals) - size) > 1e-12 * size for size in sizes):
        decimals = min(max(DIGITS - 1 - math.floor(math.log10(min(sizes))), 1), WIDEST - whole)
        field.setLength(whole + decimals + 1)  # rounding up may add a digit
        field.setPrecision(decimals)
