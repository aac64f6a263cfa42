"""The Samples group of parameters, and reading it into a survey."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geostats import advice
from ...geostats.arrays import Array
from ...geostats.column import read_column
from ...geostats.errors import GeostatsError
from ...geostats.model.fitted_to import TRANSFORMS, TRENDS, FittedTo
from ...geostats.samples import Samples
from ...geostats.wording import count
from . import parameters
from .bulk_points import read_bulk
from .covariates import Covariates
from .features import PointRows, read_points
from .job import Job
from .projection import check_distortion, crs_name, reproject, target_crs_parameter, working_crs

TRANSFORM_OPTIONS = ("As the model says, else none", "ln", "log10", "Square root", "Box-Cox", "Normal scores")
BELOW_LIMIT_OPTIONS = ("Use half the limit", "Use the limit", "Skip them")
READING = (0.0, 0.08)  # its share of the progress bar


@dataclass
class Survey:
    samples: Samples  # in the field's units and the working CRS
    field: str
    crs: Any
    source: Any
    rows: PointRows  # as read: `samples.sample_of_row` links the two
    covariates: Covariates

    @property
    def feature_ids(self) -> Array:
        """For each sample, the id of a feature that it came from."""
        used = self.samples.sample_of_row >= 0
        ids = np.empty(len(self.samples), np.int64)
        ids[self.samples.sample_of_row[used]] = self.rows.ids[used]
        return ids


def sample_parameters(optional: bool = False, transform: bool = True) -> list[Any]:
    transforms = [
        parameters.choice(
            "TRANSFORM",
            "Transform",
            TRANSFORM_OPTIONS,
            "Work with transformed values, which suits skewed data. Maps are carried back to the field's units.",
        ),
        *parameters.advanced(parameters.number("OFFSET", "Offset", "Added to the values before a transform.")),
    ]
    return [
        parameters.source("INPUT", "Samples", [parameters.POINTS], "The points where values were measured.", optional),
        parameters.field("FIELD", "Field", "INPUT", "The measured values. Numbers stored as text are read.", optional),
        *(transforms if transform else []),
        *cleaning_parameters(),
    ]


def cleaning_parameters() -> list[Any]:
    return parameters.advanced(
        parameters.number(
            "MISSING_VALUE", "Value that marks missing data", "Rows with it, such as -9999, are skipped."
        ),
        parameters.choice(
            "BELOW_LIMIT",
            "Values below a detection limit",
            BELOW_LIMIT_OPTIONS,
            "What to do with results written with a less-than sign.",
        ),
        target_crs_parameter(),
    )


def asked_fitted_to(job: Job, threshold: float | None = None) -> FittedTo:
    """What the parameters say of the transform and the trend."""
    transform, trend = job.choice("TRANSFORM"), job.choice("TREND")
    return FittedTo(
        transform=TRANSFORMS[transform] if transform else None,
        offset=job.number("OFFSET") or None,
        trend=None if trend is None else TRENDS[trend],
        threshold=threshold,
    )


def read_survey(job: Job, layer: str = "INPUT", field: str | None = None, crs: Any = None) -> Survey:
    """Read, clean and project the samples, and say what was skipped or changed. `crs` overrides the working CRS."""
    source = job.source(layer)
    field = field or job.algorithm.parameterAsString(job.parameters, "FIELD", job.context)
    reading = job.progress(*READING)
    rows = read_bulk(job, layer, field, reading) or read_points(source, [field], reading)
    values = read_values(job, rows.cells[0], field)
    xy, crs = project_rows(job, source, rows, np.isfinite(values), crs)
    covariates = Covariates(job, crs, xy)
    usable = np.isfinite(values) & np.isfinite(covariates.at_samples).all(axis=1)
    samples = Samples(xy[usable], values[usable], covariates.at_samples[usable])
    sample_of_row = np.full(len(values), -1)
    sample_of_row[usable] = samples.sample_of_row
    samples.sample_of_row = sample_of_row
    job.note(*samples.notes, f'Using {count(len(samples), "sample")} of "{field}".')
    job.report.subject = job.report.subject or field
    return Survey(samples, field, crs, source, rows, covariates)


def read_values(job: Job, cells: list[object], field: str) -> Array:
    """A field's numbers after MISSING_VALUE and BELOW_LIMIT, with NaN in the rows to skip."""
    column = read_column(cells, field)
    values = column.values
    job.warn(*column.warnings)
    if column.missing:
        job.note(f'Skipped {count(column.missing, "row")} with no value in "{field}".')
    code = job.number("MISSING_VALUE")
    if code is not None:
        # A single-precision field holds the code only to seven digits.
        coded = (values == code) | (values == float(np.float32(np.clip(code, -3.4028234e38, 3.4028234e38))))
        values[coded] = np.nan
        job.note(f'Skipped {count(int(coded.sum()), "row")} where "{field}" is the missing value {code:g}.')
    below = column.below_limit & np.isfinite(values)
    if below.any():
        found = f'{count(int(below.sum()), "value")} of "{field}" below a detection limit'
        option = job.choice("BELOW_LIMIT") or 0
        if option == 0:
            values[below] /= 2
            job.warn(f"Used half the limit for {found}. BELOW_LIMIT offers other ways.")
        elif option == 1:
            job.note(f"Used the limit for {found}.")
        else:
            values[below] = np.nan
            job.note(f"Skipped {found}.")
    job.warn(*advice.sentinel_warnings(values[np.isfinite(values)]))
    return values


def project_rows(job: Job, source: Any, rows: PointRows, used: Array, crs: Any = None) -> tuple[Array, Any]:
    """The rows' positions in the working CRS (NaN where not `used`), and that CRS."""
    if rows.without_position:
        job.note(f"Skipped {count(rows.without_position, 'feature')} with no position.")
    if not used.any():
        raise GeostatsError(
            "The layer has no point with a value. Values at three or more different positions are needed. "
            "Check the field, and any selection or filter on the layer."
        )
    crs = working_crs(job, source.sourceCrs(), rows.xy[used]) if crs is None else crs
    placed = reproject(job, rows.xy[used], source.sourceCrs(), crs)
    if np.isnan(placed).any():
        failed = rows.ids[used][np.isnan(placed).any(axis=1)]
        raise GeostatsError(
            f"{count(len(failed), 'point')} cannot be projected to {crs_name(crs)}, such as feature {failed[0]}. "
            "Check the layer's CRS and those coordinates, or choose another TARGET_CRS."
        )
    check_distortion(job, crs, placed)
    strays = np.flatnonzero(used)[advice.stray_points(placed)]
    if len(strays):
        named = ", ".join(
            f"feature {rows.ids[row]} at ({rows.xy[row, 0]:g}, {rows.xy[row, 1]:g})" for row in strays[:5]
        )
        job.warn(
            f"{count(len(strays), 'point lies', 'points lie')} far from all the rest: {named}. A wrong position "
            "stretches the default extent and lags. Correct it, or filter it out."
        )
    xy = np.full(rows.xy.shape, np.nan)
    xy[used] = placed
    return xy, crs
