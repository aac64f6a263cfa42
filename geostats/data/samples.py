"""Samples: values at distinct positions."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..messages.errors import GeostatsError
from ..messages.wording import count, figure
from ..runtime.arrays import Array, diagonal, rounding_length
from ..runtime.lazy import csgraph, sparse, spatial

if TYPE_CHECKING:
    from ..barriers.space import PathSpace

MOST_SAMPLES = 10_000_000
SAME_POSITION = 1e-5  # as a share of the typical spacing


class Samples:
    """Positions `xy` (n, 2), `values` (n) and optional `covariates` (n, p).

    Rows with a missing number are skipped and repeated positions are averaged. `notes` counts both, and
    `sample_of_row` gives the sample that each input row became, or -1.

    >>> samples = Samples([(0, 0), (0, 0), (1, 0), (0, 1), (1, 1)], [1, 3, 4, 5, float("nan")])
    >>> samples.values.tolist(), samples.sample_of_row.tolist()
    ([2.0, 4.0, 5.0], [0, 0, 1, 2, -1])
    """

    # With detection limits: which values are only such limits, if any are, and the seed for imputing them.
    censored: Array | None = None
    seed = 1
    # With barriers: the space of path distances, and the samples' coordinates in it.
    space: PathSpace | None = None
    embedded: Array | None = None

    def __init__(self, xy: Any, values: Any, covariates: Any = None) -> None:
        xy, values, covariates = _as_arrays(xy, values, covariates)
        usable = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1]) & np.isfinite(values)
        usable &= np.isfinite(covariates).all(axis=1)
        kept = int(usable.sum())
        self.notes: list[str] = []
        if kept < len(values):
            self.notes.append(f"Skipped {count(len(values) - kept, 'row')} with a missing number.")
            xy, values, covariates = xy[usable], values[usable], covariates[usable]
        _require_three(kept)
        groups, self._tree = _position_groups(xy)
        self.sample_of_row = np.full(len(usable), -1)
        self.sample_of_row[usable] = groups
        sizes = np.bincount(groups)
        if len(sizes) < kept:
            self.notes.append(
                f"Averaged {count(int(sizes[sizes > 1].sum()), 'sample')} at "
                f"{count(int((sizes > 1).sum()), 'repeated position')}."
            )
            xy, values = _group_means(xy, groups), _group_means(values[:, None], groups)[:, 0]
            covariates = _group_means(covariates, groups)
            self._tree = None
        _require_three(len(values))
        if values.min() == values.max():
            raise GeostatsError(
                f"Every sample has the value {figure(values[0])}, so there is no variation to map. "
                "Check that the right field is chosen."
            )
        self.xy: Array = xy
        self.values: Array = values
        self.covariates: Array = covariates

    def __len__(self) -> int:
        return len(self.values)

    @property
    def coordinates(self) -> Array:
        """The points between which distances are measured."""
        return self.xy if self.embedded is None else self.embedded

    @property
    def diameter(self) -> float:
        """The diagonal of the sampled area, or what stands for it around barriers."""
        return diagonal(self.xy) if self.space is None else self.space.diameter

    @property
    def tree(self) -> spatial.cKDTree:
        if self._tree is None:
            self._tree = build_tree(self.xy)
        return self._tree

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        x, y = self.xy.T
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def with_values(self, values: Array) -> Samples:
        """The same positions with other values, such as transformed ones or residuals."""
        changed = copy.copy(self)
        changed.values = values
        return changed

    def completed(self, values: Array) -> Samples:
        """The same positions with values that are all taken as measured."""
        changed = self.with_values(values)
        changed.censored = None
        return changed

    def subset(self, keep: Array) -> Samples:
        """The samples that `keep` indexes or masks."""
        changed = copy.copy(self)
        changed.xy, changed.values, changed.covariates = self.xy[keep], self.values[keep], self.covariates[keep]
        changed.sample_of_row, changed.notes, changed._tree = np.arange(len(changed.values)), [], None
        if self.embedded is not None:
            changed.embedded = self.embedded[keep]
        if self.censored is not None:
            changed.censored = self.censored[keep] if self.censored[keep].any() else None
        return changed


def build_tree(xy: Array) -> spatial.cKDTree:
    # An unbalanced tree builds in half the time and answers as fast.
    return spatial.cKDTree(xy, balanced_tree=False)


def compact_groups(xy: Array, most: int) -> list[Array]:
    """Indices of the points in groups of at most `most`: the leaves of a k-d tree with equal halves."""
    x, y = np.ascontiguousarray(xy.T)
    groups, waiting = [], [np.arange(len(xy))]
    while waiting:
        members = waiting.pop()
        if len(members) <= most:
            groups.append(members)
        else:
            along, across = sorted((x[members], y[members]), key=np.ptp, reverse=True)
            waiting += np.array_split(members[np.lexsort((across, along))], 2)[::-1]
    return groups


def check_sample_count(rows: int) -> None:
    if rows > MOST_SAMPLES:
        raise GeostatsError(
            f"There are {rows:,} samples, and the limit is {MOST_SAMPLES:,}. Thin them, or map the area in parts."
        )


def _as_arrays(xy: Any, values: Any, covariates: Any) -> tuple[Array, Array, Array]:
    try:
        xy, values = np.array(xy, float), np.array(values, float)
        covariates = np.empty((values.size, 0)) if covariates is None else np.array(covariates, float)
    except (TypeError, ValueError) as error:
        raise GeostatsError(f"Positions, values and covariates must be arrays of numbers: {error}.") from None
    if covariates.ndim == 1:
        covariates = covariates[:, None]
    if values.ndim != 1 or xy.shape != (len(values), 2) or covariates.shape[:-1] != values.shape:
        raise GeostatsError(
            "Positions must have the shape (n, 2), values (n,) and covariates (n, p), "
            f"but they have {xy.shape}, {values.shape} and {covariates.shape}."
        )
    check_sample_count(len(values))
    return xy, values, covariates


def _require_three(positions: int) -> None:
    if positions < 3:
        raise GeostatsError(
            f"Values at three or more different positions are needed, and there {'is' if positions == 1 else 'are'} "
            f"{positions}. Check the field, and any selection or filter on the layer."
        )


def _position_groups(xy: Array) -> tuple[Array, spatial.cKDTree | None]:
    """Each row's group, numbered by first appearance, and a tree of the distinct positions."""
    rows = np.arange(len(xy))
    distinct = rows
    if (np.diff(np.sort(xy[:, 0])) == 0).any():  # exact repeats go first: a pile of them has too many pairs
        _, distinct, rows = np.unique(xy[:, 0] + 1j * xy[:, 1], return_index=True, return_inverse=True)
        if len(distinct) == len(xy):
            distinct = rows = np.arange(len(xy))
    # Quartiles, since one stray point far away must not make near neighbours count as one.
    spacing = (diagonal(np.percentile(xy, [25, 75], axis=0)) or diagonal(xy)) / math.sqrt(len(distinct))
    tree = build_tree(xy[distinct])
    close = tree.query_pairs(max(SAME_POSITION * spacing, rounding_length(xy)), output_type="ndarray")
    if len(distinct) == len(xy) and not len(close):
        return rows, tree
    links = sparse.coo_matrix((np.ones(len(close)), close.T), shape=(len(distinct),) * 2)
    groups = csgraph.connected_components(links, directed=False)[1][rows]
    first_rows = np.unique(groups, return_index=True)[1]
    return np.argsort(np.argsort(first_rows))[groups], None


def _group_means(columns: Array, groups: Array) -> Array:
    # Averaging departures from the group's first row leaves identical numbers exactly as they were.
    means = columns[np.unique(groups, return_index=True)[1]]
    for column, mean in zip(columns.T, means.T):
        mean += np.bincount(groups, column - mean[groups]) / np.bincount(groups)
    return means
