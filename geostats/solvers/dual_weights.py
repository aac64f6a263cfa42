"""The dual weights w of all samples, which solve Cw + Fβ = z with Fᵀw = 0. A prediction is then cᵀw + fᵀβ.

They are found by conjugate gradients (Nocedal and Wright 2006, chapter 5), preconditioned by the approximation of
Vecchia (1988). Products with C are fast sums if the kernel is a sum of variogram terms, and plain sums of its
covariances otherwise.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..covariance.kernels.kernel import Kernel, covariances
from ..covariance.model import Model
from ..covariance.term import Term
from ..data.spaces.points import Pairs, Points
from ..support.arrays import Array, diagonal, slices, spread_indices
from ..support.parallel import in_background, map_tasks
from ..support.progress import Progress, advance, in_steps, part
from .summation.kernel_sum import KernelSum, SummedKernel
from .summation.kernels import radial_kernels
from .system import System
from .vecchia import inverse_cholesky

PRECONDITIONER_NEIGHBOURS = 15
# Where the nugget is this many times what the field varies among those neighbours, twice as many halve the iterations.
NOISE_FOR_MORE_NEIGHBOURS = 10.0
MOST_ITERATIONS = 400
# These three are shares of the values' standard deviation.
LARGEST_RESIDUAL = 1e-3
WANTED_ERROR = 4e-3
USELESS_ERROR = 0.1
WHITENED_RESIDUAL = 3e-4  # as a share of the first
PROBES = 96
MOST_NODES = 30_000_000
FINEST = 12
MOST_FOR_PLAIN_SUMS = 20_000  # samples: each iteration then takes seconds
PLAIN_ELEMENTS = 1_000_000  # covariances held at once


class NotSolved(Exception):
    """Raised where iterating cannot solve a system. Its text is the reason, as a clause."""


class DualWeights(NamedTuple):
    """The solution of the dual system, with the fast sums that turn it into predictions."""

    weights: Array  # (column of values, sample)
    coefficients: Array  # (column of values, drift column)
    coefficient_covariance: Array  # an upper bound
    surfaces: list[list[SummedKernel]]  # for each column of values, those whose sum is cᵀw
    fineness: int  # of the fast sums
    iterations: int
    error: float  # about the largest error of the fast sums, as a share of the values' standard deviation


def solve_dual_weights(system: System, order: Array, progress: Progress = None) -> DualWeights:
    """The dual weights of each column of values, for the samples in this `order`. A spatial order is fastest."""
    terms = system.kernel.radial_terms()
    if terms is None and len(order) > MOST_FOR_PLAIN_SUMS:
        raise NotSolved(f"a model with effects beyond its variogram allows at most {MOST_FOR_PLAIN_SUMS:,}")
    if terms is not None and Model(0.0, terms).oscillates:
        raise NotSolved("the iterative solver does not take sinc or j0 structures")
    solver = _ConjugateGradients(system, order, part(progress, 0, 0.4))
    columns = system.values[:, order]
    solved = []
    for values, step in in_steps(columns, part(progress, 0.4, 1)):
        error = solver.solve(values, part(step, 0, 0.9))
        surfaces = [sums.surface(solver.weights, part(step, 0.9, 1)) for sums in solver.sums]
        solved.append((solver.weights, solver.coefficients, surfaces, solver.iterations, error))
    weights, coefficients, all_surfaces, iterations, errors = zip(*solved)
    return DualWeights(
        weights=np.array(weights),
        coefficients=np.array(coefficients),
        coefficient_covariance=solver.coefficient_covariance(part(progress, 1, 1)),
        surfaces=list(all_surfaces),
        fineness=solver.fineness,
        iterations=max(iterations),
        error=max(errors),
    )


def surfaces_of(terms: tuple[Term, ...], xy: Array, dual: DualWeights, progress: Progress) -> list[list[SummedKernel]]:
    """The fast sums of only some of the model's terms, laid out as `dual.surfaces` are."""
    parts = [KernelSum(kernel, xy, part(progress, 0, 0.6)) for kernel in radial_kernels(Model(0.0, terms))]
    if dual.fineness > 1:
        for sums in parts:
            sums.refine(dual.fineness, part(progress, 0.6, 0.8))
    surfaces = []
    for weights in dual.weights:
        surfaces.append([sums.surface(weights, part(progress, 0.8, 1)) for sums in parts])
    return surfaces


def plain_sums(kernel: Kernel, samples: Points, targets: Points, weights: Array) -> Array:
    """(column, target): the covariances with each target, summed with `weights` (column, sample)."""
    sums = np.empty((len(weights), targets.size))
    for run in slices(targets.size, PLAIN_ELEMENTS // samples.size):
        sums[:, run] = np.einsum("cs,st->ct", weights, covariances(kernel, samples, targets.view(run)))
    return sums


def rest_of_product(system: System, order: Array) -> Callable[[Array], Array]:
    """Multiplies weights by the part of C that the fast sums leave out, for the samples in this `order`.

    That is the nugget and the errors of samples and passes. Without radial terms it is all of C.
    """
    kernel = system.kernel
    points = system.points.take(order)
    noise = 0.0 if system.noise is None else system.noise[order]
    if kernel.radial_terms() is None:
        without_nugget = np.empty(points.size)
        kernel.between(Pairs.across(points, points, without_nugget.shape), without_nugget)
        nuggets = system.diagonal(order) - without_nugget
        return lambda weights: nuggets * weights + plain_sums(kernel, points, points, weights[None])[0]
    products = []
    for effect in kernel.model.all_effects:
        product = effect.fast_product(points)
        if product is None:
            raise NotSolved("the iterative solver has no fast sums for this model's errors")
        products.append(product)
    nuggets = kernel.model.nugget + noise
    return lambda weights: sum((product(weights) for product in products), nuggets * weights)


class _ConjugateGradients:
    """Preconditioned conjugate gradients on one system, for one column of values after another."""

    def __init__(self, system: System, order: Array, progress: Progress) -> None:
        samples = system.samples.subset(order)
        kernel = system.kernel
        self.xy = samples.xy
        self.drift = system.drift.matrix(order)
        self.model = kernel.model
        self.fineness = 1
        self.rest = rest_of_product(system, order)
        bounded = _with_sills(self.model, diagonal(self.xy))
        neighbours = _preconditioner_neighbours(system)
        self.whitener = inverse_cholesky(samples, bounded, neighbours, part(progress, 0, 0.6))
        self.whitened_drift = (self.whitener @ self.drift.T).T.copy()
        self.covariance = np.linalg.inv(np.einsum("is,js->ij", self.whitened_drift, self.whitened_drift))
        radial = radial_kernels(Model(0.0, kernel.radial_terms() or ()))
        self.sums = [KernelSum(each, self.xy, part(progress, 0.6, 1)) for each in radial]

    def solve(self, values: Array, progress: Progress) -> float:
        """Find the `weights` and `coefficients`, with finer sums if these are too coarse. Returns their `error`."""
        self.values = values
        self.deviation = math.sqrt(np.mean(values**2)) or 1.0
        self.weights = np.zeros(len(values))
        self.coefficients = np.zeros(len(self.drift))
        self.iterations = 0
        self.iterate(part(progress, 0, 0.8))
        error = self.error(part(progress, 0.8, 0.85))
        refining = part(progress, 0.85, 1)
        while error > WANTED_ERROR:
            affordable = self.fineness * math.sqrt(MOST_NODES / sum(sums.nodes for sums in self.sums))
            finer = min(math.ceil(self.fineness * error / WANTED_ERROR), 3 * self.fineness, int(affordable), FINEST)
            if finer <= self.fineness:
                break
            self.fineness = finer
            for sums in self.sums:
                sums.refine(finer, part(refining, 0, 0))
            self.iterate(refining)
            error = self.error(part(refining, 1, 1))
        if error > USELESS_ERROR:
            raise NotSolved("the fast sums are not accurate enough under this model, and a larger nugget would help")
        return error

    def product(self, weights: Array) -> Array:
        """C times the weights."""
        return sum((sums(weights) for sums in self.sums), self.rest(weights))

    def iterate(self, progress: Progress) -> None:
        """Conjugate gradients from the present weights. Every direction is free of the drift, so Fᵀw stays zero."""
        residual = self.values - self.coefficients @ self.drift
        if self.iterations:
            residual -= self.product(self.weights)
        direction = np.zeros(len(residual))
        previous = math.inf
        goal = WHITENED_RESIDUAL**2 * np.sum((self.whitener @ self.values) ** 2)
        first_excess = None  # how many times too large the residual was at the start, for the progress
        done = 0.0
        for _ in range(MOST_ITERATIONS):
            whitened = self.whitener @ residual
            step = self.covariance @ np.einsum("is,s->i", self.whitened_drift, whitened)
            self.coefficients += step
            residual -= np.einsum("i,is->s", step, self.drift)
            whitened -= np.einsum("i,is->s", step, self.whitened_drift)
            size = np.einsum("s,s", whitened, whitened)
            excess = max(math.sqrt(size / (goal or 1.0)), np.abs(residual).max() / (LARGEST_RESIDUAL * self.deviation))
            if excess <= 1:
                return
            first_excess = first_excess or excess
            done = max(done, 1 - math.log(excess) / math.log(first_excess))
            direction = self.whitener.T @ whitened + size / previous * direction
            product = in_background(partial(self.product, direction), part(progress, done, done))
            curvature = np.einsum("s,s", direction, product)
            if not curvature > 0:
                break
            self.weights += size / curvature * direction
            residual -= size / curvature * product
            previous = size
            self.iterations = self.iterations + 1
        raise NotSolved(f"the solve did not converge in {self.iterations} iterations, and a larger nugget would help")

    def coefficient_covariance(self, progress: Progress) -> Array:
        """The covariance of the trend's coefficients as the preconditioner estimates them, which is nearly the best."""
        if not (self.model.is_bounded and len(self.drift)):
            return self.covariance
        estimators = (self.whitener.T @ (self.covariance @ self.whitened_drift).T).T
        return estimators @ np.array(list(map_tasks(self.product, estimators, progress))).T

    def error(self, progress: Progress) -> float:
        """The error of the fast sums, judged by plain sums at a few samples."""
        if not self.sums:
            return 0.0
        probes = spread_indices(len(self.xy), PROBES)
        x, y = np.ascontiguousarray(self.xy.T)
        of_errors = self.rest(self.weights)

        def plain_sum(probe: int) -> float:
            total = of_errors[probe]
            buffer = np.empty(50_000)
            for some in slices(len(x), len(buffer)):
                out = buffer[: len(x[some])]
                self.model.covariance_into(x[some] - x[probe], y[some] - y[probe], out)
                total += np.einsum("s,s", out, self.weights[some])
            return float(total)

        errors = self.product(self.weights)[probes] - list(map_tasks(plain_sum, probes, progress))
        advance(progress, 1)
        return float(max(np.abs(errors).max(), 5 * math.sqrt(np.mean(errors**2))) / self.deviation)


def _preconditioner_neighbours(system: System) -> int:
    samples = system.samples
    model = system.kernel.model
    probes = samples.coordinates[spread_indices(len(samples), PROBES)]
    radius = float(np.median(samples.tree.query(probes, [min(PRECONDITIONER_NEIGHBOURS, len(samples))])[0]))
    of_field = float(Model(0.0, model.terms).semivariance(radius, [0, 90]).mean())
    is_noisy = model.nugget > NOISE_FOR_MORE_NEIGHBOURS * of_field
    return 2 * PRECONDITIONER_NEIGHBOURS if is_noisy else PRECONDITIONER_NEIGHBOURS


def _with_sills(model: Model, length: float) -> Model:
    """A bounded model that is like this one at lags well below `length`."""

    def bounded(term: Term) -> Term:
        exponent = term.shape or 1.0
        minor = term.minor and term.minor * length
        return Term(term.sill * length**exponent, "stable", length, minor, term.azimuth, exponent)

    return replace(model, terms=tuple(term if term.kind.bounded else bounded(term) for term in model.terms))
