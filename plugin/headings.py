"""Heading the legends of our rasters with the name of the band, where QGIS would put "Band 1: zinc (Gray)"."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QTimer

from ..algorithms.shared.run.settings import NEEDS_HEADING


class Headings:
    """A saved style cannot hold a heading, so it asks for one."""

    def __init__(self) -> None:
        # It waits, since the desktop may load a raster's style after adding it.
        self._timer = QTimer(singleShot=True, timeout=head_legends)
        QgsProject.instance().legendLayersAdded.connect(self._added)

    def stop(self) -> None:
        QgsProject.instance().legendLayersAdded.disconnect(self._added)
        self._timer.stop()

    def _added(self, _layers: Any) -> None:
        self._timer.start()


def band_name(layer: Any) -> str:
    """Of the band on show, without its number."""
    return str(layer.bandName(next(iter(layer.renderer().usesBands()), 1)).split(": ", 1)[-1])


def head_legends() -> None:
    for layer in QgsProject.instance().mapLayers().values():
        if isinstance(layer, QgsRasterLayer) and layer.customProperty(NEEDS_HEADING) and layer.renderer():
            from ..algorithms.shared.write.raster_style import head_legend  # needs numpy

            head_legend(layer, band_name(layer))
