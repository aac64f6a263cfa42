"""The experimental variogram of samples."""

from __future__ import annotations

import numpy as np
from scipy.spatial import distance

from ..arrays import Array, work_array
from ..errors import GeostatsError
from ..model.fitted_to import FittedTo
from ..progress import Progress
from ..samples import Samples
from ..transforms import on_kriged_scale
from ..trend import Trend
from ..wording import figure
from .pairs import PairBlocks, sums_by_class
from .table import Lags, Variogram


def experimental_variogram(
    samples: Samples,
    fitted_to: FittedTo | None = None,
    lag_width: float | None = None,
    max_lag: float | None = None,
    progress: Progress = None,
) -> Variogram:
    """Matheron's estimate in all directions, after the transform, trend and threshold of `fitted_to`."""
    samples, _, fitted_to = on_kriged_scale(samples, fitted_to or FittedTo())
    residuals = Trend.of(samples, fitted_to.degree).least_squares(samples)[1]
    lags = Lags.of(samples, lag_width, max_lag)
    pairs, distances, squares = _class_sums(samples.xy, residuals, lags, progress)
    used = pairs > 0
    if not used.any():
        raise GeostatsError(
            f"No two samples are closer than the maximum lag of {figure(lags.max_lag)}. Raise it, or leave it unset. "
            "Lengths are metres for longitude/latitude layers."
        )
    pairs = pairs[used]
    azimuth = np.full(len(pairs), np.nan)
    return Variogram(distances[used] / pairs, squares[used] / (2 * pairs), pairs.astype(np.int64), azimuth, fitted_to)


def _class_sums(xy: Array, values: Array, lags: Lags, progress: Progress) -> Array:
    """For each class: the number of pairs, and the sums of their distances and of their squared differences."""
    blocks = PairBlocks(xy, lags.max_lag)
    # In units of the lag width, a distance's whole part is its class.
    scaled, values = (xy[blocks.order] - xy[0]) / lags.width, values[blocks.order]
    lift, end, classes = lags.tolerance / lags.width, lags.max_lag / lags.width, lags.classes

    def sums_over(squared_lengths: Array, differences: Array) -> Array:
        lengths = np.sqrt(squared_lengths, out=squared_lengths)
        lengths += lift
        np.minimum(lengths, classes, out=lengths)  # one more class takes the pairs beyond the maximum lag
        if end < classes - 1e-9:
            np.putmask(lengths, lengths >= end, classes)
        numbers = work_array("variogram.classes", lengths.shape, np.int32)
        np.copyto(numbers, lengths, casting="unsafe")
        differences *= differences
        return sums_by_class(numbers, classes + 1, None, lengths, differences)[:, :classes]

    def sums_of(block: int) -> Array:
        own = blocks.span(block)
        sums = sums_over(distance.pdist(scaled[own], "sqeuclidean"), distance.pdist(values[own, None], "cityblock"))
        for partners in blocks.later_partners(block):
            shape = (len(values[own]), len(partners))
            squared = distance.cdist(scaled[own], scaled[partners], "sqeuclidean", out=work_array("variogram.h", shape))
            differences = np.subtract(values[own, None], values[partners], out=work_array("variogram.z", shape))
            sums += sums_over(squared.ravel(), differences.ravel())
        return sums

    sums = np.sum(list(blocks.map(sums_of, progress)), axis=0)
    sums[1] = (sums[1] - lift * sums[0]) * lags.width
    return sums
