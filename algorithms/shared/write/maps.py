"""Finishing a raster as a map: its bands' names and units, its saved style, and the layers that show it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsRasterLayer

from ..read.map_area import MapArea
from ..report.legend import Map
from ..report.palettes import ERRORS
from .layer_order import panel_of
from .raster_style import classed_renderer, colour_in, head_legend, save_style
from .raster_writer import RasterWriter
from .styles import height_of, present
from .veil import add_veil


def finish_map(
    writer: RasterWriter,
    area: MapArea | None,
    maps: Sequence[Map],
    name: str = "",
    units: Mapping[int, str] | None = None,
    *,
    visible: bool = True,
    **metadata: Any,
) -> None:
    """Close the raster, and have QGIS load a layer for each of `maps`, with the first on show and named `name`.

    A map of errors loads switched off if there is another raster. Bands without a map or `units` have
    the first one's unit.
    """
    job, first = writer.job, maps[0]
    writer.label_bands(first.title, first.legend.unit, units or {each.band: each.legend.unit for each in maps})
    writer.finish(**{"ALGORITHM": job.algorithm.id(), "CONTENT": first.title, **metadata})
    save_style(writer, classed_renderer(first.legend, first.band))
    panel, height, shown = panel_of(job), height_of(job, writer.name), [(m.title, m.legend, m.band) for m in maps]

    def style(layer: Any) -> None:
        panel.add(layer, height)
        for index, (title, legend, band) in enumerate(shown):
            if index:
                layer = QgsRasterLayer(layer.source(), title, layer.providerType())
                panel.insert(layer, height - index / len(shown), visible=False)
            colour_in(layer, legend, band)
            head_legend(layer, title)

    outputs = job.algorithm.destinationParameterDefinitions()
    rasters = [output for output in outputs if output.type() == "rasterDestination" and job.has(output.name())]
    visible &= first.legend.palette != ERRORS or len(rasters) == 1
    present(job, writer.name, name or first.title, style, visible)
    if area and area.beyond and writer.name == rasters[0].name():
        area.beyond.warn(job, first.values)
    if area and area.beyond and area.beyond.is_veiled(first.values):
        add_veil(job, writer, area.beyond.sampled, area.crs)
