"""The maps of errors and the report of Infill sampling."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...geostats.covariance.model import Model
from ...geostats.data.grid import TILE_SIZE, Tile
from ...geostats.jobs.sampling.gains import Gains
from ...geostats.jobs.sampling.infill import Infill
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.progress import advance
from ...geostats.support.wording import count, figure
from ..shared.report import palettes
from ..shared.report.answers import about
from ..shared.report.legend import Legend, Map, squared
from ..shared.report.page import Report, section
from ..shared.report.plots import INK, MUTED, draw_raster, label_axes, map_plot_size
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.maps import finish_map
from ..shared.write.previews import Previews
from ..shared.write.raster_writer import RasterWriter
from .area import SurveyArea

MOST_CELLS = 5_000_000
RASTERS = {"OUTPUT_VARIANCE": ("Kriging variance", 2), "OUTPUT_STANDARD_ERROR": ("Standard error", 1)}  # and its power
CRITERION_NAMES = {"mean": "Mean", "maximum": "Largest"}


class VarianceMaps:
    """The cells inside the area at which variances are reported. Make it first, so that bad settings fail at once."""

    def __init__(self, job: Job, area: SurveyArea, samples: int) -> None:
        self.job = job
        grid = self.grid = area.grid(job, min(max(10 * samples, 10_000), 30_000))
        if area.region.area / grid.pixel_size**2 > MOST_CELLS:
            raise GeostatsError(
                f"A pixel size of {grid.pixel_size:g} makes more than {MOST_CELLS:,} cells in the area. Use a larger "
                "one, or leave it unset: it does not change the design."
            )
        basis = np.diag([grid.pixel_size, -grid.pixel_size])
        origin = np.array([grid.left, grid.top]) + basis.diagonal() / 2
        self._cells = area.region.nodes(basis, origin)  # column, row
        self.centres = origin + self._cells * basis.diagonal()
        if not len(self.centres):
            raise GeostatsError("No cell's centre lies inside the area. Use a smaller PIXEL_SIZE.")
        self._writers = [RasterWriter(job, name, grid, area.crs) for name in RASTERS if job.has(name)]
        job.note(f"Variances are those at {count(len(self.centres), 'cell')} of size {figure(grid.pixel_size, 6)}.")

    def write(self, design: Infill, result: Gains, model: Model, label: str, unit: str) -> None:
        job, grid, previews = self.job, self.grid, Previews(self.grid, 2)
        if missing := int(np.isnan(result.after).sum()):
            job.warn(f"Left out {count(missing, 'cell')} of the area, where a covariate has no data.")
        corners, owners = np.unique(self._cells // TILE_SIZE * TILE_SIZE, axis=0, return_inverse=True)
        for index, (left, top) in enumerate(corners.tolist()):
            advance(job.progress(0.88, 0.9, Stage.WRITING), index / len(corners))
            tile = Tile(grid, top, left, min(TILE_SIZE, grid.rows - top), min(TILE_SIZE, grid.columns - left))
            own, bands = owners.ravel() == index, np.full((2, *tile.shape), np.nan)
            bands[:, self._cells[own, 1] - top, self._cells[own, 0] - left] = result.before[own], result.after[own]
            errors = np.sqrt(np.maximum(bands, 0))
            previews.add(tile, errors[0], 0)
            previews.add(tile, errors[1], 1)
            for writer in self._writers:
                writer.write(tile, errors[1] ** RASTERS[writer.name][1])
        for writer in self._writers:
            (content, power), values = RASTERS[writer.name], writer.previews[0]
            legend = Legend.of(values, palettes.ERRORS, squared(unit) if power == 2 else unit)
            finish_map(writer, None, [Map(f"{content} of {label} after infill", values, legend)], MODEL=model)
        self._add_maps(design, previews, Legend.of(np.append(previews[0], previews[1]), palettes.ERRORS, unit))

    def _add_maps(self, design: Infill, previews: Previews, legend: Legend) -> None:
        bands = [0, 1] if np.isfinite(previews[0]).any() else [1]

        def draw(plot: Any) -> None:
            for axes, band in zip(plot.subplots(1, len(bands), squeeze=False)[0], bands):
                title = ("Standard error before", "Standard error after")[band]
                draw_raster(axes, previews[band], self.grid, title, legend, design.existing.xy)
            size = np.clip(1500 / design.new.size, 4, 30)
            axes.scatter(*design.new.xy.T, s=size, c="#19c3d6", edgecolors="#102030", linewidths=0.5)

        caption = "Blue dots are the new samples." + (
            " White dots are the existing ones." * (0 < design.existing.size <= 600)
        )
        self.job.report.plot(draw, caption, map_plot_size(self.grid, len(bands)))


def add_summary(job: Job, result: Gains, criterion: str, model: Model, label: str, unit: str) -> None:
    curve = result.maxima if criterion == "maximum" else result.means
    change = f"is {figure(curve[-1])}"
    if curve[0] > 0:
        change = f"falls by {1 - curve[-1] / curve[0]:.1%}, from {figure(curve[0])} to {figure(curve[-1])}"
    before, after = np.sqrt(np.maximum(curve[[0, -1]], 0))
    errors = f"falls from {about(before)} to {about(after, unit)}" if before > 0 else f"is {about(after, unit)}"
    line = (
        f"With {count(len(curve) - 1, 'new sample')}, the {'largest' if criterion == 'maximum' else 'typical'} "
        f"standard error of {label} {errors}. The {CRITERION_NAMES[criterion].lower()} kriging variance {change}."
    )
    job.feedback.pushInfo(line)
    job.report.heading("Before and after")
    job.report.answer(line)
    job.report.table(
        ("", "Before", "After"),
        [("Mean variance", *result.means[[0, -1]]), ("Largest variance", *result.maxima[[0, -1]])],
    )
    if model.is_bounded and result.means[-1] > 0.9 * model.sill and model.nugget < 0.5 * model.sill:
        job.warn(
            "The mean variance is still near the sill, so most of the area lies beyond the range of any sample. Add "
            "more samples, and check that the model's ranges are in the units of the working CRS."
        )


@section
def add_gains(report: Report, curve: Array, criterion: str) -> None:
    def draw(plot: Any) -> None:
        left, right = plot.subplots(1, 2)
        added, gain = np.arange(len(curve)), -np.diff(curve)
        left.plot(added, curve, ".-" if len(curve) <= 60 else "-", color=INK)
        right.fill_between(np.repeat(added + 0.5, 2)[1:-1], np.repeat(np.nan_to_num(gain), 2), color=INK, linewidth=0)
        # From nothing, the first few samples gain so much that they would hide all the others.
        known = gain[gain > 0]
        if len(known) and known.max() > 30 * np.median(known):
            right.set_yscale("log")
            right.set_ylim(max(known.min(), np.median(known) / 30) / 2, 2 * known.max())
        else:
            right.set_ylim(bottom=0)
        for axes in (left, right):
            axes.grid(color=MUTED, alpha=0.2)
            axes.xaxis.get_major_locator().set_params(integer=True)
        label_axes(left, "New samples", f"{CRITERION_NAMES[criterion]} kriging variance")
        label_axes(right, "Rank of the sample", "Fall in that variance")

    report.heading("What each sample gains")
    report.plot(
        draw,
        "The samples in the order of their ranks. Where the curve flattens, more add little. The design is best as a "
        "whole, so if you settle on far fewer, run again with that number.",
        (9.0, 3.4),
    )
