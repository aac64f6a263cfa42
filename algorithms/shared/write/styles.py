"""Naming and styling outputs as QGIS loads them."""

from __future__ import annotations

from collections import deque
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterShader,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ....geostats.messages.wording import figure
from ....geostats.runtime.arrays import Array
from ..report.palettes import DIVERGING, Palette
from ..run.job import Job
from .layer_order import stack

Style = Callable[[Any], None]

# QGIS keeps only the C++ half of a post-processor, so the Python half must stay alive until it has run.
_post_processors: deque[Any] = deque(maxlen=10_000)


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style, height: int, loaded: dict[int, str]) -> None:
        super().__init__()
        self.style, self.height, self.loaded = style, height, loaded

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.style(layer)
        layer.triggerRepaint()
        self.loaded[self.height] = layer.id()
        stack(self.loaded[height] for height in sorted(self.loaded, reverse=True))


def present(job: Job, name: str, title: str, style: Style | None = None) -> None:
    """Give the output `name` a layer name and a style, if QGIS is going to load it. `style` must hold no large data."""
    destination = job.results.get(name)
    if not destination or not job.context.willLoadLayerOnCompletion(destination):
        return
    details = job.context.layerToLoadOnCompletionDetails(destination)
    # A name that the user gave to a model's output is kept.
    if details.name in ("", name, job.algorithm.parameterDefinition(name).description()):
        is_chosen_file = Path(destination).is_absolute() and not destination.startswith(QgsProcessingUtils.tempFolder())
        details.name = f"{title} ({Path(destination).stem})" if is_chosen_file else title
        details.forceName = True
    if style is not None:
        height = _height(job, name)
        details.layerSortKey = height  # read from QGIS 3.32 on
        _post_processors.append(_PostProcessor(style, height, job.loaded_layers))
        details.setPostProcessor(_post_processors[-1])


def _height(job: Job, name: str) -> int:
    """Features lie above rasters, and otherwise the outputs are in the order of the dialog."""
    outputs = sorted(job.algorithm.destinationParameterDefinitions(), key=lambda output: output.type() != "sink")
    return len(outputs) - [output.name() for output in outputs].index(name)


def _gradient(palette: Palette) -> Any:
    stops = [QgsGradientStop(index / (len(palette) - 1), QColor(colour)) for index, colour in enumerate(palette)]
    return QgsGradientColorRamp(QColor(palette[0]), QColor(palette[-1]), False, stops[1:-1])


def raster_ramp(palette: Palette, low: float, high: float, band: int = 1) -> Style:
    def style(layer: Any) -> None:
        colours = [QColor(colour) for colour in palette]
        ramp = QgsColorRampShader(low, high, _gradient(palette))
        values = np.linspace(low, high, len(colours)).tolist()
        ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(v, c, figure(v)) for v, c in zip(values, colours)])
        legend = ramp.legendSettings()
        legend.setMinimumLabel(figure(low))
        legend.setMaximumLabel(figure(high))
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        renderer.setShader(shader)
        layer.setRenderer(renderer)

    return style


def marker(colour: str, size: float = 2.4, shape: str = "circle") -> Any:
    return QgsMarkerSymbol.createSimple({"name": shape, "color": colour, "size": str(size), "outline_color": "#333333"})


def standardised_errors(field: str) -> Style:
    """Points coloured by a standardised error: blue where the prediction was too high, red where too low."""

    def style(layer: Any) -> None:
        edges = (-1e300, -2.0, -1.0, 1.0, 2.0, 1e300)
        labels = ("below -2", "-2 to -1", "-1 to 1", "1 to 2", "above 2")
        classes = [
            QgsRendererRange(low, high, marker(colour, size), label)
            for low, high, colour, size, label in zip(edges, edges[1:], DIVERGING, (3.6, 2.6, 1.8, 2.6, 3.6), labels)
        ]
        layer.setRenderer(QgsGraduatedSymbolRenderer(field, classes))

    return style


def graduated(field: str, values: Array, palette: Palette, classes: int = 7) -> Style:
    """Points or polygons in classes that each hold about as many of `values`."""
    known = values[np.isfinite(values)]
    edges = np.unique(np.percentile(known, np.linspace(0, 100, classes + 1))).tolist() if known.size else []
    is_whole = values.dtype.kind == "i"
    edges = np.unique(np.floor(edges)).tolist() if is_whole else edges
    edges = edges * 2 if len(edges) == 1 else edges

    def style(layer: Any) -> None:
        ranges = []
        for index, (low, high) in enumerate(zip(edges, edges[1:])):
            symbol = QgsSymbol.defaultSymbol(layer.geometryType())
            symbol.setColor(_gradient(palette).color(index / max(1, len(edges) - 2)))
            # Some formats round the values, which could then fall just outside the outer classes.
            slack = 1e-6 * (abs(low) + abs(high))
            bounds = (low - slack * (index == 0), high + slack * (index == len(edges) - 2))
            first = low + 1 if is_whole and index else low  # a class holds its upper edge, but not its lower one
            text = figure(high) if first == high else f"{figure(first)} to {figure(high)}"
            ranges.append(QgsRendererRange(*bounds, symbol, text))
        if ranges:
            layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))

    return style


def sized_and_coloured(layer: Any, symbol: Any, size: str, colour: str) -> None:
    """Draw points with a `marker` whose size and colour follow two expressions."""
    symbol.setDataDefinedSize(QgsProperty.fromExpression(size))
    symbol.symbolLayer(0).setDataDefinedProperty(
        QgsSymbolLayer.Property.PropertyFillColor, QgsProperty.fromExpression(colour)
    )
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def label(layer: Any, expression: str) -> None:
    halo, text, settings = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    text.setBuffer(halo)
    text.setSize(9)
    settings.setFormat(text)
    settings.fieldName, settings.isExpression, settings.dist = expression, True, 2.5
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
