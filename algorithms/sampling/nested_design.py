from __future__ import annotations

from typing import Any

import numpy as np

from ...geostats.jobs.sampling.nested import NestedDesign as Layout
from ...geostats.jobs.sampling.nested import nested_design
from ...geostats.support.wording import count, figure
from ..shared.read.projection import target_crs_parameter
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.styles import present
from .area import SurveyArea, area_parameter, links, read_survey_area, write_sites
from .styles import by_role


class NestedDesign(Algorithm):
    """Lays out a nested survey, which finds the scale of variation when nothing is known of it.

    Centres lie on a grid at the first distance. At each later stage, every point so far gets a partner at that stage's
    distance, in a random direction inside the area. Let the distances fall by a factor of about three, so that five
    stages span a hundredfold range.

    Each stage doubles the survey. Giving only half of the points a partner at the last stage saves a quarter of the
    cost, and loses little. Nine centres and five stages then make 108 points.

    The fields stage1, stage2 and so on give each point's group. Keep them, add your measurements, and run Nested
    survey analysis. Short steps are best taped from the parent point, with the distance and bearing that are given.
    """

    ID = "nesteddesign"
    TITLE = "Nested survey design"
    TAGS = "sampling, survey, plan, nested, hierarchical, reconnaissance, pilot, scale, stages, unbalanced"

    def define(self) -> list[Any]:
        return [
            area_parameter(),
            parameters.integer("CENTRES", "Number of centres", "The groups of the first stage.", 9, low=2),
            parameters.text(
                "DISTANCES",
                "Distances, longest first (m, or CRS units)",
                "One for each stage, such as 600 190 60 19 6. Empty: five, with the centres spread over the area.",
            ),
            parameters.number(
                "LAST_SHARE",
                "Share of the last stage (1: balanced)",
                "The share of the points that get a partner at the shortest distance.",
                0.5,
                0,
                1,
            ),
            parameters.seed(),
            *parameters.advanced(target_crs_parameter()),
            parameters.feature_output("OUTPUT", "Sampling points", parameters.POINTS),
            *parameters.number_outputs(POINTS_NUMBER="Number of samples"),
            parameters.text_output("DISTANCES", "Distances"),
        ]

    def execute(self, job: Job) -> None:
        area, share = read_survey_area(job), job.number("LAST_SHARE")
        design = nested_design(
            area.region,
            job.integer("CENTRES") or 9,
            job.numbers("DISTANCES"),
            0.5 if share is None else share,
            job.integer("SEED") or 0,
            job.progress(0.02, 0.5, Stage.PLACING),
        )
        _explain(job, area, design)
        job.results.update(POINTS_NUMBER=len(design.xy), DISTANCES=" ".join(f"{d:.12g}" for d in design.distances))
        roles = ["centre", *(f"stage {number}" for number in range(2, len(design.distances) + 1))]
        columns = {
            "role": np.array(roles)[design.stage - 1],
            **{f"stage{number}": groups for number, groups in enumerate(design.groups.T, 1)},
            **links(design.xy, design.parent),
        }
        write_sites(job, "OUTPUT", design.xy, area.crs, columns, job.progress(0.5, 1, Stage.WRITING))
        present(job, "OUTPUT", f"Nested survey of {count(len(design.xy), 'point')}", by_role(roles))


def _explain(job: Job, area: SurveyArea, design: Layout) -> None:
    added = np.bincount(design.stage)[1:].tolist()
    for number, (points, distance) in enumerate(zip(added, design.distances), 1):
        job.note(f"Stage {number} adds {count(points, 'point')} at {figure(distance)}{area.unit}.")
    if min(np.divide(design.distances[:-1], design.distances[1:])) < 2:
        job.warn("Some distances differ by a factor below two, so their stages will overlap. About three is usual.")
    covered = added[0] * design.distances[0] ** 2 / area.region.area
    if covered < 0.5:
        job.warn(
            f"The centres cover only {100 * covered:.2g}% of the area, around its middle. To cover it all, use more "
            "centres or a longer first distance."
        )
