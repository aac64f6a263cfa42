"""The report's pictures of the maps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...geostats.support.arrays import Array
from ..shared.report.colour_bar import add_colour_bar
from ..shared.report.legend import break_text
from ..shared.report.page import Report
from ..shared.report.plots import VEIL, class_colouring, draw_panels, map_axes
from ..shared.report.posting import draw_labels, halo
from ..shared.write.print_layout import Page
from .flow import flow_in_words
from .rasters import OWN_COLOURS, MapRasters
from .series import Entry, Series

OF_ERRORS = "The true value is usually within two standard errors of the estimate."
LARGE_MAP = (7.0, 6.2)  # the most inches across and up of a map with printed values or arrows
MOST_LARGE_MAPS = 3  # of one series. More are shown small, side by side


def add_maps(report: Report, rasters: MapRasters, pages: Mapping[int, Page]) -> None:
    """One section for all the maps that are shown."""
    report.heading("Maps")
    for series in rasters.shown_series:
        entries = rasters.shown(series)
        if len(entries) == 1:
            _add_lone_map(report, rasters, series, entries[0], pages[entries[0].band])
            continue
        are_large = len(entries) <= MOST_LARGE_MAPS and all(_needs_room(pages[entry.band]) for entry in entries)
        if are_large:
            for entry in entries:
                _add_large_map(report, rasters, series, entry, pages[entry.band])
        _add_panels(report, rasters, series, has_estimates=not are_large)


def _add_lone_map(report: Report, rasters: MapRasters, series: Series, entry: Entry, page: Page) -> None:
    area = rasters.area
    limits = f"The true value lies between the limits with {rasters.settings.confidence:g}% chance."
    of_chance = _of_probability(series)

    def add(names: list[str], caption: str) -> None:
        maps = [rasters.map(name, series, entry) for name in names if name in rasters.writers]
        area.add_maps(report, maps, caption)

    if not _needs_room(page):
        add(["prediction", "standard_error"], OF_ERRORS)
        add(["probability"], of_chance)
    else:
        _add_large_map(report, rasters, series, entry, page)
        caption = f"{OF_ERRORS} {of_chance}" if "probability" in rasters.writers else OF_ERRORS
        if page.error and (len(rasters.every) == 1 or "probability" in rasters.writers):
            add(["standard_error", "probability"], caption)
        else:
            with report.folded(f"The error of {entry.name}"):
                add(["standard_error", "probability"], caption)
    add(["lower", "upper"], limits)


def _add_panels(report: Report, rasters: MapRasters, series: Series, has_estimates: bool) -> None:
    area = rasters.area
    entries = rasters.shown(series)
    captions = {"prediction": "", "standard_error": OF_ERRORS, "probability": _of_probability(series)}
    some = f"These are {len(entries)} of the {len(series.made):,} maps." if len(entries) < len(series.made) else ""
    for name, meaning in captions.items():
        if name in rasters.writers and (has_estimates or name != "prediction"):
            maps = [rasters.map(name, series, entry, entry.group) for entry in entries]
            sentences = [f"{rasters.title(name, series.name)}, on one colour scale.", meaning or some]
            veiled = area.beyond.cells if area.beyond else None
            draw_panels(report, area.grid, maps, " ".join(filter(None, sentences)), veiled)


def _of_probability(series: Series) -> str:
    if law := series.groups[0].count_law:
        return f"The probability is the chance that the underlying {law.quantity} there is above the threshold."
    return "The probability is the chance that a sample taken there would be above the threshold."


def _needs_room(page: Page) -> bool:
    return page.posting is not None or page.arrows is not None


def _add_large_map(report: Report, rasters: MapRasters, series: Series, entry: Entry, page: Page) -> None:
    """The map alone, with its samples' values and its arrows, as on its printed page."""
    area = rasters.area
    aspect = area.grid.rows / area.grid.columns
    across = min(LARGE_MAP[0], LARGE_MAP[1] / (aspect + 0.1))
    posting = page.posting

    def draw(plot: Any) -> None:
        axes = plot.subplots()
        left, bottom, right, top = area.grid.bounds
        placed = {"extent": (left, right, bottom, top), "interpolation": "nearest"}
        legend = page.map.legend
        axes.imshow(legend.classes(page.map.values), **class_colouring(legend), **placed)
        if area.beyond and area.beyond.is_veiled(page.map.values):
            axes.imshow(area.beyond.cells[..., None] * np.array(VEIL, np.uint8), **placed)
        if page.arrows and (levels := rasters.levels(series, entry)):
            _draw_contours(axes, page.map.values, placed["extent"], levels)
        edged = {"edgecolors": "#222222", "linewidths": 0.5}
        if page.arrows and len(page.arrows.tails):
            steps = page.arrows.heads - page.arrows.tails
            in_map_units = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.004}
            axes.quiver(*page.arrows.tails.T, *steps.T, color="white", **in_map_units, **edged)
        if posting and posting.legend:
            legend = posting.legend
            classes = legend.classes(posting.values)
            size = np.clip(6000 / len(classes), 6, 45)
            axes.scatter(*posting.xy.T, c=classes, s=size, **class_colouring(legend), **edged)
        elif posting:
            axes.scatter(*posting.xy.T, c="white", s=14, **edged)
        margin = 0.07 * (right - left)  # for the labels of the outermost samples
        axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))
        if posting:
            draw_labels(axes, posting, across)
        map_axes(axes, page.title)
        add_colour_bar(axes, legend)

    sentences = [
        flow_in_words(page.arrows, series, entry, area),
        OWN_COLOURS if rasters.has_own_colours(series, entry) else "",
    ]
    if posting and posting.legend:
        sentences.insert(0, "The samples, coloured by their values. They show no pattern.")
    elif posting:
        sentences.insert(0, "The estimate, with the value measured at each sample.")
    caption = " ".join(filter(None, sentences)) or "The estimate."
    report.plot(draw, caption, (across + 2.0, across * (aspect + 0.1) + 0.8))


def _draw_contours(axes: Any, values: Array, extent: Any, levels: list[float]) -> None:
    crossed = [level for level in levels if np.nanmin(values) < level < np.nanmax(values)]
    if crossed:
        lines = axes.contour(values, crossed, extent=extent, origin="upper", colors="#222222", linewidths=0.5)
        for label in axes.clabel(lines, fmt=break_text, fontsize=7):
            label.set(fontstyle="italic", path_effects=halo())
