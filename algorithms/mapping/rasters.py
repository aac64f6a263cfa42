"""Making the rasters, a few bands at a time, and keeping what their styles, their report and their PDF need."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...geostats.data.breaks import with_break
from ...geostats.data.grid import Tile
from ...geostats.fields.methods.maps import MapSettings
from ...geostats.inference import policy
from ...geostats.jobs.maps.pattern import shows_pattern
from ...geostats.support.arrays import Array
from ...geostats.support.progress import Progress, part
from ..shared.read.beyond import WORTH_A_VEIL
from ..shared.read.covariate_fields import CovariateFields
from ..shared.read.map_area import MapArea, read_map_area
from ..shared.report import palettes
from ..shared.report.answers import about
from ..shared.report.legend import Legend, Map
from ..shared.run.job import Job
from ..shared.run.settings import WITHOUT_PATTERN
from ..shared.steps.bands import Route, write_bands
from ..shared.steps.map_outputs import LIMITS, OUTPUTS
from ..shared.write.previews import Previews
from ..shared.write.raster_writer import RasterWriter
from .breaks import Breaks
from .pages import MOST_SHOWN, shown_entries
from .parts import Parts
from .series import Entry, Series
from .site_mean import site_mean_sentence
from .table import Table

NO_PATTERN = "No pattern"  # the label of such a map's one class
OWN_COLOURS = "This date has colours of its own."
ALIKE_ERRORS = 1.1  # the ratio of the largest to the smallest, within which they are not told apart
MANY_MAPS = 50
CELLS_ACROSS_MANY = 200  # a year of maps at the usual size would take a gigabyte
MOST_KEPT_CELLS = 1_000_000
VALUES_FOR_LEGEND = 100_000


@dataclass
class Ground(MapArea):
    """An area that is gone over once for each batch of maps."""

    parts: Parts | None = None
    has_several_maps: bool = False
    _described: dict[tuple[int, int], Tile] = field(default_factory=dict)
    _sampled: dict[tuple[int, int], Array] = field(default_factory=dict)
    _is_explained: bool = False

    def describe(self, tile: Tile) -> Tile:
        key = tile.row, tile.column
        if key in self._described:
            return self._described[key]
        tile = self.describe_anew(tile)
        if self.grid.cells <= MOST_KEPT_CELLS:
            tile = self._described[key] = replace(tile, kept={} if self.has_several_maps else None)
        return tile

    def describe_anew(self, tile: Tile) -> Tile:
        """As `describe`, for a tile of any grid."""
        tile = super().describe(tile)
        if self.parts and len(self.parts) > 1:
            return replace(tile, regions=self.parts.of_cells(tile))
        return tile

    def sampled_cells(self, tile: Tile) -> Array | None:
        """Which of the tile's cells are in the sampled area, or None if the map keeps to that."""
        if self.beyond is None:
            return None
        key = tile.row, tile.column
        if key not in self._sampled or self._sampled[key].shape != tile.shape:
            if self.grid.cells > MOST_KEPT_CELLS:
                self._sampled.clear()
            self._sampled[key] = self.beyond.sampled.inside(tile)
        return self._sampled[key]

    def explain_gaps(self, job: Job, counts: dict[str, int]) -> None:
        if not self._is_explained:
            super().explain_gaps(job, counts)
        self._is_explained = True


def read_ground(table: Table, every: Sequence[Series], parts: Parts | None) -> Ground:
    """One grid around all the samples. Of the covariates, it has the rasters, if any map uses one."""
    groups = [samples for series in every for samples in series.groups]
    together = groups[0]
    covariates = copy.copy(table.covariates)
    if len(groups) > 1:
        places = np.unique(np.concatenate([samples.xy @ [1, 1j] for samples in groups]))
        together = together.changed(xy=np.column_stack([places.real, places.imag]))
    covariates.names = covariates.names[: len(covariates.names) - len(covariates.fields.names)]
    covariates.fields = CovariateFields(table.job, None, np.empty(0))
    if not any(series.choice.covariates for series in every):
        covariates.rasters = []
    cells = CELLS_ACROSS_MANY if sum(len(series.entries) for series in every) > MANY_MAPS else None
    area = read_map_area(table.job, replace(table.survey(together), covariates=covariates), cells)
    return Ground(**vars(area), parts=parts, has_several_maps=len(every) > 1)


def lacks_pattern(series: Series) -> bool:
    """Whether the maps of a series, which are made, are no better than their averages.

    The maps of a series share their model, and so are judged together. Separate areas still differ in their means.
    """
    is_one_area = all(len(entry.samples) == 1 for entry in series.made)
    return is_one_area and not series.choice.is_constant and not shows_pattern(series.accuracy, series.held_out)


def is_no_better_than_average(entry: Entry) -> bool:
    """For one map of a series that has a pattern. Finer classes or contours would only magnify its chance bumps."""
    return entry.accuracy is not None and entry.accuracy.gain < policy.GAIN_OF_A_PATTERN


class Sums:
    """Of a band over some ground. Sizes are on the ground, in units of a cell's area on the map."""

    def __init__(self) -> None:
        self.size = 0.0
        self.total = 0.0
        self.above_half = 0.0
        self.lowest = math.inf
        self.highest = -math.inf

    def add(self, values: Array, sizes: Array) -> None:
        if len(values):
            self.size += sizes.sum()
            self.total += (values * sizes).sum()
            self.above_half += sizes[values > 0.5].sum()
            self.lowest = min(self.lowest, values.min())
            self.highest = max(self.highest, values.max())

    @property
    def span(self) -> tuple[float, float, float]:
        """The lowest, the mean and the highest value."""
        return float(self.lowest), float(self.total / self.size), float(self.highest)


class Tally:
    """The sums of one band as its tiles pass, over the whole map and over its sampled part."""

    def __init__(self, area: Ground, stride: int, kept: list[Array]) -> None:
        self._area = area
        self._stride = stride
        self._kept = kept  # gets every so many of the values, for the legend
        self.whole = Sums()
        self._sampled = Sums()

    @property
    def is_split(self) -> bool:
        """Whether the map has both sampled ground and a share of other ground that is worth a word."""
        return 0 < self._sampled.size < (1 - WORTH_A_VEIL) * self.whole.size

    @property
    def sampled(self) -> Sums:
        return self._sampled if self.is_split else self.whole

    def add(self, tile: Tile, values: Array) -> None:
        known = np.isfinite(values)
        sizes = self._area.scale.of_cells(tile)
        found = values[known]
        self.whole.add(found, sizes[known])
        if (sampled := self._area.sampled_cells(tile)) is not None:
            self._sampled.add(values[known & sampled], sizes[known & sampled])
        self._kept.append(found[len(found) // 2 % self._stride :: self._stride].astype(np.float32))


class MapRasters:
    """The rasters of a run of Map samples, with a band for each map, and their legends, previews and sums.

    They go by the names in `OUTPUTS`, such as "prediction" and "standard_error".
    """

    def __init__(self, job: Job, area: Ground, every: Sequence[Series], settings: MapSettings) -> None:
        self.job = job
        self.area = area
        self.settings = settings
        self.every = every
        self.breaks = Breaks.read(job)
        for series in every:
            self.breaks.check(series.name, max((samples.values for samples in series.groups), key=np.ptp))
        shown = shown_entries(job, every)
        self.shown_series = [series for series, entries in zip(every, shown) if entries]
        bands = [entry.band for entries in shown for entry in entries]
        self._shown_bands = set(bands)
        names = [entry.name for series in every for entry in series.entries]
        self.writers = {
            name: RasterWriter(job, output, area.grid, area.crs, names)
            for name, output in OUTPUTS.items()
            if job.has(output)
        }
        for writer in self.writers.values():
            writer.previews = Previews(area.grid, bands)
        self.tallies: dict[tuple[str, int], Tally] = {}
        self._legends: dict[tuple[str, str], Legend] = {}

    def shown(self, series: Series) -> list[Entry]:
        """The maps of a series that get a page, a picture and contours."""
        return [entry for entry in series.made if entry.band in self._shown_bands]

    def is_blank(self, series: Series) -> bool:
        """Whether its maps are drawn in one pale class, for want of a pattern. Given breaks are always drawn."""
        return self._legends["prediction", series.name].palette == palettes.BLANK

    def write(self, progress: Progress) -> None:
        total = sum(len(series.made) for series in self.every)
        done = 0
        for series in self.every:
            self._write(series, part(progress, done / total, (done + len(series.made)) / total), total)
            done += len(series.made)

    def map(self, name: str, series: Series, entry: Entry, title: str = "") -> Map:
        legend = self._legends[name, series.name]
        return Map(title or self.title(name, entry.name), self.writers[name].previews[entry.band], legend, entry.band)

    def has_own_colours(self, series: Series, entry: Entry) -> bool:
        """Whether a date's page has. Flow is read from the differences on one date, which one scale would hide."""
        if self.breaks.listed or self.is_blank(series) or is_no_better_than_average(entry):
            return False
        return self.job.has("OUTPUT_FLOW") and len(series.made) > 1 and entry.time is not None

    def page_map(self, series: Series, entry: Entry) -> Map:
        """The estimate, as its page shows it."""
        shown = self.map("prediction", series, entry)
        if not self.has_own_colours(series, entry):
            return shown
        breaks = self.breaks.of_colours(shown.values)
        return shown._replace(legend=self.area.legend([shown.values], palettes.VALUES, series.column.unit, breaks))

    def levels(self, series: Series, entry: Entry) -> list[float]:
        """Those of a map's contours."""
        is_on_shared_scale = len(series.made) > 1 and not self.has_own_colours(series, entry)
        may_be_finer = is_on_shared_scale and not is_no_better_than_average(entry)
        return self.breaks.of_contours(self.page_map(series, entry), may_be_finer, self.settings.threshold)

    def title(self, name: str, subject: str) -> str:
        return {
            "prediction": subject,
            "standard_error": f"{subject}: standard error",
            "lower": f"{subject}: lower {self.settings.confidence:g}% limit",
            "upper": f"{subject}: upper {self.settings.confidence:g}% limit",
            "probability": f"{subject}: probability above {self.settings.threshold or 0:g}",
        }[name]

    def _write(self, series: Series, progress: Progress, total: int) -> None:
        area = self.area
        names = list(self.writers)
        kept: dict[str, list[Array]] = {name: [np.empty(0)] for name in names}
        stride = area.grid.cells * len(series.made) // VALUES_FOR_LEGEND | 1
        for entries, method, step in series.methods(names, self.settings, area.grid.cells, progress):
            routes: list[Route] = []
            for index, (entry, name) in enumerate((entry, name) for entry in entries for name in names):
                self.tallies[name, entry.band] = tally = Tally(area, stride, kept[name])
                routes += [(index, tally.add), (index, partial(self.writers[name].write, band=entry.band))]
            write_bands(self.job, area, method, method.tile_size(area.grid), routes, step)
            if self.job.wants_report and len(series.made) == 1 and total <= MOST_SHOWN:
                series.made[0].site_mean = site_mean_sentence(self, series, series.made[0], method)
        for entry in series.made:
            whole = self.tallies["prediction", entry.band].whole
            if whole.size:
                entry.span = whole.span
        for name in names:
            self._legends[name, series.name] = self._legend(name, series, kept)
        if lacks_pattern(series):
            for entry in series.made:
                self.writers["prediction"].mark_band(entry.band, *WITHOUT_PATTERN)
            if not self.breaks.are_given:
                self._legends["prediction", series.name] = self._legends["prediction", series.name].blank(NO_PATTERN)

    def _legend(self, name: str, series: Series, kept: dict[str, list[Array]]) -> Legend:
        if name == "probability":
            return Legend.of(np.empty(0), palettes.PROBABILITIES)
        is_error = name == "standard_error"
        unit = series.column.unit
        palette = palettes.ERRORS if is_error else palettes.VALUES
        alike = [each for each in LIMITS if each in kept] if name in LIMITS else [name]
        values = np.concatenate([some for each in alike for some in kept[each]])
        breaks = [] if is_error else self.breaks.of_colours(values)
        legend = Legend.of(values, palette, unit, breaks)
        if self.area.beyond and self.shown(series):
            previews = [self.writers[each].previews[entry.band] for each in alike for entry in self.shown(series)]
            legend = self.area.legend(previews, palette, unit, breaks)
        if is_error:
            return _even_if_alike(legend, values)
        threshold = self.settings.threshold
        if threshold is None or breaks or not (values < threshold).any() or not (values > threshold).any():
            return legend
        return replace(legend, breaks=with_break(legend.breaks, threshold))


def _even_if_alike(legend: Legend, errors: Array) -> Legend:
    """One class for errors that hardly differ, as among dense samples. Nine would make much of nothing."""
    if legend.only or not errors.size or errors.max() > ALIKE_ERRORS * errors.min():
        return legend
    return replace(legend, breaks=legend.breaks[:1], only=f"about {about(float(errors.mean()), '', 2)}")
