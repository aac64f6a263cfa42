"""The report of Management zones."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...geostats.jobs.zones.zoning import WORTHWHILE, Zoning
from ...geostats.support.arrays import Array
from ...geostats.support.wording import count
from ..shared.read.features import polygon_parts
from ..shared.report.answers import about
from ..shared.report.fonts import plain
from ..shared.report.legend import Legend, with_unit
from ..shared.report.page import Report
from ..shared.report.palettes import VALUES
from ..shared.report.plots import ACCENT, INK, draw_raster, label_axes, map_axes, map_plot_size
from .zone_rasters import ZoningRasters
from .zone_rates import AreaUnit, rate_text


def zone_colours(number: int) -> list[str]:
    """From low to high, along the ramp of the maps."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in VALUES])
    places = np.linspace(1, len(stops) - 1, number)
    channels = [np.interp(places, np.arange(len(stops)), channel).round().astype(int).tolist() for channel in stops.T]
    return [f"#{bytes(colour).hex()}" for colour in zip(*channels)]


def zone_labels(
    rasters: ZoningRasters, zoning: Zoning, columns: dict[str, Array], breaks: list[float]
) -> dict[int, str]:
    """For legends: each zone's rate, or else its class or its mean in the first raster."""
    zones = columns["zone"]
    unit = rasters.units[0]
    if "rate" in columns:
        texts = [f"rate {rate_text(rate)}" for rate in columns["rate"]]
    elif breaks:
        texts = [with_unit(class_names(breaks)[zone - 1], unit) for zone in zones]
    else:
        texts = [f"mean {mean}" for mean in zone_means(rasters, zoning, zones)]
    return {zone: f"Zone {zone}: {text}" for zone, text in zip(zones.tolist(), texts)}


def zone_means(rasters: ZoningRasters, zoning: Zoning, zones: Array) -> list[str]:
    """The means of these zones in the first raster, as text with their unit."""
    return [with_unit(mean, rasters.units[0]) for mean in _told_apart(zoning.means[zones - 1, 0])]


def class_names(breaks: list[float]) -> list[str]:
    ends = [about(each, "", 12) for each in breaks]
    return [f"up to {ends[0]}", *(f"{low} to {high}" for low, high in zip(ends, ends[1:])), f"over {ends[-1]}"]


def _told_apart(means: Array) -> list[str]:
    """All to one decimal place: that of the largest's third digit, or later if the spread needs it."""
    size = min(np.abs(means).max() / 100, np.ptp(means) / 10 or math.inf) or 1.0
    places = -math.floor(math.log10(max(size, np.abs(means).max() / 1e7)))
    return [f"{round(mean, places) + 0.0:,.{max(places, 0)}f}" for mean in means.tolist()]


def add_zones(
    report: Report,
    rasters: ZoningRasters,
    zoning: Zoning,
    polygons: dict[int, Any],
    columns: dict[str, Array],
    breaks: list[float],
    area_unit: AreaUnit,
) -> None:
    """The map of the zones, and the table of their areas, means and rates."""
    areas = columns[area_unit.column]
    rates = columns.get("rate")
    unit = rasters.units[0]
    report.heading("The zones" if rates is None else "The prescription")
    lowest, *others = _told_apart(np.sort(zoning.means[columns["zone"] - 1, 0]))
    report.answer(
        f"The {about(areas.sum(), area_unit.symbol)} are divided into {count(len(areas), 'zone')}, explaining "
        f"{zoning.score:.0%} of the variance.",
        f"Their means of {rasters.names[0]} run from {lowest} to {with_unit(others[-1], unit)}." if others else "",
    )
    table: dict[str, list[Any]] = {"Zone": [*map(str, polygons), "Field"]}
    if breaks:
        table["Class"] = [*(with_unit(class_names(breaks)[zone - 1], unit) for zone in polygons), ""]
    table[f"Area ({area_unit.symbol})"] = [*areas, areas.sum()]
    patches = [polygon.constGet().numGeometries() for polygon in polygons.values()]
    table["Patches"] = [*patches, sum(patches)]
    if rates is not None:
        table[f"Rate per {area_unit.symbol}"] = [*rates, rates @ areas / areas.sum()]
        table["Product"] = [*(rates * areas), rates @ areas]
        total = about(rates @ areas, "", 4)
        mass = area_unit.usual_mass
        report.answer(f"The total product is {total} ({mass}, if the rates are in {mass}/{area_unit.symbol}).")
    report.table(list(table), zip(*table.values()))
    names = [
        f"{name} ({own})" if own and f"({own})" not in name else name for name, own in zip(rasters.names, rasters.units)
    ]
    means = zip(names, zoning.means[columns["zone"] - 1].T, rasters.field.values.mean(axis=0), zoning.explained)
    report.table(
        ["Mean of", *(f"Zone {zone}" for zone in polygons), "Field", "Variance explained (%)"],
        [(name, *of_zones, overall, round(100 * share, 1)) for name, of_zones, overall, share in means],
    )

    def draw(plot: Any) -> None:
        left, right = plot.subplots(1, 2)
        first = np.where(rasters.field.inside, rasters.field.layers[0], np.nan)
        draw_raster(left, first, rasters.grid, rasters.names[0][:45], Legend.of(first, VALUES, unit))
        _draw_zones(right, polygons, zone_colours(zoning.number), zone_labels(rasters, zoning, columns, breaks))
        right.set(xlim=left.get_xlim(), ylim=left.get_ylim())
        left.set(xticks=[], yticks=[])

    width, height = map_plot_size(rasters.grid)
    report.plot(draw, "The first raster, and the zones.", (width, height + 0.2 * math.ceil(len(polygons) / 2)))


def add_comparison(report: Report, comparison: dict[int, Zoning], used: int, suggested: int) -> None:
    """The variance that each number of zones explains, beside the number that was used."""
    numbers = sorted(comparison)
    shares = [round(100 * comparison[number].score, 1) for number in numbers]
    report.heading("How many zones?")
    report.paragraph(
        f"The data suggest {suggested} zones. More usually fit a little better, but are harder to manage. A further "
        f"zone is suggested if it explains {WORTHWHILE:.0%} more of the variance, or marks a distinct level."
    )
    rows = []
    for number, share, gain in zip(numbers, shares, np.diff([0, *shares]).round(1)):
        left = np.count_nonzero(comparison[number].cells)
        remarks = {"suggested": number == suggested, "used": number == used, f"only {left} remain": left < number}
        rows.append((number, share, gain, ", ".join(remark for remark, holds in remarks.items() if holds)))
    report.table(("Zones", "Variance explained (%)", "Gain", ""), rows)

    def draw(plot: Any) -> None:
        axes = plot.subplots()
        axes.plot([1, *numbers], [0, *shares], "o-", color=INK)
        axes.plot(used, shares[numbers.index(used)], "o", color=ACCENT, markersize=11)
        axes.set(ylim=(0, 103), xticks=[1, *numbers])
        label_axes(axes, "Number of zones", "Variance explained (%)")

    report.plot(draw, "The variance explained by compact zones. The red dot is the number used.", (6.0, 3.0))


def _draw_zones(axes: Any, polygons: dict[int, Any], colours: list[str], labels: dict[int, str]) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    for zone, polygon in polygons.items():
        rings = [Path(ring, closed=True) for part in polygon_parts(polygon.forceRHR()) for ring in part]
        outline = Path.make_compound_path(*rings)
        axes.add_patch(PathPatch(outline, fc=colours[zone - 1], ec="#333333", lw=0.5, label=plain(labels[zone])))
    map_axes(axes, "Zones")
    axes.set(xticks=[], yticks=[])
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncol=2, frameon=False, fontsize=8)
