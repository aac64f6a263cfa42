"""The sections of the simulation's report."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...geostats.data.grid import Grid
from ...geostats.fields.methods.gridding import map_grid
from ...geostats.fields.methods.maps import KrigedMaps, MapSettings
from ...geostats.fields.methods.predictor import Predictor
from ...geostats.fields.simulation.checks import QUANTILES, Check
from ...geostats.fields.simulation.ensemble import PERCENTILES, Tally
from ...geostats.fields.simulation.simulator import Simulator
from ...geostats.support.arrays import Array
from ...geostats.support.wording import count
from ..shared.report import answers, palettes
from ..shared.report.legend import Map
from ..shared.report.plots import ACCENT, INK, MUTED, label_axes, preview_grid
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from .simulate_inputs import Inputs
from .simulate_outputs import DEVIATION, MEAN, Rasters, Zones

KRIGED_CELLS_ACROSS = 300
MOST_ZONES = 100
_REALIZATIONS = {"color": MUTED, "linewidth": 0.8, "alpha": 0.6}


def add_maps(job: Job, inputs: Inputs, rasters: Rasters, predictor: Predictor | None, realizations: int) -> None:
    area = inputs.area
    drawn = [rasters.realizations[band] for band in range(len(rasters.realizations))]
    legend = area.legend(drawn[:1], palettes.VALUES, inputs.unit)  # as the layer has
    maps = [Map(f"Realization {band + 1}", values, legend) for band, values in enumerate(drawn)]
    caption = f"Equally likely maps of {inputs.field}, in one colour scale."
    if predictor:
        maps.insert(0, Map("Kriged map", _kriged_map(job, inputs, predictor), legend))
        caption += " They share the kriged map's broad pattern, and add the variation that kriging smooths away."
    job.report.heading("Realizations")
    area.add_maps(job.report, maps, caption)
    if realizations > 1:
        titles = {MEAN: "Mean", DEVIATION: "Standard deviation"}
        maps = [each._replace(title=titles.get(name, each.title)) for name, each in rasters.summaries.items()]
        caption = (
            f"In the field's units. The mean's own sampling error is {realizations**-0.5:.0%} of the standard deviation"
        )
        caption += f", and a probability's is at most {0.5 / realizations**0.5:.2g}." if len(maps) > 2 else "."
        job.report.heading(f"Summary of {count(realizations, 'realization')}")
        area.add_maps(job.report, maps, caption)


def _kriged_map(job: Job, inputs: Inputs, predictor: Predictor) -> Array:
    """A preview, kriged only as finely as the picture needs."""
    fine = preview_grid(inputs.area.grid)
    stride = math.ceil(max(fine.shape) / KRIGED_CELLS_ACROSS)
    grid = Grid.covering(fine.bounds, fine.pixel_size * stride)
    values, maps = np.empty(grid.shape), KrigedMaps(predictor, ["prediction"], MapSettings())
    describe, size = replace(inputs.area, grid=grid).describe, maps.tile_size(grid)
    for tile, result in map_grid(maps, grid, size, describe, job.progress(0.84, 0.87, Stage.REPORTING)):
        values[tile.window] = result.bands[0]
    return values[np.ix_(*(np.arange(cells) // stride for cells in fine.shape))]


def add_totals(job: Job, inputs: Inputs, zones: Zones, cells: Array, summary: Tally) -> None:
    """`cells` are those that were simulated."""
    report, (per_cell, unit) = job.report, inputs.area.cell_area()
    to_unit, wholes = per_cell / zones.cell_area, [(-1, "Whole map")]
    if len(zones.cells) > len(zones.ids) and 0 < summary.zone_cells[-2] < summary.zone_cells[-1]:
        wholes.insert(0, (-2, "Sampled area"))
    shown = [*wholes, *((row, f"Feature {feature}") for row, feature in enumerate(zones.ids[:MOST_ZONES]))]
    areas = summary.zone_cells * zones.cell_area * to_unit * zones.scales(inputs.area, cells, np.ones(len(cells)))
    tables = [(f"Mean of {inputs.field}", summary.zone_statistics(summary.zone_means))]
    if summary.zone_areas:
        above = (
            summary.zone_statistics(summary.zone_areas) * to_unit * zones.scales(inputs.area, cells, summary.exceeding)
        )
        tables.insert(0, (f"Area above {job.number('THRESHOLD'):g}", above))
    report.heading("Areas and means")
    if summary.zone_areas:
        first, which = wholes[0][0], "in the sampled area" if len(wholes) > 1 else "simulated"
        limit = answers.about(job.number("THRESHOLD") or 0.0, inputs.unit, 12)
        report.answer(
            f"Of the {answers.about(areas[first], unit)} {which}, {answers.about(above[0, first])} are expected to be "
            f"above {limit}. In nine realizations out of ten, the area lies between "
            f"{answers.about(above[1, first])} and {answers.about(above[3, first])}."
        )
    mean, low, _, high = tables[-1][1][:, wholes[0][0]]
    digits = answers.digits_apart(low, high, 2)
    report.answer(
        f"The mean of {inputs.field} over the {wholes[0][1].lower()} is expected to be "
        f"{answers.about(mean, inputs.unit, digits)}. In nine realizations out of ten, it lies between "
        f"{answers.about(low, '', digits)} and {answers.about(high, '', digits)}."
    )
    for title, statistics in tables:
        rows = [(name, float(areas[row]), *statistics[:, row].tolist()) for row, name in shown]
        report.table((title, "Area simulated", "Expected", *(f"{p}th percentile" for p in PERCENTILES)), rows)
    more = f" The first {MOST_ZONES} of {len(zones.ids):,} zones are shown." if len(zones.ids) > MOST_ZONES else ""
    report.paragraph(f"Areas are in {unit}. The percentiles take the model as right, so the real doubt is wider.{more}")


def add_checks(job: Job, inputs: Inputs, simulator: Simulator, check: Check, summary: Tally) -> None:
    report, shown = job.report, count(len(summary.checks), "realization")
    report.heading("Do the realizations look like the data?")
    caption = f"The histograms of {shown}."
    if inputs.samples is not None:
        caption += " They differ from the samples' where those favour some kinds of ground, or need a transform."
    quantiles = [checked.quantiles for checked in summary.checks]
    report.plot(lambda plot: _draw_histograms(plot.subplots(1, 2), inputs, quantiles), caption, (9.0, 3.6))
    if not len(check.lags):
        return
    fitted_to = simulator.model.fitted_to
    label = fitted_to.label(inputs.field) + (" residuals" if np.ndim(simulator.trend) else "")
    observed = (
        []
        if inputs.samples is None
        else check.of_samples(inputs.samples, fitted_to, job.progress(0.87, 0.88, Stage.REPORTING))
    )
    semivariances = np.array([checked.semivariances for checked in summary.checks])

    def draw(plot: Any) -> None:
        for direction, axes in enumerate(plot.subplots(1, 2, sharey=True)):
            own, azimuth = check.directions == direction, check.azimuths[direction]
            lines = axes.plot(check.lags[own], semivariances[:, own].T, **_REALIZATIONS)
            for line in lines[:1]:
                line.set_label("Realizations")
            axes.plot(check.lags[own], semivariances[:, own].mean(axis=0), "--", color="#222222", label="Their mean")
            lags = np.linspace(1e-6, 1, 200) * check.lags.max()
            axes.plot(lags, simulator.model.semivariance(lags, azimuth), color=ACCENT, linewidth=2, label="Model")
            if observed:
                axes.scatter(*observed[direction], s=18, color=INK, zorder=3, label="Samples")
            label_axes(axes, "Lag distance", "" if direction else f"Semivariance of {label}", f"Along {azimuth:.0f}°")
            axes.set_xlim(0, lags[-1])
        axes.set_ylim(bottom=0)
        plot.axes[0].legend(frameon=False, loc="best", fontsize=9)

    caption = f"The variograms of {shown}. Each strays from the model at long lags, where the map holds few repeats."
    if simulator.predictor:
        caption += " Conditioning draws them towards the samples' own variogram."
    report.plot(draw, caption, (9.0, 3.8))


def _draw_histograms(panels: Any, inputs: Inputs, quantiles: list[Array]) -> None:
    bars, cumulative = panels
    values = np.concatenate(quantiles) if inputs.samples is None else inputs.samples.values
    span = np.concatenate([np.percentile(quantiles, [0.5, 99.5]), np.percentile(values, [0.5, 99.5])])
    edges = np.histogram_bin_edges(span, 24)
    for index, drawn in enumerate(quantiles):
        shares = np.histogram(drawn, edges)[0] / len(drawn)
        bars.step(edges, [*shares, shares[-1]], where="post", **_REALIZATIONS)
        cumulative.plot(drawn, QUANTILES, label="" if index else "Realizations", **_REALIZATIONS)
    if inputs.samples is not None:
        order, curves = np.argsort(values), [("Samples", np.ones(len(values)), INK)]
        curves += [] if inputs.weights is None else [("Samples, declustered", inputs.weights, ACCENT)]
        for name, weights, colour in curves:
            shares = np.histogram(values, edges, weights=weights)[0] / weights.sum()
            bars.step(edges, [*shares, shares[-1]], where="post", color=colour, linewidth=1.8)
            below = np.cumsum(weights[order]) / weights.sum()
            cumulative.step(values[order], below, where="post", color=colour, linewidth=1.8, label=name)
    label_axes(bars, inputs.field, "Share")
    label_axes(cumulative, inputs.field, "Share at or below")
    bars.set_ylim(bottom=0)
    cumulative.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.02))
    cumulative.legend(frameon=False, loc="lower right", fontsize=9)
