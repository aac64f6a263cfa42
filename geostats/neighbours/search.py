"""The search settings: which samples inform a target."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..covariance.model import Model
from ..data.samples import Samples
from ..messages.errors import GeostatsError
from ..messages.wording import count, figure
from ..runtime.arrays import spread_points

AUTOMATIC_NEIGHBOURS = 32
MOST_AUTOMATIC_IN_RADIUS = 100
QUICK_SAMPLES = 3000  # factoring and inverting this many takes about a second
QUICK_PRODUCTS = 5e11  # samples in reach, squared, times targets: about ten seconds
MOST_FACTORED = 5000  # all points are solved iteratively above this, where the method allows
MOST_AUTOMATIC_ITERATIVE = 1_000_000
MOST_IN_ONE_SYSTEM = 15_000  # two matrices of this order take 3.6 GB


@dataclass(frozen=True)
class Search:
    """`max_points` is None for an automatic choice and 0 for all; `sectors` is 1, 4 or 8.

    Sectors share `max_points` equally, rounded up. A target with fewer than `min_points` gets no value.
    """

    max_points: int | None = None
    min_points: int = 1
    radius: float | None = None
    sectors: int = 1

    def __post_init__(self) -> None:
        if self.max_points is not None and (self.max_points < 0 or self.max_points % 1):
            raise GeostatsError("The maximum number of points must be a count: 0 for all, or unset for automatic.")
        if self.max_points and self.min_points > self.max_points:
            raise GeostatsError(
                f"The minimum number of points ({self.min_points}) is above the maximum ({self.max_points}). "
                "Lower the minimum or raise the maximum."
            )
        if self.radius is not None and not 0 < self.radius < math.inf:
            raise GeostatsError("The search radius must be above zero. Leave it unset to search without a limit.")
        if self.sectors not in (1, 4, 8):
            raise GeostatsError("The number of sectors must be 1 (none), 4 (quadrants) or 8 (octants).")

    @property
    def takes_all_points(self) -> bool:
        return self.max_points == 0 and self.radius is None

    def settled(self, samples: Samples, model: Model, targets: int) -> Search:
        """These settings with the automatic choice made. All points leave no seams, so they win while quick."""
        if self.min_points > len(samples):
            raise GeostatsError(
                f"The minimum number of points ({self.min_points}) is above the number of samples ({len(samples)}). "
                "Lower it."
            )
        most = self.max_points
        if most is None:
            most = 0 if self._all_are_quick(samples, model, targets) else max(AUTOMATIC_NEIGHBOURS, self.min_points)
        if math.ceil(most / self.sectors) >= len(samples):
            most = 0
        in_one_system = most or (_most_within(samples, self.radius) if self.radius else len(samples))
        if in_one_system > MOST_IN_ONE_SYSTEM:
            raise GeostatsError(
                f"{in_one_system:,} samples are too many for one kriging system; the limit is {MOST_IN_ONE_SYSTEM:,}. "
                f"Set the maximum number of points to {AUTOMATIC_NEIGHBOURS} or so, or leave it unset."
            )
        return replace(self, max_points=int(most), sectors=self.sectors if most else 1)

    def calls_for_iteration(self, samples: Samples, model: Model, targets: int) -> bool:
        """Whether to use all points by an iterative solve, since factoring their system would be slow."""
        if self.radius is not None or self.min_points > len(samples):
            return False
        if self.max_points is not None:
            return len(samples) > MOST_FACTORED and not 0 < self.max_points < len(samples)
        if self.sectors > 1 or len(samples) > MOST_AUTOMATIC_ITERATIVE or self._all_are_quick(samples, model, targets):
            return False
        # With so short a range, a neighbourhood already holds every sample that matters.
        longest = min(model.effective_range, 1e100)
        return not model.oscillates and _most_within(samples, longest) > AUTOMATIC_NEIGHBOURS / 2

    def _all_are_quick(self, samples: Samples, model: Model, targets: int) -> bool:
        if self.sectors > 1:
            return False
        if self.radius is not None:
            return _most_within(samples, self.radius) <= MOST_AUTOMATIC_IN_RADIUS
        if len(samples) > QUICK_SAMPLES:
            return False
        in_reach = samples_in_reach(samples, model.reach)
        # So few samples cost no more than a neighbourhood, whatever the size of the grid.
        return in_reach <= 200 or in_reach**2 * targets <= QUICK_PRODUCTS

    def __str__(self) -> str:
        text = f"the nearest {count(self.max_points, 'sample')}" if self.max_points else "all samples"
        if self.max_points and self.sectors > 1:
            each = count(math.ceil(self.max_points / self.sectors), "sample")
            text = f"the nearest {each} in each {'quadrant' if self.sectors == 4 else 'octant'}"
        if self.radius is not None:
            text += f" within {figure(self.radius, 6)}"
        return text + (f", at least {self.min_points}" if self.min_points > 1 else "")


def samples_in_reach(samples: Samples, reach: float) -> int:
    """About how many samples have any covariance with a group of adjacent targets."""
    return len(samples) if reach == math.inf else _most_within(samples, 1.5 * reach)


def _most_within(samples: Samples, radius: float) -> int:
    probes = samples.xy[spread_points(samples.xy, 200)]
    return int(samples.tree.query_ball_point(probes, radius, return_length=True).max())
