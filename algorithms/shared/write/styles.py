"""Naming and styling outputs as QGIS loads them."""

from __future__ import annotations

import math
import re
from collections import deque
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProperty,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ....geostats.support.arrays import Array
from ..report.legend import Legend
from ..report.palettes import DIVERGING, Palette
from ..run.job import Job
from .layer_order import LABELLED, Panel, panel_of

Style = Callable[[Any], None]  # styles the layer that it is given
OPEN_END = 1e300  # the limit of an outermost class

# QGIS keeps only the C++ half of a post-processor, so the Python half must stay alive until it has run.
_post_processors: deque[Any] = deque(maxlen=10_000)


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    """Styles a layer once QGIS has loaded it, and gives it its place in the Layers panel."""

    def __init__(self, style: Style | None, panel: Panel, height: int, visible: bool) -> None:
        super().__init__()
        self.style = style
        self.panel = panel
        self.height = height
        self.visible = visible

    def attach(self, details: Any) -> None:
        self.panel.awaited += 1
        _post_processors.append(self)
        details.setPostProcessor(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self.style is not None:
            self.style(layer)
        layer.triggerRepaint()
        self.panel.add(layer, self.height, self.visible)
        self.panel.arrived()


def present(job: Job, name: str, title: str, style: Style | None = None, visible: bool = True) -> None:
    """Give the output `name` a layer name and a style, if QGIS is going to load it. `style` must hold no large data."""
    destination = job.results.get(name)
    if not destination or not job.context.willLoadLayerOnCompletion(destination):
        return
    details = job.context.layerToLoadOnCompletionDetails(destination)
    # A name that the user gave to a model's output is kept.
    if details.name in ("", name, job.algorithm.parameterDefinition(name).description()):
        _name_layer(details, title, destination)
    height = height_of(job, name)
    details.layerSortKey = height  # read from QGIS 3.32 on
    panel = panel_of(job)
    panel.subject = job.report.subject or panel.subject or title.partition(":")[0]
    _PostProcessor(style, panel, height, visible).attach(details)


def present_beside(context: Any, output: str, title: str, style: Style) -> None:
    """Name and style the output of one of QGIS's own steps in a model, and place it among the layers of ours."""
    to_load = {each: context.layerToLoadOnCompletionDetails(each) for each in context.layersToLoadOnCompletion()}
    post_processors = [details.postProcessor() for details in to_load.values()]
    ours = [each for each in post_processors if isinstance(each, _PostProcessor)]
    panel = ours[0].panel if ours else Panel(None)
    for destination, details in to_load.items():
        if details.name == output:
            _name_layer(details, title, destination)
            _PostProcessor(style, panel, height=0, visible=True).attach(details)


def _name_layer(details: Any, title: str, destination: str) -> None:
    """Name a layer by its title, and by its file too if the user chose that."""
    path = Path(destination)
    is_chosen_file = path.is_absolute() and not destination.startswith(QgsProcessingUtils.tempFolder())
    details.name = f"{title} ({path.stem})" if is_chosen_file and path.stem != title else title
    details.forceName = True


def height_of(job: Job, name: str) -> int:
    """An output's rank from the bottom. Features lie above rasters, and otherwise the order is the dialog's."""
    outputs = sorted(job.algorithm.destinationParameterDefinitions(), key=lambda output: output.type() != "sink")
    top_first = [output.name() for output in outputs]
    return len(top_first) - top_first.index(name)


def literal(text: str) -> str:
    """Text for a legend or a layout, which would evaluate [% … %] as an expression. A space of no width stops that."""
    return re.sub(r"\[%(?=.*%\])", "[\u200b%", text, flags=re.DOTALL)


def marker(colour: str, size: float = 2.4, shape: str = "circle", outline: str = "#333333") -> Any:
    """A point symbol. Its size is in millimetres."""
    return QgsMarkerSymbol.createSimple({"name": shape, "color": colour, "size": str(size), "outline_color": outline})


def standardised_errors(field: str) -> Style:
    """Points coloured by a standardised error: blue where the prediction was too high, red where too low."""
    classes = (  # the lower and upper limits, the marker's size, and the label
        (-OPEN_END, -2.0, 3.6, "below -2"),
        (-2.0, -1.0, 2.6, "-2 to -1"),
        (-1.0, 1.0, 1.8, "-1 to 1"),
        (1.0, 2.0, 2.6, "1 to 2"),
        (2.0, OPEN_END, 3.6, "above 2"),
    )

    def style(layer: Any) -> None:
        ranges = [
            QgsRendererRange(low, high, marker(colour, size), text)
            for (low, high, size, text), colour in zip(classes, DIVERGING)
        ]
        layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))

    return style


def graduated(field: str, values: Array, palette: Palette, unit: str = "") -> Style:
    """Points or polygons in round classes that suit `values`."""
    legend = Legend.of(values, palette, unit)

    def style(layer: Any) -> None:
        layer.setRenderer(in_classes(field, legend, lambda: QgsSymbol.defaultSymbol(layer.geometryType())))

    return style


def in_classes(field: str, legend: Legend, new_symbol: Callable[[], Any]) -> Any:
    """A renderer that gives a symbol the colour of each of the legend's classes."""
    limits = (-OPEN_END, *legend.tops(OPEN_END))
    ranges = []
    for low, high, colour, text in zip(limits, limits[1:], legend.colours, legend.labels):
        symbol = new_symbol()
        symbol.setColor(QColor(colour))
        ranges.append(QgsRendererRange(low, high, symbol, literal(text)))
    return QgsGraduatedSymbolRenderer(field, ranges)


def plain_outlines(layer: Any) -> None:
    look = {"style": "no", "outline_color": "#111111", "outline_width": "0.45"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))


def outlined(field: str, values: Array, unit: str = "") -> Style:
    """Polygons that let the map beneath them show, each labelled with its value to about three digits."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    places = 2 - math.floor(math.log10(largest))
    number = f"format_number(round({QgsExpression.quotedColumnRef(field)}, {places}), {max(0, places)})"
    suffix = QgsExpression.quotedString(f" {unit}".rstrip())

    def style(layer: Any) -> None:
        plain_outlines(layer)
        label(layer, f"{number} || {suffix}")

    return style


def sized_and_coloured(layer: Any, symbol: Any, size: str, colour: str) -> None:
    """Draw points with a `marker` whose size and colour follow two expressions."""
    symbol.setDataDefinedSize(QgsProperty.fromExpression(size))
    symbol.symbolLayer(0).setDataDefinedProperty(
        QgsSymbolLayer.Property.PropertyFillColor, QgsProperty.fromExpression(colour)
    )
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def label(layer: Any, expression: str) -> None:
    """Label each feature with an expression's value."""
    settings = label_settings(expression, size=9)
    settings.dist = 2.5
    switch_on_labels(layer, settings)


def label_settings(expression: str, size: float, halo_width: float = 1.0, is_italic: bool = False) -> Any:
    """Settings for black labels with a white halo. `size` is in points, and `halo_width` in millimetres."""
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(halo_width)
    text = QgsTextFormat()
    text.setColor(QColor("black"))
    text.setSize(size)
    text.setBuffer(halo)
    if is_italic:
        font = text.font()
        font.setItalic(True)
        text.setFont(font)
    settings = QgsPalLayerSettings()
    settings.setFormat(text)
    settings.fieldName = expression
    settings.isExpression = True
    return settings


def switch_on_labels(layer: Any, settings: Any) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
    layer.setCustomProperty(LABELLED, True)
