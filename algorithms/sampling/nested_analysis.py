from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...geostats.checks.extremes import FieldRows
from ...geostats.covariance.text import format_settings
from ...geostats.data.fitted_to import FittedTo
from ...geostats.jobs import advice
from ...geostats.jobs.sampling.components import accumulated, anova, reml, transformed
from ...geostats.jobs.sampling.hierarchy import Hierarchy
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.needs import Feature, a_plane
from ...geostats.support.wording import count, quoted
from ..shared.read.sample_layer import SampleLayer
from ..shared.read.survey import asked_fitted_to, sample_parameters
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.needs import PLAIN
from ..shared.run.stages import Stage
from ..shared.write.feature_writer import write_table
from ..shared.write.styles import present
from .nested_report import NestedResult, add_nested_analysis

METHODS = ("REML", "ANOVA")


class NestedAnalysis(Algorithm):
    """Divides the variance of a nested survey among its stages, and adds the parts up into a first variogram.

    Give it the points of Nested survey design with your measurements, or any survey with a field for each stage's
    groups. The stage with the largest component shows the distances over which most of the variation happens. A
    survey for mapping must be closer than those.

    REML suits any design, and keeps components at zero or above. The analysis of variance (ANOVA) gives the same for
    a balanced design, unless a component comes out negative. That is shown as it is, and most often means that the
    stage adds too little to be measured. The report has both.

    The table can go to Fit variogram model. With so few distances the model is rough, but good enough for a plan.
    """

    ID = "nestedanalysis"
    TITLE = "Nested survey analysis"
    NEEDS = PLAIN.and_also(
        {
            Feature.LIMITS: "it has no spatial model to impute them from",
            **a_plane("its distances are those of the design's stages"),
        }
    )
    TAGS = "nested, hierarchical, ANOVA, REML, components of variance, Gower, scale, reconnaissance, variogram"

    def define(self) -> list[Any]:
        stages = "The group of each sample at each stage, widest first. Unset: the fields stage1, stage2 and so on."
        return [
            *sample_parameters(takes_model=False),
            parameters.field("STAGE_FIELDS", "Stage fields", "INPUT", stages, optional=True, several=True),
            parameters.choice("METHOD", "Method", METHODS, "Which estimates the table gets. The report has both."),
            *parameters.advanced(
                parameters.text(
                    "DISTANCES",
                    "Distances, longest first",
                    "One for each stage. Empty: they are measured from the points' positions.",
                )
            ),
            parameters.feature_output("OUTPUT", "Components of variance", parameters.TABLE),
            parameters.report_output(),
        ]

    def execute(self, job: Job) -> None:
        field = job.report.subject = job.algorithm.parameterAsString(job.parameters, "FIELD", job.context)
        xy, rows, hierarchy, names = _read_stages(job, field)
        values, fitted_to = _transformed(job, rows)
        result = NestedResult(
            hierarchy,
            names,
            _distances(job, hierarchy, xy),
            anova(hierarchy, values),
            reml(hierarchy, values, job.progress(0.2, 0.2, Stage.FITTING)),
            METHODS[job.choice("METHOD") or 0],
        )
        columns = {
            "stage": np.arange(1, len(hierarchy) + 1),
            "distance": result.distances,
            "component": result.components,
            "semivariance": accumulated(result.components),
            "percent": 100 * result.components / result.components.sum(),
            # The degrees of freedom, under the name by which a fit weighs a row.
            "pairs": hierarchy.degrees_of_freedom,
            "fitted_to": ["; ".join(format_settings(fitted_to))] * len(hierarchy),
        }
        write_table(job, "OUTPUT", columns)
        present(job, "OUTPUT", f"{fitted_to.label(field)}: components of variance, {result.method}")
        add_nested_analysis(job, result, fitted_to.label(field))


def _stage_fields(job: Job, source: Any) -> list[str]:
    if job.has("STAGE_FIELDS"):
        return job.fields("STAGE_FIELDS")
    names = [name for name in source.fields().names() if re.fullmatch(r"stage[_ ]?\d+", name.strip(), re.IGNORECASE)]
    if not names:
        raise GeostatsError(
            "The layer has no fields named stage1, stage2 and so on. In STAGE_FIELDS, choose the fields that give "
            "each sample's group at each stage."
        )
    names.sort(key=lambda name: int(re.sub(r"\D", "", name)))
    job.note(f"Took the stages from the fields {quoted(names)}.")
    return names


def _read_stages(job: Job, field: str) -> tuple[Array, FieldRows, Hierarchy, list[str]]:
    """Repeated positions are kept apart here: they are the replicates of a last stage."""
    source = job.source("INPUT")
    fields = _stage_fields(job, source)
    layer = SampleLayer(job, [field, *fields])
    column = layer.column(field)
    rows, values = layer.rows, column.values
    labels = np.array([["" if cell is None else str(cell).strip() for cell in cells] for cells in rows.cells[1:]], str)
    has_groups = ~np.isin(labels, ("", "nan")).any(axis=0)
    if unlabelled := int((np.isfinite(values) & ~has_groups).sum()):
        job.warn(f"Skipped {count(unlabelled, 'row')} with an empty stage field.")
    used = np.isfinite(values) & has_groups
    xy = layer.locate(used)[0]
    used = np.isfinite(xy[:, 0])
    xy = xy[used]
    hierarchy = Hierarchy(labels[:, used].tolist())
    if idle := [name for index, name in enumerate(fields) if index not in hierarchy.columns]:
        job.warn(f"Left out {quoted(idle)}, which divides no group further. Are the fields in order, widest first?")
    job.note(f'Using {count(len(xy), "sample")} of "{field}" in {count(len(hierarchy), "stage")}.')
    by_row = layer.check(column, np.flatnonzero(used))
    return xy, by_row, hierarchy, [[*fields, "within the last groups"][index] for index in hierarchy.columns]


def _transformed(job: Job, rows: FieldRows) -> tuple[Array, FittedTo]:
    asked, values = asked_fitted_to(job), rows.values[np.isfinite(rows.values)]
    if asked.offset and not asked.is_transformed:
        job.warn("OFFSET has no effect without a transform.")
        asked = replace(asked, offset=None)
    changed, fitted_to = transformed(values, asked)
    job.warn(*advice.skewness_advice(values, fitted_to, rows))
    return changed, fitted_to


def _distances(job: Job, hierarchy: Hierarchy, xy: Array) -> Array:
    distances = np.array(job.numbers("DISTANCES"))
    if not len(distances):
        distances = hierarchy.distances(xy)
        job.note("The stages' distances were measured from the positions. DISTANCES can replace them.")
    if len(distances) != len(hierarchy) or distances.min() < 0:
        raise GeostatsError(
            f"The survey has {len(hierarchy)} stages, so DISTANCES needs {len(hierarchy)} numbers, none negative. "
            "Leave it empty to have them measured."
        )
    if (np.diff(distances) >= 0).any():
        job.warn("The distances do not fall from each stage to the next, so the sums are not a variogram.")
    return distances
