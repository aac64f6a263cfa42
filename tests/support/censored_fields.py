"""Lognormal fields of which a laboratory could not measure the lowest values."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import distance

NUGGET, PARTIAL_SILL, DISTANCE = 0.3, 2.0, 120.0
MODEL = f"{NUGGET} nugget + {PARTIAL_SILL} exponential({DISTANCE}); transform=ln"


class Field(NamedTuple):
    xy: np.ndarray
    true: np.ndarray
    reported: np.ndarray  # the limit, where censored
    censored: np.ndarray
    targets: np.ndarray
    at_targets: np.ndarray

    @property
    def halved(self):
        return np.where(self.censored, self.reported / 2, self.reported)

    @property
    def cells(self):
        return [f"{'<' * below}{value!r}" for value, below in zip(self.reported.tolist(), self.censored.tolist())]


def lognormal_field(seed, size=150, targets=400, share=0.3, sill=PARTIAL_SILL):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (size + targets, 2))
    covariance = sill * (np.exp(-distance.cdist(xy, xy) / DISTANCE) + NUGGET / PARTIAL_SILL * np.eye(len(xy)))
    values = np.exp(np.linalg.cholesky(covariance) @ random.standard_normal(len(xy)))
    true = values[:size]
    limit = np.quantile(true, share)
    return Field(xy[:size], true, np.maximum(true, limit), true < limit, xy[size:], values[size:])
