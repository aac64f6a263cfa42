"""The Samples group of parameters, and reading it into a survey."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ....geostats.checks.extremes import FieldRows
from ....geostats.data.barriers.quality import EmbeddingFit
from ....geostats.data.fitted_to import TRANSFORMS, TRENDS, FittedTo
from ....geostats.data.samples import Samples
from ....geostats.data.targets import Targets
from ....geostats.support.arrays import Array
from ....geostats.support.needs import Feature
from ....geostats.support.wording import count
from ..report.barriers import add_barriers
from ..run import parameters
from ..run.job import Job
from ..run.stages import Stage
from .barriers import barriers_parameter, with_barriers
from .censored import IMPUTE, OPTIONS, below_limit_parameter, negative_limits_parameter
from .covariates import Covariates
from .depths import explain_profiles
from .errors import error_field_parameter
from .features import PointRows
from .positions import missing_positions
from .projection import reproject, target_crs_parameter
from .sample_layer import SampleLayer
from .sample_maker import SampleMaker
from .sphere import degrees_of
from .values import Column

PLAIN_TRANSFORM_OPTIONS = ("None", "ln", "log10", "Square root", "Box-Cox", "Normal scores")
TRANSFORM_OPTIONS = ("None, unless the model has one", *PLAIN_TRANSFORM_OPTIONS[1:])
BELOW_LIMIT_OPTIONS = OPTIONS[:IMPUTE]  # those that need no model, for the workbench
EMBEDDING = (0.0, 0.15)  # its share of the progress bar


class BelowLimit(NamedTuple):
    """For each row, whatever BELOW_LIMIT makes of it: its position, and its measured value or its limit, else NaN."""

    xy: Array
    measured: Array
    limits: Array


@dataclass
class Survey:
    """One measured field as samples, with the layer and the rows that they came from."""

    samples: Samples  # in the field's units and the working CRS
    field: str
    crs: Any
    source: Any
    rows: PointRows  # as read: `samples.sample_of_row` links the two
    covariates: Covariates
    below_limit: BelowLimit | None = None  # None if no value is
    embedding: EmbeddingFit | None = None  # None without barriers
    unit: str = ""  # of the values, such as mg/kg; empty if it is not known
    field_rows: FieldRows | None = None  # for advice that proposes a filter

    @property
    def feature_ids(self) -> Array:
        """For each sample, the id of a feature that it came from."""
        used = self.samples.sample_of_row >= 0
        ids = np.empty(len(self.samples), np.int64)
        ids[self.samples.sample_of_row[used]] = self.rows.ids[used]
        return ids

    def kriged_unit(self, fitted_to: FittedTo) -> str:
        """The unit of the values that are kriged. Transformed values have none."""
        return "" if fitted_to.is_transformed else self.unit

    def targets(self, job: Job, xy: Array, fields: Array | None = None) -> Targets:
        """The targets at these places of the working CRS. `fields` are their `covariates.fields.of`."""
        degrees = degrees_of(job, xy, self.crs) if Feature.SPHERE in self.samples.features else None
        columns = self.covariates.at(xy)
        return Targets(xy, columns if fields is None else np.hstack([columns, fields]), degrees)


def sample_parameters(optional: bool = False, transform: bool = True, takes_model: bool = True) -> list[Any]:
    """The layer and the field of one variable, with its transform and the settings for reading it."""
    transforms = [
        parameters.choice(
            "TRANSFORM",
            "Transform",
            TRANSFORM_OPTIONS if takes_model else PLAIN_TRANSFORM_OPTIONS,
            "Work with transformed values, which suits skewed data."
            + (" Maps are carried back to the field's units." if takes_model else ""),
        ),
        *parameters.advanced(parameters.number("OFFSET", "Offset", "Added to the values before a transform.")),
    ]
    return [
        parameters.source("INPUT", "Samples", [parameters.POINTS], "The points where values were measured.", optional),
        parameters.field("FIELD", "Field", "INPUT", "The measured values. Numbers stored as text are read.", optional),
        *(transforms if transform else []),
        *cleaning_parameters(),
        *parameters.advanced(barriers_parameter(), error_field_parameter(), unit_parameter()),
    ]


def unit_parameter() -> Any:
    """The optional unit of the measured values."""
    help_text = "Such as mg/kg, for legends and reports. Unset: the field's comment, if that is a unit."
    return parameters.text("UNIT", "Unit of the values", help_text)


def cleaning_parameters() -> list[Any]:
    """The advanced settings for missing values, detection limits and the working CRS."""
    return parameters.advanced(
        parameters.number(
            "MISSING_VALUE", "Value that marks missing data", "Rows with it, such as -9999, are skipped."
        ),
        below_limit_parameter(),
        negative_limits_parameter(),
        target_crs_parameter(),
    )


def asked_fitted_to(job: Job, threshold: float | None = None) -> FittedTo:
    """What the parameters say of the transform and the trend."""
    transform = job.choice("TRANSFORM")
    trend = job.choice("TREND")
    return FittedTo(
        transform=TRANSFORMS[transform] if transform else None,
        offset=job.number("OFFSET") or None,
        trend=None if trend is None else TRENDS[trend],
        threshold=threshold,
    )


def read_survey(
    job: Job, layer: str = "INPUT", field: str | None = None, crs: Any = None, alone: bool = True
) -> Survey:
    """Read, clean and project the samples, and say what was skipped or changed.

    A further variable is given the `crs` of the first, and UNIT and ERROR_FIELD are not about it.
    Variables that are not `alone` share their barriers, which the caller applies.
    """
    field = field or job.algorithm.parameterAsString(job.parameters, "FIELD", job.context)
    read = SampleLayer(job, [field], layer)
    return survey_of(read, read.column(field, is_primary=crs is None), crs, alone)


def survey_of(read: SampleLayer, column: Column, crs: Any = None, alone: bool = True) -> Survey:
    """The survey of one column of a layer that has been read. The rest is as for `read_survey`."""
    job, field = read.job, column.field
    maker = SampleMaker(read, np.isfinite(column.values), crs)
    rows = np.flatnonzero(maker.usable(column))
    samples = maker.samples(column, rows)
    job.note(*samples.notes)
    by_row = read.check(column, rows, samples)
    samples = _linked_to_all_rows(samples, rows, len(column.values))
    embedding = None
    if job.has("BARRIERS") and alone:
        (samples,), embedding = with_barriers(
            job, [(samples, read.rows.ids)], maker.crs, job.progress(*EMBEDDING, Stage.ROUTING)
        )
    job.note(f'Using {count(len(samples), "sample")} of "{field}".')
    if Feature.DEPTH in samples.features:
        explain_profiles(job, samples, read.rows.ids)
    job.report.subject = job.report.subject or field
    return Survey(
        samples,
        field,
        maker.crs,
        read.source,
        read.rows,
        maker.covariates,
        _below_limit(read, column, maker),
        embedding,
        column.unit,
        replace(by_row, values=np.where(samples.sample_of_row >= 0, column.values, np.nan)),
    )


def _linked_to_all_rows(samples: Samples, rows: Array, row_count: int) -> Samples:
    """The samples that came of some `rows`, with a `sample_of_row` that covers the skipped ones too."""
    sample_of_row = np.full(row_count, -1)
    sample_of_row[rows] = samples.sample_of_row
    return samples.changed(sample_of_row=sample_of_row)


def _below_limit(layer: SampleLayer, column: Column, maker: SampleMaker) -> BelowLimit | None:
    if np.isnan(column.limits).all():
        return None
    has_position = ~missing_positions(layer.source, layer.rows)
    is_below = np.isfinite(column.limits) & has_position
    if not is_below.any():
        return None
    xy = maker.xy.copy()
    skipped = is_below & np.isnan(column.values)
    xy[skipped] = reproject(layer.job, layer.rows.xy[skipped], layer.source.sourceCrs(), maker.crs)
    measured = np.where(has_position & ~is_below, column.values, np.nan)
    return BelowLimit(xy, measured, np.where(is_below, column.limits, np.nan))


def report_barriers(job: Job, survey: Survey) -> None:
    """Add to the report how well distances follow the barriers, if there are any."""
    if survey.embedding:
        add_barriers(job.report, survey.samples, survey.embedding)
