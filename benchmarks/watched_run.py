"""How a run through Processing treats a user who is watching it."""

from __future__ import annotations

import time

import numpy as np
from qgis.core import QgsProcessingFeedback


class WatchedRun(QgsProcessingFeedback):
    """Feedback that notes when the run asks whether it has been cancelled, and what the bar shows then."""

    def __init__(self) -> None:
        super().__init__()
        self._moments: list[tuple[float, float]] = []  # seconds, and per cent

    def isCanceled(self) -> bool:
        self._moments.append((time.perf_counter(), self.progress()))
        return False

    def figures(self, seconds: float) -> dict[str, float]:
        """For a run of so many seconds that has just ended.

        `deaf_seconds` is the longest time in which cancelling would have gone unnoticed. `bar_error` is the most by
        which the bar differed from the share of the time that had passed, in points.
        """
        end = time.perf_counter()
        times, percents = np.array([(end - seconds, 0), *self._moments, (end, 100)]).T
        passed = 100 * (times - times[0]) / seconds
        errors = np.maximum(np.abs(percents - passed)[:-1], np.abs(percents[:-1] - passed[1:]))
        return {"deaf_seconds": float(np.diff(times).max()), "bar_error": float(errors.max())}
