"""The one reader of samples: a point layer's values and positions, and the checks that every algorithm makes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....geostats.checks.extremes import FieldRows, wild_warnings
from ....geostats.checks.not_measured import not_measured_warnings
from ....geostats.checks.repeats import FILTER_BY_IT, Columns, repeat_warnings
from ....geostats.data.notation.groups import Groups
from ....geostats.data.notation.units import unit_in, unit_in_name
from ....geostats.data.samples import Samples
from ....geostats.support.arrays import Array
from ....geostats.support.causes import reworded
from ....geostats.support.errors import GeostatsError
from ....geostats.support.needs import Feature
from ....geostats.support.wording import count, quoted
from ..run.heights import height_advice
from ..run.job import Job
from ..run.record.checksums import RowsRead
from ..run.stages import Stage
from .bulk_points import read_bulk
from .features import has_polygons, read_points
from .field_comments import field_comment
from .field_rows import field_rows, other_fields
from .positions import project_rows
from .row_units import units_of_rows
from .sample_counts import Sizes, size_field
from .text_layers import warn_of_dropped_rows
from .values import Column, read_values

READING = (0.0, 0.08)  # its share of the progress bar


class SampleLayer:
    """Some fields of the point layer that a parameter gives, with a row for each point.

    Read each measured field with `column`, then `locate` the rows that are to be used, and `check` each column.
    Whatever is skipped, changed or doubted on the way is told to the job.
    """

    def __init__(self, job: Job, fields: Sequence[str], parameter: str = "INPUT") -> None:
        self.job = job
        self.parameter = parameter
        self.source = job.source(parameter)
        warn_of_dropped_rows(job, parameter)
        progress = job.progress(*READING, Stage.READING)
        counted = size_field(job) if parameter == "INPUT" else None
        if counted:
            fields = [*fields, counted[0]]
        of_districts = counted is not None and has_polygons(self.source)
        in_bulk = read_bulk(job, parameter, fields[0], progress) if len(fields) == 1 else None
        self.rows = in_bulk or read_points(self.source, fields, progress, of_districts)
        self.cells = dict(zip(fields, self.rows.cells))
        self.sizes = Sizes.read(job, *counted, self.cells[counted[0]], self.rows.ids) if counted else None
        if of_districts:
            job.note(
                f"The samples are {count(len(self.rows.ids), 'polygon')}, so each is taken at one point inside it. The "
                "map takes no account of their shapes and sizes."
            )
        job.rows_read[parameter] = RowsRead(self.rows.xy, self.cells)

    def column(self, field: str, is_primary: bool = True) -> Column:
        """The numbers in a measured field. UNIT speaks only of a primary one."""
        heights = height_advice(self.source)
        try:
            column = read_values(self.job, self.cells[field], field, self.units_of_rows(field))
        except GeostatsError as error:
            if heights:
                raise GeostatsError(f"{error} {heights}") from None
            raise
        if heights and len(np.unique(column.values[np.isfinite(column.values)])) < 2:
            raise GeostatsError(f"The field {quoted([field], 80)} has no values that vary. {heights}")
        if self.sizes:
            return self.sizes.rates(self.job, column)
        return replace(column, unit=self.unit_of(field, is_primary) or column.unit or unit_in_name(field))

    def unit_of(self, field: str, is_primary: bool = True) -> str:
        """The unit that UNIT or the field's comment gives, or ""."""
        typed = " ".join(self.job.text("UNIT").split()) if is_primary else ""
        return typed or unit_in(field_comment(self.job, self.parameter, field))

    def units_of_rows(self, field: str) -> list[str] | None:
        """Each row's own unit, if another field states it and the field's comment does not give one for all."""
        if self.unit_of(field, is_primary=False):
            return None
        return units_of_rows(self.source, field, self.rows.ids, self.job.progress(0, 0))

    def locate(self, used: Array, crs: Any = None) -> tuple[Array, Any]:
        """The positions of the `used` rows, NaN elsewhere, and the working CRS, which is chosen unless given."""
        return project_rows(self.job, self.source, self.rows, used, crs)

    def check(
        self, column: Column, rows: Array, samples: Samples | None = None, groups: Groups | None = None
    ) -> FieldRows:
        """Warn if a field seems not to hold measurements of one thing, or has wild values.

        `rows` are the indices of the rows that `samples` were made from. Without samples, each row counts by itself,
        and repeated positions are no fault. With `groups`, the rows are those of one of them.
        Returns the field as later advice needs it.
        """
        if self.sizes:  # counts vary with their sizes, and add up at one position, so these checks would mislead
            return self._field_rows(column, rows)
        warnings = not_measured_warnings(self.rows.xy[rows], column.values[rows], column.field)
        wild = []
        if warnings and (heights := height_advice(self.source)):
            warnings = [reworded(text, f"{text} {heights}") for text in warnings]
        if not warnings:
            if samples is not None and Feature.DEPTH not in samples.features:
                warnings = self._repeat_warnings(column, rows, samples, can_group=groups is None)
            if not column.has_doubtful_codes:
                wild = self._wild_warnings(column, rows, groups)
        self.job.warn(*warnings, *wild)
        return replace(self._field_rows(column, rows), has_wild_values=bool(wild))

    def _repeat_warnings(self, column: Column, rows: Array, samples: Samples, can_group: bool) -> list[str]:
        def others(some: Array) -> Columns:
            return other_fields(self.source, column.field, self.rows.ids[rows[some]], self.job.progress(0, 0))

        remedy = FILTER_BY_IT
        if can_group and self.job.algorithm.parameterDefinition("GROUP_FIELD"):
            remedy = "Set GROUP_FIELD to it, for a map of each."
        return repeat_warnings(samples, column.values[rows], others, remedy)

    def _wild_warnings(self, column: Column, rows: Array, groups: Groups | None) -> list[str]:
        """Dates are judged together. Other groups may be different substances, so each is judged by itself."""
        measured = np.isnan(column.limits)
        if groups is None:
            return wild_warnings(self._field_rows(column, rows[measured[rows]]))
        if groups.times:
            return wild_warnings(self._field_rows(column, np.flatnonzero(measured)))
        for number, label in enumerate(groups.labels):
            own = self._field_rows(column, np.flatnonzero(measured & (groups.of_row == number)))
            # A filter on the values would cut into the other groups too.
            if warnings := wild_warnings(replace(own, can_filter=False)):
                return [reworded(text, f"Group {quoted([label], 60)}: {text}") for text in warnings]
        return []

    def _field_rows(self, column: Column, rows: Array) -> FieldRows:
        values = np.full(len(column.values), np.nan)
        values[rows] = column.values[rows]
        by_row = field_rows(self.job, self.parameter, column.field, self.cells[column.field], values)
        return replace(by_row, can_filter=by_row.can_filter and not column.is_converted, xy=self.rows.xy)
