"""Covariances in depth. A term's lag is √((horizontal lag / range)² + (vertical lag / vertical range)²).

An interval stands for the mean of a few Gauss-Legendre nodes down it, so the covariance of two intervals is the mean
over all pairs of their nodes. The same nodes serve every pair, which keeps the matrix positive definite.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..covariance.model import Model
from ..covariance.structures import valid_in
from ..messages.errors import GeostatsError
from ..runtime.arrays import Array, work_array
from ..spaces.points import Labels, Pairs
from .support import Averaged, gauss_rule

FEWEST_NODES, MOST_NODES = 3, 16


def nodes_for(thickness: float, vertical_range: float = math.inf) -> int:
    return int(np.clip(math.ceil(1 + 2 * thickness / vertical_range), FEWEST_NODES, MOST_NODES)) if thickness else 1


def vertical_lags(first: Labels, second: Labels, nodes: tuple[int, int]) -> Iterator[tuple[Array, float]]:
    """Between each node of the first intervals and each of the second, with the pair's weight."""

    def depths(labels: Labels, count: int) -> list[tuple[Array, float]]:
        thickness = labels["bottom"] - labels["top"]
        return [(labels["top"] + (node + 0.5) * thickness, weight) for node, weight in zip(*gauss_rule(count))]

    others = depths(second, nodes[1])
    for depth, weight in depths(first, nodes[0]):
        for other, other_weight in others:
            yield depth - other, weight * other_weight


class InDepth(Averaged):
    """`thickness` is that of the thicker samples. A target that is thicker than any of them gets more nodes."""

    def __init__(self, model: Model, thickness: tuple[float, float]) -> None:
        super().__init__(model)
        for name in {term.structure for term in model.terms} - set(valid_in(3)):
            raise GeostatsError(f"The {name} structure is not valid in depth. Use one of: {', '.join(valid_in(3))}.")
        self._range = min((t.vertical or t.distance for t in model.terms if t.kind.bounded), default=math.inf)
        self._nodes, self._thickest = nodes_for(thickness[0], self._range), thickness[1]

    def between(self, pairs: Pairs, out: Array) -> None:
        across, lags, part = (work_array(f"depth.{name}", out.shape) for name in ("across", "lags", "part"))
        out[...] = 0.0
        for term in self.model.terms:
            term.reduced_distance(pairs.dx, pairs.dy, across, part)
            across *= across
            stretch = (term.minor or term.distance) / (term.vertical or term.distance)
            for down, weight in vertical_lags(pairs.first, pairs.second, (self._nodes, self._nodes_of(pairs.second))):
                term.covariance_into(np.sqrt(np.add(across, (down * stretch) ** 2, out=lags), out=lags), part)
                part *= weight
                out += part

    def variance(self, labels: Labels) -> Array | float:
        if "top" not in labels:
            return self.model.bounded_sill
        total, nodes = np.zeros(labels["top"].shape), self._nodes_of(labels)
        for term in self.model.terms:
            stretch = (term.minor or term.distance) / (term.vertical or term.distance)
            for down, weight in vertical_lags(labels, labels, (nodes, nodes)):
                part = np.empty(total.shape)
                term.covariance_into(np.abs(down) * stretch, part)
                total += weight * part
        return total

    def coincide(self, pairs: Pairs, within: float) -> Array:
        gaps = [np.abs(pairs.first[end] - pairs.second[end]) <= within for end in ("top", "bottom")]
        return super().coincide(pairs, within) & gaps[0] & gaps[1]

    def _nodes_of(self, labels: Labels) -> int:
        thickest = float((labels["bottom"] - labels["top"]).max(initial=0.0))
        return self._nodes if thickest <= self._thickest else max(self._nodes, nodes_for(thickest, self._range))
