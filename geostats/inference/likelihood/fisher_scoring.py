"""Maximising a likelihood by Fisher scoring, within bounds and a trust region (Nocedal and Wright 2006, chapter 4).

Each step solves Iδ = g, for the gradient g and the information I, as far as the bounds allow.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...covariance.model import Model
from ...data.fitted_to import FittedTo
from ...support.arrays import Array
from ...support.progress import Progress, part
from .form import Form
from .gaussian import Evaluation, Likelihood
from .observations import FormLimits, Observations
from .prior import Prior

# The longest step in each kind of parameter.
STEPS = {
    "nugget": 2.5,
    "sill": 2.0,
    "span": 1.0,
    "vertical": 1.0,
    "shape": 0.7,
    "cosine": 0.7,
    "sine": 0.7,
    "effect": 1.5,
}
SHORT_STEP = 0.2  # as a share of those
STILL_TO_DO = 0.7  # after each step, for the progress bar. Most searches end long before their limit


class Effort(NamedTuple):
    """How hard a search tries."""

    starts: int  # from each group of starting values
    tolerance: float  # of the deviance
    steps: int


@dataclass(frozen=True)
class Optimum:
    """The position at which a form is likeliest, with the likelihood there."""

    form: Form
    position: Array
    evaluation: Evaluation
    converged: bool = True

    @property
    def deviance(self) -> float:
        return self.evaluation.deviance

    @property
    def aic(self) -> float:
        """Akaike's criterion, up to a constant that all forms share."""
        return self.deviance + 2 * len(self.position)

    def model(self, observations: Observations, fitted_to: FittedTo) -> Model:
        """The model in the user's units, with the shortest structure first and numbers short enough to read."""
        variance = self.evaluation.variance * observations.deviation**2
        model = self.form.model(self.position, variance, observations.length, observations.depth)
        terms = sorted(model.terms, key=lambda term: term.effective_range)
        return replace(model, terms=tuple(terms), fitted_to=fitted_to).rounded()


def maximise(
    likelihood: Likelihood,
    form: Form,
    start: Array,
    limits: FormLimits,
    effort: Effort,
    prior: Prior | None = None,
    progress: Progress = None,
    rival: float = math.inf,
) -> Optimum | None:
    """The optimum that is reached from `start`.

    The search stops when a step promises less deviance than the tolerance, or a small share of the way to a `rival`
    deviance. None if the matrix is singular whatever the nugget.
    """
    low, high = form.bounds(limits)
    position = np.clip(start, low, high)
    radius = 1.0  # of the trust region, as a share of the longest steps

    def evaluate(at: Array, number: int) -> Evaluation | None:
        result = likelihood(form, at, True, part(progress, 1 - STILL_TO_DO**number, 1 - STILL_TO_DO ** (number + 1)))
        if result and prior:
            prior.apply(form, at, result)
        return result

    here = evaluate(position, 0)
    while here is None and form.structures and position[0] < high[0] / 2:  # a larger nugget cures a singular start
        position[0] = min(10 * position[0] + 1e-5, position[0] + 2)
        here = evaluate(position, 0)
    if here is None:
        return None
    longest = np.array([STEPS[kind] for kind, _ in form.slots])
    curvature = 2 * here.profiled_information
    for number in range(1, effort.steps):
        lowest = np.maximum(low - position, -radius * longest)
        highest = np.minimum(high - position, radius * longest)
        step = _bounded_step(here.gradient, curvature, lowest, highest)
        promised = -(here.gradient @ step + step @ curvature @ step / 2)
        if promised < max(effort.tolerance, (here.deviance - rival) / 20) * math.sqrt(radius) or radius < 1e-5:
            return Optimum(form, position, here)
        there = evaluate(position + step, number)
        gained = here.deviance - there.deviance if there else -np.inf
        size = float(np.abs(step / longest).max())
        if gained < promised / 4:
            radius = size / 2
        elif gained > promised / 2:
            radius = min(1.0, 2 * radius)
        if there:
            # After a short step, what earlier steps showed of the curvature still holds.
            known = 2 * there.profiled_information if gained > 0 and size > SHORT_STEP else curvature
            curvature = _corrected(known, step, there.gradient - here.gradient)
        if there and gained > 0:
            position = position + step
            here = there
    return Optimum(form, position, here, converged=False)


def _corrected(curvature: Array, step: Array, change: Array) -> Array:
    """A BFGS update: where the model is wrong, the information misjudges the curvature that the last step met."""
    expected = curvature @ step
    assumed = step @ expected
    met = step @ change
    if not 1e-12 < assumed / 10 < met:
        return curvature
    return curvature - np.outer(expected, expected) / assumed + np.outer(change, change) / met


def _bounded_step(gradient: Array, curvature: Array, low: Array, high: Array) -> Array:
    """The minimum of a quadratic within a box that holds zero, by the active-set method."""
    curvature = curvature + np.diag(1e-9 * np.abs(np.diag(curvature)) + 1e-10)
    step = np.zeros(len(gradient))
    held = np.zeros(len(gradient), bool)  # at a bound
    for _ in range(5 * len(gradient)):
        free = ~held
        move = np.zeros(len(step))
        move[free] = -np.linalg.solve(curvature[np.ix_(free, free)], (gradient + curvature @ step)[free])
        moving = np.abs(move) > 1e-100
        room = np.full(len(step), np.inf)
        room[moving] = (np.where(move > 0, high, low) - step)[moving] / move[moving]
        blocked = int(np.argmin(room))
        if room[blocked] < 1:
            step += room[blocked] * move
            step[blocked] = high[blocked] if move[blocked] > 0 else low[blocked]
            held[blocked] = True
            continue
        step += move
        pull = held * np.where(step <= low, -1, 1) * (gradient + curvature @ step)
        if pull.max() <= 1e-12:
            break
        held[np.argmax(pull)] = False
    return step
