from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterFile, QgsSingleSymbolRenderer
from qgis.PyQt.QtCore import QDate

from ...geostats.support.errors import GeostatsError
from ...geostats.support.progress import Progress, advance
from ...geostats.support.wording import count, quoted
from ..shared.read.tables.files import EXTENSIONS, GPS_EXTENSIONS, read_sheets
from ..shared.read.tables.importing import TableFile, import_table
from ..shared.read.tables.numbers import Numbers
from ..shared.read.tables.table import Table
from ..shared.read.tables.wanted import Wanted
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.feature_writer import write_points
from ..shared.write.styles import marker, present

DECIMAL_MARKS = {"Recognised": "", "Point (1,234.5)": ".", "Comma (1.234,5)": ","}
RESERVED_NAMES = ("fid", "geom", "ogc_fid", "geometry")  # by GeoPackage and SQLite


class ImportSamples(Algorithm):
    """Turns a laboratory's spreadsheet or a text file into a layer of points.

    It reads CSV, TSV, XLSX, XLS, ODS, GSLIB, GPX and KML files as they were saved, and finds the sheet, the header and
    the coordinates. Titles, totals and rows without a position are left out, and the log counts them.

    Coordinates are recognised by their usual names in many languages and by their values, and may be in degrees,
    minutes and seconds. For eastings and northings, set the CRS unless the file names it. Positions on another sheet,
    beside the results or in a second file are joined to them by the names of the sites.

    If the table has a row for each result, give its column of analytes, and each analyte becomes a field. Results in
    mixed units are converted to one, and units are kept for later legends and reports. A column with results below a
    detection limit stays text, which every algorithm here reads.
    """

    ID = "importsamples"
    TITLE = "Import samples"
    TAGS = (
        "import, open, load, table, spreadsheet, laboratory, csv, excel, xlsx, xls, ods, gslib, gpx, kml, points, "
        "coordinates, join, pivot, analytes, wells"
    )

    def define(self) -> list[Any]:
        patterns = " ".join(f"*.{extension} *.{extension.upper()}" for extension in EXTENSIONS + GPS_EXTENSIONS)
        file_filter = f"Tables ({patterns});;All files (*.*)"
        column = "The name or number of the column of {}. Unset: recognised by its name and its values."
        return [
            parameters.described(
                QgsProcessingParameterFile("INPUT", "Spreadsheet or text file", fileFilter=file_filter),
                "A table of samples or results, with their coordinates or the names of their sites.",
            ),
            parameters.text("SHEET", "Sheet (empty: recognised)", "Its name or number. Unset: the one with samples."),
            parameters.text("X_FIELD", "X column (empty: recognised)", column.format("longitudes or eastings")),
            parameters.text("Y_FIELD", "Y column (empty: recognised)", column.format("latitudes or northings")),
            parameters.described(
                QgsProcessingParameterCrs("CRS", "CRS of the coordinates", optional=True),
                "Unset: the one that the file names, else WGS 84 for longitudes and latitudes, else none.",
            ),
            parameters.described(
                QgsProcessingParameterFile("SITES", "File with the positions", optional=True, fileFilter=file_filter),
                "A second table, if the first has no coordinates. They are joined by the column that names the sites.",
            ),
            parameters.text(
                "ANALYTE_FIELD",
                "Column of analytes",
                "The name or number of the column that says what each row measured, in a table with a row for each "
                "result. Each analyte becomes a field, in one unit. Unset: the rows stay as they are.",
            ),
            *parameters.advanced(
                parameters.choice(
                    "DECIMAL_MARK", "Decimal mark", list(DECIMAL_MARKS), "Settles numbers such as 1,234 or 1.234."
                ),
                parameters.text("ENCODING", "Encoding", "Of a text file, such as windows-1250. Unset: recognised."),
            ),
            parameters.feature_output("OUTPUT", "Samples", parameters.POINTS),
        ]

    def execute(self, job: Job) -> None:
        crs = self._given_crs(job)
        wanted = Wanted(
            sheet=job.text("SHEET"),
            x=job.text("X_FIELD"),
            y=job.text("Y_FIELD"),
            decimal_mark=list(DECIMAL_MARKS.values())[job.choice("DECIMAL_MARK") or 0],
            in_degrees=None if crs is None else crs.isGeographic(),
            analyte=job.text("ANALYTE_FIELD"),
        )
        samples = self._file(job, "INPUT", job.progress(0, 0.25, Stage.READING))
        sites = self._file(job, "SITES", job.progress(0.25, 0.3, Stage.READING)) if job.has("SITES") else None
        table, positions = import_table(job, samples, sites, wanted, crs)
        columns, units = _columns(job, table, wanted.decimal_mark)
        write_points(job, "OUTPUT", positions.xy, positions.crs, columns, job.progress(0.7, 1, Stage.WRITING), units)
        job.note(f"Imported {count(len(positions.xy), 'sample')} with {count(len(columns), 'field')}.")
        title = Path(samples.path).stem
        present(job, "OUTPUT", title, lambda layer: layer.setRenderer(QgsSingleSymbolRenderer(marker("#ffffff"))))

    def _file(self, job: Job, name: str, progress: Progress) -> TableFile:
        path = self.parameterAsFile(job.parameters, name, job.context)
        return TableFile(path, read_sheets(path, job.text("ENCODING"), progress))

    def _given_crs(self, job: Job) -> Any:
        crs = self.parameterAsCrs(job.parameters, "CRS", job.context)
        if not crs.isValid() and isinstance(job.parameters.get("CRS"), str) and job.has("CRS"):
            raise GeostatsError(f"QGIS does not know the CRS {quoted([job.text('CRS')])}. Give one like EPSG:32631.")
        return crs if crs.isValid() else None


def _columns(job: Job, table: Table, mark: str) -> tuple[dict[str, Any], list[str]]:
    """The table's values by the names of their fields, and their units."""
    numbers = Numbers(table, mark, "Set DECIMAL_MARK.")
    names = table.header.names
    columns = {}
    units = []
    for index, name in enumerate(names):
        advance(job.progress(0.4, 0.7, Stage.CHECKING), index / len(names))
        if table.header.named[index] or any(table.column(index)):
            field = _free_name(job, name, names)
            values, unit = numbers.values(index)
            columns[field] = [QDate(value) if isinstance(value, date) else value for value in values]
            units.append(unit)
    job.note(*numbers.notes)
    job.warn(*numbers.warnings)
    if any(units):
        listed = [f"{quoted([name], 60)} in {quoted([unit])}" for name, unit in zip(columns, units) if unit]
        job.note(f"Units: {', '.join(listed)}.")
    return columns, units


def _free_name(job: Job, name: str, names: list[str]) -> str:
    if name.lower() not in RESERVED_NAMES:
        return name
    free = f"{name}_2"
    while free.lower() in map(str.lower, names):
        free += "_2"
    job.note(f"The column {quoted([name])} is named {quoted([free])}, since a GeoPackage needs that name for itself.")
    return free
