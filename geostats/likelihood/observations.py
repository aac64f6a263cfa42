"""Samples as a likelihood takes them."""

from __future__ import annotations

from ..data.samples import Samples
from ..runtime.arrays import Array
from ..runtime.parallel import in_background
from ..runtime.progress import Progress, part
from .exact import Observations


def observed(samples: Samples, design: Array, progress: Progress = None, points: Array | None = None) -> Observations:
    points = samples.coordinates if points is None else points
    observations = in_background(lambda: Observations(points, samples.values, design), part(progress, 0, 0))
    if samples.space is not None:
        # Regions that barriers separate lie very far apart, which must not pass for the size of the survey.
        observations.points *= observations.length / samples.diameter
        observations.length = samples.diameter
    return observations
