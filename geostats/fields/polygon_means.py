"""The distribution of a polygon's mean, by joint simulation in the field's units.

The field is drawn at some nodes of the polygon all together, from the covariances of their kriging errors. Each draw is
carried back to the field's units, and only then averaged. The nugget is not drawn but integrated out at each node, as
the countless points of a polygon would do. All the plausible models take turns, so the doubt among them is included.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.sites import build_tree
from ..data.targets import Targets
from ..support.arrays import Array, grouped, slices
from ..support.errors import GeostatsError
from ..support.parallel import map_tasks
from ..support.products import unthreaded_blas
from ..support.progress import Progress
from .surface import Surface

NODE_COUNTS = np.array([48, 96, 192, 384, 768, 1536])
NODES_PER_SAMPLE = 4  # within a polygon, so that the nodes resolve the ground between its samples
MOST_DRAWS = 2400
FEWEST_DRAWS = 480
DRAWS_IN_ALL = 500_000  # of all polygons together, beyond which each gets fewer
VALUES_PER_TASK = 1_000_000
VALUES_IN_CACHE = 50_000
JITTERS = (1e-9, 1e-6, 1e-3)  # shares of the variance
# Gauss-Hermite's three nodes and weights, which integrate over the nugget.
NUGGET_NODES = ((-math.sqrt(3), 1 / 6), (0.0, 2 / 3), (math.sqrt(3), 1 / 6))


class Nodes(NamedTuple):
    """Places that stand for equal parts of some polygons, each of which has the same number of them."""

    polygons: Array  # their numbers
    indices: Array  # (polygon, node), among the nodes of all the polygons


def draw_count(polygons: int, models: int) -> int:
    """How many draws each polygon gets: a multiple of the number of models."""
    return models * math.ceil(np.clip(DRAWS_IN_ALL / polygons, FEWEST_DRAWS, MOST_DRAWS) / models)


def thinned_nodes(
    xy: Array, weights: Array, owners: Array, samples_inside: Array, most: float = math.inf
) -> list[Nodes]:
    """A few of each polygon's nodes, evenly spread by weight. Polygons that get the same number come together."""
    chosen: dict[int, list[tuple[int, Array]]] = {}
    for own in grouped(owners):
        polygon = int(owners[own[0]])
        wanted = min(NODES_PER_SAMPLE * samples_inside[polygon], most)
        size = int(NODE_COUNTS[np.searchsorted(NODE_COUNTS[:-1], wanted)])
        # The leaves of a tree run through the polygon patch by patch, and the steps fall evenly along them.
        order = own[build_tree(xy[own], leaf_size=1).indices]
        cumulated = np.cumsum(weights[order])
        places = (np.arange(size) + 0.5) / size * cumulated[-1]
        chosen.setdefault(size, []).append((polygon, order[np.searchsorted(cumulated, places)]))
    return [Nodes(*map(np.array, zip(*alike))) for alike in chosen.values()]


def simulated_means(
    surfaces: Sequence[Surface],
    targets: Targets,
    nodes: Nodes,
    count: int,
    draws_variance: bool,
    seed: int,
    progress: Progress = None,
) -> Array:
    """(draw, polygon): the means over these nodes of the targets. The surfaces share the draws equally."""
    each, size = count // len(surfaces), nodes.indices.shape[1]
    runs = slices(len(nodes.polygons), VALUES_PER_TASK // (size * max(each, size)))
    tasks = [(number, run) for number in range(len(surfaces)) for run in runs]

    def of_task(task: tuple[int, slice]) -> Array:
        number, run = task
        # All polygons take the same random numbers, so none's result depends on the others.
        random = np.random.default_rng([seed, 5, number])
        some = targets.subset(nodes.indices[run].ravel())
        return _means_under(surfaces[number], some, size, each, draws_variance, random)

    draws = np.empty((len(surfaces), each, len(nodes.polygons)))
    with unthreaded_blas():
        for (number, run), means in zip(tasks, map_tasks(of_task, tasks, progress)):
            draws[number, :, run] = means.T
    return draws.reshape(-1, len(nodes.polygons))


def _means_under(
    surface: Surface, targets: Targets, size: int, count: int, draws_variance: bool, random: np.random.Generator
) -> Array:
    """(polygon, draw), for targets that come in runs of `size`."""
    predictor, nugget = surface.predictor, surface.predictor.model.nugget
    located = targets.located(predictor.samples.space)
    without_nugget = predictor.towards(replace(predictor.kernel.quantity, filtered=nugget))
    kriged = without_nugget.estimate(located).kriged.reshape(-1, size, 1)
    factor = _factors(
        predictor.solver.error_covariances(located, without_nugget.kernel, size), predictor.system.variance
    )

    # Each draw has its mirror image, which halves the noise of the middle of the distribution.
    half = factor @ random.standard_normal((size, (count + 1) // 2))
    errors = np.concatenate([half, -half], axis=2)[:, :, :count]
    ratios = surface.variance_ratios(count, random) if draws_variance else np.ones(count)
    local = np.sqrt(surface.factors(located)).reshape(-1, size, 1)
    means = np.zeros((len(errors), count))
    for draws in slices(count, VALUES_IN_CACHE // kriged.size):
        stretch = local * np.sqrt(ratios[draws])
        without_noise = kriged + stretch * errors[:, :, draws]
        for node, weight in NUGGET_NODES:
            values = surface.scale.inverse(without_noise + node * math.sqrt(nugget) * stretch)
            means[:, draws] += weight * np.clip(values, *surface.recipe.bounds, out=values).mean(axis=1)
    return means


def _factors(covariances: Array, variance: float) -> Array:
    """The Cholesky factors of a stack of matrices. Nodes may coincide, so each needs a little on its diagonal."""
    for jitter in JITTERS:
        try:
            return np.linalg.cholesky(covariances + jitter * variance * np.eye(covariances.shape[1]))
        except np.linalg.LinAlgError:
            continue
    raise GeostatsError("The model is too smooth to simulate the means of polygons. Add a small nugget to it.")
