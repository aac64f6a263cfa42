"""Finishing the rasters as layers, with their contours, their print layout and their PDF."""

from __future__ import annotations

import json
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from qgis.core import (
    QgsDateTimeRange,
    QgsExpression,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from ...geostats.support.progress import Progress, part
from ...geostats.support.wording import count, quoted
from ..shared.run.settings import TIMES
from ..shared.write.arrows import write_arrows
from ..shared.write.by_band import FOLLOWS_BAND, follow
from ..shared.write.contours import Contour, trace_contours, write_contours
from ..shared.write.layer_order import panel_of
from ..shared.write.maps import finish_map
from ..shared.write.print_layout import Page, PrintLayout
from .flow import arrows_down, flow_in_words
from .parcels import Parcels
from .postings import Postings
from .rasters import OWN_COLOURS, MapRasters, lacks_pattern
from .series import Entry, Series
from .summary import heading, method_line, no_pattern
from .table import Table


def finish(
    rasters: MapRasters, table: Table, parcels: Parcels | None, pdf: str | None, progress: Progress
) -> dict[int, Page]:
    """Close and style the rasters, and write what is drawn from them. Returns each page by its band."""
    job = rasters.job
    area = rasters.area
    subject = job.report.subject
    for name in rasters.writers:
        _finish_raster(rasters, name)
    postings = Postings(table)
    pages = [
        _page(rasters, postings, parcels, series, entry)
        for series in rasters.shown_series
        for entry in rasters.shown(series)
    ]
    first_band = pages[0].map.band
    total = sum(len(series.made) for series in rasters.every)
    if len(pages) < total and not job.has("PAGES"):
        job.note(
            f"Contours, pages and pictures are of {len(pages)} of the {count(total, 'map')}, evenly spread. Name "
            "others in PAGES."
        )
    contours = []
    if pdf or job.has("OUTPUT_CONTOURS"):
        contours = _contours(rasters, pages, part(progress, 0, 0.3))
        write_contours(job, "OUTPUT_CONTOURS", contours, area.crs, f"{subject}: contours", first_band)
    if job.has("OUTPUT_FLOW"):
        arrows = {page.map.band: page.arrows for page in pages if page.arrows}
        write_arrows(job, "OUTPUT_FLOW", arrows, area.crs, f"{subject}: down the slope", first_band)
    _link_layers(rasters)
    writers = rasters.writers
    layout = PrintLayout(subject, area, pages, writers["prediction"], writers["standard_error"], contours)
    if pdf:
        layout.write_pdf(pdf, part(progress, 0.3, 1))
    layout.add_to_project()
    return {page.map.band: page for page in pages}


def _finish_raster(rasters: MapRasters, name: str) -> None:
    """Each map that is shown gets a layer, except that a series of dates has one for them all."""
    job = rasters.job
    maps = []
    for series in rasters.shown_series:
        entries = rasters.shown(series)
        if _is_one_layer(series, len(entries)):
            entries = entries[:1]
        maps += [rasters.map(name, series, entry) for entry in entries]
    first = rasters.shown_series[0]
    title = rasters.title(name, first.name) if _is_one_layer(first, len(rasters.shown(first))) else ""
    units = {}
    if name != "probability":
        units = {entry.band: series.column.unit for series in rasters.every for entry in series.entries}
    metadata = {"MODEL": job.results["MODEL"], "FIELD": job.report.subject}
    finish_map(rasters.writers[name], rasters.area, maps, title, units, **metadata)


def _page(rasters: MapRasters, postings: Postings, parcels: Parcels | None, series: Series, entry: Entry) -> Page:
    """A map without a pattern gives way to its samples, which are then coloured by their values."""
    shown = rasters.page_map(series, entry)
    is_blank = rasters.is_blank(series)
    arrows = None
    if rasters.job.has("OUTPUT_FLOW") and not is_blank:
        arrows = arrows_down(entry.name, shown.values, rasters.area)
    printed = parcels.printed(entry) if parcels else None
    sentences = [
        printed.note if printed else "",
        flow_in_words(arrows, series, entry, rasters.area),
        OWN_COLOURS if rasters.has_own_colours(series, entry) else "",
        no_pattern(series, entry) if lacks_pattern(series) and not is_blank else "",
        method_line(series, entry, has_error_map=not is_blank),
    ]
    apart = [samples.xy for samples in entry.samples if samples.tracks is None]  # passes would stripe the map
    return Page(
        title=heading(series, entry),
        note=" ".join(filter(None, sentences)),
        map=shown,
        error=None if is_blank else rasters.map("standard_error", series, entry, "Standard error"),
        samples=np.vstack([np.empty((0, 2)), *apart]),
        posting=postings.of(series, entry, is_coloured=is_blank),
        arrows=arrows,
        remark=no_pattern(series, entry) if is_blank else "",
        parcels=printed,
    )


def _contours(rasters: MapRasters, pages: Sequence[Page], progress: Progress) -> list[Contour]:
    """Those of every map that is shown and has a pattern. Unless BREAKS asks for them, a rough map hides its own."""
    maps = []
    levels = {}
    for series in rasters.shown_series:
        if rasters.is_blank(series):
            continue
        for entry in rasters.shown(series):
            maps.append(rasters.page_map(series, entry))
            levels[entry.band] = rasters.levels(series, entry)
    may_hide = not rasters.breaks.are_given
    contours = trace_contours(rasters.writers["prediction"], maps, progress, levels, may_hide)
    if hidden := {contour.band for contour in contours if not contour.is_shown}:
        names = quoted([shown.title for shown in maps if shown.band in hidden], 60)
        rasters.job.note(f"Contours would smother {names}, so they are written but not drawn. Set BREAKS to draw them.")
    if rasters.breaks.are_given or rasters.job.has("OUTPUT_FLOW"):
        return contours
    # The legend tells the levels, and their labels would be mistaken for the samples' values.
    posted = {page.map.band for page in pages if page.posting}
    return [contour._replace(is_labelled=False) if contour.band in posted else contour for contour in contours]


def _is_one_layer(series: Series, shown: int) -> bool:
    return len(series.entries) > 1 and (series.entries[0].time is not None or shown < len(series.made))


def _link_layers(rasters: MapRasters) -> None:
    """Once they are loaded, give layers of dates their times, and have the overlays follow the map on show."""
    panel = panel_of(rasters.job)
    whole_series = {}  # the layers that each stand for one, by their source and the band that they show at first
    for series in rasters.shown_series:
        if _is_one_layer(series, len(rasters.shown(series))):
            times = [entry.time for entry in series.entries if entry.time]
            for name, writer in rasters.writers.items():
                key = writer.destination, rasters.shown(series)[0].band + 1
                whole_series[key] = rasters.title(name, series.name), series.entries[0].band, times
    values = rasters.writers["prediction"].destination
    traced = [entry.band for series in rasters.shown_series for entry in rasters.shown(series)]
    has_several_maps = sum(len(series.entries) for series in rasters.every) > 1

    def link() -> None:
        cases = {}
        for layer in panel.layers():
            if not isinstance(layer, QgsRasterLayer):
                continue
            band = layer.renderer().usesBands()[0]
            on_show = str(band)
            if (layer.source(), band) in whole_series:
                title, first, times = whole_series[layer.source(), band]
                if first:
                    layer.setName(title)
                if times:
                    on_show = _follow_time(layer, first, times, traced)
            if layer.source() == values:
                cases[band] = f"WHEN is_layer_visible({QgsExpression.quotedString(layer.id())}) THEN {on_show}"
        for layer in panel.layers():
            if cases and has_several_maps and layer.customProperty(FOLLOWS_BAND):
                follow(layer, f"CASE {' '.join(cases[band] for band in sorted(cases))} END")

    panel.last_steps["series"] = link


def _follow_time(layer: Any, first: int, times: Sequence[datetime], traced: Sequence[int]) -> str:
    """Each band lasts until the next. Returns an expression for the band on show, or 0 if that has no contours."""
    starts = [time.isoformat() for time in (*times, times[-1] + max(times[-1] - times[-2], timedelta(seconds=1)))]
    moments = [QDateTime.fromString(f"{start}Z", Qt.DateFormat.ISODate) for start in starts]
    layer.setCustomProperty(TIMES, json.dumps([first + 1, *starts[:-1]]))
    properties = layer.temporalProperties()
    if hasattr(properties, "setFixedRangePerBand"):  # from QGIS 3.38
        spans = (QgsDateTimeRange(start, end, True, False) for start, end in zip(moments, moments[1:]))
        properties.setMode(type(properties.mode()).FixedRangePerBand)
        properties.setFixedRangePerBand(dict(enumerate(spans, first + 1)))
    else:
        properties.setFixedTemporalRange(QgsDateTimeRange(moments[0], moments[-1], True, False))
    properties.setIsActive(True)
    now = "format_date(@map_start_time, 'yyyy-MM-ddTHH:mm:ss')"
    cases = [
        f"WHEN {now} >= '{starts[band - first]}' AND {now} < '{starts[band - first + 1]}' THEN {band + 1}"
        for band in traced
        if 0 <= band - first < len(times)
    ]
    at_first = layer.renderer().usesBands()[0]
    return f"CASE WHEN @map_start_time IS NULL THEN {at_first} {' '.join(cases)} ELSE 0 END"
