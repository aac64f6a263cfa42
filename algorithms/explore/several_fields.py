"""The parameters and the reading that ordination and classification share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geostats.jobs.explore.components import Ordination
from ...geostats.jobs.explore.variables import Variables, class_codes, holds_classes
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.progress import advance
from ...geostats.support.wording import count, quoted
from ..shared.read.features import PointRows
from ..shared.read.sample_layer import SampleLayer
from ..shared.read.survey import (
    PLAIN_TRANSFORM_OPTIONS,
    asked_fitted_to,
    cleaning_parameters,
)
from ..shared.report import palettes
from ..shared.run import parameters
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.feature_writer import Columns, write_point_rows
from ..shared.write.styles import graduated, present


@dataclass
class Sites:
    """The points that take part. Those at the same position stay apart, since each gets its own result."""

    measured: Variables  # in the fields' units
    variables: Variables  # after the transform
    xy: Array
    source: Any
    rows: PointRows
    used: Array  # for each of `rows`

    def write(self, job: Job, columns: Columns) -> list[str]:
        """Write OUTPUT: the layer with these columns. Returns the names that they got."""
        places = np.where(self.used, np.cumsum(self.used) - 1, -1)
        return write_point_rows(
            job, "OUTPUT", self.source, self.rows, places, columns, job.progress(0.7, 0.9, Stage.WRITING)
        )


def site_parameters(fields_help: str, *own: Any) -> list[Any]:
    return [
        parameters.source("INPUT", "Samples", [parameters.POINTS], "The points where the fields were measured."),
        parameters.field("FIELDS", "Fields", "INPUT", fields_help, several=True),
        *own,
        parameters.choice(
            "TRANSFORM", "Transform", PLAIN_TRANSFORM_OPTIONS, "For every numeric field. It suits skewed data."
        ),
        *parameters.advanced(parameters.number("OFFSET", "Offset", "Added to the values before a transform.")),
        *cleaning_parameters(),
    ]


def score_outputs() -> list[Any]:
    return [
        parameters.feature_output("OUTPUT", "Scores", parameters.POINTS),
        parameters.report_output(),
        *parameters.number_outputs(COMPONENTS="Number kept", EXPLAINED="Share of the variation that they hold"),
    ]


def read_sites(job: Job, mixed: bool = False) -> Sites:
    """`mixed` allows fields of classes, and keeps points with gaps."""
    source, coded = job.source("INPUT"), job.fields("CLASS_FIELDS")
    names = list(dict.fromkeys([*job.fields("FIELDS"), *coded]))
    if not names:
        raise GeostatsError("No field is chosen. Choose the fields to analyse.")
    layer = SampleLayer(job, names)
    rows = layer.rows
    classes = tuple(
        column for column, name in enumerate(names) if mixed and (name in coded or holds_classes(rows.cells[column]))
    )
    values = np.empty((len(rows.xy), len(names)))
    measurements = []
    for column, (name, cells) in enumerate(zip(names, rows.cells)):
        advance(job.progress(0, 0), 0)
        if column in classes:
            values[:, column] = _read_classes(job, cells, name)
        else:
            measurements.append(layer.column(name))
            values[:, column] = measurements[-1].values
    known = np.isfinite(values)
    if len(values) and not known.any(axis=0).all():
        raise GeostatsError(f"The field {quoted([names[known.any(axis=0).argmin()]], 80)} has no values. Leave it out.")
    used = known.any(axis=1) if mixed else known.all(axis=1)
    xy = layer.locate(used)[0]
    _explain_gaps(job, known, used)
    used = np.isfinite(xy[:, 0])
    for measurement in measurements:
        layer.check(measurement, np.flatnonzero(used & np.isfinite(measurement.values)))
    xy, measured = xy[used], Variables(values[used], names, classes)
    job.note(f"Using {count(len(measured), 'point')} and {count(len(names), 'field')}.")
    job.report.subject = ", ".join(names) if len(names) <= 7 else f"{len(names)} fields"
    fitted_to = asked_fitted_to(job)
    if fitted_to.offset and not fitted_to.is_transformed:
        job.warn("OFFSET has no effect without a transform.")
    variables = measured.transformed(fitted_to)
    job.warn(*variables.skewness_advice())
    return Sites(measured, variables, xy, source, rows, used)


def write_scores(job: Job, sites: Sites, result: Ordination, noun: str) -> list[str]:
    """Fill `score_outputs`. Returns the names of the fields of scores."""
    wanted, explained = job.integer("COMPONENTS"), float(result.shares[: result.kept].sum())
    if wanted and wanted > result.kept:
        job.warn(
            f"COMPONENTS is {wanted}, but all the variation lies in {count(result.kept, noun)}, so no more are kept."
        )
    names = sites.write(job, {f"pc{axis + 1}": result.scores[:, axis] for axis in range(result.kept)})
    job.note(f"Kept {count(result.kept, noun)}, with {explained:.1%} of the variation.")
    job.results.update(COMPONENTS=result.kept, EXPLAINED=explained)
    style = graduated(names[0], result.scores[:, 0], palettes.DIVERGING)
    present(job, "OUTPUT", f"Principal {noun}s of {sites.source.sourceName()}", style)
    return names


def _read_classes(job: Job, cells: list[object], name: str) -> Array:
    codes, classes = class_codes(cells)
    missing = job.number("MISSING_VALUE")
    if missing is not None and f"{missing:.15g}" in classes:
        codes[codes == classes.index(f"{missing:.15g}")] = np.nan
    found = [classes[int(code)] for code in np.unique(codes[np.isfinite(codes)])]
    gaps = int(np.isnan(codes).sum())
    job.note(
        f'Read "{name}" as {count(len(found), "class", "classes")}, such as {quoted(found[:3])}'
        + (f", with {count(gaps, 'gap')}." if gaps else ".")
    )
    if len(found) > max(10, len(cells) / 2):
        job.warn(f'Most points have a class of their own in "{name}". If it is an identifier, leave it out.')
    return codes


def _explain_gaps(job: Job, known: Array, used: Array) -> None:
    left_out, with_gaps = int((~used).sum()), int((used & ~known.all(axis=1)).sum())
    if with_gaps:
        job.note(
            f"Only the missing values are skipped: {count(with_gaps, 'point has', 'points have')} gaps, and will be "
            "compared by the other fields."
        )
    if left_out:
        message = f"{count(left_out, 'point is', 'points are')} left out for want of values, with NULL in the output."
        if (known.any(axis=1) & ~used).mean() > 0.2:
            job.warn(f"{message} Leave out the fields with many gaps, or use Principal coordinates, which allows them.")
        else:
            job.note(message)
