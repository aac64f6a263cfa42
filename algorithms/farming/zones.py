from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsPalettedRasterRenderer,
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterMultipleLayers,
    QgsRendererCategory,
)
from qgis.PyQt.QtGui import QColor

from ...geostats.jobs.zones.zoning import MOST_ZONES, USUAL_PATCH, Clustering, Zoning, suggested_number, zones_by_breaks
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count, figure, quoted
from ..shared.read.ground_areas import hectares_of
from ..shared.read.projection import target_crs_parameter
from ..shared.report.answers import about
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.class_polygons import zone_polygons
from ..shared.write.raster_style import head_legend, save_style
from ..shared.write.raster_writer import RasterWriter
from ..shared.write.styles import Style, present
from .zone_page import ZonePage
from .zone_polygons import output_crs, write_zones
from .zone_rasters import ZoningRasters, read_rasters
from .zone_rates import AreaUnit, Rates, rate_parameters, read_area_unit, zones_in_words
from .zones_report import add_comparison, add_zones, class_names, zone_colours, zone_labels, zone_means

LITTLE_EXPLAINED = 0.2


class Zones(Algorithm):
    """Turns maps of yield or soil into a few compact management zones, and into a prescription.

    Give one or more rasters. Every band counts equally, whatever its units. Cells that are alike are grouped, or split
    at your own breaks, such as the limits of nutrient classes. Zones are numbered from low to high in the first raster.

    Small patches join a neighbour and outlines are smoothed, so that a machine can follow them. The polygons cover the
    field with no gaps or overlaps. The report shows how much of the variation each number of zones would explain.

    For a prescription, give a rate for each zone, or a formula that works it out from the zone's mean. Save the output
    as a Shapefile (.shp), and it is written in WGS 84 with the column rate, as rate controllers expect. The page for
    the operator is a PDF with the map, the rates and the product that is needed.
    """

    ID = "zones"
    TITLE = "Management zones"
    TAGS = "prescription, variable rate, vra, precision agriculture, cluster, k-means, fertiliser, fertilizer, lime"

    def define(self) -> list[Any]:
        rasters = QgsProcessingParameterMultipleLayers("INPUT", "Rasters", QgsProcessing.SourceType.TypeRaster)
        border = parameters.described(
            QgsProcessingParameterBoolean("SKIP_BORDER", "Skip a border of one value", True),
            "Such as the zeros round a raster that was clipped without a NoData value.",
        )
        return [
            parameters.described(
                rasters,
                "All their bands, or the one that a layer is named after. The first gives the grid and the order.",
            ),
            parameters.integer(
                "CLASSES", "Number of zones", "Unset: one for each rate, else as the data suggest.", None, 2, MOST_ZONES
            ),
            parameters.text(
                "BREAKS",
                "Or breaks between zones",
                "Values of the first raster, separated by spaces. A value equal to a break is in the zone below.",
            ),
            parameters.number(
                "MIN_AREA",
                "Smallest patch (hectares or acres)",
                "Smaller ones join a neighbour. Unset: a hundredth of the field. 0 keeps every cell's own class.",
                low=0,
            ),
            *rate_parameters(),
            *parameters.advanced(target_crs_parameter(), parameters.seed(), *parameters.added(border)),
            parameters.feature_output("OUTPUT", "Zones", parameters.POLYGONS),
            parameters.raster_output("OUTPUT_RASTER", "Zones as a raster", optional=True),
            parameters.file_output("OUTPUT_PDF", "Page for the operator", "PDF files (*.pdf)", by_default=False),
            parameters.report_output(),
            *parameters.number_outputs(
                CLASSES="Number of zones",
                EXPLAINED="Share of the variance explained",
                TOTAL="Total product (0 without rates)",
            ),
        ]

    def execute(self, job: Job) -> None:
        breaks = sorted(job.numbers("BREAKS"))
        rates = Rates(job)
        unit = read_area_unit(job)
        asked = _asked_number(job, breaks, rates.typed)
        pdf = job.file_output("OUTPUT_PDF")
        rasters = read_rasters(job, job.progress(0, 0.15, Stage.READING))
        grid = rasters.grid
        saved_crs = output_crs(job, rasters.crs)
        raster = RasterWriter(job, "OUTPUT_RASTER", grid, rasters.crs, ["zone"]) if job.has("OUTPUT_RASTER") else None
        fewest_cells = _smallest_patch(job, rasters, unit) / rasters.cell_hectares
        classed, comparison = _divide(job, rasters, breaks, asked, fewest_cells)

        zones = classed.zones.copy()
        polygons = zone_polygons(zones, grid, fewest_cells * grid.pixel_size**2, job.progress(0.7, 0.85, Stage.WRITING))
        zoning = replace(rasters.field.described(zones, classed.number), moved=classed.moved, unmet=classed.unmet)
        columns = _columns(job, rasters, zoning, polygons, unit)
        job.results.update(CLASSES=len(polygons), EXPLAINED=zoning.score, TOTAL=0.0)
        _tell(job, rasters, zoning, chosen=not asked)
        _warn_of_empty_zones(job, rasters, zoning, breaks)
        zone_rates = rates.of_zones(columns)
        if zone_rates is not None:
            columns["rate"] = zone_rates
            areas = columns[unit.column]
            job.results["TOTAL"] = float(areas @ zone_rates)
            total = about(job.results["TOTAL"], "", 4)
            job.note(f"The prescription takes {total} units of product on {figure(areas.sum())} {unit.symbol}.")

        write_zones(job, list(polygons.values()), rasters.crs, saved_crs, columns)
        labels = zone_labels(rasters, zoning, columns, breaks)
        colours = zone_colours(zoning.number)
        subject = rasters.names[0]
        title = f"Zones of {subject}" if zone_rates is None else f"Prescription from {subject}"
        style = _polygon_style(labels, colours)
        present(job, "OUTPUT", title, style)
        if raster:
            raster.write(grid.whole(), np.where(zones > 0, zones, np.nan))
            raster.label_bands("Zone", "", {})
            raster.finish()
            save_style(raster, _raster_renderer(labels, colours))
            present(job, "OUTPUT_RASTER", f"Zone numbers of {subject}", _raster_style(labels, colours), visible=False)
        if pdf:
            means = zone_means(rasters, zoning, columns["zone"])
            ZonePage(title, rasters, list(polygons.values()), columns, means, colours, style, unit).write_pdf(job, pdf)
        if job.wants_report:
            with job.report_section():
                job.report.subject = rasters.subject
                add_zones(job.report, rasters, zoning, polygons, columns, breaks, unit)
                if comparison and rasters.has_pattern:
                    add_comparison(
                        job.report, {**comparison, zoning.number: zoning}, zoning.number, suggested_number(comparison)
                    )


def _divide(
    job: Job, rasters: ZoningRasters, breaks: list[float], asked: int | None, fewest_cells: float
) -> tuple[Zoning, dict[int, Zoning]]:
    """The zones, and those for each other number of zones if they had to be compared."""
    if breaks:
        return zones_by_breaks(rasters.field, breaks, fewest_cells, job.progress(0.15, 0.7, Stage.ZONING)), {}
    clustering = Clustering(rasters.field, fewest_cells, job.integer("SEED") or 0)
    comparison = {}
    if job.wants_report or not asked:
        comparison = clustering.comparison(job.progress(0.15, 0.6, Stage.ZONING))
    number = asked or suggested_number(comparison)
    return comparison.get(number) or clustering.zones(number, job.progress(0.6, 0.7, Stage.ZONING)), comparison


def _columns(
    job: Job, rasters: ZoningRasters, zoning: Zoning, polygons: dict[int, Any], unit: AreaUnit
) -> dict[str, Array]:
    """The fields of the zones, but for their rates. The area is always there in hectares, and in acres on request."""
    numbers = np.array(list(polygons))
    hectares = np.array([hectares_of(job, polygon, rasters.crs, rasters.scale) for polygon in polygons.values()])
    columns = {"zone": numbers, "area_ha": hectares}
    columns[unit.column] = hectares / unit.hectares
    for index, means in enumerate(zoning.means[numbers - 1].T, 1):
        columns["mean" if len(rasters.names) == 1 else f"mean_{index}"] = means
    return columns


def _asked_number(job: Job, breaks: list[float], rates: list[float]) -> int | None:
    classes = job.integer("CLASSES")
    if breaks and classes and classes != len(breaks) + 1:
        raise GeostatsError(f"BREAKS makes {len(breaks) + 1} zones, but CLASSES is {classes}. Give only one of them.")
    number = len(breaks) + 1 if breaks else classes
    if rates and number and len(rates) != number:
        raise GeostatsError(f"RATES has {count(len(rates), 'rate')} for {number} zones. Give one for each zone.")
    if rates and (min(rates) < 0 or not 2 <= len(rates) <= MOST_ZONES):
        raise GeostatsError(f"RATES must be 2 to {MOST_ZONES} numbers separated by spaces, none of them negative.")
    return number or len(rates) or None


def _smallest_patch(job: Job, rasters: ZoningRasters, unit: AreaUnit) -> float:
    """In hectares. The default does not depend on the unit, so neither do the zones."""
    given = job.number("MIN_AREA")
    if given is None:
        hectares = float(f"{USUAL_PATCH * rasters.hectares:.1g}")
        smallest = about(hectares / unit.hectares, unit.symbol, 2)
        job.note(f"Patches under {smallest} join a neighbour. Set MIN_AREA to change that.")
        return hectares
    whole = rasters.hectares / unit.hectares
    if given > whole / 2:
        raise GeostatsError(
            f"MIN_AREA is {given:g} {unit.symbol}, so the field of {figure(whole)} {unit.symbol} cannot hold two "
            f"zones. Give a smaller area, in {unit.name}s."
        )
    return given * unit.hectares


def _tell(job: Job, rasters: ZoningRasters, zoning: Zoning, chosen: bool) -> None:
    if rasters.without_pattern:
        advice = "Leave it out." if rasters.has_pattern else "Manage the field as one, or take more samples."
        job.warn(
            f"Map samples found no pattern in {quoted(rasters.without_pattern, 60)}: its highs and lows are no better "
            f"than the average, so zones that follow them are chance. {advice}"
        )
    chosen = chosen and rasters.has_pattern
    job.note(
        f"Made {count(np.count_nonzero(zoning.cells), 'zone')}{', as the data suggest' if chosen else ''}, explaining "
        f"{zoning.score:.0%} of the variance. To make them compact, {zoning.moved:.1%} of the area changed zone."
    )
    if zoning.score < LITTLE_EXPLAINED:
        job.warn(
            f"The zones explain only {zoning.score:.0%} of the variance, so managing them apart may gain little. "
            "The rasters vary mostly within patches smaller than MIN_AREA, or have little in common."
        )
    if len(rasters.names) > 1:
        job.note(
            *(f"The field mean_{index} is of {quoted([name], 80)}." for index, name in enumerate(rasters.names, 1))
        )


def _warn_of_empty_zones(job: Job, rasters: ZoningRasters, zoning: Zoning, breaks: list[float]) -> None:
    """A class may have had no cells from the start, or have lost its small patches to its neighbours."""
    empty = (np.flatnonzero(zoning.cells == 0) + 1).tolist()
    unmet = [zone for zone in empty if breaks and zone in zoning.unmet]
    merged = [zone for zone in empty if zone not in unmet]
    if unmet:
        values = rasters.field.values[:, 0]
        classes = " or ".join(class_names(breaks)[zone - 1] for zone in unmet)
        job.warn(
            f"{_are_empty(unmet)}: no value of {quoted(rasters.names[:1], 80)} is in the class {classes}. The values "
            f"run from {figure(values.min())} to {figure(values.max())}. The other zones keep their numbers and rates."
        )
    if merged:
        job.warn(
            f"{_are_empty(merged)}: no patch is large enough. The other zones keep their numbers and rates. "
            "Lower MIN_AREA, or ask for fewer zones."
        )


def _are_empty(zones: list[int]) -> str:
    verb = "is" if len(zones) == 1 else "are"
    return f"{zones_in_words(zones).capitalize()} {verb} empty"


def _polygon_style(labels: dict[int, str], colours: list[str]) -> Style:
    def style(layer: Any) -> None:
        categories = [
            QgsRendererCategory(
                zone, QgsFillSymbol.createSimple({"color": colours[zone - 1], "outline_color": "#333333"}), label
            )
            for zone, label in labels.items()
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer("zone", categories))

    return style


def _raster_renderer(labels: dict[int, str], colours: list[str], provider: Any = None) -> Any:
    classes = [QgsPalettedRasterRenderer.Class(zone, QColor(colours[zone - 1]), labels[zone]) for zone in labels]
    return QgsPalettedRasterRenderer(provider, 1, classes)


def _raster_style(labels: dict[int, str], colours: list[str]) -> Style:
    def style(layer: Any) -> None:
        layer.setRenderer(_raster_renderer(labels, colours, layer.dataProvider()))
        head_legend(layer, "Zone")

    return style
