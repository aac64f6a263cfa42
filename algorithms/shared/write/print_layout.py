"""A print layout with a page for each map, as a PDF and in the project."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsLayoutExporter,
    QgsPointXY,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThreadPool

from ....geostats.support.arrays import Array
from ....geostats.support.errors import GeostatsError
from ....geostats.support.progress import Progress, advance
from ..read.map_area import MapArea
from ..read.projection import is_in_degrees
from ..report.legend import Legend, Map
from ..report.posting import Posting
from ..run.job import Job
from ..run.record.origins import origin_of_samples
from ..run.record.record import byline
from ..run.settings import WGS84_ELLIPSOID
from .arrows import ARROWS, Arrows, arrows_layer
from .contours import CONTOURS, Contour, contour_columns, style_contours
from .layer_order import MOST_SAMPLES_SHOWN, Panel, panel_of, unused_name
from .map_sheet import FrameContent, MapSheet, ground_per_point
from .postings import MEASURED, key_layer, postings_layer
from .raster_style import colour_in
from .raster_writer import RasterWriter
from .shape_layers import shape_layer
from .styles import marker
from .veil import veil_layer, veil_shape

DPI = 200
SAMPLES = "Samples"  # the name of their layer
MANY_SAMPLES = 400  # so many get smaller markers
MOST_WIDENING = 2.0


class PrintedParcels(NamedTuple):
    """Polygons to draw over a page's map."""

    new_layer: Callable[[], Any]
    bounds: tuple[float, float, float, float]
    note: str  # that explains them


class Page(NamedTuple):
    """What one page shows."""

    title: str
    note: str  # on the method and its accuracy
    map: Map
    error: Map | None = None
    samples: Array | None = None  # their positions, if they are not those of the area
    posting: Posting | None = None
    arrows: Arrows | None = None
    remark: str = ""  # printed large, if there is no error map
    parcels: PrintedParcels | None = None


@dataclass
class PrintLayout:
    """The pages of a run, whose rasters must be finished. `errors` is the raster of the pages' error maps."""

    name: str
    area: MapArea
    pages: Sequence[Page]
    values: RasterWriter
    errors: RasterWriter | None = None
    contours: Sequence[Contour] = ()

    def __post_init__(self) -> None:
        self._byline = byline(self.values.job)  # now, while the run's inputs are open
        # In a table of many analytes, only the filter says what was mapped.
        origin = origin_of_samples(self.values.job)
        self._subtitle = f"Samples: {origin.part}" if origin and origin.part else ""
        self._bounds = _widened(self.area.grid.bounds, self.pages[0].parcels)

    def write_pdf(self, path: str, progress: Progress = None) -> None:
        """Export the pages from a project of their own."""
        with printing_project(self.values.job, self.area.crs) as project:
            overlays = [self._postings_layer(), self._arrows_layer(), self._contour_layer()]
            overlays = [project.addMapLayer(layer) for layer in overlays if layer is not None]
            layers = _LayoutLayers(project.addMapLayer, lambda writer: writer.path)
            export_pdf(self._build(project, layers, overlays, progress), path)
        advance(progress, 1)

    def add_to_project(self) -> None:
        """Have the layout added once QGIS has loaded the run's layers, if it is going to load the map."""
        job = self.values.job
        if job.context.willLoadLayerOnCompletion(self.values.destination):
            panel = panel_of(job)
            # The values come first, so that any step which links the layers finds them.
            panel.last_steps = {"values": lambda: self._add_values(panel), **panel.last_steps}
            panel.last_steps["layout"] = lambda: self._add_layout(panel)

    def _add_values(self, panel: Panel) -> None:
        if (layer := self._postings_layer()) is not None:
            panel.insert(layer, 1)

    def _add_layout(self, panel: Panel) -> None:
        project = QgsProject.instance()
        extras = []  # the layers that only the layout needs

        def keep(layer: Any) -> Any:
            extras.append(project.addMapLayer(layer, False))
            return layer

        loaded = panel.layers()
        overlays = [layer for layer in loaded if layer.name() == MEASURED]
        overlays += [layer for layer in loaded if layer.customProperty(ARROWS)]
        if any(contour.is_shown for contour in self.contours):
            overlays += [layer for layer in loaded if layer.customProperty(CONTOURS)]
        layout = self._build(project, _LayoutLayers(keep, lambda writer: writer.destination, loaded), overlays)
        layout.setName(unused_name(self.name, project.layoutManager().layoutByName))
        project.layoutManager().addLayout(layout)

        samples = [layer for layer in extras if layer.name() == SAMPLES]
        lacks_samples = panel.samples_node() is None and not all(page.posting for page in self.pages)
        if lacks_samples and len(samples) == 1:  # then the map on the screen gets them too
            extras.remove(samples[0])
            panel.insert(samples[0], 0)
        if extras:
            group = project.layerTreeRoot().addGroup(f"For the layout {layout.name()}")
            for layer in extras:
                group.addLayer(layer)
            group.setItemVisibilityChecked(False)
            group.setExpanded(False)
            panel.for_layout.append(group)

    def _build(self, project: Any, layers: _LayoutLayers, overlays: list[Any], progress: Progress = None) -> Any:
        """The layout with all its pages. The `overlays`, top first, each show what belongs to a page's band."""
        area = self.area
        layout = QgsPrintLayout(project)
        layout.setName(self.name)
        veils = []
        if area.beyond and area.beyond.is_veiled(self.pages[0].map.values):
            shape = veil_shape(area.beyond, area.grid)
            veils.append(layers.keep(veil_layer(shape, area.crs)))
        for index, page in enumerate(self.pages):
            advance(progress, 0.5 * index / len(self.pages))
            if page.posting and page.posting.legend:
                dots = []
                key = [layers.key(page.posting.legend, area.crs)]
            else:
                dots = layers.samples(area.samples if page.samples is None else page.samples, area.crs)
                key = dots
            drawn = [*overlays, *veils] if page.posting else [*dots, *veils, *overlays]
            parcels = [layers.keep(page.parcels.new_layer())] if page.parcels else []
            main = FrameContent(page.map, layers.raster(self.values, page.map), drawn + parcels, key + veils)
            error = None
            if page.error and self.errors:
                error = FrameContent(page.error, layers.raster(self.errors, page.error), veils, in_legend=[])
            sheet = MapSheet(layout, self._bounds, area.crs)
            sheet.fill(page.title, page.note, main, error, page.remark)
            sheet.sign(self._byline, self._subtitle)
        return layout

    def _postings_layer(self) -> Any:
        postings = {page.map.band: page.posting for page in self.pages if page.posting}
        if not postings:
            return None
        return postings_layer(postings, self.area.crs, self.pages[0].map.band, ground_per_point(self._bounds))

    def _arrows_layer(self) -> Any:
        arrows = {page.map.band: page.arrows for page in self.pages if page.arrows and len(page.arrows.tails)}
        return arrows_layer(arrows, self.area.crs) if arrows else None

    def _contour_layer(self) -> Any:
        """A scratch layer, since the lines may be very many."""
        contours = [contour for contour in self.contours if contour.is_shown]
        if not contours:
            return None
        fields = "field=level:double&field=label:string&field=band:integer&field=labelled:integer"
        layer = QgsVectorLayer(f"LineString?{fields}", "Contours", "memory")
        layer.setCrs(self.area.crs)
        features = []
        columns = [cells.tolist() for cells in contour_columns(contours).values()]
        for contour, *cells in zip(contours, *columns):
            feature = QgsFeature(layer.fields())
            feature.setGeometry(contour.shape)
            feature.setAttributes(cells)
            features.append(feature)
        layer.dataProvider().addFeatures(features)
        style_contours(layer, band=0)
        return layer


def _widened(
    bounds: tuple[float, float, float, float], parcels: PrintedParcels | None
) -> tuple[float, float, float, float]:
    """The map's bounds with room for the parcels, unless that would leave the map small."""
    if parcels is None:
        return bounds
    lowest = np.minimum(bounds[:2], parcels.bounds[:2])
    highest = np.maximum(bounds[2:], parcels.bounds[2:])
    if (highest - lowest).max() > MOST_WIDENING * np.subtract(bounds[2:], bounds[:2]).max():
        return bounds
    return lowest[0], lowest[1], highest[0], highest[1]


@contextmanager
def printing_project(job: Job, crs: Any) -> Iterator[Any]:
    """A project to build and export a layout in, which needs neither the desktop nor the main thread."""
    project = QgsProject()
    project.setEllipsoid(WGS84_ELLIPSOID if is_in_degrees(crs) else "NONE")  # for the scale bar
    project.setTransformContext(job.context.transformContext())
    # Qt converts images in its pool of threads, and would wait for ever if running tasks had filled that.
    QThreadPool.globalInstance().releaseThread()
    try:
        yield project
    finally:
        QThreadPool.globalInstance().reserveThread()
        project.clear()  # closes the rasters, which have yet to be moved


def export_pdf(layout: Any, path: str) -> None:
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.dpi = DPI
    settings.textRenderFormat = QgsRenderContext.TextRenderFormat.AlwaysText
    settings.appendGeoreference = False  # it would rewrite the file, and only ever places the first page
    if QgsLayoutExporter(layout).exportToPdf(path, settings) != QgsLayoutExporter.ExportResult.Success:
        raise GeostatsError("The PDF could not be written. Check that the disk has space, or choose another folder.")


class _LayoutLayers:
    """The layers that the pages show: `loaded` ones where they serve, and otherwise new ones, passed to `keep`.

    `path_of` tells where a raster is now: staged during the run, and at its destination afterwards.
    """

    def __init__(
        self, keep: Callable[[Any], Any], path_of: Callable[[RasterWriter], str], loaded: Sequence[Any] = ()
    ) -> None:
        self.keep = keep
        self._path_of = path_of
        self._samples: dict[bytes, Any] = {}  # by their positions
        self._keys: dict[Legend, Any] = {}
        self._rasters: dict[tuple[str, int], Any] = {}  # by source and band, from 0
        for layer in loaded:
            # A layer that follows the time is of no use, since its band changes.
            if isinstance(layer, QgsRasterLayer) and not layer.temporalProperties().isActive():
                band = layer.renderer().usesBands()[0] - 1
                self._rasters[layer.source(), band] = layer

    def raster(self, writer: RasterWriter, shown: Map) -> Any:
        """A layer that shows this map."""
        path = self._path_of(writer)
        layer = self._rasters.get((path, shown.band))
        if layer is None:
            options = QgsRasterLayer.LayerOptions()
            options.skipCrsValidation = True
            layer = QgsRasterLayer(path, shown.title, "gdal", options)
            colour_in(layer, shown.legend, shown.band)
            self.keep(layer)
        return layer

    def key(self, legend: Legend, crs: Any) -> Any:
        """A layer that explains the colours of samples."""
        if legend not in self._keys:
            self._keys[legend] = self.keep(key_layer(legend, crs))
        return self._keys[legend]

    def samples(self, xy: Array | None, crs: Any) -> list[Any]:
        """A list of one layer with these positions, or an empty list if there are none or too many to show."""
        if xy is None or not 0 < len(xy) <= MOST_SAMPLES_SHOWN:
            return []
        key = xy.tobytes()
        if key not in self._samples:
            points = QgsGeometry.fromMultiPointXY([QgsPointXY(*position) for position in xy.tolist()])
            layer = shape_layer(points, crs, SAMPLES)
            size = 1.3 if len(xy) < MANY_SAMPLES else 0.8
            layer.setRenderer(QgsSingleSymbolRenderer(marker("white", size)))
            self._samples[key] = self.keep(layer)
        return [self._samples[key]]
