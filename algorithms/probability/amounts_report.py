"""The report of Amounts: the answer, the amount against the limit, where it lies, and the zones."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...geostats.data.depths import layer_name
from ...geostats.jobs.amounts.estimate import BEYOND, UNDECIDED, WITHIN, Interval
from ...geostats.jobs.amounts.models import Models
from ...geostats.jobs.amounts.units import METRES_IN
from ...geostats.support.arrays import Array
from ...geostats.support.wording import count
from ..shared.read.features import polygon_parts
from ..shared.report import palettes
from ..shared.report.answers import about
from ..shared.report.fonts import plain
from ..shared.report.legend import Legend, named_in
from ..shared.report.page import Report
from ..shared.report.plots import ACCENT, INK, draw_raster, label_axes, map_axes, map_plot_size
from .amounts_outputs import COLOURS, Answer

MOST_ZONES, MOST_LABELLED = 200, 20


def in_one_sentence(answer: Answer) -> str:
    """The answer. If the site reaches far beyond the samples, that for the sampled part comes first."""
    site = answer.site
    whole = _amount_in(answer, 0, "sampled area" if site.is_sampled_area else "site")
    if site.sampled_part is None or not site.ground.sizes[site.sampled_part]:
        return f"{answer.subject} is {answer.event} {whole}."
    sampled = _amount_in(answer, site.sampled_part, "sampled area")
    return f"{answer.subject} is {answer.event} {sampled}. If the ground beyond the samples is alike, it is so {whole}."


def _amount_in(answer: Answer, part: int, name: str) -> str:
    shown = _shown(answer)
    estimates = [f"{_rounded(shown[key].estimate[part])} {unit}" for key, unit in answer.units.items() if key in shown]
    intervals = [f"{_between(shown[key], part)} {unit}" for key, unit in answer.units.items() if key in shown]
    more = f", which is {' or '.join(estimates[1:])}" if estimates[1:] else ""
    lies = "on"
    if answer.edges is not None:
        lies = f"within depths of {layer_name(answer.edges[[0, -1]], answer.depth_unit)} under"
    size = f"{_rounded(answer.site.ground.sizes[part] * answer.area_factor)} {answer.units['area']}"
    return (
        f"{lies} about {estimates[0]} of the {size} {name}"
        f"{more} ({answer.amounts.confidence:g}% interval: {'; '.join(intervals)})"
    )


def add_answer(report: Report, answer: Answer, plausible: Models) -> None:
    report.lead = in_one_sentence(answer)
    report.opening = _assumptions(answer)
    _add_curve(report, answer)
    _add_table(report, answer)
    _add_maps(report, answer)
    if answer.edges is not None:
        _add_layers(report, answer, answer.edges)
    report.heading("What the intervals allow for")
    doubts = (
        f"The maps were drawn under {len(plausible.drawn)} plausible models and histograms, so the intervals allow "
        "for the doubt in those as well as for the doubt between the samples."
        if not plausible.is_given
        else "The given model is taken as right, so the real doubt is wider. Leave MODEL empty to allow for it."
    )
    report.paragraph(
        f"Each of {len(answer.amounts.areas):,} simulated maps passes through the samples and gives one answer. The "
        f"estimate is their mean, and the interval holds the middle {answer.amounts.confidence:g}% of them. {doubts} "
        f"{plausible.explanation}"
    )
    report.paragraph(
        "They do not allow for an error in the outline, the thickness or the density, or for a hot spot unlike any "
        "that was sampled. The amounts are of ground in pieces the size of a sample, as it lies. Digging takes clean "
        "ground with it, and loosened soil fills more space."
    )


def _assumptions(answer: Answer) -> list[str]:
    measures, given = answer.measures, []
    if measures.metres_deep and answer.edges is None:
        given.append(f"a layer {about(measures.metres_deep / METRES_IN[measures.unit], answer.depth_unit, 6)} thick")
    if measures.metres_deep and measures.density:
        given.append(f"a dry density of {measures.density:g} t/m³")
    return [f"That is for {' and '.join(given)}."] if given else []


def _shown(answer: Answer) -> dict[str, Interval]:
    return {**answer.totals, "area": answer.totals["area"].times(answer.area_factor)}


def _rounded(value: float) -> str:
    """To three digits, which is more than the samples can tell."""
    if not value or not math.isfinite(value):
        return "" if value else "0"
    decimals = 2 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def _between(interval: Interval, part: int) -> str:
    return f"{_rounded(interval.lower[part])} to {_rounded(interval.upper[part])}"


def _cell(interval: Interval, part: int) -> str:
    """A narrow column breaks it only before the bracket."""
    between = _between(interval, part).replace(" ", "\N{NO-BREAK SPACE}")
    return f"{_rounded(interval.estimate[part])} ({between})"


def _add_curve(report: Report, answer: Answer) -> None:
    amounts, key = answer.amounts, [*answer.units][len(answer.factors)]
    curve = amounts.interval(amounts.curves).times(answer.factors.get(key, answer.area_factor))
    limits, own = amounts.limits, int(np.searchsorted(amounts.limits, answer.threshold))
    limit_label = named_in(f"Limit of {answer.field}", answer.unit)

    def draw(plot: Any) -> None:
        axes = plot.subplots()
        band = f"{amounts.confidence:g}% interval"
        axes.fill_between(limits, curve.lower, curve.upper, color=INK, alpha=0.2, linewidth=0, label=band)
        axes.plot(limits, curve.estimate, color=INK, label="Estimate")
        axes.axvline(answer.threshold, color=ACCENT, linewidth=1, label=f"Your limit, {answer.threshold:,.12g}")
        axes.scatter(answer.threshold, curve.estimate[own], color=ACCENT, zorder=3)
        if limits[0] > 0 and limits[-1] > 50 * limits[0]:
            axes.set_xscale("log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        label_axes(axes, limit_label, f"{key.capitalize()} {answer.side} the limit ({answer.units[key]})")
        axes.set_ylim(bottom=0)
        axes.legend(frameon=False)

    report.heading("The amount against the limit")
    report.plot(draw, "Where the curve is steep, a small change in the limit changes the amount much.")
    rows = [(limit, _rounded(curve.estimate[row]), _between(curve, row)) for row, limit in enumerate(limits.tolist())]
    report.table(
        (limit_label, f"{key.capitalize()} ({answer.units[key]})", "Interval"), rows, folded="The curve as a table"
    )


def _add_table(report: Report, answer: Answer) -> None:
    site, shown = answer.site, _shown(answer)
    titles = {key: f"{key.capitalize()} ({unit})" for key, unit in answer.units.items()}
    titles["mean"] = named_in(f"Mean {answer.field} of the ground {answer.side} the limit", answer.unit)

    def cell(interval: Interval, part: int) -> str:
        is_known = site.ground.sizes[part] and np.isfinite(interval.estimate[part])
        return _cell(interval, part) if is_known else ""

    parts = list(enumerate(["Whole site", *site.zone_names[:MOST_ZONES]]))
    if site.sampled_part is not None:
        parts.insert(0, (site.sampled_part, "Sampled area"))
    rows = [
        (name, _rounded(site.ground.sizes[part] * answer.area_factor), *(cell(each, part) for each in shown.values()))
        for part, name in parts
    ]
    report.heading(f"Ground {answer.event}")
    report.table(("", f"Counted ({answer.units['area']})", *(titles[key] for key in shown)), rows)
    words = f"In brackets are the {answer.amounts.confidence:g}% intervals."
    if site.zone_names:
        words += " The estimates of zones add up, but their intervals do not, since errors partly cancel."
    if len(site.zone_names) > MOST_ZONES:
        words += f" The first {MOST_ZONES} of {count(len(site.zone_names), 'zone')} are shown."
    report.paragraph(words)


def _add_maps(report: Report, answer: Answer) -> None:
    site, grid = answer.site, answer.site.ground.fine
    left, bottom, right, top = grid.bounds

    def draw(plot: Any) -> None:
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        verdicts, chances = plot.subplots(1, 2)
        look = {"cmap": ListedColormap(list(COLOURS.values())), "vmin": 0.5, "vmax": 3.5, "interpolation": "nearest"}
        verdicts.imshow(np.ma.masked_equal(answer.verdicts, 0), extent=(left, right, bottom, top), **look)
        _draw_zones(verdicts, answer)
        verdicts.set(xlim=(left, right), ylim=(bottom, top))
        map_axes(verdicts, "Above, undecided or below")
        keys = [Patch(color=COLOURS[verdict], label=name.capitalize()) for verdict, name in answer.statuses.items()]
        verdicts.legend(handles=keys, frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
        legend = Legend.of(answer.probability, palettes.PROBABILITIES)
        draw_raster(
            chances, answer.probability, grid, f"Probability of being {answer.event}", legend, site.area.samples
        )

    unit = answer.units["area"]
    beyond, undecided, within = (f"{_rounded(answer.area_of(each))} {unit}" for each in (BEYOND, UNDECIDED, WITHIN))
    report.heading("Where it lies")
    report.paragraph(
        f"With a probability of at least {50 + answer.amounts.confidence / 2:g}% at each place, {beyond} can be called "
        f"{answer.statuses[BEYOND]} the limit and {within} {answer.statuses[WITHIN]} it. The other {undecided} are "
        "undecided, and the estimate includes a part of them. That is where more samples help: give that ground and "
        "the model to Infill sampling."
    )
    report.plot(draw, "The estimate counts each place by its probability. Dots are samples.", map_plot_size(grid))


def _add_layers(report: Report, answer: Answer, edges: Array) -> None:
    by_layer = answer.amounts.interval(answer.amounts.by_layer)
    shown = {key: by_layer.times(factor) for key, factor in answer.factors.items()}
    rows = [
        (
            layer_name(edges[row : row + 2], answer.depth_unit),
            f"{by_layer.estimate[row] / thickness / answer.site.ground.sizes[0]:.0%}",
            *(_cell(each, row) for each in shown.values()),
        )
        for row, thickness in enumerate(np.diff(edges))
    ]
    report.heading("How deep it lies")
    report.paragraph(f"The area and the maps are of ground that is {answer.event} in any of these layers.")
    report.table(("Layer", "Share of the layer", *(f"{key.capitalize()} ({answer.units[key]})" for key in shown)), rows)


def _draw_zones(axes: Any, answer: Answer) -> None:
    names = answer.site.zone_names
    for name, shape in zip(names, answer.site.zone_shapes[:MOST_ZONES]):
        for ring in (ring for rings in polygon_parts(shape) for ring in rings):
            axes.plot(*ring.T, color="#222222", linewidth=0.6)
        if len(names) <= MOST_LABELLED:
            middle = shape.pointOnSurface().asPoint()
            axes.text(middle.x(), middle.y(), plain(name[:20]), fontsize=8, ha="center", va="center", clip_on=True)
