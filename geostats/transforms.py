"""Transforms between the field's units and the scale that is kriged."""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from .arrays import Array
from .errors import GeostatsError
from .model.fitted_to import FittedTo
from .samples import Samples
from .wording import count, figure

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
BOX_COX_EXPONENTS = (-2.0, 2.0)


class Scale:
    """The untransformed scale, and the base of the others."""

    def forward(self, values: Array) -> Array:
        return values

    def inverse(self, kriged: Array) -> Array:
        return kriged

    def mean_of_inverse(self, kriged: Array, variance: Array | float) -> Array:
        """The expected value, in the field's units, of a normal variable with this mean and variance."""
        return kriged


class _Curved(Scale):
    def mean_of_inverse(self, kriged: Array, variance: Array | float) -> Array:
        deviation = np.sqrt(np.abs(variance))
        mean = sum(weight * self.inverse(kriged + node * deviation) for node, weight in zip(_NODES, _WEIGHTS))
        mean = mean / _WEIGHTS.sum()
        # An extrapolated prediction can vary more than the field itself; the correction then changes sign.
        return np.where(np.less(variance, 0), 2 * self.inverse(kriged) - mean, mean)


class Logarithm(Scale):
    def __init__(self, offset: float, log_of_base: float = 1.0) -> None:
        self.offset, self.log_of_base = offset, log_of_base

    def forward(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values + self.offset, 0.0)) / self.log_of_base

    def inverse(self, kriged: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(kriged * self.log_of_base) - self.offset

    def mean_of_inverse(self, kriged: Array, variance: Array | float) -> Array:
        return self.inverse(kriged + variance * self.log_of_base / 2)


class SquareRoot(Scale):
    def __init__(self, offset: float) -> None:
        self.offset = offset

    def forward(self, values: Array) -> Array:
        shifted = values + self.offset
        return np.where(shifted < 0, -np.inf, np.sqrt(np.abs(shifted)))

    def inverse(self, kriged: Array) -> Array:
        return np.maximum(kriged, 0.0) ** 2 - self.offset

    def mean_of_inverse(self, kriged: Array, variance: Array | float) -> Array:
        return np.maximum(np.maximum(kriged, 0.0) ** 2 + variance, 0.0) - self.offset


class BoxCox(_Curved):
    """With a negative exponent the inverse has a pole, so above the largest value it follows its tangent."""

    def __init__(self, offset: float, exponent: float, largest: float) -> None:
        self.offset, self.exponent = offset, exponent
        self.knee = largest + offset if exponent < 0 else math.inf

    def forward(self, values: Array) -> Array:
        shifted = np.maximum(values + self.offset, 0.0)
        kriged = special.boxcox(np.minimum(shifted, self.knee), self.exponent)
        if self.exponent < 0:
            kriged = kriged + np.maximum(shifted - self.knee, 0.0) * self.knee ** (self.exponent - 1)
        return np.where(values + self.offset < 0, -np.inf, kriged)

    def inverse(self, kriged: Array) -> Array:
        if self.exponent > 0:
            return np.maximum(1 + self.exponent * kriged, 0.0) ** (1 / self.exponent) - self.offset
        top = special.boxcox(self.knee, self.exponent)
        beyond = np.maximum(kriged - top, 0.0) * self.knee ** (1 - self.exponent)
        return special.inv_boxcox(np.minimum(kriged, top), self.exponent) + beyond - self.offset


class NormalScores(_Curved):
    """Tied values share the score of their middle rank, which counts each sample by its weight.

    Beyond the outermost samples, values are spread evenly in probability out to `lowest` and `highest`. Without these,
    the inverse stays within the data's range.
    """

    def __init__(
        self, values: Array, weights: Array | None = None, lowest: float | None = None, highest: float | None = None
    ) -> None:
        if weights is not None and not (np.isfinite(weights) & (weights > 0)).all():
            raise GeostatsError("Every sample needs a declustering weight above zero. Fill them in, or filter it out.")
        self.values, ranks = np.unique(values, return_inverse=True)
        shares = np.bincount(ranks, weights)
        self.scores = special.ndtri(((np.cumsum(shares) - shares / 2) / shares.sum()).clip(1e-15, 1 - 1e-15))
        self.lowest = float(self.values[0] if lowest is None else lowest)
        self.highest = float(self.values[-1] if highest is None else highest)
        if not -math.inf < self.lowest <= self.values[0] <= self.values[-1] <= self.highest < math.inf:
            raise GeostatsError(
                f"The tails of the normal scores must end outside the samples, which run from {self.values[0]:.9g} to "
                f"{self.values[-1]:.9g}. Lower MIN_VALUE or raise MAX_VALUE."
            )

    def forward(self, values: Array) -> Array:
        scores = np.interp(values, self.values, self.scores, left=-np.inf, right=np.inf)
        for side, end, value, score in self._tails():
            share = np.clip((end - values) / (end - value), 0.0, 1.0)
            in_tail = -side * special.ndtri(share * special.ndtr(-side * score))
            scores = np.where(side * (values - value) > 0, in_tail, scores)
        return scores

    def inverse(self, kriged: Array) -> Array:
        values = np.interp(kriged, self.scores, self.values)
        for side, end, value, score in self._tails():
            values, beyond = np.asarray(values), side * (kriged - score) > 0
            share = special.ndtr(-side * np.asarray(kriged)[beyond]) / special.ndtr(-side * score)
            values[beyond] = end + (value - end) * share
        return values

    def _tails(self) -> list[tuple[int, float, float, float]]:
        """The side and the end of each stated tail, and the value and score where it starts."""
        tails = [(-1, self.lowest, self.values[0], self.scores[0]), (1, self.highest, self.values[-1], self.scores[-1])]
        return [tail for tail in tails if tail[1] != tail[2]]


class ScoredSamples(Samples):
    """Samples that bring their own normal scores, so that fitting, kriging and simulation all use the same ones."""

    def __init__(self, samples: Samples, scores: NormalScores) -> None:
        vars(self).update(vars(samples))
        self.scores: NormalScores | None = scores

    def with_values(self, values: Array) -> Samples:
        changed = copy.copy(self)
        changed.values, changed.scores = values, None
        return changed


class Indicator(Scale):
    """1 above the threshold and 0 at or below it. Its kriged value is a probability."""

    def __init__(self, threshold: float) -> None:
        self.threshold = threshold

    def forward(self, values: Array) -> Array:
        return (values > self.threshold).astype(float)

    def inverse(self, kriged: Array) -> Array:
        return np.clip(kriged, 0.0, 1.0)

    def mean_of_inverse(self, kriged: Array, variance: Array | float) -> Array:
        return self.inverse(kriged)


def on_kriged_scale(samples: Samples, fitted_to: FittedTo) -> tuple[Samples, Scale, FittedTo]:
    """The transformed samples, their scale, and `fitted_to` with what the samples settle filled in."""
    if fitted_to.transform == "boxcox" and fitted_to.exponent is None:
        _check_domain(samples.values, fitted_to)
        fitted_to = replace(fitted_to, exponent=box_cox_exponent(samples.values + (fitted_to.offset or 0.0)))
    covariates = samples.covariates.shape[1]
    if fitted_to.covariates is None:
        fitted_to = replace(fitted_to, covariates=covariates or None)
    elif fitted_to.covariates != covariates:
        raise GeostatsError(
            f"The model was fitted with covariates={fitted_to.covariates}, but {covariates} are given here. Give "
            "the same covariates (Universal kriging takes them), or leave the model empty to fit a new one."
        )
    own = samples.scores if isinstance(samples, ScoredSamples) and fitted_to.transform == "normalscore" else None
    scale = own or scale_for(samples.values, fitted_to)
    values = scale.forward(samples.values)
    if not np.isfinite(values).all() or np.ptp(values) <= 1e-11 * np.abs(values).max():
        raise GeostatsError(
            "The values differ only in their last digits on the scale to be kriged. Subtract a constant from them, "
            "change their units, or choose another transform."
        )
    return samples.with_values(values), scale, fitted_to


def scale_for(values: Array, fitted_to: FittedTo) -> Scale:
    if fitted_to.threshold is not None:
        if not values.min() <= fitted_to.threshold < values.max():
            raise GeostatsError(
                f"The threshold {figure(fitted_to.threshold, 6)} has no samples on one side: the values run from "
                f"{figure(values.min(), 6)} to {figure(values.max(), 6)}. Choose one between them."
            )
        return Indicator(fitted_to.threshold)
    if not fitted_to.is_transformed:
        return Scale()
    if fitted_to.transform == "normalscore":
        return NormalScores(values)
    _check_domain(values, fitted_to)
    return _formula_scale(fitted_to, float(values.max()))


def scale_without_samples(fitted_to: FittedTo) -> Scale:
    """The scale of an unconditional simulation, if the model's own statement is enough for it."""
    needs = ""
    if fitted_to.degree or fitted_to.covariates:
        needs = "The coefficients of a trend come"
    elif fitted_to.transform == "normalscore":
        needs = "The histogram behind normal scores comes"
    elif fitted_to.transform == "boxcox" and (fitted_to.exponent is None or fitted_to.exponent < 0):
        needs = "The Box-Cox exponent, or the upper tail if the exponent is negative, comes"
    if needs:
        raise GeostatsError(
            f"{needs} from samples, and there are none. Give samples, and set CONDITIONING to unconditional if the "
            "fields should not pass through them."
        )
    return _formula_scale(fitted_to, math.inf) if fitted_to.is_transformed else Scale()


def _formula_scale(fitted_to: FittedTo, largest: float) -> Scale:
    offset = fitted_to.offset or 0.0
    if fitted_to.transform == "sqrt":
        return SquareRoot(offset)
    if fitted_to.exponent:
        return BoxCox(offset, fitted_to.exponent, largest)
    return Logarithm(offset, math.log(10) if fitted_to.transform == "log10" else 1.0)


def box_cox_exponent(positive: Array) -> float:
    """The exponent of greatest normal likelihood, to three decimals."""
    # With a geometric mean of 1 the Jacobian is constant, so the best exponent has the least variance.
    relative = positive / np.exp(np.log(positive).mean())
    if np.ptp(relative) < 1e-12:  # as after a huge offset: every exponent is as good
        return 1.0
    best = optimize.minimize_scalar(
        lambda exponent: np.log(special.boxcox(relative, exponent).var()), bounds=BOX_COX_EXPONENTS, method="bounded"
    )
    return round(float(best.x), 3) + 0.0


def proposed_offset(values: Array) -> float:
    """The offset that lifts the minimum to 1% of the range."""
    return float(0.01 * np.ptp(values) - values.min())


def _check_domain(values: Array, fitted_to: FittedTo) -> None:
    shifted = values + (fitted_to.offset or 0.0)
    allows_zero = fitted_to.transform == "sqrt"
    outside = int((shifted < 0 if allows_zero else shifted <= 0).sum())
    if outside:
        raise GeostatsError(
            f"The {fitted_to.transform} transform cannot take the {count(outside, 'value')} "
            f"{'below' if allows_zero else 'at or below'} zero (the lowest is {figure(shifted.min())}). "
            f"Set OFFSET to {figure(proposed_offset(values), 6)}, which lifts the minimum to 1% of the range, "
            "or set MISSING_VALUE if they stand for missing data."
        )
