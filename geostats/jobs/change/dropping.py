"""How little the latest map would lose without each site.

With Q the inverse of the kriging matrix, leaving out the visits S raises the variance at a target by λ[S]ᵀ Q[S, S]⁻¹
λ[S] and shifts the prediction by λ[S]ᵀ Q[S, S]⁻¹ d[S], for the weights λ and the dual weights d. A site's loss is the
mean of that rise or of the squared shift, whichever is larger. So a site is kept both for where it lies and for
readings that its neighbours do not foretell.

On a curved scale the loss is found twice, on that scale and in the field's units, and the larger share counts. The
first keeps the sites that outline a plume, and the second those at its source.

Sites are dropped in turn, the cheapest first. Of two that stand in for each other, the second is then dear.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...data.targets import Targets
from ...fields.time_network import TimeNetwork
from ...support.arrays import Array, grouped
from ...support.lazy import blas
from ...support.progress import Progress, advance

FEWEST_KEPT = 3
SITES_FOR_ONE_STEP = 40  # of so many that are left, one is dropped before the losses are found again


class Dropping(NamedTuple):
    """A number for each site. Losses are the growth of the map's root mean square error, in percent."""

    rank: Array  # 1 for the first to drop
    alone: Array  # the loss without this site
    together: Array  # the loss without it and all that rank before it; NaN for the last few


def dropping(network: TimeNetwork, nodes: Targets, progress: Progress = None, needed: Collection[int] = ()) -> Dropping:
    """The order in which the sites could be dropped, for the map of the last round at these nodes.

    The `needed` sites come last, however little the map would miss them.
    """
    last = float(network.times.max())
    features = network.features(nodes)
    kriged, variances = network.on_day(last).at(features)
    importance = _importance(network, kriged + network.features.trend(nodes), variances)
    kept = _KeptVisits(network, blas.dgemm(1.0, (network.loadings(last).T @ network.inverse).T, features), importance)
    visits_of = {int(network.features.site_of[own[0]]): own for own in grouped(network.features.site_of)}
    count = len(visits_of)
    alone = np.array([kept.loss(visits_of[site]) for site in range(count)])

    order: list[int] = []
    together = np.full(count, np.nan)
    lost = 0.0
    while visits_of:
        advance(progress, len(order) / count)
        cheapest = sorted(visits_of, key=lambda site: (site in needed, kept.loss(visits_of[site])))
        if len(cheapest) <= FEWEST_KEPT:
            order += cheapest
            break
        dropped = cheapest[: 1 + len(cheapest) // SITES_FOR_ONE_STEP]
        gone = np.empty(0, int)
        for site in dropped:
            gone = np.append(gone, visits_of.pop(site))
            together[site] = lost + kept.loss(gone)
        lost = together[dropped[-1]]
        kept.drop(gone)
        order += dropped

    def in_percent(losses: Array) -> Array:
        return 100 * (np.sqrt(1 + losses) - 1)

    return Dropping(np.argsort(order) + 1, in_percent(alone), in_percent(together))


def _importance(network: TimeNetwork, kriged: Array, variances: Array) -> Array:
    """(2, node): weights that turn squared errors into shares of the map's, on the scale and in the field's units."""
    deviations = np.sqrt(np.maximum(variances - network.scatter, 1e-12 * variances + 1e-300))
    low, high = (network.surface.scale.inverse(kriged + sign * deviations) for sign in (-1, 1))
    squared_slopes = ((high - low) / deviations) ** 2 + 1e-150
    weights = np.array([np.ones(len(kriged)), squared_slopes])
    return weights / (weights @ deviations**2)[:, None]


class _KeptVisits:
    """Q, d and the weights (visit, node), as they are once some visits have been dropped."""

    def __init__(self, network: TimeNetwork, weights: Array, importance: Array) -> None:
        self._importance = importance
        size = len(network.times)
        self._inverse = np.array(network.inverse[:size, :size], order="F")
        self._duals = network.duals[:size, 0].copy()
        self._weights = np.array(weights[:size], order="C")

    def loss(self, visits: Array) -> float:
        """The rise of the map's mean square error without these visits, as a share of that error."""
        weights = self._weights[visits]
        solved = np.linalg.inv(self._inverse[np.ix_(visits, visits)]) @ weights
        shifts = self._duals[visits] @ solved
        rises = np.einsum("vn,vn->n", weights, solved)
        return float(np.max([self._importance @ rises, self._importance @ shifts**2]))

    def drop(self, visits: Array) -> None:
        """Take the visits out, by inverting in blocks."""
        taken = self._inverse[:, visits] @ np.linalg.inv(self._inverse[np.ix_(visits, visits)])
        self._duals -= taken @ self._duals[visits]
        self._weights -= blas.dgemm(1.0, self._weights[visits].T, taken.T).T
        self._inverse -= blas.dgemm(1.0, taken, self._inverse[visits])
