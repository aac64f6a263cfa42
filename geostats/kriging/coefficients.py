"""The coefficients of a trend, by generalised least squares."""

from __future__ import annotations

import numpy as np

from ..data.samples import compact_groups
from ..methods.predictor import Predictor
from ..runtime.arrays import Array
from ..runtime.parallel import map_tasks
from ..runtime.progress import Progress
from ..solvers.all_points import AllPoints
from ..solvers.iterative import IterativeAllPoints

EXACT_SAMPLES = 3000
GROUP_SIZE = 500


def trend_coefficients(predictor: Predictor, progress: Progress = None) -> tuple[Array, Array, bool]:
    """The coefficients of `predictor.trend.columns`, their covariance, and whether all correlations count.

    A large survey is cut into compact groups, and the correlation between groups is neglected.
    """
    equations, size = predictor.equations, predictor.equations.drift_size
    if isinstance(predictor.solver, IterativeAllPoints):
        dual = predictor.solver.dual
        return equations.coefficients + dual.coefficients, dual.coefficient_covariance, True
    if isinstance(predictor.solver, AllPoints):
        grams = [predictor.solver.gram]
    else:
        xy = predictor.samples.xy
        groups = compact_groups(xy, len(xy) if len(xy) <= EXACT_SAMPLES else GROUP_SIZE)
        grams = list(map_tasks(lambda group: AllPoints(equations, group).gram, groups, len(groups), progress))
    gram = -np.sum(grams, axis=0)
    covariance = np.linalg.inv(gram[:, :size])
    return equations.coefficients + covariance @ gram[:, size], covariance, len(grams) == 1
