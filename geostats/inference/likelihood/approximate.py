"""The likelihood of a large survey, as a product of each sample's density given its nearest earlier samples.

This is the approximation of Vecchia (1988). Each density is normal, with the mean and variance of kriging from those
samples.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...covariance.kernels.kernel import Kernel
from ...data.sites import build_tree
from ...solvers import vecchia
from ...solvers.neighbours.earlier import earlier_neighbours
from ...support.arrays import Array, even_chunks
from ...support.parallel import map_tasks
from ...support.progress import Progress, part
from .form import Form
from .gaussian import Evaluation, Likelihood, profiled
from .observations import Observations, Separations

MOST_KEPT_LAGS = 2_000_000
# The densities in a batch. With fewer, array operations are so short that the threads mostly wait for each other.
BATCH = 256
KEPT_BATCH = 1280  # it has fewer pairs for each density


def rows_over_all_scales(size: int, most: int) -> Array:
    """At most `most` places in a scattered order: all the first ones, then equally many for each halving of the lag.

    >>> rows_over_all_scales(1000, 10).tolist()
    [0, 1, 3, 8, 20, 44, 96, 210, 459, 999]
    """
    if size <= most:
        return np.arange(size)
    # The first `dense` places are all taken, and place k after them with the chance dense / k.
    counts = np.arange(1, most + 1)
    dense = int(np.argmax(counts * (1 + np.log(size / counts)) >= most)) + 1
    later = np.geomspace(dense, size, most - dense + 1)[1:].round().astype(np.intp) - 1
    return np.unique(np.concatenate([np.arange(dense), later]))


class _BatchPairs(NamedTuple):
    """The pairs of observations within the neighbourhoods of one batch."""

    lags: Separations
    size: int  # of a neighbourhood, with its own observation
    places: Array | None = None  # (member, member, neighbourhood): which of the distinct pairs each element is

    @staticmethod
    def every(observations: Observations, members: Array) -> _BatchPairs:
        """Those of each neighbourhood, whether or not another has them too."""
        first, second = (members.take(ends, axis=0) for ends in np.tril_indices(len(members)))
        return _BatchPairs(Separations(observations, first, second), len(members))

    @staticmethod
    def distinct(observations: Observations, members: Array) -> _BatchPairs:
        """Each pair once. That takes a sort, so it pays only if they are kept."""
        first, second = ((members % len(observations)).take(ends, axis=0) for ends in np.tril_indices(len(members)))
        keys = np.maximum(first, second).astype(np.int64) * len(observations) + np.minimum(first, second)
        pairs, places = np.unique(keys, return_inverse=True)
        lags = Separations(observations, *np.divmod(pairs, len(observations)))
        return _BatchPairs(lags, len(members), vecchia.unpacked(places.reshape(keys.shape), len(members)))

    def matrices(self, of_pairs: Array) -> Array:
        """(member, member, neighbourhood), from a number for each of the pairs."""
        return vecchia.unpacked(of_pairs, self.size) if self.places is None else of_pairs.take(self.places)


class NeighbourLikelihood(Likelihood):
    """The likelihood of each observation given so many earlier `neighbours`. Its information is the expected one.

    With `most`, only so many of the densities are multiplied. Their neighbours still come from all the samples.
    """

    def __init__(
        self,
        observations: Observations,
        restricted: bool,
        neighbours: int,
        most: int | None = None,
        progress: Progress = None,
    ) -> None:
        rows = rows_over_all_scales(len(observations), most or len(observations))
        super().__init__(observations, restricted, rows)
        members = vecchia.with_own(earlier_neighbours(observations.points, neighbours, rows, progress), rows)
        # Neighbourhoods that lie together share most of their pairs.
        self._order = build_tree(observations.on_map[rows]).indices
        are_kept = len(rows) * math.comb(neighbours + 2, 2) <= MOST_KEPT_LAGS
        size = min(KEPT_BATCH if are_kept else BATCH, math.ceil(len(rows) / 2))
        self._batches = [members[:, some] for some in even_chunks(self._order, size)]
        self._kept_pairs: list[_BatchPairs] = []
        if are_kept:
            distinct = partial(_BatchPairs.distinct, observations)
            self._kept_pairs = list(map_tasks(distinct, self._batches, part(progress, 1, 1)))

    def evaluate(
        self, form: Form, position: Array, derivatives: bool, variance: float | None, progress: Progress
    ) -> Evaluation | None:
        of_batch = partial(self._sums, form, position, derivatives, variance)
        sums = list(map_tasks(of_batch, range(len(self._batches)), progress))
        if not all(sums):
            return None
        log_determinant, gram, *changes = (np.sum(parts, axis=0) for parts in zip(*sums))
        result = profiled(float(log_determinant), gram, self.freedom, self.restricted, variance)
        if result and derivatives:
            traces, gram_slopes, information = changes
            contrast = np.append(-result.coefficients, 1.0)
            with_variance = traces[:, None] / 2
            result.information = np.block([[information, with_variance], [with_variance.T, self.size / 2]])
            result.variance_gradient = gram_slopes @ contrast @ contrast / (self.freedom * result.variance)
            result.gradient = traces + self.freedom * result.variance_gradient
            if self.restricted:
                result.gradient += np.einsum("kij,ij->k", gram_slopes[:, :-1, :-1], np.linalg.inv(result.precision))
        return result

    def whiten(self, kernel: Kernel, diagonal: Array, columns: Array) -> tuple[float, Array]:
        log_determinant = 0.0
        white = []
        for index, members in enumerate(self._batches):
            pairs = self._pairs(index)
            covariances = np.empty(pairs.lags.lengths.shape)
            kernel.between(pairs.lags.pairs, covariances)
            factor = vecchia.factorise(pairs.matrices(covariances), diagonal[members], members >= 0)[0]
            log_determinant += 2 * np.log(factor[-1, -1]).sum()
            white.append(np.einsum("mb,mbc->bc", vecchia.last_row_of_inverse(factor), columns[members]))
        return log_determinant, np.vstack(white)[np.argsort(self._order)]

    def _pairs(self, index: int) -> _BatchPairs:
        if self._kept_pairs:
            return self._kept_pairs[index]
        return _BatchPairs.every(self.observations, self._batches[index])

    def _sums(
        self, form: Form, position: Array, derivatives: bool, variance: float | None, index: int
    ) -> tuple[Any, ...]:
        """One batch's share of the log-determinant, the cross-products and their derivatives. Empty if singular."""
        members = self._batches[index]
        present = members >= 0
        pairs = self._pairs(index)
        covariances, slopes = form.covariances(position, pairs.lags, derivatives)
        noise = None
        if self.observations.noise is not None and variance is not None:
            noise = self.observations.noise[members] / variance
        nugget = form.values(position)[0]
        matrices = pairs.matrices(covariances)
        factor, is_sound = vecchia.factorise(matrices, nugget if noise is None else nugget + noise, present)
        if not is_sound:
            return ()
        weights = vecchia.last_row_of_inverse(factor)
        data = self.observations.columns[members].transpose(0, 2, 1)
        errors = np.einsum("mcb,mb->cb", data, weights)
        sums = 2 * np.log(factor[-1, -1]).sum(), errors @ errors.T
        if not derivatives:
            return sums

        # The change of each matrix with each parameter, times the weights. They are whitened together with the data.
        changes = [slope * weights for slope in form.nugget_slopes(position)]
        changes += [np.einsum("ikb,kb->ib", pairs.matrices(slope), weights) for slope in slopes]
        if noise is not None:
            changes.append(noise * weights)
        columns = np.concatenate([data, *(change[:, None] for change in changes)], axis=1)
        columns = np.ascontiguousarray(columns * present[:, None])
        vecchia.whiten(factor, columns)
        white, moved = columns[:, : len(errors)], columns[:, len(errors) :]
        own = moved[-1]
        half = (own[:, None] * errors / 2 - np.einsum("mkb,mcb->kcb", moved, white)) @ errors.T
        information = np.einsum("mjb,mkb->jk", moved, moved) - own @ own.T / 2
        return (*sums, own.sum(axis=1), half + half.transpose(0, 2, 1), information)
