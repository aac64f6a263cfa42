"""The report of Kriging in depth: the maps, a section, and the scores beside those of simpler methods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...geostats.fields.methods.predictor import Predictor
from ...geostats.fields.methods.section import Section, section_of
from ...geostats.fields.validation.layer_baselines import layer_baselines
from ...geostats.fields.validation.leave_one_out import CrossValidation
from ...geostats.support.arrays import Array, spread_indices
from ...geostats.support.lazy import ndimage
from ...geostats.support.wording import count
from ..shared.read.map_area import MapArea
from ..shared.read.survey import Survey
from ..shared.report.answers import about, length
from ..shared.report.colour_bar import add_colour_bar
from ..shared.report.legend import Legend, Map, named_in
from ..shared.report.palettes import DIVERGING, ERRORS, Palette
from ..shared.report.plots import class_colouring, draw_panels, label_axes
from ..shared.report.scale_bar import length_unit
from ..shared.report.validation import add_baselines, add_validation
from ..shared.run.job import Job
from ..shared.run.stages import Stage

MOST_MAPS = 8


def add_maps(
    job: Job,
    survey: Survey,
    area: MapArea,
    predictor: Predictor,
    names: Sequence[str],
    maps: Sequence[Map],
    errors: Sequence[Array],
) -> None:
    """`names`, `maps` and the standard `errors` are by band."""
    report, shown, fitted_to = job.report, spread_indices(len(maps), MOST_MAPS), predictor.model.fitted_to
    some = f" These are {len(shown)} of the {len(maps)} bands." if len(shown) < len(maps) else ""
    known = [(name, area.sampled(each.values)[0].astype(float)) for name, each in zip(names, maps)]
    rows = [(name, values.min(), values.mean(), values.max()) for name, values in known if len(values)]
    report.answer(f"{survey.field} was mapped in {count(len(maps), 'band')} of depth.")
    if len(rows) > 1:
        low, high = (pick(rows, key=lambda row: row[2]) for pick in (min, max))
        report.answer(
            f"Its mean is lowest at {low[0]} ({about(low[2], survey.unit)}) and highest at {high[0]} "
            f"({about(high[2], survey.unit)})."
        )
    report.heading("Maps")
    area.add_maps(
        report, [maps[band] for band in shown], f"All depths share one colour scale. Dots are profiles.{some}"
    )
    report.table((named_in(survey.field, survey.unit), "Lowest", "Mean", "Highest"), rows)
    veiled = area.beyond.cells if area.beyond and area.beyond.is_veiled(maps[0].values) else None

    def add_panels(bands: Sequence[Array], palette: Palette, unit: str, caption: str) -> None:
        legend = area.legend(bands, palette, unit)
        draw_panels(report, area.grid, [Map(names[band], bands[band], legend) for band in shown], caption, veiled)

    if len(rows) == len(maps) and np.var([row[2] for row in rows]) > np.mean([values.var() for _, values in known]):
        departures = [each.values - row[2] for each, row in zip(maps, rows)]
        caption = "Each map less its own mean. This shows the patterns that the change with depth hides above."
        add_panels(departures, DIVERGING, survey.unit, caption)
    add_panels(
        errors,
        ERRORS,
        survey.kriged_unit(fitted_to),
        f"The standard error of {fitted_to.label(survey.field)}. A sample taken there would usually be within two "
        "standard errors of the estimate.",
    )


def add_section(job: Job, survey: Survey, predictor: Predictor, legend: Legend, unit: str) -> None:
    report = job.report
    section = section_of(predictor, job.progress(0.8, 0.82, Stage.REPORTING))

    def draw(plot: Any) -> None:
        side, key = plot.subplots(1, 2, gridspec_kw={"width_ratios": [4, 1]})
        _draw_section(side, section, survey, legend)
        along = length_unit(report.metres_per_unit)
        label_axes(side, f"Distance from A to B ({along})", f"Depth ({unit})" if unit else "Depth")
        key.scatter(*np.unique(survey.samples.xy, axis=0).T, s=3, color="#8a96a3")
        key.scatter(*survey.samples.xy[section.near].T, s=6, color="#222222")
        key.plot(*section.ends.T, color="#c8412b")
        for letter, end in zip("AB", section.ends):
            key.annotate(letter, end, xytext=(0, 4), textcoords="offset points", ha="center", weight="bold")
        key.set_aspect("equal")
        key.set_axis_off()

    report.heading("Section")
    report.plot(
        draw,
        f"Along the survey's longest direction. The bars are the samples within {length(report, section.reach)} of "
        "the line, in the same colours.",
    )


def _draw_section(axes: Any, section: Section, survey: Survey, legend: Legend) -> None:
    width, (top, bottom) = float(np.linalg.norm(np.diff(section.ends, axis=0))), section.span
    classes = legend.classes(ndimage.zoom(section.values, 5, order=1, mode="nearest"))  # or their edges are steps
    placed = {"extent": (0, width, bottom, top), "aspect": "auto", "interpolation": "nearest"}
    axes.imshow(classes, **placed, **class_colouring(legend))
    upper, lower = survey.samples.intervals[section.near].T
    heights = np.maximum(lower - upper, (bottom - top) / 40)
    colours = np.array(legend.colours)[legend.classes(survey.samples.values[section.near])]
    edge = {"edgecolor": "white", "linewidth": 0.9}
    axes.bar(section.along, heights, width / 90, (upper + lower - heights) / 2, color=colours, **edge)
    axes.set(xlim=(0, width), ylim=(bottom, top))
    add_colour_bar(axes, legend)


def add_scores(job: Job, survey: Survey, predictor: Predictor, result: CrossValidation) -> None:
    add_validation(job.report, result, predictor.model.fitted_to.label(survey.field))
    tried = np.isfinite(result.predicted)
    rivals = layer_baselines(predictor.samples, job.progress(0.84, 0.9, Stage.REPORTING))
    errors = {name: (result.observed - predicted[result.indices])[tried] for name, predicted in rivals.items()}
    own, plain = (float((e**2).mean() ** 0.5) for e in (result.error[tried], errors["The mean depth profile"]))
    unit = survey.kriged_unit(predictor.model.fitted_to)
    job.report.answer(
        f"At a profile that is left out, the typical error of {predictor.model.fitted_to.label(survey.field)} is "
        f"{about(own, unit, 2)}, against {about(plain, unit, 2)} for the mean depth profile."
    )
    add_baselines(job.report, {"Kriging in depth": result.error[tried], **errors})
