from __future__ import annotations

from typing import Any

from qgis.core import QgsCategorizedSymbolRenderer, QgsRendererCategory

from ...geostats.jobs.explore.classification import CRITERIA, MOST_CLASSES, MOST_TRIED, classify
from ...geostats.support.needs import Feature
from ...geostats.support.wording import figure
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.needs import PLAIN
from ..shared.run.stages import Stage
from ..shared.write.styles import Style, marker, present
from .classify_report import add_classes, add_curve, class_colours
from .several_fields import read_sites, site_parameters


class Classify(Algorithm):
    """Groups points into classes that are as uniform as possible in several fields.

    Use it to find soil types, geochemical provinces or management zones. The fields are standardised, so their units
    do not matter. Positions play no part. A point with a gap in any field is left out; for gaps or classes, classify
    the scores of Principal coordinates.

    Sums of squares (k-means) give round classes. Wilks' criterion allows for correlation between the fields, and finds
    classes that are elongated in the same way.

    The output is the layer with a field named class. The report gives the class means, and plots g²Λ against the number
    of classes g. A clear dip marks a natural number of classes.
    """

    ID = "classify"
    TITLE = "Classify"
    NEEDS = PLAIN.and_also({Feature.LIMITS: "it has no spatial model to impute them from"})
    TAGS = "cluster, clustering, k-means, kmeans, wilks, multivariate, management zones, non-hierarchical, groups"

    def define(self) -> list[Any]:
        return [
            *site_parameters(
                "One or more. Numbers stored as text are read.",
                parameters.integer("CLASSES", "Number of classes", "Unset: chosen by g²Λ.", None, 2, MOST_CLASSES),
                parameters.choice(
                    "CRITERION",
                    "Criterion",
                    ("Sum of squares within classes", "Wilks' criterion"),
                    "What is made least: the trace of the matrix of sums of squares and products within classes, or "
                    "its determinant.",
                ),
            ),
            *parameters.advanced(
                parameters.integer(
                    "MAX_CLASSES", "Most classes to try", "Where the plot of g²Λ ends.", MOST_TRIED, 2, MOST_CLASSES
                ),
                parameters.seed(),
            ),
            parameters.feature_output("OUTPUT", "Classes", parameters.POINTS),
            parameters.report_output(),
            *parameters.number_outputs(CLASSES="Number of classes", WILKS="Wilks' Λ"),
        ]

    def execute(self, job: Job) -> None:
        sites, asked = read_sites(job), job.integer("CLASSES")
        most = (job.integer("MAX_CLASSES") or MOST_TRIED) if job.wants_report or not asked else 0
        criterion, seed = CRITERIA[job.choice("CRITERION") or 0], job.integer("SEED") or 0
        result = classify(sites.variables, asked, criterion, seed, most, job.progress(0.1, 0.7, Stage.EXPLORING))
        job.warn(*result.warnings)
        if result.rank < len(sites.variables.names):
            job.note(f"Some fields follow from the others, so Λ is that of {result.rank} independent combinations.")
        if result.searched < len(sites.xy):
            job.note(f"The search and the plot use {result.searched:,} random points. The classes were refined on all.")
        job.note(
            f"Made {result.classes} classes{'' if asked else ', a number chosen by g²Λ'}. Wilks' Λ is "
            f"{figure(result.wilks)}, and the classes explain {1 - result.within_share:.1%} of the variance."
        )
        (name,) = sites.write(job, {"class": result.labels})
        job.results.update(CLASSES=result.classes, WILKS=result.wilks)
        present(job, "OUTPUT", f"Classes of {sites.source.sourceName()}", _categories(name, result.classes))
        if job.wants_report:
            with job.report_section():
                add_classes(job.report, sites, result)
                add_curve(job.report, result)


def _categories(field: str, classes: int) -> Style:
    def style(layer: Any) -> None:
        categories = [
            QgsRendererCategory(label, marker(colour), f"Class {label}")
            for label, colour in enumerate(class_colours(classes), 1)
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))

    return style
