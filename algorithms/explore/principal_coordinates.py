from __future__ import annotations

from typing import Any

from ...geostats.jobs.explore.coordinates import MOST_IN_SUBSET, SUBSET, CoordinateAxes, principal_coordinates
from ...geostats.support.needs import Feature
from ...geostats.support.wording import count
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.needs import PLAIN
from ..shared.run.stages import Stage
from .ordination_report import add_field_table, add_planes, add_score_maps, add_scree
from .several_fields import read_sites, score_outputs, site_parameters, write_scores


class PrincipalCoordinates(Algorithm):
    """Sums up a mixture of numbers and classes in a few scores, even where the records have gaps.

    Use it for field descriptions, such as depth and pH together with texture class and land use. Each pair of points
    gets Gower's similarity from the fields that both have, and the scores place similar points close together. Fields
    of words are classes. Name fields of class codes, such as 1, 2 and 3, separately.

    The output is the layer with the scores pc1, pc2 and so on, which can be kriged like any field. In a large layer, a
    random subset defines the axes, and the other points are then added to them.

    The report shows how much each coordinate holds, and which fields it follows.
    """

    ID = "principalcoordinates"
    TITLE = "Principal coordinates"
    NEEDS = PLAIN.and_also({Feature.LIMITS: "it has no spatial model to impute them from"})
    TAGS = "pcoa, mds, multidimensional scaling, gower, similarity, multivariate, ordination, categorical, mixed"

    def define(self) -> list[Any]:
        return [
            *site_parameters(
                "Numbers, or classes written as words. They may have gaps.",
                parameters.field(
                    "CLASS_FIELDS", "Fields of class codes", "INPUT", "Their numbers are only labels.", True, True
                ),
                parameters.integer(
                    "COMPONENTS",
                    "Number of coordinates",
                    "Unset: two, and any more that hold as much as an average field does.",
                    low=1,
                ),
            ),
            *parameters.advanced(
                parameters.integer(
                    "SUBSET",
                    "Most points that define the axes",
                    "Twice as many take eight times as long.",
                    SUBSET,
                    3,
                    MOST_IN_SUBSET,
                ),
                parameters.seed(),
            ),
            *score_outputs(),
        ]

    def execute(self, job: Job) -> None:
        sites, wanted = read_sites(job, mixed=True), job.integer("COMPONENTS")
        variables, report = sites.variables, job.report
        subset, seed = job.integer("SUBSET") or SUBSET, job.integer("SEED") or 0
        result = principal_coordinates(variables, wanted, subset, seed, job.progress(0.1, 0.7, Stage.EXPLORING))
        _explain(job, result)
        names = write_scores(job, sites, result, "coordinate")
        rule = "The number to keep was given." if wanted else "Two are kept, and any more above the line."
        about = "With all coordinates, the distance between two points of Gower's similarity s is √(2(1 − s))."
        add_scree(report, result, "coordinate", len(variables.names), f"{about} {rule}")
        report.heading("Correlations with the fields")
        add_planes(report, result, variables.names, variables.numeric_columns)
        fields = [
            f"{name} (classes)" if i in variables.class_columns else name for i, name in enumerate(variables.names)
        ]
        add_field_table(report, fields, result.correlations, names)
        if variables.class_columns:
            report.paragraph(
                "Classes have the correlation ratio: 0 if their mean scores are equal, and 1 if they fix the score."
            )
        add_score_maps(report, result, sites.xy, names)


def _explain(job: Job, result: CoordinateAxes) -> None:
    added = len(result.scores) - len(result.subset)
    if added:
        job.note(f"A random subset of {len(result.subset):,} points defines the axes. The other {added:,} were added.")
    if result.strangers:
        job.warn(
            f"{count(result.strangers, 'pair of points has', 'pairs of points have')} no field in common, and got the "
            "mean similarity. Add a field that is known everywhere, or filter out the points with most gaps."
        )
    if result.negative_share:
        message = (
            f"Gaps make the similarities disagree: negative eigenvalues come to {result.negative_share:.1%} of the "
            "positive ones. Shares are of the positive ones."
        )
        (job.warn if result.negative_share > 0.25 else job.note)(message)
