"""Ordinary cokriging: the one engine, with the covariances of a coregionalization."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..covariance.coregionalization import Coregionalization
from ..covariance.model import Model
from ..data.cosamples import CoSamples
from ..data.transforms import scale_for
from ..messages.errors import GeostatsError
from ..messages.wording import figure, quoted
from ..multivariate.cokriging_equations import CokrigingEquations
from ..neighbours.by_variable import FinderByVariable
from ..neighbours.search import AUTOMATIC_NEIGHBOURS, MOST_IN_ONE_SYSTEM, QUICK_SAMPLES, Search
from ..runtime.arrays import Array
from ..runtime.parallel import in_background
from ..runtime.progress import Progress, part
from ..solvers.all_points import AllPoints, SingularSystem
from ..solvers.moving import MovingNeighbourhood
from ..solvers.stability import SAFE_NUGGET, model_scale, stabilised
from .predictor import Predictor

LEAST_NUGGET = 1e-8  # as a share of the sill: what keeps perfectly correlated variables apart
FEWEST_TO_TEST = 10


class Cokriging(Predictor):
    """Predicts the first variable. Samples are in their fields' units, and the model may have more variables.

    `samples`, `scale` and `model` are those of the first variable; `cosamples` and `coregionalization` have all.
    """

    def __init__(
        self,
        samples: CoSamples,
        model: Coregionalization,
        search: Search | None = None,
        *,
        block_size: float | None = None,
        measurement_error: float = 0.0,
        targets: int = 0,
        progress: Progress = None,
    ) -> None:
        model = model.select(samples.names)
        self.cosamples, fitted_to = samples.on_kriged_scale(model.fitted_to)
        self.samples, self.scale = self.cosamples.variables[0], scale_for(samples.variables[0].values, fitted_to[0])
        self.mean, self.block_size, self.measurement_error = None, block_size, measurement_error
        model = replace(model, fitted_to=fitted_to)
        self.search = settled_search(search or Search(), self.cosamples, model, targets)
        self.coregionalization = in_background(lambda: _stabilised(self.cosamples, model), part(progress, 0, 0.3))
        self.solver = in_background(self._stable_solver, part(progress, 0.3, 1))
        self.equations = self.solver.equations
        self.model, self.trend = self.equations.model, self.equations.trend
        self.warnings = _stabilisation_warnings(model, self.coregionalization)

    def _stable_solver(self) -> AllPoints | MovingNeighbourhood:
        # All samples together can be singular where no neighbourhood is.
        for share in (1e-8, 1e-6, 1e-4):
            try:
                return self._solver()
            except SingularSystem:
                nuggets = share * _scales(self.cosamples, self.coregionalization)
                self.coregionalization = self.coregionalization.with_nugget_added(nuggets)
        return self._solver()

    def _solver(self) -> AllPoints | MovingNeighbourhood:
        equations = CokrigingEquations(self.cosamples, self.coregionalization, self.block_size, self.measurement_error)
        if self.search.takes_all_points:
            return AllPoints(equations)
        return MovingNeighbourhood(equations, self.search, FinderByVariable(self.cosamples, self.search))


def settled_search(
    search: Search, samples: CoSamples, model: Coregionalization, targets: int, systems: int = 1
) -> Search:
    """The automatic choice looks at all the variables, since they are in one system. `systems` are held at once."""
    everything = Model(1.0, model.structures)
    Search(search.min_points, search.min_points).settled(samples.variables[0], everything, 0)  # checks the minimum
    settled = search.settled(samples.stacked, everything, targets)
    in_one_system = sum(min(len(variable), settled.max_points or len(variable)) for variable in samples.variables)
    if search.max_points is None and settled.takes_all_points and in_one_system**2 * systems > 2 * QUICK_SAMPLES**2:
        return replace(search, max_points=max(AUTOMATIC_NEIGHBOURS, search.min_points))
    if in_one_system > MOST_IN_ONE_SYSTEM / systems**0.5 and settled.radius is None:
        raise GeostatsError(
            f"{in_one_system:,} values are too many for one cokriging system; the limit is "
            f"{MOST_IN_ONE_SYSTEM / systems**0.5:,.0f}. "
            f"Set the maximum number of points to {AUTOMATIC_NEIGHBOURS} or so, or leave it unset."
        )
    if in_one_system == len(samples.stacked) and settled.sectors == 1 and settled.radius is None:
        return replace(settled, max_points=0)
    return settled


def _scales(samples: CoSamples, model: Coregionalization) -> Array:
    return np.array([model_scale(own, model.of_variable(index)) for index, own in enumerate(samples.variables)])


def _stabilised(samples: CoSamples, model: Coregionalization) -> Coregionalization:
    """The model with enough nugget in each variable, and in each combination of variables that has none."""
    alone = [model.of_variable(index) for index in range(len(samples))]
    added = [stabilised(own, given).nugget - given.nugget for own, given in zip(samples.variables, alone)]
    model = model.with_nugget_added(np.array(added))
    scales = _scales(samples, model)
    sills = model.sills / np.sqrt(np.outer(scales, scales))
    in_use = sills / np.maximum(np.trace(sills, axis1=1, axis2=2), 1e-300)[:, None, None]
    share = LEAST_NUGGET if np.linalg.eigvalsh(in_use.sum(axis=0))[0] < LEAST_NUGGET / 10 else 0.0
    complete = np.flatnonzero((samples.sample_at[:, : len(samples.variables[0])] >= 0).all(axis=0))
    nuggets, combinations = np.linalg.eigh(sills[0])
    for weights in combinations.T[nuggets < SAFE_NUGGET] if len(complete) >= FEWEST_TO_TEST and not share else ():
        nugget, *parts = np.maximum(weights @ sills @ weights, 0.0).tolist()
        given = Model(nugget, tuple(replace(t, sill=sill) for t, sill in zip(model.structures, parts) if sill > 1e-12))
        values = (weights / np.sqrt(scales)) @ samples.table[:, complete]
        share = max(share, stabilised(samples.variables[0].subset(complete).with_values(values), given).nugget - nugget)
    return model.with_nugget_added(np.array([float(f"{share * scale:.2g}") for scale in scales]))


def _stabilisation_warnings(given: Coregionalization, used: Coregionalization) -> list[str]:
    changes = [
        f"{figure(after - before)} for {quoted([name])}"
        for name, before, after in zip(given.names, given.variances[0], used.variances[0])
        if after != before
    ]
    if not changes:
        return []
    return [
        "Under this model some samples fix others almost exactly, which would give wild values. It was stabilised by "
        f"adding a nugget of {', '.join(changes)}. Fit a nugget, use a rougher structure such as spherical, or leave "
        "out a variable that follows from the others."
    ]
