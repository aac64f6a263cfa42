"""What a simulation writes: the realizations, the summary rasters and the zones."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...geostats.fields.simulation.ensemble import PERCENTILES, Tally
from ...geostats.fields.simulation.simulator import Simulator
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.progress import advance
from ...geostats.support.wording import count
from ..shared.read.features import read_polygons
from ..shared.read.map_area import MapArea
from ..shared.read.mask import Mask
from ..shared.report import palettes
from ..shared.report.legend import Map
from ..shared.run import parameters
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.feature_writer import write_with_columns
from ..shared.write.maps import finish_map
from ..shared.write.previews import Previews
from ..shared.write.raster_writer import RasterWriter
from ..shared.write.styles import outlined, present
from .simulate_inputs import Inputs

MEAN, DEVIATION, PROBABILITY = SUMMARIES = ("OUTPUT_MEAN", "OUTPUT_STANDARD_DEVIATION", "OUTPUT_PROBABILITY")
MOST_BANDS = 65_535  # in a GeoTIFF
SHOWN = 3  # realizations in the report
COVERED = 0.9  # a zone with less of its area simulated gets a warning
SUFFIXES = ("", *(f"_p{percentile:02}" for percentile in PERCENTILES))


def output_parameters() -> list[Any]:
    return [
        parameters.raster_output("OUTPUT", "Realizations", optional=True),
        parameters.raster_output(MEAN, "Mean of the realizations", optional=True),
        parameters.raster_output(DEVIATION, "Standard deviation of the realizations", optional=True),
        parameters.raster_output(PROBABILITY, "Probability, if there is a threshold", optional=True),
        parameters.feature_output("OUTPUT_ZONES", "Statistics, if there are zones", parameters.POLYGONS, optional=True),
        parameters.text_output("METHOD", "Method used"),
    ]


class Rasters:
    """Made before the slow steps, so that a bad destination is refused at once. The previews are for the report."""

    def __init__(self, job: Job, inputs: Inputs, realizations: int) -> None:
        self.job, self.field, self.grid, crs = job, inputs.field, inputs.area.grid, inputs.area.crs
        self.area, self.unit = inputs.area, inputs.unit
        self._are_noise = inputs.area.mask is None  # NoData does compress
        if job.has("OUTPUT") and realizations > MOST_BANDS:
            raise GeostatsError(
                f"A raster holds at most {MOST_BANDS:,} bands. Ask for fewer realizations, or skip that output and "
                "keep the summaries."
            )
        self.writers = {name: RasterWriter(job, name, self.grid, crs) for name in SUMMARIES if job.has(name)}
        self.most_received = SHOWN if job.wants_report else 0
        if job.has("OUTPUT"):
            bands = [f"Realization {number + 1}" for number in range(realizations)]
            self.writers["OUTPUT"], self.most_received = (
                RasterWriter(job, "OUTPUT", self.grid, crs, bands, is_noise=self._are_noise),
                realizations,
            )
        self.realizations = Previews(self.grid, min(SHOWN, realizations))
        self.summaries: dict[str, Map] = {}
        self.titles = {
            "OUTPUT": f"{self.field}: realization 1 of {realizations:,}",
            MEAN: f"{self.field}: mean of {count(realizations, 'realization')}",
            DEVIATION: f"{self.field}: standard deviation of {count(realizations, 'realization')}",
            PROBABILITY: f"Probability of {self.field} > {job.number('THRESHOLD') or 0:g}",
        }

    def receive(self, number: int, values: Array) -> None:
        self.realizations.add(self.grid.whole(), values, number)
        self._write("OUTPUT", values, number)

    def finish(self, simulator: Simulator, summary: Tally) -> None:
        job, maps = self.job, {MEAN: summary.mean, DEVIATION: summary.standard_deviation}
        if job.has("THRESHOLD"):
            maps[PROBABILITY] = summary.probability
        if summary.count == 1 and job.has(DEVIATION):
            job.warn("One realization has no standard deviation, so that raster is NoData. Ask for more.")
        for name, values in maps.items():
            preview, on_grid = Previews(self.grid, 1), simulator.on_grid(values)
            preview.add(self.grid.whole(), on_grid)
            self.summaries[name] = self._map(name, preview[0])
            self._write(name, on_grid)
        if self.area.beyond:
            self.area.beyond.warn(job, self.summaries[MEAN].values)
        job.results["METHOD"] = simulator.method
        metadata: dict[str, Any] = {
            "MODEL": simulator.model,
            "FIELD": self.field,
            "METHOD": simulator.method,
            "SEED": simulator.seed,
        }
        for name, writer in self.writers.items():
            content = f"{self.field}: realizations" if name == "OUTPUT" else self.titles[name]
            shown = self.summaries.get(name) or self._map(name, writer.previews[0])
            finish_map(writer, self.area, [shown], shown.title, **metadata, CONTENT=content, REALIZATIONS=summary.count)

    def _map(self, name: str, preview: Array) -> Map:
        if name == PROBABILITY:
            return self.area.map(self.titles[name], preview, palettes.PROBABILITIES)
        palette = palettes.ERRORS if name == DEVIATION else palettes.VALUES
        return self.area.map(self.titles[name], preview, palette, self.unit)

    def _write(self, name: str, values: Array, band: int = 0) -> None:
        tiles = [self.grid.whole()] if name == "OUTPUT" and self._are_noise else self.grid.tiles()
        for tile in tiles if name in self.writers else ():
            advance(self.job.progress(0, 0), 0)
            self.writers[name].write(tile, values[tile.window], band)


class Zones:
    """The polygons of ZONES as cells. They may overlap. After them comes the sampled part of an unclipped map."""

    def __init__(self, job: Job, area: MapArea) -> None:
        self.job, self.cell_area = job, area.grid.pixel_size**2
        read = read_polygons(job, "ZONES", area.crs, job.progress(0, 0)) if job.has("ZONES") else []
        self.ids = [feature.id() for feature, polygon in read if polygon]
        self.areas = np.array([polygon.area() for _, polygon in read if polygon])
        self._edges = np.array([polygon.length() for _, polygon in read if polygon]) * area.grid.pixel_size
        self.cells: list[Array] = []
        for polygon in (polygon for _, polygon in read if polygon):
            advance(job.progress(0.08, 0.1, Stage.READING), len(self.cells) / len(self.ids))
            self.cells.append(Mask([polygon]).cells(area.grid))
        if self.ids and not any(map(len, self.cells)):
            raise GeostatsError(
                "No cell's centre lies inside a polygon of ZONES. Check that they have the right CRS and overlap the "
                "extent, or use a smaller pixel."
            )
        if self.ids and not job.has("OUTPUT_ZONES"):
            job.warn("The zone statistics output is skipped, so no layer is written for ZONES.")
        if area.beyond and job.wants_report:
            inside = area.beyond.sampled.inside(area.grid.whole())
            self.cells += [np.flatnonzero(inside)] if inside.any() and not inside.all() else []

    def scales(self, area: MapArea, cells: Array, weights: Array) -> Array:
        """The ground per unit of map in each zone and in the whole, averaged with these weights of some cells."""
        scale = area.scale.of_cells(area.grid.whole()).ravel()
        weight = np.zeros(area.grid.cells)
        weight[cells] = weights
        means = [
            np.average(scale[zone], weights=weight[zone]) if weight[zone].any() else 1.0
            for zone in [*self.cells, cells]
        ]
        return np.array(means)

    def finish(self, field: str, unit: str, summary: Tally) -> None:
        if not self.ids:
            return
        job, cells = self.job, summary.zone_cells[: len(self.ids)]
        columns = {"cells": cells, "sim_area": cells * self.cell_area}
        for name, series in (("mean", summary.zone_means), ("above", summary.zone_areas)):
            if series:
                columns.update(
                    {name + end: row[: len(cells)] for end, row in zip(SUFFIXES, summary.zone_statistics(series))}
                )
        self._warn_of_gaps(cells)
        if job.has("OUTPUT_ZONES"):
            row_of_id = {feature: row for row, feature in enumerate(self.ids)}
            source, progress = job.source("ZONES"), job.progress(0.82, 0.84, Stage.WRITING)
            names = write_with_columns(job, "OUTPUT_ZONES", source, row_of_id, columns, progress)
            style = outlined(names[2], columns["mean"], unit)
            present(job, "OUTPUT_ZONES", f"{field}: simulated zones", style)

    def _warn_of_gaps(self, cells: Array) -> None:
        empty = int((cells == 0).sum())
        # Cells along an outline may fall either way, which is no gap.
        partial = int(((cells > 0) & (cells * self.cell_area < COVERED * self.areas - self._edges / 4)).sum())
        if empty:
            self.job.warn(
                f"{count(empty, 'zone holds', 'zones hold')} no simulated cell's centre, and the statistics there are "
                "NULL. Use a smaller pixel, or an extent and mask that cover every zone."
            )
        if partial:
            self.job.warn(
                f"{count(partial, 'zone is', 'zones are')} only partly simulated. The statistics are those of the "
                "part, whose area is in sim_area."
            )
