"""Weighted least-squares fits to an experimental variogram.

Sills enter the model linearly, so for given ranges they are solved exactly, without going negative. Only ranges and
shapes are searched: over a lattice first, then from its best points. No starting values are needed.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ..arrays import Array
from ..errors import GeostatsError
from ..model.model import Model
from ..model.structures import STRUCTURES
from ..model.term import Term
from ..progress import Progress, advance, part
from ..variogram.table import Variogram
from ..wording import count, figure
from .candidates import Candidate, candidate_name, parse_candidates

DEFAULT_STRUCTURES = "spherical, exponential, gaussian, linear, nugget"
# In the order of the toolbox's options.
WEIGHTS = ("pairs/lag2", "pairs", "cressie", "mcbratney-webster", "equal")

LATTICE_POINTS = 1200
STARTS = 6
LONGEST_RANGE = 10.0  # times the longest lag
MOST_REWEIGHTINGS = 30


@dataclass(frozen=True)
class Fit:
    name: str
    model: Model
    rss: float  # the weighted residual sum of squares
    explained: float  # the share of the weighted variance
    aic: float


def fit_variogram(
    variogram: Variogram,
    structures: str = DEFAULT_STRUCTURES,
    weights: str = WEIGHTS[0],
    nugget: float | None = None,
    progress: Progress = None,
) -> list[Fit]:
    """A fit of each candidate in `structures` that the table has enough rows for, the best by AIC first."""
    if weights not in WEIGHTS:
        raise GeostatsError(f"The weights must be one of: {', '.join(WEIGHTS)}.")
    if nugget is not None and not 0 <= nugget < math.inf:
        raise GeostatsError("A fixed nugget must be zero or more. Leave it unset to have it fitted.")
    if not variogram.semivariance.any():
        raise GeostatsError("Every semivariance in the table is zero, so there is nothing to fit. Check the field.")
    problems = [_Problem(variogram, candidate, nugget) for candidate in parse_candidates(structures)]
    possible = [problem for problem in problems if problem.parameters < len(variogram)]
    if not possible:
        fewest = min(problem.parameters for problem in problems)
        raise GeostatsError(
            f"The variogram has {count(len(variogram), 'lag')}, and the simplest candidate needs {fewest + 1}. "
            "Use a narrower lag width, a longer maximum lag or a simpler structure."
        )
    fits = [
        problem.fit(weights, part(progress, index / len(possible), (index + 1) / len(possible)))
        for index, problem in enumerate(possible)
    ]
    fits = [fit for fit in fits if fit.model.nugget or fit.model.terms]
    if not fits:
        raise GeostatsError(f"With the nugget fixed at {figure(nugget or 0)}, nothing is left to fit. Add a structure.")
    return sorted(fits, key=lambda fit: round(fit.aic, 6))


class _Problem:
    """One candidate. Its nonlinear parameters are logarithms of distances and of shapes."""

    def __init__(self, variogram: Variogram, candidate: Candidate, nugget: float | None) -> None:
        self.variogram, self.candidate, self.nugget = variogram, candidate, nugget
        angle = np.radians(np.nan_to_num(variogram.azimuth))
        self.dx, self.dy = variogram.lag * np.sin(angle), variogram.lag * np.cos(angle)
        self.unit = float(variogram.semivariance.max())
        limits = []
        for name in candidate:
            kind = STRUCTURES[name]
            if kind.bounded:
                limits.append((variogram.lag.min() / (1 if kind.compact else 5), variogram.lag.max() * LONGEST_RANGE))
            if kind.shape:
                limits.append(kind.shape.search_range)
        self.limits = np.log(np.reshape(limits, (-1, 2)))
        self.parameters = len(limits) + len(candidate) + (nugget is None)

    def fit(self, scheme: str, progress: Progress) -> Fit:
        weights = _weights(self.variogram, scheme, None)
        position = self._search(weights, progress)
        model = self._model(position, weights)
        if scheme in ("cressie", "mcbratney-webster"):  # these depend on the model, so they are iterated
            for _ in range(MOST_REWEIGHTINGS):
                advance(progress, 1.0)
                previous, weights = weights, _weights(self.variogram, scheme, self._curve(model))
                position = self._refine(position, weights)[1]
                model = self._model(position, weights)
                if np.allclose(previous, weights, rtol=1e-7, atol=0):
                    break
        observed = self.variogram.semivariance
        rss = float(weights @ (observed - self._curve(model)) ** 2)
        total = float(weights @ (observed - np.average(observed, weights=weights)) ** 2)
        exact = 1e-20 * float(weights @ observed**2)  # below this, differences are rounding and must not decide
        aic = len(observed) * math.log(max(rss, exact)) + 2 * self.parameters
        return Fit(candidate_name(self.candidate), model.rounded(), rss, 1 - rss / total if total > exact else 0.0, aic)

    def _search(self, weights: Array, progress: Progress) -> Array:
        if not len(self.limits):
            return np.empty(0)
        steps = int(np.clip(LATTICE_POINTS ** (1 / len(self.limits)), 2, 150))
        axes = [low + (high - low) * (np.arange(steps) + 0.5) / steps for low, high in self.limits]
        lattice = np.array(list(itertools.product(*axes)))
        losses = np.empty(len(lattice))
        for index, position in enumerate(lattice):
            if index % 50 == 0:
                advance(progress, 0.5 * index / len(lattice))
            losses[index] = np.sum(self._solve(position, weights)[1] ** 2)
        # Starts are kept apart, so that they lie in different basins.
        places = np.array(np.unravel_index(np.argsort(losses, kind="stable"), (steps,) * len(axes))).T
        results: list[tuple[float, Array]] = []
        while len(places) and len(results) < STARTS:
            advance(progress, 0.5 + 0.5 * len(results) / STARTS)
            results.append(self._refine(np.array([axis[step] for axis, step in zip(axes, places[0])]), weights))
            places = places[np.abs(places - places[0]).max(axis=1) > max(1, steps // 20)]
        return min(results, key=lambda result: result[0])[1]

    def _refine(self, start: Array, weights: Array) -> tuple[float, Array]:
        if not len(start):
            return 0.0, start
        # Searching offsets from the start makes the steps the same in any unit of length.
        result = optimize.least_squares(
            lambda step: self._solve(start + step - 1, weights)[1],
            np.ones(len(start)),
            bounds=(self.limits[:, 0] - start + 1 - 1e-9, self.limits[:, 1] - start + 1 + 1e-9),
            xtol=1e-12,
            ftol=1e-12,
            gtol=1e-14,
            max_nfev=100,
        )
        return float(result.cost), start + result.x - 1

    def _terms(self, position: Array) -> list[Term]:
        values = iter(np.exp(position))
        terms = []
        for name in self.candidate:
            kind = STRUCTURES[name]
            distance = next(values) if kind.bounded else 1.0
            terms.append(Term(1.0, name, distance, shape=next(values) if kind.shape else None))
        return terms

    def _solve(self, position: Array, weights: Array) -> tuple[Array, Array]:
        """The best sills, the nugget's last if it is fitted, and the weighted residuals in a scale-free unit."""
        columns = [term.kind.bounded - term.covariance(self.dx, self.dy) for term in self._terms(position)]
        columns += [np.ones(len(self.dx))] if self.nugget is None else []
        roots = np.sqrt(weights / weights.sum())
        target = roots * (self.variogram.semivariance - (self.nugget or 0.0)) / self.unit
        if not columns:
            return np.empty(0), target
        design = np.column_stack(columns) * roots[:, None]
        norms = np.maximum(np.linalg.norm(design, axis=0), 1e-150)
        sills = non_negative_solution(design / norms, target) / norms
        return sills * self.unit, design @ sills - target

    def _model(self, position: Array, weights: Array) -> Model:
        sills = self._solve(position, weights)[0]
        terms = [replace(term, sill=float(sill)) for term, sill in zip(self._terms(position), sills)]
        terms.sort(key=lambda term: term.effective_range)
        nugget = float(sills[-1]) if self.nugget is None else self.nugget
        return Model(nugget, tuple(terms), self.variogram.fitted_to)

    def _curve(self, model: Model) -> Array:
        return model.semivariance(self.variogram.lag, np.nan_to_num(self.variogram.azimuth))


def non_negative_solution(design: Array, target: Array) -> Array:
    """The least-squares solution without negative parts, also where columns are nearly equal."""
    try:
        return optimize.nnls(design, target, maxiter=30 * design.shape[1])[0]
    except (RuntimeError, np.linalg.LinAlgError):
        return np.maximum(optimize.lsq_linear(design, target, bounds=(0, np.inf), method="bvls").x, 0.0)


def _weights(variogram: Variogram, scheme: str, modelled: Array | None) -> Array:
    pairs = variogram.pairs.astype(float)
    if scheme == "pairs/lag2":
        return pairs / variogram.lag**2
    if scheme == "equal":
        return np.ones(len(pairs))
    if scheme == "pairs" or modelled is None:
        return pairs
    modelled = np.maximum(modelled, 1e-6 * variogram.semivariance.max())
    return pairs / modelled**2 if scheme == "cressie" else pairs * variogram.semivariance / modelled**3
