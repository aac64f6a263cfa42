from __future__ import annotations

from typing import Any

import numpy as np

from ...geostats.jobs.sampling.designs import DESIGNS, Design, sampling_design
from ...geostats.jobs.sampling.per_polygon import design_in_each, points_in_each
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count, figure
from ..shared.read.projection import target_crs_parameter
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.styles import present
from .area import DEFAULT_POINTS, SurveyArea, area_parameter, links, read_survey_area, write_sites
from .paddocks import Paddock, all_ground, names_after, read_paddocks, warn_of_empty
from .styles import by_role

PATTERN_OPTIONS = ("Square grid", "Triangular grid", "Stratified random")


class SamplingDesign(Algorithm):
    """Lays out sampling points inside polygons, at a spacing, to a number, or so many in each polygon.

    A grid gives the best map for its cost, and a square one is the easiest to walk. A stratified random design has one
    point anywhere in each of many equal parts, so it cannot fall in step with crop rows or drains.

    A grid says nothing of distances below its spacing, which matter most to the variogram. If you will fit one to this
    survey, set the share of close points to 0.1. Each lies beside a main point, at 4%, 12% or 36% of the spacing.

    To sample paddocks or management zones one by one, give the number of samples in each polygon. The points are then
    named after their polygon. A margin keeps them away from fences, headlands and the borders between zones.

    Points are numbered in an order for walking. Each has an id, a name for a GPS receiver, a role, its polygon's name
    and its coordinates. To choose the spacing from a variogram, use Optimal grid spacing.
    """

    ID = "samplingdesign"
    TITLE = "Sampling design"
    TAGS = (
        "sampling, survey, plan, grid, square, triangular, hexagonal, stratified, random, points, GPS, nugget, paddock"
    )

    def define(self) -> list[Any]:
        return [
            area_parameter(),
            parameters.length("SPACING", "Spacing", "The distance between neighbouring points, or a stratum's side."),
            parameters.integer(
                "POINTS_NUMBER",
                "Or the number of samples",
                f"Close points count towards it. With no spacing either: {DEFAULT_POINTS}.",
                low=1,
            ),
            *parameters.added(
                parameters.integer(
                    "PER_POLYGON",
                    "Or the number in each polygon",
                    "Each feature gets so many samples, whatever its size. Close points count towards it.",
                    low=1,
                ),
                parameters.length("MARGIN", "Margin", "The least distance of a point from the border of any polygon."),
            ),
            parameters.choice("PATTERN", "Pattern", PATTERN_OPTIONS, "A grid starts from a random origin."),
            parameters.number(
                "CLOSE_SHARE",
                "Share of close points (0.1 is a tenth)",
                "Points at short distances from others, from which the variogram's nugget can be estimated.",
                0,
                0,
                0.5,
            ),
            parameters.seed(),
            *parameters.advanced(
                parameters.field("NAME_FIELD", "Names of the polygons", "AREA", "Unset: it is recognised.", True),
                target_crs_parameter(),
            ),
            parameters.feature_output("OUTPUT", "Sampling points", parameters.POINTS),
            *parameters.number_outputs(SPACING="Spacing", POINTS_NUMBER="Number of samples"),
        ]

    def execute(self, job: Job) -> None:
        area = read_survey_area(job)
        paddocks = read_paddocks(job, area, job.progress(0.02, 0.1, Stage.READING))
        too_narrow = [paddock for paddock in paddocks if not paddock.has_room]
        warn_of_empty(job, too_narrow, "The margin leaves no room there. Give a smaller MARGIN.")
        paddocks = [paddock for paddock in paddocks if paddock.has_room]

        pattern = job.choice("PATTERN") or 0
        if job.has("PER_POLYGON"):
            design, zones = _design_in_each(job, area, paddocks, DESIGNS[pattern])
            names = {"name": names_after(zones)}
        else:
            design = _design_over_all(job, area, paddocks, DESIGNS[pattern])
            zones = _zones_of(job, design, paddocks)
            names = {}
        job.results.update(SPACING=design.spacing, POINTS_NUMBER=len(design.xy))

        is_close = design.parent >= 0
        main_role = "stratified" if DESIGNS[pattern] == "stratified" else "grid"
        columns = {
            **names,
            "role": np.where(is_close, "close", main_role),
            "zone": zones,
            **links(design.xy, design.parent),
        }
        write_sites(job, "OUTPUT", design.xy, area.crs, columns, job.progress(0.5, 1, Stage.WRITING))
        roles = [main_role, "close"] if is_close.any() else [main_role]
        title = f"{PATTERN_OPTIONS[pattern]} of {count(len(design.xy), 'point')}"
        present(job, "OUTPUT", title, by_role(roles, label_field="name" if names else "id"))


def _design_in_each(job: Job, area: SurveyArea, paddocks: list[Paddock], pattern: str) -> tuple[Design, list[str]]:
    """The design with PER_POLYGON points in each polygon, and the name of each point's polygon."""
    for other in ("SPACING", "POINTS_NUMBER"):
        if job.has(other):
            raise GeostatsError(f"PER_POLYGON and {other} each fix the design. Give one, and leave the other unset.")
    points = job.integer("PER_POLYGON") or 1
    design = design_in_each(
        [paddock.region() for paddock in paddocks],
        points,
        pattern,
        close_share=job.number("CLOSE_SHARE") or 0.0,
        seed=job.integer("SEED") or 0,
        progress=job.progress(0.1, 0.5, Stage.PLACING),
    )
    where = f"each of {len(paddocks):,} polygons" if len(paddocks) > 1 else "1 polygon"
    job.note(
        *design.notes,
        f"Placed {count(points, 'point')} in {where}, at a typical spacing of {figure(design.spacing)}{area.unit}.",
    )
    return design, [paddock.name for paddock in paddocks for _ in range(points)]


def _design_over_all(job: Job, area: SurveyArea, paddocks: list[Paddock], pattern: str) -> Design:
    """One design for all the polygons together."""
    spacing = job.number("SPACING")
    points = job.integer("POINTS_NUMBER")
    if spacing is None and points is None:
        points = DEFAULT_POINTS
        job.note(f"With no spacing or number given, the design has {points} points: enough for a variogram.")
    design = sampling_design(
        all_ground(paddocks) if job.number("MARGIN") else area.region,
        pattern,
        spacing=spacing,
        points=points,
        close_share=job.number("CLOSE_SHARE") or 0.0,
        seed=job.integer("SEED") or 0,
        progress=job.progress(0.1, 0.5, Stage.PLACING),
    )
    close = int((design.parent >= 0).sum())
    placed = f"Placed {count(len(design.xy) - close, 'point')} at a spacing of {figure(design.spacing)}{area.unit}"
    job.note(*design.notes, f"{placed}, and {count(close, 'close point')}." if close else f"{placed}.")
    return design


def _zones_of(job: Job, design: Design, paddocks: list[Paddock]) -> list[str]:
    """The name of each point's polygon, or of the smallest where several overlap. Warns of those without a point."""
    regions = [paddock.region() for paddock in paddocks]
    members = points_in_each(regions, design.xy)
    missed = [paddock for paddock, inside in zip(paddocks, members) if not len(inside)]
    warn_of_empty(job, missed, "Ask for more points, or give PER_POLYGON to have some in every polygon.")
    zones = np.full(len(design.xy), "", dtype=object)
    largest_first = np.argsort([-region.area for region in regions], kind="stable")
    for index in largest_first:
        zones[members[index]] = paddocks[index].name
    return list(zones)
