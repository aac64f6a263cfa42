"""The report's section on covariates: which mattered, how, and where they leave their range at the samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...geostats.data.covariates import names_of
from ...geostats.jobs.maps.influences import Influence, mattering
from ...geostats.support.arrays import Array, spread_points
from ...geostats.support.wording import figure
from ..shared.report.fonts import plain
from ..shared.report.legend import named_in
from ..shared.report.page import Report, section
from ..shared.report.plots import ACCENT, INK, MOST_DOTS, MUTED, label_axes, map_axes, map_plot_size
from .lone_map import Places
from .series import Series

MOST_ROWS_OPEN = 12
MOST_CLASSES_DRAWN = 10
LONGEST_LABEL = 26
WITHIN = "#d5dde5"
LEAST_TURN = 0.2  # of a curve's whole range, for it to count as changing direction


@section
def add_covariates(report: Report, series: Series, heading: str) -> None:
    """The section, for a lone map that uses covariates."""
    if not (series.lone and series.lone.influences):
        return
    report.heading(heading)
    found = series.lone.influences
    main = mattering(found)
    places = series.lone.places
    table = np.asarray(places.covariates())
    columns = [column for each in found for column in each.covariate.columns]
    is_mapped = np.isfinite(table[:, columns]).all(axis=1)
    outside = {each.covariate: each.is_outside(table[is_mapped]) for each in found} if is_mapped.any() else {}

    ground = "the map" if places.grid else "the targets"
    header = "Covariate", "Size of its effect", "The estimate", "At the samples", f"Share of {ground} beyond that"
    rows = [_row(each, outside.get(each.covariate)) for each in found]
    shown = min(len(main), MOST_ROWS_OPEN)
    report.table(header, rows[:shown])
    if rows[shown:]:
        report.table(header, rows[shown:], folded=f"The other {len(rows) - shown}, which matter less")
    report.paragraph(
        "The size is how much a covariate moves the estimate, as a share of the samples' standard deviation on the "
        "scale that was kriged. Covariates that are alike share their effect, and an effect need not be a cause."
    )
    _add_curves(report, series, [each for each in found if len(each.curve)])
    if outside:
        is_outside = np.any([outside[each.covariate] for each in main], axis=0)
        causes = [each.covariate for each in main if outside[each.covariate].any()]
        _add_range(report, series, places, is_mapped, is_outside, names_of(causes))


def _row(influence: Influence, is_outside: Array | None) -> tuple[str, ...]:
    classes = influence.covariate.classes
    sampled = f"{figure(influence.at_samples.min(), 4)} to {figure(influence.at_samples.max(), 4)}"
    return (
        influence.covariate.name,
        _percent(influence.size),
        _course(influence),
        f"{len(classes)} classes" if classes else sampled,
        "" if classes or is_outside is None else _percent(is_outside.mean()),
    )


def _percent(share: float) -> str:
    return "less than 1%" if 0 < share < 0.005 else f"{share:.0%}"


def _course(influence: Influence) -> str:
    """The shape of the curve, in a few words."""
    curve = influence.curve
    if not len(curve):
        return ""
    if influence.covariate.classes:
        names = [influence.covariate.classes[level] for level in influence.levels]
        return f"is highest in {names[curve.argmax()]}, and lowest in {names[curve.argmin()]}"
    least = LEAST_TURN * np.ptp(curve)
    has_peak = curve.max() - max(curve[0], curve[-1]) > least
    has_trough = min(curve[0], curve[-1]) - curve.min() > least
    if has_peak and has_trough:
        return "rises and falls"
    if has_peak:
        return f"is highest near {figure(influence.levels[curve.argmax()], 3)}"
    if has_trough:
        return f"is lowest near {figure(influence.levels[curve.argmin()], 3)}"
    return "rises with it" if curve[-1] > curve[0] else "falls as it rises"


def _add_curves(report: Report, series: Series, curves: Sequence[Influence]) -> None:
    columns = 2 if len(curves) == 4 else min(len(curves), 3)
    rows = math.ceil(len(curves) / columns)
    unit = series.column.unit

    def draw(plot: Any) -> None:
        panels = plot.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for axes in panels[len(curves) :]:
            axes.remove()
        for index, (axes, influence) in enumerate(zip(panels, curves)):
            if influence.covariate.classes:
                _draw_classes(axes, influence)
            else:
                _draw_curve(axes, influence)
            label = named_in(_short(series.name), unit)
            label_axes(axes, _short(influence.covariate.name), "" if index % columns else label)

    caption = (
        "The typical estimate as one covariate changes and the others stay as they are. The ticks under a curve "
        "divide the samples into twentieths, so it is least sure where they are far apart."
    )
    report.plot(draw, caption, (max(3.0 * columns, 4.5), 0.4 + 2.4 * rows))


def _draw_curve(axes: Any, influence: Influence) -> None:
    axes.plot(influence.levels, influence.curve, color=INK, linewidth=1.8)
    at_foot = np.full(len(influence.levels), 0.02)
    axes.plot(influence.levels, at_foot, "|", color=MUTED, transform=axes.get_xaxis_transform())
    axes.locator_params(axis="x", nbins=4)


def _draw_classes(axes: Any, influence: Influence) -> None:
    """In the order of their estimates. Of many, only the lowest and the highest."""
    order = np.argsort(influence.curve)
    if len(order) > MOST_CLASSES_DRAWN:
        order = np.concatenate([order[: MOST_CLASSES_DRAWN // 2], order[-MOST_CLASSES_DRAWN // 2 :]])
    names = [plain(_short(influence.covariate.classes[level], 14)) for level in influence.levels[order]]
    axes.plot(influence.curve[order], "o", color=INK)
    axes.set_xticks(range(len(order)))
    axes.set_xticklabels(names, rotation=45, ha="right", fontsize=8)
    axes.set_xlim(-0.5, len(order) - 0.5)


def _add_range(
    report: Report, series: Series, places: Places, is_mapped: Array, is_outside: Array, causes: str
) -> None:
    """`is_outside` is of the places that are mapped."""
    ground = "the map" if places.grid else "the targets"
    if not is_outside.any():
        report.paragraph(f"The covariates that matter stay within their range at the samples, all over {ground}.")
        return
    held = series.choice.recipe.model.covariate_effect
    what = "Its effect is held at that of the nearest sampled value" if held else "Its straight line is carried on"
    report.paragraph(
        f"On {_percent(is_outside.mean())} of {ground}, a covariate that matters is beyond its range at the samples: "
        f"{causes}. {what} there, which no sample can confirm, so the error may be larger than stated."
    )
    samples = series.groups[0].xy

    def draw(plot: Any) -> None:
        from matplotlib.colors import to_rgba

        axes = plot.subplots()
        colours = np.where(is_outside[:, None], to_rgba(ACCENT), to_rgba(WITHIN))
        if places.grid and places.cells is not None:
            image = np.zeros((places.grid.cells, 4))
            image[places.cells[is_mapped]] = colours
            left, bottom, right, top = places.grid.bounds
            axes.imshow(
                image.reshape(*places.grid.shape, 4), extent=(left, right, bottom, top), interpolation="nearest"
            )
            axes.set_autoscale_on(False)
        else:
            xy = places.xy[is_mapped]
            shown = spread_points(xy, MOST_DOTS)
            axes.scatter(*xy[shown].T, c=colours[shown], s=18, linewidths=0)
        axes.scatter(*samples[spread_points(samples, MOST_DOTS // 4)].T, s=3, c=INK, linewidths=0)
        map_axes(axes, "Beyond the sampled range")

    size = map_plot_size(places.grid, 1) if places.grid else (6.0, 4.5)
    report.plot(draw, "Red is where a covariate that matters leaves its sampled range. Small dots are samples.", size)


def _short(name: str, most: int = LONGEST_LABEL) -> str:
    """Cut in the middle, since the bands of a stack differ only at the end."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"
