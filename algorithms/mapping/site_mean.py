"""The mean of the whole site, and its total where the unit allows one, each with an interval."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...geostats.data.grid import Grid
from ...geostats.data.targets import Targets
from ...geostats.fields.field_maps import FieldMaps
from ...geostats.jobs.maps.totals import SiteMean, site_mean, total_unit
from ..shared.read.ground_areas import SQUARE_METRES_IN_A_HECTARE
from ..shared.report import answers
from .series import Entry, Series

if TYPE_CHECKING:
    from .rasters import MapRasters

CELLS_PER_SAMPLE = 8
FEWEST_CELLS = 2500
MOST_CELLS = 30_000
SQUARE_METRES = {"hectares": SQUARE_METRES_IN_A_HECTARE, "m²": 1.0}


def site_mean_sentence(rasters: MapRasters, series: Series, entry: Entry, maps: FieldMaps) -> str:
    """For a map whose rasters have been written. It is of the sampled part, if the map reaches far beyond that.

    The entry also gets the same figures in brief, for a table of several maps.
    """
    tally, area = rasters.tallies["prediction", entry.band], rasters.area
    if not tally.sampled.size or series.choice.is_constant:
        return ""
    wanted = np.clip(CELLS_PER_SAMPLE * entry.size, FEWEST_CELLS, MOST_CELLS)
    step = max(math.sqrt(tally.sampled.size / wanted), math.sqrt(area.grid.cells / (30 * MOST_CELLS)), 1.0)
    tile = area.describe_anew(Grid.covering(area.grid.bounds, step * area.grid.pixel_size).whole())
    is_counted = np.ones(tile.shape, bool) if tile.inside is None else tile.inside
    if tally.is_split and area.beyond:
        is_counted = is_counted & area.beyond.sampled.inside(tile)
    cells = Targets.of_tile(replace(tile, inside=None)).subset(is_counted.ravel())
    sizes = area.scale.of_cells(tile)[is_counted]
    is_median = series.choice.recipe.is_median
    nearby = None if is_median else rasters.writers["prediction"].previews.near(cells.xy, entry.band)
    found = site_mean(maps, cells, sizes, rasters.settings.confidence, rasters.job.progress(0, 0), nearby)
    if found is None:
        return ""
    if not is_median:  # the raster has more cells, and the report should state one mean
        shift = tally.sampled.span[1] - found.mean
        found = SiteMean(*np.clip(np.add(found, shift), *series.choice.recipe.bounds).tolist())

    level, unit = f"{rasters.settings.confidence:g}%", series.column.unit
    ground = "sampled area" if tally.is_split else "site"
    sentence = f"The mean of the {ground} is {_with_interval(found, unit, level)}."
    per_cell, area_unit = area.cell_area()
    of_total = total_unit(unit, series.column.field)
    entry.site_figures = {f"Mean ({level} interval)": _in_brief(found)}
    if of_total and area_unit in SQUARE_METRES:
        factor = tally.sampled.size * per_cell * SQUARE_METRES[area_unit] * of_total.per_square_metre
        total = SiteMean(*(factor * each for each in found))
        sentence += f" Its total is {_with_interval(total, of_total.name, level)}."
        entry.site_figures["Total"] = f"{_in_brief(total)} {of_total.name}"
    return sentence


def _with_interval(figures: SiteMean, unit: str, level: str) -> str:
    digits = _digits(figures)
    lower, upper = (answers.about(end, "", digits) for end in figures[1:])
    return f"{answers.about(figures.mean, unit, digits)} ({level} interval: {lower} to {upper})"


def _in_brief(figures: SiteMean) -> str:
    mean, lower, upper = (answers.about(each, "", _digits(figures)) for each in figures)
    return f"{mean} ({lower} to {upper})"


def _digits(figures: SiteMean) -> int:
    return max(answers.digits_apart(figures.lower, figures.upper, 2), 3)
