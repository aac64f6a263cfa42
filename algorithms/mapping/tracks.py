"""Recognising records that a moving sensor took, so that the errors of its passes stay off the map."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...geostats.checks.tracks.cleaning import apparent_faults
from ...geostats.checks.tracks.loggers import Columns, follow
from ...geostats.covariance.model import Model
from ...geostats.data.along_tracks import with_tracks
from ...geostats.data.passes import FEWEST_RECORDS, Passes, find_passes, numbered_passes
from ...geostats.data.samples import Samples
from ...geostats.support.arrays import Array
from ...geostats.support.causes import UNCLEANED, finding
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count, quoted
from ..shared.read.features import read_points
from ..shared.read.logger_fields import logger_fields
from ..shared.read.projection import metres_per_unit
from ..shared.read.values import Column
from ..shared.run import parameters
from .table import Table

RECOGNISED, NO, YES = range(3)
TRACK_FIELD = "track"  # as Clean yield data writes it
OF_A_HARVEST = re.compile(r"yield|yld|harvest|ertrag|rendement|rendimi?ento|produtividade", re.IGNORECASE)


def tracks_parameter() -> Any:
    return parameters.choice(
        "TRACKS",
        "Records lie along a machine's passes",
        ("If recognised", "No", "Yes"),
        "As from a harvester, ship or towed sensor, in the order taken. Errors that a pass shares are filtered out.",
    )


class Tracks:
    """Gives samples their passes, if a machine took them or TRACKS says so."""

    def __init__(self, table: Table, model: Model | None) -> None:
        self._table = table
        self._job = table.job
        self._asked = table.job.choice("TRACKS") or RECOGNISED
        self._metres = metres_per_unit(table.crs) or 1.0
        self._is_automatic = model is None
        self._numbers: Array | None = None
        self._logger_fields: tuple[Columns, Columns] | None = None
        self._told: set[str] = set()
        if table.layer.sizes and (self._asked == YES or (model and model.track)):
            raise GeostatsError("Counts cannot have errors along passes. Set TRACKS to No, with no track in the model.")
        if model and model.track:
            if self._asked == NO:
                raise GeostatsError("The model has a track term, but TRACKS is No. Change one of the two.")
            self._asked = YES

    @property
    def are_asked(self) -> bool:
        """Whether TRACKS or the model says that there are passes."""
        return self._asked == YES

    def added(self, samples: Samples, column: Column, rows: Array) -> Samples:
        """The samples that come of these rows, with their passes if they have any.

        Those that have none are put in the order of their positions, so that the order of the rows cannot decide
        between equally near neighbours. A given model keeps the order, and so its results.
        """
        passes = numbered = None
        if self._asked != NO and samples.count_law is None:
            first_rows = rows[np.unique(samples.sample_of_row, return_index=True)[1][-len(samples) :]]
            numbered = self._as_numbered(samples, first_rows)
            passes = numbered or self._as_logged(samples, column, first_rows)
        if passes is None or not (self._asked == YES or (passes.are_tracks and passes.carry_readings(samples.values))):
            return _in_order_of_position(samples) if self._is_automatic else samples
        samples = with_tracks(samples, passes)
        if column.field not in self._told:
            self._told.add(column.field)
            self._job.note(
                f"The records of {quoted([column.field], 80)} lie along {count(len(passes.sizes), 'pass', 'passes')} "
                "of a machine, so cross-validation leaves out a whole pass at a time."
            )
            if not numbered:
                self._warn_of_faults(column, rows, samples, passes)
        return samples

    def _as_logged(self, samples: Samples, column: Column, rows: Array) -> Passes:
        """The passes in the order of the rows. If those show no machine, the layer's times and machines may."""
        progress = self._job.progress(0, 0)
        passes = replace(find_passes(samples.xy, progress=progress), metres_per_unit=self._metres)
        if passes.are_tracks or len(samples) < FEWEST_RECORDS:
            return passes
        if self._logger_fields is None:
            self._logger_fields = logger_fields(self._job, self._table.source, column.field, self._table.rows.ids)
        times, machines = (_at_rows(fields, rows) for fields in self._logger_fields)
        if not (times or machines):
            return passes
        log = follow(samples.xy, times, machines, progress=progress)
        return replace(log.passes, metres_per_unit=self._metres)

    def _as_numbered(self, samples: Samples, rows: Array) -> Passes | None:
        """Cleaning leaves gaps that cut a pass into pieces, so its own numbers are better."""
        source = self._table.source
        index = source.fields().indexOf(TRACK_FIELD)
        if index < 0 or not source.fields().at(index).isNumeric():
            return None
        if self._numbers is None:
            cells = read_points(source, [TRACK_FIELD], self._job.progress(0, 0)).cells[0]
            self._numbers = np.array([cell if isinstance(cell, (int, float)) else -1 for cell in cells])
        numbered = replace(numbered_passes(samples.xy, self._numbers[rows]), metres_per_unit=self._metres)
        return numbered if numbered.are_tracks or (self._asked == YES and numbered.lie_like_tracks) else None

    def _warn_of_faults(self, column: Column, rows: Array, samples: Samples, passes: Passes) -> None:
        xy = self._table.xy[rows]
        if not np.array_equal(xy, samples.xy):  # repeats were averaged, which hides the halts
            passes = find_passes(xy, progress=self._job.progress(0, 0))
        if not passes.lie_like_tracks:
            return
        if faults := self._job.cancellable(lambda: apparent_faults(passes, column.values[rows])):
            text = f"In {quoted([column.field], 80)}, {'; '.join(faults)}. They are all in the map."
            if any(map(OF_A_HARVEST.search, self._table.source.fields().names())):
                text += " Run Clean yield data (cleantracks) first."
            else:
                text += " If they are faults of the sensor, Clean yield data (cleantracks) removes them."
            self._job.warn(finding(text, UNCLEANED))


def _at_rows(fields: Columns, rows: Array) -> Columns:
    return {name: [cells[row] for row in rows.tolist()] for name, cells in fields.items()}


def _in_order_of_position(samples: Samples) -> Samples:
    order = np.lexsort(samples.xy.T[::-1])
    place_of_sample = np.append(np.argsort(order), -1)
    return samples.subset(order).changed(sample_of_row=place_of_sample[samples.sample_of_row], notes=samples.notes)
