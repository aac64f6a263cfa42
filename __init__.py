"""Isarithm: geostatistics for QGIS. `isarithm.geostats` also works without QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .plugin.plugin import IsarithmPlugin

    return IsarithmPlugin(iface)
