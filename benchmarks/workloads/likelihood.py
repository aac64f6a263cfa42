"""Fitting by likelihood, and the automatic model. No peer fits these models, so only our times are shown."""

from __future__ import annotations

from typing import Any

import numpy as np

from harness import Workload
from isarithm import geostats
from isarithm.geostats.likelihood.fit import fit_likelihood

LAGS = np.array([10.0, 100.0, 1000.0])


def likelihood(xy: np.ndarray, values: np.ndarray) -> Any:
    return [fit_likelihood(geostats.Samples(xy, values)).best.model.semivariance(LAGS)]


def automatic(xy: np.ndarray, values: np.ndarray) -> Any:
    return [geostats.automatic_fit(geostats.Samples(xy, values)).model.semivariance(LAGS)]


WORKLOADS = [
    Workload("likelihood", "REML, 100,000 samples", 100_000, likelihood, lambda _: ("fitlikelihood", {})),
    Workload(
        "automatic", "Automatic model, 500 samples", 500, automatic, lambda _: ("crossvalidate", {}), "output.gpkg"
    ),
]
