"""Rasters in classes: their renderer, and the file from which QGIS takes it when one is opened again."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ..report.legend import Legend
from ..run.settings import NEEDS_HEADING
from .raster_writer import RasterWriter

OURS = 'writtenBy="Isarithm"'  # QGIS drops it when a user saves the style


def colour_in(layer: Any, legend: Legend, band: int) -> None:
    layer.setRenderer(classed_renderer(legend, band, layer.dataProvider()))


def head_legend(layer: Any, heading: str) -> None:
    """In place of "Band 1 (Gray)", until another band is shown."""
    layer.removeCustomProperty(NEEDS_HEADING)
    layer_id, shown = layer.id(), (layer.renderer().type(), layer.renderer().usesBands())

    def head() -> None:
        # Looked up each time, since nodes are replaced as they move.
        node = QgsProject.instance().layerTreeRoot().findLayer(layer_id)
        if node is not None and node.layer() is not None:
            renderer = node.layer().renderer()
            if renderer and (renderer.type(), renderer.usesBands()) == shown:
                QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, heading)
            else:
                node.removeCustomProperty("legend/label-0")
            node.layer().legend().itemsChanged.emit()

    head()
    layer.rendererChanged.connect(head)


def classed_renderer(legend: Legend, band: int, provider: Any = None) -> Any:
    breaks, colours = legend.breaks, [QColor(colour) for colour in legend.colours]
    low, high = legend.span
    stops = [QgsGradientStop(index / len(breaks), colour) for index, colour in enumerate(colours)]
    gradient = QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1])
    ramp = QgsColorRampShader(low, high, gradient, QgsColorRampShader.Type.Discrete)
    items = zip(legend.tops(math.inf), colours, legend.labels)
    ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(*item) for item in items])
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(provider, band + 1)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.setShader(shader)
    return renderer


def save_style(writer: RasterWriter, renderer: Any) -> None:
    """Beside the raster, unless the user has a style of their own there."""
    existing = Path(writer.destination).with_suffix(".qml")
    if existing.exists() and not (existing.is_file() and OURS.encode() in existing.read_bytes()):
        writer.job.note(f'"{existing.name}" is kept, so the raster will open with that style.')
        return
    document = QDomDocument()
    document.setContent(
        f'<qgis version="3.22.0" styleCategories="Symbology|CustomProperties" {OURS}><pipe/>'
        f'<customproperties><property key="{NEEDS_HEADING}" value="true"/></customproperties></qgis>'
    )
    renderer.writeXml(document, document.documentElement().firstChildElement())
    text = document.toString(2).replace("\0", "")  # QGIS writes an unset character as NUL, which XML does not allow
    Path(writer.path).with_suffix(".qml").write_text(text, encoding="utf-8", errors="replace")
