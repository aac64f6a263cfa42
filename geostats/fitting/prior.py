"""Weak prior beliefs about a model, which steady a fit where the samples say little."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .form import Form
from .likelihood import Evaluation

LEAST_RANGE_RATIO, RATIO_DEVIATION = 3.0, 0.2  # between nested structures, which must be told apart


@dataclass(frozen=True)
class Prior:
    """Deviations are those of normal distributions of logarithms."""

    stretch_deviation: float = 0.4
    usual_reach: float = 0.4  # in survey diagonals; only longer reaches are doubted
    reach_deviation: float = 0.5

    def apply(self, form: Form, position: Array, evaluation: Evaluation) -> None:
        """Add the penalties to the deviance and its derivatives."""
        unit = dict(zip(form.slots, np.eye(len(position))))
        # Each penalty is the square of (weights · position − offset) / deviation.
        penalties = [(unit[key], 0.0, self.stretch_deviation) for key in unit if key[0] in ("cosine", "sine")]
        reaches = [unit[key] for key in unit if key[0] == "reach"]
        one_sided = [(reach, math.log(self.usual_reach), self.reach_deviation) for reach in reaches]
        for shorter, longer in zip(reaches, reaches[1:]):
            one_sided.append((shorter - longer, -math.log(LEAST_RANGE_RATIO), RATIO_DEVIATION))
        penalties += [penalty for penalty in one_sided if penalty[0] @ position > penalty[1]]
        for weights, offset, deviation in penalties:
            excess = float(weights @ position - offset) / deviation
            evaluation.deviance += excess**2
            evaluation.gradient += 2 * excess * weights / deviation
            evaluation.information[:-1, :-1] += np.outer(weights, weights) / deviation**2
