"""Running many realizations: the unit of work, and the summaries that are accumulated as the results arrive."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Callable

import numpy as np

from ...support.arrays import Array, slices
from ...support.errors import GeostatsError
from ...support.lazy import sparse
from ...support.parallel import map_tasks
from ...support.progress import Progress, advance
from .checks import Check, Checked
from .simulator import Simulator
from .sites import sites_of_cells

MOST_REALIZATIONS = 1_000_000
VALUES_PER_TASK = 5_000_000
MOST_VALUES_PER_TASK = 32_000_000
REALIZATIONS_PER_TASK = (8, 200)  # fewer would repeat too much of the conditioning
BYTES_IN_FLIGHT = 2_000_000_000
SECONDS_PER_TASK = 1.0
CHECKED = 20  # the first so many realizations
PERCENTILES = (5, 50, 95)


@dataclass
class Tally:
    """A running summary, in the field's units. Maps hold a value for each of the simulator's `cells`."""

    count: int
    mean: Array
    squares: Array  # summed, of the differences from the mean
    exceeding: Array  # how many realizations are above the threshold
    zone_cells: Array  # how many cells each zone has; the last zone is the whole map
    zone_means: list[Array] = field(default_factory=list)  # for each realization, (zone,)
    zone_areas: list[Array] = field(default_factory=list)  # likewise, above the threshold
    checks: list[Checked] = field(default_factory=list)
    bounded: int = 0  # values that were moved to a bound
    negative: int = 0

    @property
    def standard_deviation(self) -> Array:
        """The standard deviation of the realizations at each cell. It is NaN for a single one."""
        return np.sqrt(self.squares / (self.count - 1 or np.nan))

    @property
    def probability(self) -> Array:
        return self.exceeding / self.count

    def zone_statistics(self, series: list[Array]) -> Array:
        """(4, zone): the mean and the `PERCENTILES` of `zone_means` or `zone_areas`. NaN for a zone without cells."""
        values = np.array(series)
        return np.where(self.zone_cells > 0, [values.mean(axis=0), *np.percentile(values, PERCENTILES, axis=0)], np.nan)

    def add(self, later: Tally) -> None:
        """Merge the summary of later realizations into this one. The gap between the two means adds to the squares."""
        total = self.count + later.count
        gap = later.mean - self.mean
        self.squares += later.squares + gap**2 * (self.count * later.count / total)
        self.mean += gap * (later.count / total)
        self.exceeding += later.exceeding
        self.zone_means += later.zone_means
        self.zone_areas += later.zone_areas
        self.checks += later.checks
        self.count = total
        self.bounded += later.bounded
        self.negative += later.negative


@dataclass(frozen=True, eq=False)
class Realizations:
    """The pure, picklable function from a range of realization numbers to their summary and their first fields."""

    simulator: Simulator
    zones: Any  # sparse (zone, cell)
    threshold: float | None
    bounds: tuple[float, float]
    kept: int  # realizations below this number are returned, and the others only summarised
    check: Check | None

    def __call__(self, numbers: range) -> tuple[Tally, list[Array]]:
        """The summary of these realizations, and the fields of those that are kept."""
        simulator = self.simulator
        size = len(self.simulator.cells)
        zone_cells = np.append(np.diff(self.zones.indptr), size)
        summary = Tally(len(numbers), np.zeros(size), np.zeros(size), np.zeros(size, np.int32), zone_cells)
        fields = []
        first = np.empty(0)
        for number, departures in zip(numbers, simulator.departures(numbers)):
            values = simulator.in_field_units(departures)
            self._bound(values, summary)
            self._count(values, summary)
            if self.check and number < CHECKED:
                summary.checks.append(self.check(departures, values))
            if number < self.kept:
                departures[...] = values
                fields.append(departures)
            if number == numbers[0]:
                first = values
            else:  # sums about the first realization keep the digits that sums about zero would lose
                values -= first
                summary.mean += values
                summary.squares += np.square(values, out=values)
        summary.squares = np.maximum(summary.squares - summary.mean**2 / len(numbers), 0.0)
        summary.mean = first + summary.mean / len(numbers)
        return summary, fields

    def _bound(self, values: Array, summary: Tally) -> None:
        """Move the values of one realization within the bounds, in place, and count those that were outside."""
        lowest, highest = self.bounds
        if lowest > -math.inf or highest < math.inf:
            summary.bounded += int(np.count_nonzero((values < lowest) | (values > highest)))
            np.clip(values, lowest, highest, out=values)
        if not max(-values.min(), values.max()) < np.finfo(np.float32).max:
            raise GeostatsError(
                "The simulated values are too large for a raster. Check that the model's sill and `mean` are on the "
                "scale of the transform: with ln, they are those of the logarithms."
            )
        summary.negative += int(np.count_nonzero(values < 0))

    def _count(self, values: Array, summary: Tally) -> None:
        """Add one realization's mean in each zone to the summary, and where it exceeds the threshold."""
        summary.zone_means.append(np.append(self.zones @ values, values.sum()) / np.maximum(summary.zone_cells, 1))
        if self.threshold is not None:
            above = values > self.threshold
            summary.exceeding += above
            cells = np.append(self.zones @ above, np.count_nonzero(above))
            summary.zone_areas.append(cells * self.simulator.grid.pixel_size**2)


def simulate(
    simulator: Simulator,
    realizations: int,
    *,
    threshold: float | None = None,
    zones: Sequence[Array] = (),
    bounds: tuple[float, float] = (-math.inf, math.inf),
    receive: Callable[[int, Array], object] | None = None,
    most_received: int = MOST_REALIZATIONS,
    check: Check | None = None,
    progress: Progress = None,
    executor: Executor | None = None,
) -> Tally:
    """Draw realizations and summarise them. Each zone is the indices of its cells in the flattened grid.

    `receive` is called in order, on the caller's thread, with each number and its field (rows, columns).
    """
    if not 1 <= realizations <= MOST_REALIZATIONS:
        raise GeostatsError(f"The number of realizations must be from 1 to {MOST_REALIZATIONS:,}.")
    kept = most_received if receive else 0
    function = Realizations(simulator, _zone_matrix(simulator, zones), threshold, bounds, kept, check)
    tasks = batches(simulator, realizations)
    summaries = []
    done = 0.0

    def keep_watch(fraction: float) -> bool | None:
        return progress(done / realizations) if progress else None

    # Results wait in memory while earlier ones are written, so on a large grid only a few tasks are let out at a time.
    at_once = max(2, BYTES_IN_FLIGHT // (len(simulator.cells) * (4 * len(tasks[0]) + 60)))
    groups = (tasks[run] for run in slices(len(tasks), at_once))
    results = chain.from_iterable(map_tasks(function, group, keep_watch, executor) for group in groups)
    for (summary, fields), numbers in zip(results, tasks):
        for number, values in zip(numbers, fields):
            advance(progress, number / realizations)
            if receive:
                receive(number, simulator.on_grid(values))
        done = numbers.stop
        summaries.append(summary)
        if len(summaries) > 1:
            summaries[0].add(summaries.pop())
    advance(progress, 1.0)
    return summaries[0]


def batches(simulator: Simulator, realizations: int) -> list[range]:
    """The tasks. They do not depend on the machine or its workers, so neither does the rounding of the results."""
    fewest, most = REALIZATIONS_PER_TASK
    cells = len(simulator.cells)
    if simulator.field_seconds:
        most = min(most, math.ceil(SECONDS_PER_TASK / simulator.field_seconds))
    size = min(most, max(VALUES_PER_TASK // cells, min(fewest, MOST_VALUES_PER_TASK // cells), 1))
    size = math.ceil(realizations / math.ceil(realizations / size))
    return [range(realizations)[run] for run in slices(realizations, size)]


def _zone_matrix(simulator: Simulator, zones: Sequence[Array]) -> Any:
    """A sparse matrix (zone, cell) with a 1 for each simulated cell of each zone."""
    places = sites_of_cells(simulator.grid, simulator.cells)
    members = []
    for zone in zones:
        found = places[zone]
        members.append(found[found >= 0])
    starts = np.cumsum([0, *map(len, members)])
    columns = np.concatenate([np.empty(0, np.int32), *members])
    return sparse.csr_matrix((np.ones(len(columns)), columns, starts), (len(zones), len(simulator.cells)))
