"""Samples as a likelihood takes them."""

from __future__ import annotations

import math

import numpy as np

from ..data.samples import Samples, build_tree
from ..neighbours.earlier import scattered_order
from ..runtime.arrays import Array
from ..runtime.lazy import linalg
from ..runtime.parallel import in_background
from ..runtime.progress import Progress, part


class Observations:
    """Points (n, d), values and drift columns, in a scattered order and in units that make all of them near 1."""

    def __init__(self, points: Array, values: Array, design: Array, length: float, noise: Array | None) -> None:
        order = scattered_order(points)
        points, values, design = points[order], values[order], design[order]
        self.length = length
        self.points = (points - points.mean(axis=0)) / self.length
        self.coefficients = linalg.lstsq(design, values - values.mean())[0]
        residuals = values - values.mean() - design @ self.coefficients
        self.coefficients[0] += values.mean()
        self.deviation = math.sqrt(residuals @ residuals / (len(values) - design.shape[1]))
        self.is_all_trend = self.deviation <= 1e-9 * values.std()
        self.columns = np.column_stack([design, residuals / (self.deviation or 1.0)])
        self.noise = None if noise is None else noise[order] / (self.deviation or 1.0) ** 2

    def __len__(self) -> int:
        return len(self.points)

    def close_spacing(self) -> float:
        """The distance within which a tenth of the points have a neighbour."""
        gaps = build_tree(self.points).query(self.points[:2000], [2])[0]
        return max(float(np.percentile(gaps, 10)), 1e-9)

    def is_on_a_line(self) -> bool:
        points = self.points[:2000] - np.median(self.points[:2000], axis=0)
        distances = np.linalg.norm(points, axis=1)
        points = points[distances <= 5 * np.median(distances)]  # one stray point must not make a line of the rest
        across, along = np.linalg.eigvalsh(np.cov(points.T))[-2:]
        return bool(across < 1e-4 * along)


def observed(samples: Samples, design: Array, progress: Progress = None, points: Array | None = None) -> Observations:
    """`points` replace the samples' coordinates."""
    # Regions that barriers separate lie very far apart, which must not pass for the size of the survey.
    length = samples.diameter if points is None else float(np.linalg.norm(np.ptp(points, axis=0)))
    parts = samples.coordinates if points is None else points, samples.values, design, length, samples.noise
    return in_background(lambda: Observations(*parts), part(progress, 0, 0))
