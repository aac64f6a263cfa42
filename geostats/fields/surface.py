"""A field under one model: its predictor, the errors that it makes at held-out samples, and the factors those give."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..covariance.model import Model
from ..data.bounds import Bounds
from ..data.samples import Samples
from ..data.scales import Scale
from ..data.sites import Sites
from ..data.targets import Located
from ..data.trend import Trend
from ..inference import policy
from ..inference.covariates.fit import optimism
from ..inference.imputation.gibbs import can_impute
from ..inference.imputation.imputation import Latent
from ..solvers.neighbours.search import Search
from ..support.arrays import Array
from ..support.errors import GeostatsError
from ..support.lazy import sparse
from ..support.products import blas_for
from ..support.progress import Progress, part
from .distribution import ScaledNormal
from .local_errors import ONLY_OVERALL, LocalErrors, blending, likeliest_overall_weight, widening
from .methods.kriging import kriging_predictor
from .rates import settled
from .scores import HeldOut
from .validation.leave_one_out import leave_one_out

MOST_HELD_OUT = 50_000
SPARE_SAMPLES = 4  # beyond the terms of the trend, for a group to estimate them


@dataclass(frozen=True)
class Recipe:
    """How to make a surface from samples: all that the maps of one quantity have in common."""

    model: Model
    covariates: tuple[int, ...]  # the columns that are used
    bounds: Bounds
    is_shared: bool = False  # so that the model gives only the shape, and each group has its own variance
    is_median: bool = False  # whether the prediction is the median, in place of the mean
    overall_weight: float | None = None  # as in `local_errors`; None to choose it for each map

    @property
    def drift(self) -> tuple[int, ...]:
        """The columns that are a linear drift."""
        return () if self.model.covariate_effect else self.covariates

    @property
    def is_level(self) -> bool:
        """Whether the map is only the samples' mean."""
        return self.model.is_pure_nugget and not (self.covariates or self.model.fitted_to.degree)


def can_estimate(sites: Sites, degree: int) -> bool:
    """Whether samples at these sites determine a trend of this degree with all their covariates."""
    try:
        size = Trend.of(sites, degree).size
    except GeostatsError:
        return False
    return size == 1 or len(sites) >= size + SPARE_SAMPLES


class Surface:
    """The field that one recipe makes of some samples, which are in the field's units and have all their covariates.

    `targets` is how many are expected, and `most` is the most samples to hold out. `latent` gives draws of the
    censored values, if those have been made already.
    """

    def __init__(
        self,
        samples: Samples,
        recipe: Recipe,
        targets: int = 0,
        progress: Progress = None,
        search: Search | None = None,
        most: int = MOST_HELD_OUT,
        latent: Latent | None = None,
    ) -> None:
        self.samples = samples
        self.recipe = recipe
        # Where censored values are drawn, the mean lies as many deviations below the limit as their number demands. A
        # factor on the variance alone would undo that. So every factor is raised to the share of measured values.
        self.power_of_factors = 1.0 if latent is None else 1 - len(latent.members) / len(samples)
        model = recipe.model
        used = samples.with_covariates(recipe.covariates)
        self.lacks_trend = recipe.is_shared and not can_estimate(used, model.fitted_to.degree)
        if self.lacks_trend:
            model = replace(model, fitted_to=replace(model.fitted_to, trend=None, covariates=None))
            used = used.with_covariates(())
        if samples.is_flat:  # then kriging only says which targets can be reached
            model = replace(model, fitted_to=replace(model.fitted_to, transform=None, exponent=None, offset=None))
            used = used.completed(np.zeros(len(used)))
        elif (recipe.is_shared or samples.times is not None) and not can_impute(used):
            used = used.with_half_limits()  # so that a date with one or two detections does not fail its series

        used = settled(used, model, part(progress, 0, 0))

        def fit(model: Model, used: Samples, progress: Progress) -> None:
            with blas_for(len(used)):
                self.predictor = kriging_predictor(
                    used, model, search, targets=targets, for_speed=True, latent=latent, progress=part(progress, 0, 0.7)
                )
                self.validation = leave_one_out(self.predictor, part(progress, 0.7, 1), most)

        if recipe.is_shared and not samples.is_flat and (used.censored is not None or used.errors is not None):
            # Limits and known errors do not scale with the model, so it needs this group's variance beforehand.
            fit(model, used.changed(censored=None, errors=None), part(progress, 0, 0))
            model = model.times(self.validation.msdr).rounded()
        fit(model, used, progress)
        self._is_tried = np.isfinite(self.validation.predicted)
        self.tried = self.validation.indices[self._is_tried]
        squares = self.validation.standardised_error[self._is_tried] ** 2
        if samples.count_law is not None:  # their errors are mostly those of counting, which say nothing of the field's
            squares = np.ones(len(squares))
        elif latent is not None:  # one draw of the censored values knows the overall variance less well than the model
            squares /= max(squares.mean(), 1e-300)
        self.local_errors = LocalErrors(
            self.predictor.samples.for_searching()[self.tried],
            squares,
            freedom=len(samples) - self.predictor.system.drift.size,
        )

    @property
    def model(self) -> Model:
        """The model as it is used, with this group's own variance if the shape is shared."""
        if not self.recipe.is_shared:
            return self.predictor.whole_model
        return self.predictor.model.times(0.0 if self.samples.is_flat else self.local_errors.mean).rounded()

    @property
    def scale(self) -> Scale:
        return self.predictor.scale

    @cached_property
    def overall_weight(self) -> float:
        # The errors of passes would stripe the map of errors, and a curved scale would draw patterns in a level map.
        if self.recipe.model.track or self.recipe.model.is_pure_nugget or self.samples.count_law:
            return ONLY_OVERALL
        return self.recipe.overall_weight or likeliest_overall_weight([self.local_errors])

    @cached_property
    def optimism(self) -> float:
        """How much larger squared errors are at new places, because many weights were fitted to these samples."""
        return 1.0 if self.samples.count_law else optimism(self.predictor.samples, self.model)

    def factors(self, targets: Located) -> Array:
        """The factors on the kriging variance at the targets. They are NaN at those that are not wanted."""
        # Surfaces that held out the same samples share the search, which costs as much as kriging a few.
        key = "blending", self.local_errors.tree.data.tobytes() if len(self.tried) <= 1000 else id(self)
        if key not in targets.neighbourhoods:
            targets.neighbourhoods[key] = self._blending(targets)
        factors = np.full(len(targets), np.nan)
        factors[targets.wanted] = targets.neighbourhoods[key] @ self._factors_at_samples
        return factors

    def estimate(self, targets: Located) -> tuple[Array, Array, Array]:
        """The kriged values, their variances, and the factors for those."""
        estimates = self.predictor.estimate(targets)
        return estimates.kriged, estimates.variance, self.factors(targets)

    def belief(self, kriged: Array, variance: Array) -> ScaledNormal:
        """The distribution of values with these kriged means, and these variances after their factors."""
        deviation = np.sqrt(np.maximum(variance, 0.0))
        if self.samples.is_flat:
            kriged, deviation = self._flat_belief(kriged)
        return ScaledNormal(kriged, deviation, self.scale, self.recipe.bounds, self.recipe.is_median)

    def variance_ratios(self, count: int, generator: np.random.Generator) -> Array:
        """For each of so many realizations, a drawn ratio of the true variance to the widened one of `factors`.

        The first part makes a normal error Student's t, whose 95% limits are those of the widened normal. The second
        gives it the heavier tails that an average over models has in its maps.
        """
        freedom = self.local_errors.freedom(self.overall_weight)
        of_estimate = freedom / generator.chisquare(freedom, count) / widening(freedom)
        of_tails = generator.choice(policy.VARIANCE_RATIOS, count, p=policy.CHANCES_OF_VARIANCE_RATIOS)
        return (of_estimate * of_tails) ** self.power_of_factors

    def variance_of_belief(self, variance: Array, held_out: Array) -> Array:
        """From that of the errors at these samples. For counts it is of the rate, without the working value's error."""
        if self.samples.count_law is None:
            return variance
        return variance - np.asarray(self.predictor.samples.noise)[held_out]

    @cached_property
    def held_out_belief(self) -> ScaledNormal:
        """What the other samples say of each one that was `tried`."""
        variance = self.variance_of_belief(self.validation.variance[self._is_tried], self.tried)
        variance = variance * self.local_errors.held_out(self.overall_weight) ** self.power_of_factors
        return self.belief(self.validation.predicted[self._is_tried], variance)

    @cached_property
    def held_out(self) -> HeldOut:
        return HeldOut.of(self.samples, self.tried, self.held_out_belief)

    def _blending(self, targets: Located) -> sparse.csr_matrix:
        """The weights that spread the samples' factors. A tile may keep them for the next field on the same samples."""
        tree = self.local_errors.tree
        places = self.predictor.samples.for_searching(targets.coordinates[targets.wanted])
        tile = targets.map.tile
        if tile is None or tile.kept is None or not targets.space.is_plane:
            return blending(tree, places)
        key = "blending", tile.row, tile.column, tile.shape
        samples, wanted, weights = tile.kept.get(key, (None, None, None))
        if not (np.array_equal(samples, tree.data) and np.array_equal(wanted, targets.wanted)):
            weights = blending(tree, places)
            tile.kept[key] = tree.data, targets.wanted, weights
        return weights

    @cached_property
    def _factors_at_samples(self) -> Array:
        return self.local_errors.factors(self.overall_weight) ** self.power_of_factors * self.optimism

    def _flat_belief(self, kriged: Array) -> tuple[Array, Array]:
        """The samples' one value.

        If nothing was detected it is half the limit, with 95% limits of zero and the limit.
        """
        level = float(self.samples.values.mean())
        nothing = 0 * kriged
        if self.samples.censored is None:
            return level + nothing, nothing
        return level / 2 + nothing, abs(level) / 4 + nothing
