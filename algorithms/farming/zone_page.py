"""The page for the operator: a map of the zones, a table of their rates and product, and lines to fill in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsLayoutMeasurement, QgsPrintLayout
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...geostats.support.arrays import Array
from ..shared.report.answers import about
from ..shared.run.job import Job
from ..shared.run.record.record import byline
from ..shared.write.feature_sink import plain_file
from ..shared.write.map_sheet import FOOT_OF_MAP, FRAME_COLOUR, GREY, MapSheet, PaperBox
from ..shared.write.print_layout import export_pdf, printing_project
from ..shared.write.styles import Style, label_settings, switch_on_labels
from .zone_polygons import zones_layer
from .zone_rasters import ZoningRasters
from .zone_rates import AreaUnit, rate_text

# Lengths on the page are in millimetres, and sizes of text in points.
GAP = 6
ZONE_COLUMN = 14
FEW_ZONES = 8  # more get smaller rows
LINE_SPACING = 8.5  # of the lines to fill in
TO_FILL_IN = ("Product and unit", "Date and operator", "Amount used")


@dataclass
class ZonePage:
    """What the page shows. Without a column `rate`, it is a map of the zones with their means."""

    title: str
    rasters: ZoningRasters
    polygons: list[Any]
    columns: Mapping[str, Array]
    means: list[str]  # of the first raster, as they are to be printed
    colours: list[str]  # of all the zones, even empty ones
    style: Style
    unit: AreaUnit

    def write_pdf(self, job: Job, path: str) -> None:
        crs = self.rasters.crs
        with printing_project(job, crs) as project:
            layer = project.addMapLayer(self._labelled_layer(job))
            layout = QgsPrintLayout(project)
            layout.setName(self.title)
            extent = layer.extent()
            bounds = (extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum())
            sheet = _ZoneSheet(layout, bounds, crs)
            colours = [self.colours[zone - 1] for zone in self.columns["zone"]]
            blanks = TO_FILL_IN if "rate" in self.columns else ()
            sheet.fill_with_zones(self.title, self._note(job), layer, self._table(), colours, blanks)
            sheet.sign(byline(job))
            export_pdf(layout, path)

    def _labelled_layer(self, job: Job) -> Any:
        """Every patch bears its rate, or else its zone's number, so that the page can be read without colour."""
        crs = self.rasters.crs
        layer = zones_layer(job, self.polygons, crs, crs, self.columns)
        layer.updateExtents()
        self.style(layer)
        if "rate" in self.columns:
            pairs = zip(self.columns["zone"].tolist(), self.columns["rate"].tolist())
            cases = " ".join(f"WHEN \"zone\" = {zone} THEN '{rate_text(rate)}'" for zone, rate in pairs)
            expression = f"CASE {cases} END"
        else:
            expression = '"zone"'
        settings = label_settings(expression, size=11, halo_width=1.3)
        settings.labelPerPart = True
        settings.placement = settings.Placement.Horizontal
        switch_on_labels(layer, settings)
        return layer

    def _table(self) -> dict[str, list[str]]:
        """Its columns by their headings. The last row is that of the whole field."""
        areas = self.columns[self.unit.column]
        table = {"Zone": [*map(str, self.columns["zone"].tolist()), "Field"]}
        rates = self.columns.get("rate")
        if rates is not None:
            mean_rate = about(rates @ areas / areas.sum(), "", 4)
            table[f"Rate per {self.unit.symbol}"] = [*map(rate_text, rates.tolist()), f"mean {mean_rate}"]
        else:
            table["Mean"] = [*self.means, ""]
        table[f"Area ({self.unit.symbol})"] = _aligned([*areas.tolist(), areas.sum()])
        if rates is not None:
            table["Product"] = _aligned([*(rates * areas).tolist(), rates @ areas])
        return table

    def _note(self, job: Job) -> str:
        sentences = [f"The zones are drawn from {self.rasters.subject}."]
        if "rate" not in self.columns:
            return " ".join([*sentences, "The numbers on the map are the zones."])
        sentences.append(
            f"The numbers on the map are rates per {self.unit.name}. Product is rate times area, with nothing added "
            "for overlaps."
        )
        if job.has("RATE_FORMULA"):
            sentences.append(f"The rates follow the formula {' '.join(job.text('RATE_FORMULA').split())}.")
        if step := job.number("RATE_STEP"):
            sentences.append(f"They are rounded to steps of {rate_text(step)}.")
        saved = Path(plain_file(job, "OUTPUT"))
        if saved.suffix.lower() == ".shp":
            sentences.insert(0, f'On the controller, load {saved.name} and choose the column "rate".')
        return " ".join(sentences)


def _aligned(numbers: list[float]) -> list[str]:
    """All with the decimals that give the largest four digits."""
    whole_digits = len(f"{max(numbers):.0f}")
    decimals = max(4 - whole_digits, 0)
    return [f"{number:,.{decimals}f}" for number in numbers]


class _ZoneSheet(MapSheet):
    """A map sheet with a table in place of the legend and the error map."""

    def fill_with_zones(
        self,
        title: str,
        note: str,
        layer: Any,
        table: dict[str, list[str]],
        colours: list[str],
        blanks: tuple[str, ...],
    ) -> None:
        text_size = 10 if len(colours) <= FEW_ZONES else 8
        row_height = 8 if len(colours) <= FEW_ZONES else 5.2
        table_height = row_height * (len(colours) + 2)
        map_box, table_box, blanks_box = self._boxes(table_height)
        self._add_title(title)
        frame = self._add_frame("Map", [layer], map_box, FOOT_OF_MAP)
        self._add_scale_bar(frame, map_box)
        self._add_north_arrow(frame, map_box)
        self._add_table(table, colours, table_box, text_size, row_height)
        underscores = "_" * int(blanks_box.width / 2.2)
        for index, words in enumerate(blanks):
            top = blanks_box.top + 1.4 * LINE_SPACING * index
            line = PaperBox(blanks_box.left, top, blanks_box.width, 1.4 * LINE_SPACING)
            self._add_text(words, f"{words}\n{underscores}", line, 9, colour=GREY)
        self._add_note(note)

    def _boxes(self, table_height: float) -> tuple[PaperBox, PaperBox, PaperBox]:
        """Of the map, the table and the lines to fill in. On an upright page, the map makes room for a long table."""
        places = self._places
        blanks_height = 1.4 * LINE_SPACING * len(TO_FILL_IN)
        if places.width > places.height:
            table = places.legend._replace(height=table_height)
            return places.map, table, table._replace(top=table.bottom + GAP, height=blanks_height)
        top = places.note.top - GAP - max(table_height, blanks_height)
        top = min(top, places.map.bottom + GAP)
        map_box = places.map._replace(height=top - GAP - places.map.top)
        table = PaperBox(map_box.left, top, places.legend.width * 2, table_height)
        blanks = PaperBox(table.right + 2 * GAP, top, map_box.right - table.right - 2 * GAP, blanks_height)
        return map_box, table, blanks

    def _add_table(
        self, columns: dict[str, list[str]], colours: list[str], box: PaperBox, size: float, row_height: float
    ) -> None:
        """The first column has each zone's colour, so that the table is the map's legend too."""
        swatch_width = row_height
        rest = len(columns) - 1
        widths = [ZONE_COLUMN] + [(box.width - swatch_width - ZONE_COLUMN) / rest] * rest
        rows = [list(columns), *zip(*columns.values())]
        for index, row in enumerate(rows):
            is_zone = 0 < index <= len(colours)
            cell = PaperBox(box.left, box.top + index * row_height, swatch_width, row_height)
            swatch = self._add_cell("", cell, size, bold=False)
            if is_zone:
                swatch.setBackgroundColor(QColor(colours[index - 1]))
                swatch.setBackgroundEnabled(True)
            for text, width in zip(row, widths):
                cell = cell._replace(left=cell.right, width=width)
                self._add_cell(text, cell, size, bold=not is_zone)

    def _add_cell(self, text: str, box: PaperBox, size: float, bold: bool) -> Any:
        """A framed label. The layouts' own table of fixed text cannot be made from Python in QGIS 3.22."""
        label = self._add_text("Cell", text, box, size, bold)
        label.setHAlign(Qt.AlignmentFlag.AlignRight)
        label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
        label.setMarginX(1.5)
        label.setFrameEnabled(True)
        label.setFrameStrokeColor(QColor(FRAME_COLOUR))
        label.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
        return label
