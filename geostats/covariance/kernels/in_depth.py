"""Covariances in depth. A term's lag is √((horizontal lag / range)² + (vertical lag / vertical range)²).

An interval stands for the mean of a few Gauss-Legendre nodes down it, so the covariance of two intervals is the mean
over all pairs of their nodes. The same nodes serve every pair, which keeps the matrix positive definite.

For a map of one layer, a sample's covariance with the targets depends on their distance alone. It is then read from a
table, to about 10⁻⁵ of the sill, which is many times faster.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...data.spaces.points import Labels, Pairs
from ...support.arrays import Array, slices, work_array
from ...support.errors import GeostatsError
from ..model import Model
from ..structures import valid_in
from ..term import Term
from .support import Averaged, gauss_rule

FEWEST_NODES = 3
MOST_NODES = 16
STEPS = 512  # of a table, evenly in √(lag / (lag + range))
ROWS_AT_ONCE = 100


class Intervals(NamedTuple):
    """What a kernel needs to know of the samples' intervals."""

    usual: float  # the thickness of the thicker ones
    thickest: float
    most_nodes: int  # that one may get
    distinct: Array  # as top + bottom·i, in order

    @staticmethod
    def of(intervals: Array, most_nodes: int) -> Intervals:
        """From (sample, top or bottom)."""
        usual, thickest = np.percentile(np.diff(intervals), [90, 100]).tolist()
        return Intervals(usual or thickest, thickest, most_nodes, np.unique(intervals[:, 0] + 1j * intervals[:, 1]))


def nodes_for(thickness: float, vertical_range: float = math.inf) -> int:
    """How many Gauss-Legendre nodes an interval of this thickness needs. A single depth needs one."""
    return int(np.clip(math.ceil(1 + 2 * thickness / vertical_range), FEWEST_NODES, MOST_NODES)) if thickness else 1


def vertical_lags(first: Labels, second: Labels, nodes: tuple[int, int]) -> Iterator[tuple[Array, float]]:
    """The lag between each node of the first intervals and each of the second, with the pair's weight."""

    def depths(labels: Labels, count: int) -> list[tuple[Array, float]]:
        thickness = labels["bottom"] - labels["top"]
        return [(labels["top"] + (node + 0.5) * thickness, weight) for node, weight in zip(*gauss_rule(count))]

    others = depths(second, nodes[1])
    for depth, weight in depths(first, nodes[0]):
        for other, other_weight in others:
            yield depth - other, weight * other_weight


class InDepth(Averaged):
    """The mean covariance between intervals of depth.

    A target that is thicker than any sample gets more nodes. Only covariances with targets are `tabulated`.
    """

    def __init__(self, model: Model, intervals: Intervals, tabulated: bool = False) -> None:
        super().__init__(model)
        valid = valid_in(3)
        invalid = [term.structure for term in model.terms if term.structure not in valid]
        if invalid:
            raise GeostatsError(f"The {invalid[0]} structure is not valid in depth. Use one of: {', '.join(valid)}.")
        self._intervals = intervals
        self._tables: dict[tuple[int, float, float], Array] = {}  # by the number of the term, and the layer
        # Without a nugget, the weights of a smooth model would magnify a table's errors.
        is_safe = model.nugget > 1e-3 * model.bounded_sill or not any(term.kind.smooth for term in model.terms)
        self._tabulated = tabulated and is_safe and model.is_bounded and not model.oscillates and intervals.usual > 0

    def between(self, pairs: Pairs, out: Array) -> None:
        """Write the sum of the terms' mean covariances. Those with the targets of one layer are read from tables."""
        out[...] = 0.0
        rows = self._rows_of_tables(pairs, out.shape)
        if rows is not None:
            self._add_from_tables(pairs, rows, out)
            return
        across = work_array("depth.across", out.shape)
        for term in self.model.terms:
            term.reduced_distance(pairs.dx, pairs.dy, across, work_array("depth.part", out.shape))
            nodes = self._nodes(term), self._nodes(term, pairs.second)
            _add_mean(term, np.square(across, out=across), vertical_lags(pairs.first, pairs.second, nodes), out)

    def variance(self, labels: Labels) -> Array | float:
        if "top" not in labels:
            return self.model.bounded_sill
        total = np.zeros(labels["top"].shape)
        for term in self.model.terms:
            nodes = self._nodes(term, labels)
            _add_mean(term, np.zeros(total.shape), vertical_lags(labels, labels, (nodes, nodes)), total)
        return total

    def coincide(self, pairs: Pairs, within: float) -> Array:
        are_close = np.abs(pairs.dx, out=work_array("depth.part", pairs.dx.shape)) <= within
        if not are_close.any():  # as nearly always, which spares the other tests
            return are_close
        gaps = [np.abs(pairs.first[end] - pairs.second[end]) <= within for end in ("top", "bottom")]
        return super().coincide(pairs, within) & gaps[0] & gaps[1]

    def _nodes(self, term: Term, targets: Labels | None = None) -> int:
        """The number of nodes for a term: down the samples' intervals, or down those of these `targets`."""
        usual, thickest, most, _ = self._intervals
        thickness = 0.0 if targets is None else float((targets["bottom"] - targets["top"]).max(initial=0.0))
        reach = (term.vertical or term.distance) if term.kind.bounded else math.inf
        return min(most, nodes_for(usual if thickness <= thickest else thickness, reach))

    def _rows_of_tables(self, pairs: Pairs, shape: tuple[int, ...]) -> Array | None:
        """Each sample's row in the tables. None unless the pairs are (sample, target), with targets of one layer."""
        if not (self._tabulated and len(shape) == 2 and pairs.first["top"].shape == (shape[0], 1)):
            return None
        if any(np.ptp(pairs.second[end]) for end in ("top", "bottom")):
            return None
        own = pairs.first["top"] + 1j * pairs.first["bottom"]
        rows = np.searchsorted(self._intervals.distinct, own)
        return rows if np.array_equal(self._intervals.distinct.take(rows, mode="clip"), own) else None

    def _add_from_tables(self, pairs: Pairs, rows: Array, out: Array) -> None:
        """Add the mean covariances with one layer, interpolated linearly along these rows of the tables."""
        # The samples of a profile follow each other, and share their distances.
        is_new = np.append(True, (pairs.dx[1:, 0] != pairs.dx[:-1, 0]) | (pairs.dy[1:, 0] != pairs.dy[:-1, 0]))
        profiles = np.cumsum(is_new) - 1
        dx = pairs.dx[is_new]
        dy = pairs.dy[is_new]
        across = work_array("depth.across", dx.shape)
        places = work_array("depth.places", out.shape, np.intp)
        low, high, shares = work_array("depth.interpolated", (3, *out.shape))
        for number, term in enumerate(self.model.terms):
            table = self._table(number, float(pairs.second["top"].flat[0]), float(pairs.second["bottom"].flat[0]))
            term.reduced_distance(dx, dy, across, work_array("depth.part", dx.shape))
            across /= across + (term.minor or term.distance)
            np.sqrt(across, out=across)
            across *= STEPS
            steps = across.astype(np.intp)
            across -= steps
            steps.take(profiles, 0, places, "clip")
            places += rows * (STEPS + 2)
            table.take(places, None, low, "clip")
            table[1:].take(places, None, high, "clip")
            high -= low
            high *= across.take(profiles, 0, shares, "clip")
            out += low
            out += high

    def _table(self, number: int, top: float, bottom: float) -> Array:
        """One term's covariances with a layer, flattened: a row for each distinct interval, and a column a step."""
        key = number, top, bottom
        if key not in self._tables:
            term = self.model.terms[number]
            layer = {"top": np.array([top]), "bottom": np.array([bottom])}
            nodes = self._nodes(term), self._nodes(term, layer)
            shares = (np.arange(STEPS) / STEPS) ** 2
            squares = ((term.minor or term.distance) * shares / (1 - shares)) ** 2
            intervals = self._intervals.distinct[:, None]
            table = np.zeros((len(intervals), STEPS + 2))
            for run in slices(len(intervals), ROWS_AT_ONCE):
                own = {"top": intervals[run].real, "bottom": intervals[run].imag}
                _add_mean(term, squares, vertical_lags(own, layer, nodes), table[run, :STEPS])
            self._tables[key] = table.ravel()
        return self._tables[key]


def _add_mean(term: Term, squares: Array, vertical: Iterator[tuple[Array, float]], out: Array) -> None:
    """Add the mean covariance over the `vertical` lags, at these squared reduced distances on the map."""
    lags = work_array("depth.lags", out.shape)
    part = work_array("depth.part", out.shape)
    stretch = (term.minor or term.distance) / (term.vertical or term.distance)
    for down, weight in vertical:
        np.add(squares, (down * stretch) ** 2, out=lags)
        np.sqrt(lags, out=lags)
        term.covariance_into(lags, part)
        part *= weight
        out += part
