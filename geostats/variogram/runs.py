"""The pairs of a stage as arrays, a run at a time, for any statistic of pairs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable, TypeVar

import numpy as np
from scipy.spatial import distance

from ..arrays import Array, work_array
from ..progress import Progress
from .directions import Directions, rotated
from .pairs import sums_by_class
from .stages import Stage, with_progress

Result = TypeVar("Result")


class PairRun:
    """Those pairs of a row and a column that lie in the stage's classes. Both are indices of samples."""

    def __init__(self, stage: Stage, rows: Array, columns: Array) -> None:
        self.stage, self._rows, self._columns = stage, rows, columns
        lags, shape = stage.lags, (len(rows), len(columns))
        squared = distance.cdist(stage.xy[rows], stage.xy[columns], "sqeuclidean", out=work_array("run.all", shape))
        wanted = squared < (lags.max_lag - lags.tolerance) ** 2
        if stage.start:
            wanted &= squared >= (stage.start * lags.width - lags.tolerance) ** 2
        self._kept = np.flatnonzero(np.triu(wanted, 1) if rows is columns else wanted)
        self.lengths = squared.take(self._kept)
        np.sqrt(self.lengths, out=self.lengths)
        self.classes = ((self.lengths + lags.tolerance) / lags.width).astype(np.int32)
        self.classes.clip(stage.start, lags.classes - 1, out=self.classes)

    def ends(self) -> tuple[Array, Array]:
        """The two samples of each pair."""
        rows, columns = np.divmod(self._kept, len(self._columns))
        return self._rows[rows], self._columns[columns]

    def combined(self, operation: np.ufunc, values: Array) -> Array:
        """`operation` of the values at the two ends of each pair."""
        return self._combined(operation, values[self._rows], values[self._columns])

    def offsets(self, azimuth: float, across: bool = False) -> Array:
        """Each lag's part along an azimuth, or across it, in the sense of `combined(np.subtract, …)`."""
        xy = self.stage.xy
        ends = ((xy[end, :2] - xy[self._rows[0], :2]).T for end in (self._rows, self._columns))
        return self._combined(np.subtract, *(rotated(x, y, azimuth)[across] for x, y in ends))

    def members(self, directions: Directions | None) -> Iterator[Array | slice]:
        """The pairs of each direction, or all of them as one."""
        if directions is None:
            yield slice(None)
            return
        widest = directions.widest_offsets(self.lengths, self.stage.lags.tolerance)
        for azimuth in directions.azimuths:
            across = self.offsets(azimuth, across=True)
            yield np.flatnonzero(np.abs(across, out=across) <= widest)

    def _combined(self, operation: np.ufunc, first: Array, second: Array) -> Array:
        every = operation(first[:, None], second, out=work_array("run.all", (len(first), len(second))))
        return every.take(self._kept)


def map_runs(stage: Stage, function: Callable[[PairRun], Result], progress: Progress) -> Iterator[Result]:
    blocks = stage.blocks()

    def of_block(block: int) -> list[Result]:
        own = blocks.order[blocks.span(block)]
        partners = (own, *(blocks.order[places] for places in blocks.later_partners(block)))
        return [function(PairRun(stage, own, columns)) for columns in partners]

    for results in blocks.map(of_block, progress):
        yield from results


def total_over_runs(stages: Sequence[Stage], function: Callable[[PairRun], Array], progress: Progress) -> Array:
    """The sum of `function` over all pairs, estimated where they are sampled."""
    totals = [stage.weight * sum(map_runs(stage, function, share)) for stage, share in with_progress(stages, progress)]
    return np.sum(totals, axis=0)


def class_sums(
    stages: Sequence[Stage], directions: Directions | None, terms: Callable[[PairRun], list[Array]], progress: Progress
) -> Array:
    """(sum, direction, class): the number of pairs, and the sums of their lengths and of each of `terms`."""
    classes = stages[-1].lags.classes

    def sums_of(run: PairRun) -> Array:
        columns = [run.lengths, *terms(run)]
        sums = [
            sums_by_class(run.classes[members], classes, None, *(column[members] for column in columns))
            for members in run.members(directions)
        ]
        return np.stack(sums, axis=1)

    return total_over_runs(stages, sums_of, progress)
