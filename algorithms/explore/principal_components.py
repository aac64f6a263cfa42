from __future__ import annotations

from typing import Any

from ...geostats.jobs.explore.components import principal_components
from ...geostats.support.needs import Feature
from ...geostats.support.parallel import in_background
from ...geostats.support.wording import count
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.needs import PLAIN
from ..shared.run.stages import Stage
from .ordination_report import add_field_table, add_planes, add_score_maps, add_scree
from .several_fields import read_sites, score_outputs, site_parameters, write_scores


class PrincipalComponents(Algorithm):
    """Sums up many correlated fields in a few uncorrelated scores.

    Use it when a survey measured many properties, such as a suite of metals, and you want a few maps that hold most of
    their variation. The fields are standardised, so their units do not matter. A point with a gap in any field is left
    out; for gaps or classes, use Principal coordinates.

    The output is the layer with the scores pc1, pc2 and so on, which can be kriged like any field.

    In the report, the scree plot shows how much each component holds. The loadings and the circle of correlations show
    which fields it stands for.
    """

    ID = "principalcomponents"
    TITLE = "Principal components"
    NEEDS = PLAIN.and_also({Feature.LIMITS: "it has no spatial model to impute them from"})
    TAGS = "pca, multivariate, ordination, loadings, scree, eigenvalues, correlation, dimension reduction"

    def define(self) -> list[Any]:
        return [
            *site_parameters(
                "Two or more. Numbers stored as text are read.",
                parameters.integer(
                    "COMPONENTS",
                    "Number of components",
                    "Unset: those that hold more than an average field does (Kaiser's criterion).",
                    low=1,
                ),
            ),
            *parameters.advanced(
                parameters.choice(
                    "MATRIX",
                    "Matrix",
                    ("Correlations (standardised fields)", "Covariances"),
                    "Covariances suit only fields in the same units, and give most weight to those that vary most.",
                )
            ),
            *score_outputs(),
        ]

    def execute(self, job: Job) -> None:
        sites, wanted, standardise = read_sites(job), job.integer("COMPONENTS"), not job.choice("MATRIX")
        fields = sites.variables.names
        result = in_background(
            lambda: principal_components(sites.variables, wanted, standardise), job.progress(0.1, 0.7, Stage.EXPLORING)
        )
        if len(result.shares) < len(fields):
            job.note(
                f"The {len(fields)} fields have only {count(len(result.shares), 'component')}: either some follow from "
                "the others, as shares that sum to 100% do, or there are too few points."
            )
        names = write_scores(job, sites, result, "component")
        report = job.report
        matrix, mean = ("correlation", "1") if standardise else ("covariance", "the mean")
        rule = "The number to keep was given." if wanted else f"Kaiser's criterion keeps eigenvalues above {mean}."
        add_scree(report, result, "component", len(fields), f"These are the components of the {matrix} matrix. {rule}")
        report.heading("Loadings")
        report.paragraph(
            f"A score is the sum of the {'standardised' if standardise else 'centred'} fields, each times its loading. "
            "The sign of a component is arbitrary, so its largest loading is made positive."
        )
        add_field_table(report, fields, result.loadings, names)
        report.heading("Correlations with the fields")
        add_planes(report, result, fields, sites.variables.numeric_columns)
        add_field_table(report, fields, result.correlations, names)
        add_score_maps(report, result, sites.xy, names)
