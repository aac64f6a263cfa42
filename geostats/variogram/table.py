"""An experimental variogram, and the lag classes that it is computed in."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, diagonal, rounding_length, spread_points
from ..errors import GeostatsError
from ..grid import round_length
from ..model.fitted_to import FittedTo
from ..samples import Samples
from ..wording import figure

DEFAULT_CLASSES = 15
MOST_CLASSES = 10_000


@dataclass(frozen=True, eq=False)
class Variogram:
    """One row for each lag class that has pairs. `azimuth` is NaN in rows that take all directions."""

    lag: Array
    semivariance: Array
    pairs: Array
    azimuth: Array
    fitted_to: FittedTo = field(default_factory=FittedTo)
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lag)

    def rows(self, keep: Array) -> Variogram:
        return replace(
            self,
            lag=self.lag[keep],
            semivariance=self.semivariance[keep],
            pairs=self.pairs[keep],
            azimuth=self.azimuth[keep],
        )


@dataclass(frozen=True)
class Lags:
    """The classes [0, w), [w, 2w), … up to `max_lag`.

    A distance within `tolerance` below an edge counts as on it, so rounding never splits a grid's equal distances.
    """

    width: float
    max_lag: float
    tolerance: float = 0.0

    @property
    def classes(self) -> int:
        return max(1, math.ceil(self.max_lag / self.width - 1e-9))

    @staticmethod
    def of(samples: Samples, width: float | None = None, max_lag: float | None = None) -> Lags:
        for name, length in (("lag width", width), ("maximum lag", max_lag)):
            if length is not None and not 0 < length < math.inf:
                raise GeostatsError(f"The {name} must be above zero. Leave it unset to have one chosen.")
        across = diagonal(samples.xy)
        gaps = samples.tree.query(samples.xy[spread_points(samples.xy, 200)], [2, 3, 4, 5])[0]
        if max_lag is None:
            # A third of the diagonal, unless the survey is so small that this holds hardly any pairs.
            max_lag = max(across / 3, min(3 * float(np.median(gaps[:, 0])), across * 1.001))
        width = width or max_lag / DEFAULT_CLASSES
        if max_lag / width > MOST_CLASSES:
            raise GeostatsError(
                f"A lag width of {figure(width)} up to {figure(max_lag)} makes more than {MOST_CLASSES:,} classes. "
                f"Try {round_length(max_lag / DEFAULT_CLASSES):g}. Lengths are metres for longitude/latitude layers."
            )
        # On a grid the gaps are equal, so their scatter measures how coarsely the coordinates were rounded.
        steps = gaps[np.abs(gaps / np.median(gaps[:, 0]) - 1) < 1e-3]
        scatter = 4 * float(np.ptp(steps)) if len(steps) > 1.5 * len(gaps) else 0.0
        tolerance = max(rounding_length(samples.xy), 1e-9 * width, scatter)
        return Lags(width, max_lag, min(tolerance, 0.02 * width))
