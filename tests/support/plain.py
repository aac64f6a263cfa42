"""Slow, plain solutions from the textbook, which share no code with the engine but the model's curve."""

import numpy as np

from isarithm.geostats import Model


def gamma(model, first, second):
    model = Model.parse(model) if isinstance(model, str) else model
    dx, dy = np.moveaxis(np.asarray(first, float)[:, None] - np.asarray(second, float), -1, 0)
    return model.semivariance(np.hypot(dx, dy), np.degrees(np.arctan2(dx, dy)))


def krige(xy, values, target, model, drift=None, target_drift=None):
    """Prediction, variance, multipliers and weights, in the semivariance form. `drift` includes the constant."""
    drift = np.ones((len(xy), 1)) if drift is None else drift
    size = drift.shape[1]
    matrix = np.block([[gamma(model, xy, xy), drift], [drift.T, np.zeros((size, size))]])
    right = np.concatenate([gamma(model, xy, [target])[:, 0], [1.0] if target_drift is None else target_drift])
    solution = np.linalg.solve(matrix, right)
    return solution[: len(xy)] @ values, solution @ right, solution[len(xy) :], solution[: len(xy)]


def neighbours(xy, target, search):
    dx, dy = (xy - target).T
    distances = np.hypot(dx, dy)
    order = np.argsort(distances)
    order = order[distances[order] <= (search.radius or np.inf)]
    if not search.max_points:
        return order
    sector = (np.arctan2(dy, dx)[order] % (2 * np.pi) // (2 * np.pi / search.sectors)).astype(int)
    quota = -(-search.max_points // search.sectors)
    return np.concatenate([order[sector == number][:quota] for number in range(search.sectors)])


def krige_many(xy, values, targets, model, search):
    """(2, target): predictions and variances, NaN without enough neighbours."""
    result = np.full((2, len(targets)), np.nan)
    for index, target in enumerate(targets):
        near = neighbours(xy, target, search)
        if len(near) >= max(1, search.min_points):
            result[:, index] = krige(xy[near], values[near], target, model)[:2]
    return result
