"""Heading the legends of our rasters with the name of the band, where QGIS would put "Band 1: zinc (Gray)"."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsRasterLayer

from ..algorithms.shared.run.settings import NEEDS_HEADING


class Headings:
    """A saved style cannot hold a heading, so it asks for one."""

    def __init__(self) -> None:
        QgsProject.instance().legendLayersAdded.connect(self._head)

    def stop(self) -> None:
        QgsProject.instance().legendLayersAdded.disconnect(self._head)

    def _head(self, layers: list[Any]) -> None:
        for layer in layers:
            if isinstance(layer, QgsRasterLayer) and layer.customProperty(NEEDS_HEADING) and layer.renderer():
                from ..algorithms.shared.write.raster_style import band_name, head_legend  # needs numpy

                head_legend(layer, band_name(layer))
