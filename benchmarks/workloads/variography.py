"""Directional and very large variograms."""

from __future__ import annotations

from typing import Any

import numpy as np

from harness import Workload
from isarithm import geostats

LAGS = {"LAG_WIDTH": 200, "MAX_LAG": 4000}


def variogram(name: str, label: str, samples: int, azimuths: tuple[int, ...] = (), **options: Any) -> Workload:
    def ours(xy: np.ndarray, values: np.ndarray) -> Any:
        samples = geostats.Samples(xy, values)
        table = geostats.experimental_variogram(samples, None, 200, 4000, directions=azimuths or None)
        return table.semivariance, table.lag / 4000

    parameters = {**LAGS, "DIRECTIONS": " ".join(map(str, azimuths))}
    return Workload(name, label, samples, ours, lambda _: ("variogram", parameters), "output.gpkg", **options)


WORKLOADS = [
    variogram(
        "directions",
        "Variogram in four directions",
        20_000,
        (0, 45, 90, 135),
        gstat="with(variogram(z ~ 1, samples, width = 200, cutoff = 4000, alpha = 0:3 * 45), c(gamma, dist / 4000))",
    ),
    variogram("largevariogram", "Variogram of 200,000 samples", 200_000),
]
