"""Reading every band of several rasters on one grid of square cells."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geostats.checks.odd_values import missing_codes
from ...geostats.checks.raster_border import undeclared_border
from ...geostats.data.areal_scale import ArealScale
from ...geostats.data.grid import Grid
from ...geostats.jobs.zones.zoning import Field
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.progress import Progress, advance
from ...geostats.support.wording import count, figure, quoted
from ..shared.read.ground_areas import SQUARE_METRES_IN_A_HECTARE, areal_scale
from ..shared.read.projection import crs_name, metres_per_unit, working_crs
from ..shared.read.raster_reader import RasterReader, is_named_after, shown_band
from ..shared.run.job import Job
from ..shared.run.settings import WITHOUT_PATTERN

MOST_CELLS = 2_000_000
MOST_VALUES = 20_000_000
NOTABLE_LOSS = 0.05  # of the first raster's cells


@dataclass
class ZoningRasters:
    """The bands of INPUT on one grid, as the layers of a field that is to be zoned."""

    field: Field
    names: list[str]  # of its layers
    units: list[str]
    grid: Grid
    crs: Any
    scale: ArealScale
    cell_hectares: float  # on average
    without_pattern: list[str]  # the names of the layers that Map samples found no better than an average

    @property
    def has_pattern(self) -> bool:
        """Whether any of them may be worth zoning."""
        return len(self.without_pattern) < len(self.names)

    @property
    def subject(self) -> str:
        """What to call them all in a title."""
        return self.names[0] if len(self.names) == 1 else f"{self.names[0]} and {len(self.names) - 1} more"

    @property
    def hectares(self) -> float:
        return len(self.field) * self.cell_hectares


def read_rasters(job: Job, progress: Progress) -> ZoningRasters:
    """Read each band at the cells of the first, without its codes for NoData or a border that clipping left."""
    bands = _bands(job)
    first = bands[0][1]
    crs = working_crs(job, first.crs, first.outline(first.crs))
    grid = _grid(job, first, crs, min(MOST_CELLS, MOST_VALUES // len(bands)))
    layers = np.empty((len(bands), *grid.shape))
    for index, (name, reader) in enumerate(bands):
        for tile in grid.tiles():
            advance(progress, (index + tile.row / grid.rows) / len(bands))
            layers[index][tile.window] = reader.at(tile.centres(), crs).reshape(tile.shape)
        _drop_missing_codes(job, name, layers[index])
        if job.flag("SKIP_BORDER"):
            _drop_border(job, name, layers[index])
        if np.isnan(layers[index]).all():
            where = " where the first raster lies. Check its CRS, or leave it out" if index else ". Choose another"
            raise GeostatsError(f"The raster {quoted([name], 80)} has no values{where}.")
    field = Field(layers)
    names = [name for name, _ in bands]
    lost = 1 - len(field) / np.isfinite(layers[0]).sum()
    if lost > 0:
        say = job.warn if lost > NOTABLE_LOSS else job.note
        say(
            f"{lost:.1%} of {quoted(names[:1], 80)} is left out of the zones, since another raster has no values there."
        )
    holes = len(field) - int(field.complete.sum())
    if holes:
        job.note(f"Filled holes of {count(holes, 'cell')} in some of the rasters with the nearest values.")
    for name in np.array(names)[~field.varies]:
        job.note(f"{quoted([name], 80)} is the same everywhere, so it has no say in the zones.")
    units = [" ".join(reader.band.GetUnitType().split()) for _, reader in bands]
    scale = areal_scale(job, crs, grid)
    cell_hectares = _cell_hectares(job, grid, crs, scale, np.isfinite(layers).any(axis=0))
    item, mark = WITHOUT_PATTERN
    without_pattern = [name for name, reader in bands if reader.band.GetMetadataItem(item) == mark]
    return ZoningRasters(field, names, units, grid, crs, scale, cell_hectares, without_pattern)


def _bands(job: Job) -> list[tuple[str, RasterReader]]:
    bands = []
    for layer in job.algorithm.parameterAsLayerList(job.parameters, "INPUT", job.context):
        readers = [RasterReader(job, layer, number) for number in range(1, layer.bandCount() + 1)]
        if own := _own_band(job, layer, readers):
            # Within a model, a layer is named after the output that it came from.
            name = own.band.GetDescription() or "the map" if layer.name() == "OUTPUT" else layer.name()
            bands.append((name, own))
            continue
        # A layer that is named after one band would misname the others.
        prefix = "" if any(is_named_after(layer, reader) for reader in readers) else f"{layer.name()}: "
        bands += [(prefix + reader.band_title, reader) for reader in readers if not reader.is_alpha]
    if not bands:
        raise GeostatsError("INPUT has no raster that can be read. Choose one or more, such as a map of yield.")
    return bands


def _own_band(job: Job, layer: Any, readers: list[RasterReader]) -> RasterReader | None:
    """The only band, or the one that a chosen layer shows and is named after. A file stands for all its bands."""
    if len(readers) == 1:
        return readers[0]
    shown = shown_band(job, "INPUT", layer)
    if shown is None or not is_named_after(layer, readers[shown - 1]):
        return None
    job.note(f"Of the {len(readers)} bands of {quoted([layer.name()], 80)}, only the one that it shows is used.")
    job.lone_bands[layer.id()] = shown
    return readers[shown - 1]


def _grid(job: Job, first: RasterReader, crs: Any, most_cells: int) -> Grid:
    """The first raster's own grid, if its cells are square and upright in `crs` and not too many."""
    left, width, row_skew, top, column_skew, height = first.geotransform
    if crs == first.crs and not row_skew and not column_skew and width > 0 and math.isclose(width, -height):
        own = grid = Grid(left, top, width, first.columns, first.rows)
    else:
        outline = first.outline(crs)
        if not len(outline):
            raise GeostatsError(f"The first raster cannot be projected to {crs_name(crs)}. Check its CRS.")
        (left, bottom) = outline.min(axis=0).tolist()
        (right, top) = outline.max(axis=0).tolist()
        own = None
        grid = Grid.covering((left, bottom, right, top), first.cell_size(outline.mean(axis=0), crs))
    if grid.cells > most_cells:
        grid = Grid.covering(grid.bounds, grid.pixel_size * math.ceil(math.sqrt(grid.cells / most_cells)))
    if grid != own:
        job.note(f"The rasters are read at the centres of square cells of side {figure(grid.pixel_size)}.")
    return grid


def _drop_missing_codes(job: Job, name: str, cells: Array) -> None:
    for code in missing_codes(cells[np.isfinite(cells)]):
        coded = np.isclose(cells, code, rtol=1e-6, atol=0)
        cells[coded] = np.nan
        job.warn(
            f"In {quoted([name], 80)}, the value {code:g} stands apart from all others, so its "
            f"{count(int(coded.sum()), 'cell is', 'cells are')} taken as NoData."
        )


def _drop_border(job: Job, name: str, cells: Array) -> None:
    border = undeclared_border(cells)
    if border.any():
        value = cells[border][0]
        cells[border] = np.nan
        job.note(
            f"In {quoted([name], 80)}, {count(int(border.sum()), 'cell')} of {value:g} form a border that ends "
            "abruptly, as clipping leaves one, so they are taken as NoData. If they are part of the field, turn "
            "off SKIP_BORDER."
        )


def _cell_hectares(job: Job, grid: Grid, crs: Any, scale: ArealScale, used: Array) -> float:
    """The mean ground of the `used` cells. With no CRS, lengths are metres."""
    if not crs.isValid():
        job.note("Areas are worked out as if the coordinates were metres.")
    on_map = (grid.pixel_size * (metres_per_unit(crs) or 1.0)) ** 2 / SQUARE_METRES_IN_A_HECTARE
    return float(on_map * scale.of_cells(grid.whole())[used].mean())
