"""One A4 page of a print layout: title, map, error map, legends, scale bar, north arrow and a line of notes."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsExpressionContextUtils,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont

from ..read.projection import is_in_degrees, metres_per_unit
from ..report.legend import Map, NamedLegend
from ..report.scale_bar import bar_length
from .by_band import BAND
from .styles import literal

WIDE = 1.25  # a map this much wider than tall goes across an upright page
WIDEST_WITH_SCALE = 30  # degrees; a wider map in longitude and latitude has no one scale
INK = "#1d2733"
GREY = "#566270"
FRAME_COLOUR = "#8a96a3"
# Lengths on the page are in millimetres, and sizes of text in points.
PAGE_MARGIN = 12
MAP_PADDING = 3
FOOT_OF_MAP = 12  # left free for the scale bar and the north arrow
LONG_NOTE = 520  # characters


class PaperBox(NamedTuple):
    """A rectangle on the page, measured from its top-left corner."""

    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


class _Arrangement(NamedTuple):
    """The size of a page, and where its parts go."""

    width: float
    height: float
    map: PaperBox
    legend: PaperBox
    error_map: PaperBox
    error_legend: PaperBox
    note: PaperBox


_LANDSCAPE = _Arrangement(
    width=297,
    height=210,
    map=PaperBox(12, 29, 160, 152),
    legend=PaperBox(178, 29, 107, 68),
    error_map=PaperBox(178, 113, 62, 68),
    error_legend=PaperBox(242, 113, 46, 68),
    note=PaperBox(12, 184, 273, 15),
)
_PORTRAIT = _Arrangement(
    width=210,
    height=297,
    map=PaperBox(12, 29, 186, 150),
    legend=PaperBox(12, 186, 54, 75),
    error_map=PaperBox(70, 193, 80, 66),
    error_legend=PaperBox(153, 193, 48, 66),
    note=PaperBox(12, 264, 186, 22),
)


class FrameContent(NamedTuple):
    """What one map frame shows."""

    shown: Map
    raster: Any
    overlays: Sequence[Any]  # top first
    in_legend: Sequence[Any]  # the overlays that the legend explains


class MapSheet:
    """A new page of `layout`, turned to suit maps of these bounds."""

    def __init__(self, layout: Any, bounds: tuple[float, float, float, float], crs: Any) -> None:
        self._layout = layout
        self._extent = QgsRectangle(*bounds)
        self._crs = crs
        self._page_index = layout.pageCollection().pageCount()
        self._places = _arrangement_for(self._extent)
        page = QgsLayoutItemPage(layout)
        page.setPageSize(QgsLayoutSize(self._places.width, self._places.height))
        layout.pageCollection().addPage(page)

    def fill(self, title: str, note: str, main: FrameContent, error: FrameContent | None, remark: str = "") -> None:
        """Add all the page's items.

        The `note` is on the method and its accuracy. A `remark` stands for an error map.
        """
        places = self._places
        self._add_title(title)
        frame = self._add_map("Map", main, places.map, foot=FOOT_OF_MAP)
        self._add_legend("Legend", frame, main, places.legend, size=9, title=main.shown.title)
        self._add_scale_bar(frame, places.map)
        self._add_north_arrow(frame, places.map)
        if error:
            self._add_error_map(error)
        elif remark:
            box = places.error_map
            self._add_text("Remark", remark, box._replace(width=places.width - PAGE_MARGIN - box.left), 11)
        self._add_note(note)

    def sign(self, byline: str, subtitle: str = "") -> None:
        """Say at the foot of the page what made it, when, and from which data."""
        places = self._places
        if subtitle:
            below_title = PaperBox(PAGE_MARGIN, PAGE_MARGIN + 10, places.note.width, 6)
            one_line = textwrap.shorten(subtitle, int(below_title.width / 2.1), placeholder="…")
            self._add_text("Subtitle", one_line, below_title, 10)
        box = PaperBox(PAGE_MARGIN, places.note.bottom, places.note.width, 6)
        self._add_text("Record", textwrap.shorten(byline, int(1.5 * box.width), placeholder="…"), box, 6.5, colour=GREY)

    def _add_note(self, note: str) -> None:
        size = 8.5 if len(note) < LONG_NOTE else 7
        self._add_text("Method and accuracy", note, self._places.note, size, colour=GREY)

    def _place(self, item: Any, name: str, box: PaperBox) -> None:
        self._layout.addLayoutItem(item)
        item.setId(f"{name} {self._page_index + 1}" if self._page_index else name)
        item.attemptResize(QgsLayoutSize(box.width, box.height))
        item.attemptMove(QgsLayoutPoint(box.left, box.top), page=self._page_index)

    def _add_title(self, title: str) -> None:
        box = PaperBox(PAGE_MARGIN, PAGE_MARGIN, self._places.width - 2 * PAGE_MARGIN, 14)
        size_that_fits = 4.3 * box.width / max(len(title), 1)
        size = min(19.0, max(9.0, size_that_fits))
        self._add_text("Title", title, box, size, bold=True)

    def _add_error_map(self, error: FrameContent) -> None:
        box = self._places.error_map
        heading = PaperBox(box.left, box.top - 6, self._places.width - PAGE_MARGIN - box.left, 6)
        self._add_text("Error heading", error.shown.title, heading, 10, bold=True)
        frame = self._add_map("Error map", error, box)
        self._add_legend("Error legend", frame, error, self._places.error_legend, size=8)

    def _add_text(self, name: str, text: str, box: PaperBox, size: float, bold: bool = False, colour: str = INK) -> Any:
        label = QgsLayoutItemLabel(self._layout)
        label.setText(literal(text))
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        if hasattr(label, "setTextFormat"):  # from QGIS 3.24
            label.setTextFormat(text_format(size, bold, colour))
        else:
            label.setFont(_font(size, bold))
            label.setFontColor(QColor(colour))
        self._place(label, name, box)
        return label

    def _add_map(self, name: str, content: FrameContent, box: PaperBox, foot: float = 0) -> Any:
        """Add a map frame, with this much room left free at its `foot`, and return it."""
        frame = self._add_frame(name, [*content.overlays, content.raster], box, foot)
        QgsExpressionContextUtils.setLayoutItemVariable(frame, BAND, content.shown.band + 1)
        return frame

    def _add_frame(self, name: str, layers: Sequence[Any], box: PaperBox, foot: float) -> Any:
        """Add a frame that shows these layers, the first on top, and return it."""
        frame = QgsLayoutItemMap(self._layout)
        frame.setCrs(self._crs)
        self._place(frame, name, box)
        frame.zoomToExtent(self._ground_shown(box, foot))
        frame.setLayers(list(layers))
        frame.setKeepLayerSet(True)
        frame.setFrameEnabled(True)
        frame.setFrameStrokeColor(QColor(FRAME_COLOUR))
        frame.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
        return frame

    def _ground_shown(self, box: PaperBox, foot: float) -> Any:
        """The extent of a frame in which the map is as large as fits, and is centred above the foot."""
        per_millimetre = _ground_per_millimetre(self._extent, box, foot)
        centre = self._extent.center()
        left = centre.x() - per_millimetre * box.width / 2
        top = centre.y() + per_millimetre * (box.height - foot) / 2
        return QgsRectangle(left, top - per_millimetre * box.height, left + per_millimetre * box.width, top)

    def _add_legend(
        self, name: str, frame: Any, content: FrameContent, box: PaperBox, size: float, title: str = ""
    ) -> None:
        legend = QgsLayoutItemLegend(self._layout)
        legend.setAutoUpdateModel(False)
        legend.setLinkedMap(frame)
        root = legend.model().rootGroup()
        root.removeAllChildren()
        classes = root.addLayer(content.raster)
        QgsLegendRenderer.setNodeLegendStyle(classes, QgsLegendStyle.Style.Hidden)
        # Entry 0 is the band's name, which is left out. The highest class goes on top.
        order = list(range(len(content.shown.legend.labels), 0, -1))
        if isinstance(content.shown.legend, NamedLegend):
            order.reverse()
            size = _fit_names(legend, content.shown.legend.names, box, size)
        QgsMapLayerLegendUtils.setLegendNodeOrder(classes, order)
        legend.model().refreshLayerLegend(classes)
        for layer in content.in_legend:
            root.addLayer(layer)
        letters_across = int(box.width / 2.1)
        legend.setTitle("\n".join(textwrap.wrap(literal(title), letters_across)))
        _set_font(legend.rstyle(QgsLegendStyle.Style.Title), 10, bold=True)
        _set_font(legend.rstyle(QgsLegendStyle.Style.SymbolLabel), size)
        legend.setSymbolHeight(min(3.2, 0.4 * size))
        _set_font(legend.rstyle(QgsLegendStyle.Style.Subgroup), size)
        legend.setBoxSpace(0)
        legend.setBackgroundEnabled(False)
        self._place(legend, name, box)

    def _add_scale_bar(self, frame: Any, box: PaperBox) -> None:
        if not self._has_one_scale():
            return
        metres = metres_per_unit(self._crs)  # None if the CRS has no known unit
        length, number, unit = bar_length(frame.extent().width() / 3.5, metres)
        halves_are_round = number < 1000 and f"{number:e}".startswith(("1.0", "2.0"))
        segments = 2 if halves_are_round else 1
        units = QgsUnitTypes.DistanceUnit
        bar = QgsLayoutItemScaleBar(self._layout)
        bar.setLinkedMap(frame)
        bar.setStyle("Single Box")
        bar.setUnits(units.DistanceUnknownUnit if metres is None else units.DistanceMeters)
        bar.setUnitsPerSegment(length * (metres or 1) / segments)
        bar.setMapUnitsPerScaleBarUnit(1000 if unit == "km" else 1)
        bar.setNumberOfSegments(segments)
        bar.setNumberOfSegmentsLeft(0)
        bar.setUnitLabel(unit)
        bar.setHeight(1.5)
        bar.setLabelBarSpace(1)
        bar.setTextFormat(text_format(8))
        self._place(bar, "Scale bar", PaperBox(box.left + MAP_PADDING, box.bottom - 10, 0, 0))
        bar.resizeToMinimumWidth()

    def _has_one_scale(self) -> bool:
        if not is_in_degrees(self._crs):
            return True
        has_ellipsoid = self._layout.project().ellipsoid() != "NONE"
        return bool(has_ellipsoid and self._extent.width() <= WIDEST_WITH_SCALE)

    def _add_north_arrow(self, frame: Any, box: PaperBox) -> None:
        arrow = QgsLayoutItemPicture(self._layout)
        arrow.setPicturePath(":/images/north_arrows/layout_default_north_arrow.svg")
        self._place(arrow, "North arrow", PaperBox(box.right - 11, box.bottom - FOOT_OF_MAP, 8, 10))
        arrow.setLinkedMap(frame)


def ground_per_point(bounds: tuple[float, float, float, float]) -> float:
    """The map units in a typographic point, in the main map of a sheet with these bounds."""
    extent = QgsRectangle(*bounds)
    return _ground_per_millimetre(extent, _arrangement_for(extent).map, FOOT_OF_MAP) * 25.4 / 72


def _arrangement_for(extent: Any) -> _Arrangement:
    return _PORTRAIT if extent.width() > WIDE * extent.height() else _LANDSCAPE


def _ground_per_millimetre(extent: Any, box: PaperBox, foot: float) -> float:
    room_across = box.width - 2 * MAP_PADDING
    room_down = box.height - foot - 2 * MAP_PADDING
    return float(max(extent.width() / room_across, extent.height() / room_down))


def _fit_names(legend: Any, names: Sequence[str], box: PaperBox, size: float) -> float:
    """Set named classes in as many columns as they need, and return the largest size of text that fits."""
    gap = 2.5  # that QGIS leaves above each entry
    swatch = 4.0
    legend.setSymbolWidth(swatch)
    legend.setSplitLayer(True)
    entries = len(names) + 2  # with the samples and any veil
    fitting = {}
    for columns in (1, 2, 3):
        by_height = ((box.height - 10) / math.ceil(entries / columns) - gap) / 0.42  # mm for each point of the size
        by_width = (box.width / columns - swatch - 4) / (0.2 * max(map(len, names)))
        fitting[columns] = min(size, by_height, by_width)
    columns = max(fitting, key=fitting.__getitem__)
    legend.setColumnCount(columns)
    return max(fitting[columns], 4.0)


def _set_font(legend_style: Any, size: float, bold: bool = False) -> None:
    if hasattr(legend_style, "setTextFormat"):  # in later versions of QGIS
        legend_style.setTextFormat(text_format(size, bold))
    else:
        legend_style.setFont(_font(size, bold))


def _font(size: float, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


def text_format(size: float, bold: bool = False, colour: str = INK) -> Any:
    text = QgsTextFormat.fromQFont(_font(size, bold))
    text.setColor(QColor(colour))
    return text
