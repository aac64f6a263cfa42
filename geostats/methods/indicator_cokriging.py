"""Indicators cokriged with the samples' ranks (probability kriging), or with the indicators of other thresholds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..covariance.coregionalization import Coregionalization
from ..covariance.text import format_number
from ..data.cosamples import CoSamples
from ..data.fitted_to import FittedTo
from ..data.grid import Tile
from ..data.samples import Samples
from ..data.scales import NormalScores
from ..messages.errors import GeostatsError
from ..multivariate.cokriging_validation import leave_one_out
from ..neighbours.search import Search
from ..runtime.arrays import Array
from ..runtime.lazy import special
from ..runtime.progress import Progress, part
from .cokriging import Cokriging, settled_search
from .indicator import IndicatorKriging

RANK = "rank"
MOST_INDICATORS = 5  # in one system: distant thresholds say little of each other


def indicator_variables(
    samples: Samples, thresholds: Sequence[float], with_rank: bool
) -> tuple[CoSamples, tuple[FittedTo, ...]]:
    """A variable for each threshold, then the ranks from 0 to 1, and what a model of each is fitted to."""
    names = [f"above_{format_number(threshold)}" for threshold in thresholds]
    variables, fitted_to = [samples] * len(names), tuple(FittedTo(threshold=threshold) for threshold in thresholds)
    if not with_rank:
        return CoSamples(names, variables), fitted_to
    ranks = samples.with_values(special.ndtr(NormalScores(samples.values).forward(samples.values)))
    return CoSamples([*names, RANK], [*variables, ranks]), (*fitted_to, FittedTo())


def matched_model(model: Coregionalization, names: Sequence[str], fitted_to: Sequence[FittedTo]) -> Coregionalization:
    """A given model's lines for `indicator_variables`. An indicator's line is known by its threshold."""
    lines = []
    for name, wanted in zip(names, fitted_to):
        found = [known for known, stated in zip(model.names, model.fitted_to) if stated == wanted]
        found = [known for known in found if name != RANK or known.casefold() == RANK]
        if not found:
            line = f'named "{RANK}", with no settings' if name == RANK else f"with threshold={wanted.threshold:g}"
            raise GeostatsError(
                f"The model needs a variable's line {line}. Check `thresholds` and `method`, or leave the model empty "
                "to fit a new one."
            )
        lines.append(found[0])
    return replace(model.select(lines), names=tuple(names))


class IndicatorCokriging(IndicatorKriging):
    """`variables` are from `indicator_variables`, and `model` has a line for each."""

    def __init__(
        self,
        variables: CoSamples,
        model: Coregionalization,
        search: Search,
        targets: int = 0,
        progress: Progress = None,
    ) -> None:
        self.thresholds = np.array([one.threshold for one in model.fitted_to if one.threshold is not None])
        self.samples, self.coregionalization, size = variables.variables[0], model, len(self.thresholds)
        self._predictors: list[Cokriging] = []
        self.warnings = []
        for row in range(size):
            members = [row, size] if len(variables) > size else self._nearest_thresholds(row)
            some = CoSamples([variables.names[i] for i in members], [variables.variables[i] for i in members])
            if not row:  # one search serves every threshold
                self.search = settled_search(search, some, model, targets * size, systems=size)
            self._predictors.append(
                Cokriging(some, model, self.search, progress=part(progress, row / size, (row + 1) / size))
            )
            self.warnings += self._predictors[-1].warnings
        self.models = [predictor.model for predictor in self._predictors]
        self._systems = [([row], predictor.solver) for row, predictor in enumerate(self._predictors)]

    def on_tile(self, tile: Tile) -> tuple[Array, Array]:
        kriged, variance = super().on_tile(tile)
        return kriged + np.array([predictor.equations.coefficients for predictor in self._predictors]), variance

    def leave_one_out(self, progress: Progress = None, most: int | None = None) -> tuple[Array, Array]:
        """Whole sites are left out, since a sample's own rank would give its indicator away."""
        size = len(self._predictors)
        results = [
            leave_one_out(predictor, True, part(progress, row / size, (row + 1) / size), most)
            for row, predictor in enumerate(self._predictors)
        ]
        return np.array([result.observed for result in results]), np.array([result.predicted for result in results])

    def _nearest_thresholds(self, row: int) -> list[int]:
        """This one first. Every threshold gets as many, so that they can share their neighbourhoods."""
        order = np.argsort(self.thresholds)
        steps = np.abs(np.arange(len(order)) - np.flatnonzero(order == row))
        return order[np.argsort(steps, kind="stable")[:MOST_INDICATORS]].tolist()
