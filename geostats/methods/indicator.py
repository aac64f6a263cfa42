"""Indicator kriging: the probability of exceeding each of several thresholds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..barriers.kriging import located
from ..covariance.model import Model
from ..data.fitted_to import FittedTo
from ..data.grid import Grid, Tile
from ..data.indicators import indicators
from ..data.samples import Samples
from ..data.transforms import scale_for
from ..kriging.equations import Equations, Targets
from ..messages.errors import GeostatsError
from ..neighbours.search import Search
from ..runtime.arrays import Array
from ..runtime.progress import Progress, part
from ..solvers.moving import MovingNeighbourhood
from ..validation.leave_one_out import leave_one_out
from .gridding import TileResult, tile_counts
from .predictor import Predictor

NOTICEABLE = 1e-9  # a smaller correction is rounding, and is not counted
# Models stand one to a line, but a one-line text box turns the breaks into spaces.
_BETWEEN_MODELS = re.compile(r"(threshold\s*=\s*[-−]?[0-9.,]+(?:e[+-]?[0-9]+)?)[\s;]+(?=[0-9.])", re.IGNORECASE)


def indicator_models(text: str, thresholds: Sequence[float]) -> list[Model]:
    """A model for each threshold, from text that has one for each, or one for all."""
    models = [Model.parse(line) for line in _BETWEEN_MODELS.sub("\\1\0", text).split("\0")]
    stated = {model.fitted_to.threshold: model for model in models}
    if len(models) == 1 and models[0].fitted_to.threshold in (None, *thresholds):
        stated = dict.fromkeys(thresholds, models[0])
    for threshold in thresholds:
        if threshold not in stated:
            given = ", ".join(f"threshold={value:g}" for value in stated if value is not None)
            raise GeostatsError(
                f"The model was fitted with {given}, but the parameters ask for threshold={threshold:g}. "
                "Make them agree, or leave the model empty to fit new ones."
            )
        if stated[threshold].fitted_to.is_transformed:
            raise GeostatsError(
                f"The model was fitted with transform={stated[threshold].fitted_to.transform}, but this needs a model "
                f"of the indicator with threshold={threshold:g}. Leave the model empty to fit one."
            )
    return [replace(stated[t], fitted_to=replace(stated[t].fitted_to, threshold=t)) for t in thresholds]


def check_thresholds(samples: Samples, thresholds: Sequence[float]) -> None:
    for threshold in thresholds:
        scale_for(samples.values, FittedTo(threshold=threshold))


class _SharedWeights(Predictor):
    """Thresholds with the same model have the same weights, so they are columns of one system."""

    def __init__(self, samples: Samples, models: Sequence[Model], search: Search, **options: Any) -> None:
        self._indicators = np.array([indicators(samples, model.fitted_to.threshold or 0.0) for model in models])
        super().__init__(samples, models[0], search, **options)

    def _equations(self) -> Equations:
        equations = super()._equations()
        equations.values = self._indicators
        return equations


class IndicatorKriging:
    """`models` each state their threshold. Results have a row for each, in the same order."""

    def __init__(
        self, samples: Samples, models: Sequence[Model], search: Search, targets: int = 0, progress: Progress = None
    ) -> None:
        self.samples = samples
        self.thresholds = np.array([model.fitted_to.threshold for model in models], float)
        groups: dict[Model, list[int]] = {}
        for row, model in enumerate(models):
            groups.setdefault(replace(model, fitted_to=replace(model.fitted_to, threshold=None)), []).append(row)
        self.search = search.settled(samples, max(models, key=lambda model: model.reach), targets * len(groups))
        self.models = list(models)
        self.warnings: list[str] = []
        self._systems: list[tuple[list[int], Any]] = []
        for index, rows in enumerate(groups.values()):
            step = part(progress, index / len(groups), (index + 1) / len(groups))
            predictor = _SharedWeights(samples, [models[row] for row in rows], self.search, progress=step)
            self._systems.append((rows, predictor.solver))
            self.warnings += predictor.warnings
            for row in rows:
                self.models[row] = replace(
                    predictor.model,
                    fitted_to=replace(models[row].fitted_to, distance=predictor.model.fitted_to.distance),
                )

    def tile_size(self, grid: Grid) -> int:
        size = min(solver.tile_size(grid) for _, solver in self._systems)
        return max(4, size // 2) if len(self._systems) > 8 else size

    def on_tile(self, tile: Tile) -> tuple[Array, Array]:
        """The kriged indicators and their variances, (threshold, cell), before any correction."""
        targets, first = located(self.samples, Targets(tile.centres()), tile.inside), self._systems[0][1]
        kriged, variance = np.empty((2, len(self.models), len(targets.xy)))
        found = list(first.neighbourhoods(tile, targets)) if isinstance(first, MovingNeighbourhood) else []
        for rows, solver in self._systems:
            is_moving = isinstance(solver, MovingNeighbourhood)
            solution = solver.solve(targets, found) if is_moving else solver.on_tile(tile, targets)
            kriged[rows], variance[rows] = solution.predictions, np.maximum(solution.variance, 0.0)
        return kriged, variance

    def leave_one_out(self, progress: Progress = None, most: int | None = None) -> tuple[Array, Array]:
        """Whether samples exceed each threshold, and their kriged indicators from the others: (threshold, sample)."""
        results = []
        for index, model in enumerate(self.models):
            step = part(progress, index / len(self.models), (index + 1) / len(self.models))
            predictor = Predictor(self.samples, model, self.search, progress=part(step, 0, 0.5))
            results.append(leave_one_out(predictor, part(step, 0.5, 1), most))
        return np.array([result.observed for result in results]), np.array([result.predicted for result in results])


def corrected(kriged: Array, thresholds: Array) -> tuple[Array, int, int]:
    """Probabilities of exceeding that lie in [0, 1] and never rise with the threshold.

    Also how many values were clipped, and how many then had to be ordered. The ordering is the mean of an upward and
    a downward pass, which favours no threshold.
    """
    clipped = np.clip(kriged, 0.0, 1.0)
    order = np.argsort(thresholds)
    falling, rising = clipped[order], clipped[order]
    for row in range(1, len(order)):
        np.minimum(falling[row], falling[row - 1], out=falling[row])
        np.maximum(rising[-row - 1], rising[-row], out=rising[-row - 1])
    ordered = np.empty(clipped.shape)
    ordered[order] = (falling + rising) / 2
    return ordered, int((abs(clipped - kriged) > NOTICEABLE).sum()), int((abs(ordered - clipped) > NOTICEABLE).sum())


@dataclass(frozen=True)
class ProbabilityMaps:
    """The pure function from a tile to a probability band for each threshold, then a variance band for each."""

    kriging: IndicatorKriging
    above: bool
    levels: Sequence[float]  # probabilities; the cells above each are counted as "threshold level"

    def __call__(self, tile: Tile) -> TileResult:
        kriged, variance = self.kriging.on_tile(tile)
        if tile.inside is not None:
            kriged[:, ~tile.inside.ravel()] = variance[:, ~tile.inside.ravel()] = np.nan
        counts = tile_counts(tile, kriged[0].reshape(tile.shape), self.kriging.samples.space)
        probability, counts["clipped"], counts["ordered"] = corrected(kriged, self.kriging.thresholds)
        probability = probability if self.above else 1 - probability
        for row, band in enumerate(probability):
            counts.update({f"{row} {level}": int((band > level).sum()) for level in self.levels})
        return TileResult([band.reshape(tile.shape) for band in (*probability, *variance)], counts)


class Reliability(NamedTuple):
    forecast: Array  # the mean probability in each bin that has samples
    observed: Array  # the share of those in which the event happened
    samples: Array
    brier: float
    brier_of_share: float  # of giving every sample the overall share


def reliability(happened: Array, probability: Array, bins: int = 5) -> Reliability:
    known = np.isfinite(probability)
    happened, probability = happened[known], probability[known]
    number = np.minimum(probability * bins, bins - 1).astype(int)
    sizes = np.bincount(number)
    means = [np.bincount(number, values)[sizes > 0] / sizes[sizes > 0] for values in (probability, happened)]
    brier = float(np.mean((probability - happened) ** 2))
    return Reliability(means[0], means[1], sizes[sizes > 0], brier, float(happened.var()))
