"""A year of daily maps from one network, beside a loop in which gstat fits and kriges each day.

The two fit different models, so only their means over the year are compared, and loosely.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from harness import SIDE, Workload
from isarithm import geostats

DAYS, STATIONS, CELLS = 365, 69, 200
GRID = geostats.Grid.covering((0, 0, SIDE, SIDE), SIDE / CELLS)
GSTAT = f"""{{
total <- 0
station <- seq_len({STATIONS})
for (day in seq_len({DAYS})) {{
  today <- samples
  today$z <- 20 + samples$z * cos(day) + 3 * sin(samples$x / 1500 + day) + 3 * cos(samples$y / 2000 + 2 * day)
  today <- today[(7 * station + 3 * day) %% 17 != 0, ]
  model <- suppressWarnings(fit.variogram(variogram(z ~ 1, today), vgm("Exp")))
  total <- total + krige(z ~ 1, today, grid, model, debug.level = 0)[[1]]
}}
total / {DAYS}
}}"""


def year(xy: np.ndarray, values: np.ndarray) -> Any:
    (x, y), stations, days = xy.T, np.arange(1, STATIONS + 1), {}
    for day in range(1, DAYS + 1):
        today = 20 + values * np.cos(day) + 3 * np.sin(x / 1500 + day) + 3 * np.cos(y / 2000 + 2 * day)
        is_present = (7 * stations + 3 * day) % 17 != 0
        days[day] = geostats.Samples(xy[is_present], today[is_present])
    results = geostats.interpolate(days, GRID).values()
    maps = [(result.prediction, result.standard_error) for result in results]
    return [sum(prediction for prediction, _ in maps) / DAYS]


WORKLOADS = [
    Workload(
        "daily",
        "365 daily maps from 69 stations, fitted and kriged",
        STATIONS,
        year,
        None,
        gstat=GSTAT,
        cells=CELLS,
        targets={"gstat": 20},
        tolerance=0.02,
    )
]
