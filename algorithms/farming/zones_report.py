"""The report of Management zones."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...geostats.messages.wording import figure
from ...geostats.runtime.arrays import Array
from ...geostats.zones.zoning import WORTHWHILE, Zoning
from ..shared.read.features import polygon_parts
from ..shared.report.page import Report
from ..shared.report.palettes import VALUES
from ..shared.report.plots import ACCENT, INK, draw_raster, label_axes, map_axes, map_plot_size
from .zone_rasters import Rasters


def zone_colours(number: int) -> list[str]:
    """From low to high, along the ramp of the maps."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in VALUES])
    places = np.linspace(1, len(stops) - 1, number)
    channels = [np.interp(places, np.arange(len(stops)), channel).round().astype(int).tolist() for channel in stops.T]
    return [f"#{bytes(colour).hex()}" for colour in zip(*channels)]


def add_zones(
    report: Report,
    rasters: Rasters,
    zoning: Zoning,
    polygons: dict[int, Any],
    columns: dict[str, Array],
    breaks: list[float],
) -> None:
    areas, rates = columns["area_ha"], columns.get("rate")
    report.heading("The zones" if rates is None else "The prescription")
    report.answer(f"The zones cover {figure(areas.sum())} ha, and explain {zoning.score:.0%} of the variance.")
    table: dict[str, list[Any]] = {"Zone": [*map(str, polygons), "Field"]}
    if breaks:
        spans = [
            f"up to {breaks[0]:g}",
            *(f"{a:g} to {b:g}" for a, b in zip(breaks, breaks[1:])),
            f"over {breaks[-1]:g}",
        ]
        table["Class"] = [*(spans[zone - 1] for zone in polygons), ""]
    table["Area (ha)"] = [*areas, areas.sum()]
    patches = [polygon.constGet().numGeometries() for polygon in polygons.values()]
    table["Patches"] = [*patches, sum(patches)]
    if rates is not None:
        table["Rate per ha"] = [*rates, rates @ areas / areas.sum()]
        table["Product"] = [*(rates * areas), rates @ areas]
        report.answer(f"The total product is {figure(rates @ areas)}: in kg, if the rates are in kg/ha.")
    report.table(list(table), zip(*table.values()))
    means = zip(rasters.names, zoning.means[columns["zone"] - 1].T, rasters.field.values.mean(axis=0), zoning.explained)
    report.table(
        ["Mean of", *(f"Zone {zone}" for zone in polygons), "Field", "Variance explained (%)"],
        [(name, *of_zones, overall, round(100 * share, 1)) for name, of_zones, overall, share in means],
    )

    def draw(plot: Any) -> None:
        left, right = plot.subplots(1, 2, sharex=True, sharey=True)
        first = np.where(rasters.field.inside, rasters.field.layers[0], np.nan)
        draw_raster(left, first, rasters.grid, rasters.names[0][:45], VALUES)
        _draw_zones(right, polygons, zone_colours(zoning.number))

    report.plot(draw, "The first raster, and the zones.", map_plot_size(rasters.grid))


def add_comparison(report: Report, comparison: dict[int, Zoning], used: int, suggested: int) -> None:
    numbers = sorted(comparison)
    shares = [round(100 * comparison[number].score, 1) for number in numbers]
    report.heading("How many zones?")
    report.paragraph(
        f"The data suggest {suggested} zones. More always fit a little better, but are harder to manage. A further "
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


def _draw_zones(axes: Any, polygons: dict[int, Any], colours: list[str]) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    for zone, polygon in polygons.items():
        rings = [Path(ring, closed=True) for part in polygon_parts(polygon.forceRHR()) for ring in part]
        outline = Path.make_compound_path(*rings)
        axes.add_patch(PathPatch(outline, fc=colours[zone - 1], ec="#333333", lw=0.5, label=f"Zone {zone}"))
    map_axes(axes, "Zones")
    axes.set(xticks=[], yticks=[])
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
