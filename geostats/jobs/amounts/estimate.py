"""Amounts beyond a limit, counted in conditional simulations under each plausible model of the site.

A kriged map is too smooth to count in. Each realization varies as the ground does and gives one answer, so the mean of
the answers is the estimate and their percentiles are its interval.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...fields.simulation.simulator import SIMULATION
from ...fields.surface import Surface
from ...inference.plausible.plausible_model import PlausibleModel
from ...support.arrays import Array
from ...support.errors import GeostatsError
from ...support.needs import Feature, Needs
from ...support.parallel import map_tasks
from ...support.products import unthreaded_blas
from ...support.progress import Progress
from .fields import InLayers, InPlane, OfSurface, Realizations
from .ground import Ground
from .models import Models

AMOUNTS = Needs("Amounts", {feature: why for feature, why in SIMULATION.refused.items() if feature != Feature.DEPTH})
REALIZATIONS = 800
CELLS = 10_000  # by default. More change an area by far less than its doubt.
INTERVALS, MOST_LAYERS = 16_000, 12  # likewise in depth
TASKS_OF_ONE_MODEL = 4
LIMITS = 40  # on the curve of the amount against the limit
BEYOND, UNDECIDED, WITHIN = 1, 2, 3


class Interval(NamedTuple):
    estimate: Array
    lower: Array
    upper: Array

    def times(self, factor: float) -> Interval:
        return Interval(*(factor * numbers for numbers in self))


@dataclass(frozen=True, eq=False)
class Amounts:
    """Arrays are (realization, part), with the parts of the `Ground`. In the plane, the one layer is 1 thick."""

    areas: Array  # where any layer is beyond the limit
    volumes: Array
    contents: Array  # the values, summed over those volumes
    limits: Array
    curves: Array  # (realization, limit): the site's volume beyond each of `limits`
    by_layer: Array  # (realization, layer): the site's volume
    probability: Array  # that any layer is beyond the limit, for each cell of the flattened grid
    confidence: float  # in per cent

    def interval(self, answers: Array) -> Interval:
        """The mean adds up over zones, as a median would not. A rare large answer can put it past a percentile."""
        mean, (lower, upper) = answers.mean(axis=0), np.percentile(answers, self._ends, axis=0)
        return Interval(mean, np.minimum(lower, mean), np.maximum(upper, mean))

    @property
    def concentration(self) -> Interval:
        """The mean value of the ground beyond the limit, in the realizations that have any. NaN if none has."""
        found = np.full((3, self.volumes.shape[1]), np.nan)
        for part, (volumes, contents) in enumerate(zip(self.volumes.T, self.contents.T)):
            if volumes.any():
                found[:, part] = np.percentile(contents[volumes > 0] / volumes[volumes > 0], [50, *self._ends])
        return Interval(*found)

    def verdicts(self, probability: Array) -> Array:
        """`UNDECIDED` where the interval of a place's value holds the limit, and 0 where there is no probability."""
        low, high = np.array(self._ends) / 100
        return np.select([probability >= high, probability > low, probability <= low], [BEYOND, UNDECIDED, WITHIN])

    @property
    def _ends(self) -> list[float]:
        return [50 - self.confidence / 2, 50 + self.confidence / 2]


def check_confidence(confidence: float) -> None:
    if 0 < confidence < 1:
        raise GeostatsError(f"`confidence` is a percentage: for {confidence:.0%}, type {100 * confidence:g}.")
    if not 1 <= confidence < 100:
        raise GeostatsError("`confidence` must be a percentage below 100, such as 90.")


def estimate_amounts(
    models: Models,
    ground: Ground,
    threshold: float,
    *,
    above: bool = True,
    confidence: float = 90.0,
    realizations: int = REALIZATIONS,
    seed: int = 1,
    edges: Array | None = None,
    progress: Progress = None,
) -> Amounts:
    """Of the ground above `threshold`, or else at or below it. Samples in depth need the `edges` of layers."""
    check_confidence(confidence)
    limits = np.unique([*np.quantile(models.samples.values, np.linspace(0, 1, LIMITS)), threshold])
    # A given model is split into tasks too, so that the work is shared and can be cancelled.
    drawn = list(models.drawn) * (TASKS_OF_ONE_MODEL if len(models.drawn) == 1 else 1)
    seeds = np.random.SeedSequence(seed).generate_state(len(drawn)).tolist()
    each = math.ceil(realizations / len(drawn))

    def count_under(task: tuple[PlausibleModel | Surface, int]) -> list[Array]:
        return _counted(ground, each, threshold, above, limits, _realizations(ground, *task, edges, models.is_given))

    with unthreaded_blas():
        *answers, shares = zip(*map_tasks(count_under, list(zip(drawn, seeds)), progress))
    areas, volumes, contents, curves, by_layer = map(np.concatenate, answers)
    return Amounts(areas, volumes, contents, limits, curves, by_layer, np.mean(shares, axis=0), confidence)


def _realizations(
    ground: Ground, model: PlausibleModel | Surface, seed: int, edges: Array | None, is_given: bool
) -> Realizations:
    if isinstance(model, Surface):
        return OfSurface(ground, model, seed)
    if edges is None:
        return InPlane(ground, model, seed, is_one_of_many=not is_given)
    return InLayers(ground, model, seed, edges)


def _counted(
    ground: Ground, count: int, threshold: float, above: bool, limits: Array, fields: Realizations
) -> list[Array]:
    areas, thicknesses = ground.areas[:, fields.cells].tocsr(), fields.thicknesses
    in_site = thicknesses[:, None] * areas[0].toarray()
    times, answers = np.zeros(len(fields.cells)), []
    for values in fields.draw(count):
        beyond = (values > threshold) == above
        anywhere = beyond.any(axis=0)
        times += anywhere
        sums = areas @ np.column_stack([anywhere, thicknesses @ beyond, thicknesses @ np.where(beyond, values, 0.0)])
        classes = np.bincount(np.searchsorted(limits, values.ravel()), in_site.ravel(), len(limits) + 1)
        curve = np.cumsum(classes[::-1])[-2::-1] if above else np.cumsum(classes)[:-1]
        answers.append([*sums.T, curve, (in_site * beyond).sum(axis=1)])
    shares = np.full(ground.grid.cells, np.nan)
    shares[fields.cells] = times / count
    return [*map(np.array, zip(*answers)), shares]
