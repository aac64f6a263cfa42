"""Colours that read well in light and dark themes."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.PyQt.QtGui import QPalette


class Theme(NamedTuple):
    paper: str
    ink: str
    muted: str
    grid: str
    data: str
    model: str
    selected: str
    warning: str
    error: str
    directions: tuple[str, ...]


LIGHT = Theme(
    paper="#ffffff",
    ink="#22262b",
    muted="#5f6770",
    grid="#e6e8eb",
    data="#3b528b",
    model="#c8402e",
    selected="#ffc400",
    warning="#8a5200",
    error="#b3261e",
    directions=("#2166ac", "#c8402e", "#1b8558", "#8a4fb5"),
)
DARK = Theme(
    paper="#222222",
    ink="#e4e4e4",
    muted="#aaaaaa",
    grid="#3a3a3a",
    data="#8ab4f8",
    model="#ff8a70",
    selected="#ffe100",
    warning="#f2c063",
    error="#ff8f87",
    directions=("#8ab4f8", "#ff8a70", "#5ed39a", "#d2a3f5"),
)


def theme_of(widget: Any) -> Theme:
    """By the window's colour, since QGIS's themes make inner widgets transparent."""
    return DARK if widget.window().palette().color(QPalette.ColorRole.Window).lightness() < 128 else LIGHT
