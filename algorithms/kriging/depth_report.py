"""The report of Kriging in depth: the maps, a section, and the scores beside those of simpler methods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...geostats.messages.wording import count, figure
from ...geostats.methods.predictor import Predictor
from ...geostats.methods.section import Section, section_of
from ...geostats.runtime.arrays import spread_indices
from ...geostats.validation.layer_baselines import layer_baselines
from ...geostats.validation.leave_one_out import CrossValidation
from ..shared.read.map_area import MapArea
from ..shared.read.survey import Survey
from ..shared.report.legend import Map
from ..shared.report.plots import add_colour_bar, class_colouring, label_axes
from ..shared.report.validation import add_baselines, add_validation
from ..shared.run.job import Job

MOST_MAPS = 8


def add_maps(job: Job, survey: Survey, area: MapArea, predictor: Predictor, maps: Sequence[Map], unit: str) -> None:
    report, shown = job.report, [maps[band] for band in spread_indices(len(maps), MOST_MAPS)]
    some = f" These are {len(shown)} of the {len(maps)} bands." if len(shown) < len(maps) else ""
    report.lead = f"{survey.field} was mapped in {count(len(maps), 'band')} of depth."
    report.heading("Maps")
    area.add_maps(report, shown, f"All depths share one colour scale. Dots are profiles.{some}")
    known = [(each.title, each.values[np.isfinite(each.values)].astype(float)) for each in maps]
    rows = [(title, values.min(), values.mean(), values.max()) for title, values in known if len(values)]
    report.table(("", "Lowest", "Mean", "Highest"), rows)
    section = section_of(predictor, job.progress(0.8, 0.82))

    def draw(plot: Any) -> None:
        side, key = plot.subplots(1, 2, gridspec_kw={"width_ratios": [4, 1]})
        _draw_section(side, section, survey, maps[0], unit)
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
        f"Along the survey's longest direction. The bars are the samples within {figure(section.reach, 2)} of the "
        "line, in the same colours.",
    )


def _draw_section(axes: Any, section: Section, survey: Survey, like: Map, unit: str) -> None:
    legend, length, (top, bottom) = like.legend, float(np.linalg.norm(np.diff(section.ends, axis=0))), section.span
    look = class_colouring(legend)
    image = axes.imshow(legend.classes(section.values), extent=(0, length, bottom, top), aspect="auto", **look)
    upper, lower = survey.samples.coordinates[section.near, 2:].T
    heights = np.maximum(lower - upper, (bottom - top) / 40)
    colours = np.array(legend.colours)[legend.classes(survey.samples.values[section.near])]
    edge = {"edgecolor": "white", "linewidth": 0.6}
    axes.bar(section.along, heights, length / 90, (upper + lower - heights) / 2, color=colours, **edge)
    axes.set(xlim=(0, length), ylim=(bottom, top))
    label_axes(axes, "Distance from A to B", f"Depth ({unit})" if unit else "Depth")
    add_colour_bar(axes.figure, axes, image, legend)


def add_scores(job: Job, survey: Survey, predictor: Predictor, result: CrossValidation) -> None:
    add_validation(job.report, result, predictor.model.fitted_to.label(survey.field))
    tried = np.isfinite(result.predicted)
    rivals = layer_baselines(predictor.samples, job.progress(0.84, 0.9))
    errors = {name: (result.observed - predicted[result.indices])[tried] for name, predicted in rivals.items()}
    own, plain = (float((e**2).mean() ** 0.5) for e in (result.error[tried], errors["The mean depth profile"]))
    job.report.lead += (
        f" At a profile that is left out, the typical error of {predictor.model.fitted_to.label(survey.field)} is "
        f"{figure(own, 2)}, against {figure(plain, 2)} for the mean depth profile."
    )
    add_baselines(job.report, {"Kriging in depth": result.error[tried], **errors})
