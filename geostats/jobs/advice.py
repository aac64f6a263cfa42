"""Checks of samples, models and results. Each gives the warnings that a user should read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..checks.extremes import FieldRows, extremes_advice, plausible_range
from ..checks.odd_values import without_codes
from ..covariance.model import Model
from ..data.fitted_to import FittedTo
from ..data.samples import Samples
from ..data.transforms import scale_for
from ..fields.choice import best_transform
from ..fields.validation.leave_one_out import MEDIAN_SDR, CrossValidation
from ..inference.variogram.table import Variogram
from ..support.arrays import Array, spread_indices
from ..support.causes import FAULT, IN_THE_VALUES, NO_DEPENDENCE, OUTLIERS, SKEW, finding
from ..support.errors import GeostatsError
from ..support.wording import count, figure

# The thresholds that decide a warning. They are rules of thumb, and none changes a result.

# The size of a survey.
SAMPLES_FOR_A_MAP = 30  # fewer show only broad differences
RELIABLE_SAMPLES = 100  # a variogram of fewer changes much from one survey to the next (Oliver and Webster 2015)
FEW_SAMPLES = 20  # so few give no more than a guess of the simplest model
SAMPLES_FOR_ANISOTROPY = 150  # each direction gets only a part of the pairs
FEWEST_TO_VALIDATE = 10  # the scores of fewer held-out samples are mostly chance

# The values.
MOST_SKEWNESS = 1.0  # beyond this, a few extremes dominate the squared differences

# The experimental variogram.
RELIABLE_PAIRS = 30  # the usual least for one estimate of the semivariance
MOST_THIN_CLASSES = 0.25  # as a share: the first and last classes often have few pairs, which does no harm
FEWEST_CLASSES_FOR_SLOPES = 6  # three for the line through each half
STEEPENING = 1.5  # the later slope over the earlier. A variogram without a trend flattens instead
CLEAR_RISE = 0.8  # the later slope over that half's mean: less could be scatter about a sill
NO_FALL = 0.9  # times the earlier half's mean, which that rise must also exceed, to rule out a hole effect
ROUNDING_VARIANCE = 1e-20  # of the values' variance: residuals this small are rounding

# The model.
CLOSE_NEIGHBOURS = 10  # a percentile of the gaps to the nearest sample. A shorter range links almost none
MISMATCH = 5.0  # a ratio of variances that points to other units or another transform, and not to a poor fit
UNSEEN_RANGE = 3.0  # times the longest lag: the lags then show too little of the bend to place the sill
STREAKY = 6.0  # the longest range over the shortest, beyond which a map looks combed
MOST_IN_TRACKS = 0.6  # of the variance. The passes of a sound harvest can take half

# Planning from an image.
MOST_NUGGET_TO_PLAN = 0.9  # of the sill: the rest is too little to read a range from
LONGEST_RANGE_TO_PLAN = 1.5  # times the longest lag, beyond which the range is extrapolated

# Cross-validation.
NO_GAIN = 0.98  # kriging's RMSE over the mean's: a gain of 2% is not worth a map
BEATEN = 1.05  # kriging's RMSE over that of inverse distance weighting: a smaller loss may be chance
TOLERATED_MSDR = 1.3  # or its inverse: standard errors are then off by about 14%
MSDR_SAMPLING_ERROR = 3.0  # over √n, added to that: about two standard errors of a mean of n χ² values
FEWEST_FOR_MEDIAN = 30  # the median ratio scatters more than the mean

TRANSFORM_NAMES = {"ln": "ln", "sqrt": "square root"}


def skewness(values: Array) -> float:
    """The mean cube of the standardised values."""
    scores = (values - values.mean()) / values.std()
    return float(np.mean(scores**3))


def sample_size_advice(samples: int) -> list[str]:
    """More samples are advised only where a reliable number is within reach. A site of 15 wells will not get 150."""
    if samples >= RELIABLE_SAMPLES:
        return []
    rule = f"A variogram needs {RELIABLE_SAMPLES} samples or more."
    if 2 * samples >= RELIABLE_SAMPLES:
        return [f"{rule} With {samples}, it is unreliable. Aim for 150, and more for anisotropy."]
    caution = "it is a rough guess" if samples <= FEW_SAMPLES else "it is unreliable"
    return [
        f"{rule} With {samples}, {caution}, so keep the model simple. For a survey this small, Map samples allows "
        "for that doubt in its errors."
    ]


def few_samples_advice(sizes: Sequence[int]) -> list[str]:
    """For surveys of these sizes, under methods that allow for the doubt in the variogram themselves."""
    few = sorted({size for size in sizes if size < SAMPLES_FOR_A_MAP})
    if not few:
        return []
    size_text = f"{few[0]} to {few[-1]}" if len(few) > 1 else str(few[0])
    return [
        f"With only {size_text} samples, a map shows broad differences at best, and a small hot spot may lie unseen "
        "between them."
    ]


def skewness_advice(given: Samples | Array, fitted_to: FittedTo, rows: FieldRows | None = None) -> list[str]:
    """The warning for skewed values or outliers, on the scale that `fitted_to` states.

    The samples are in the field's units, and came from these `rows`.

    The transform that is advised is the one that predicts best. Only for values without positions is it the one that
    leaves the least skew, which on a plume can raise the error by half.
    """
    if rows is not None and rows.has_wild_values:
        return []
    samples, values = (given, given.values) if isinstance(given, Samples) else (None, given)
    # Codes for missing data have their own warning, and would hide the transform that suits the real values.
    values = without_codes(values)
    if fitted_to.threshold is not None or values.min() == values.max():
        return []
    scale = scale_for(values, fitted_to)
    scaled = scale.forward(values)
    has_extremes = np.isfinite(plausible_range(values, scaled)).any()
    skew = skewness(scaled)
    if rows is None:
        rows = FieldRows("value", values) if samples is None else FieldRows("value", samples.values, xy=samples.xy)
    extremes = extremes_advice(rows, scale.forward) if has_extremes else ""
    if abs(skew) <= MOST_SKEWNESS:
        return [finding(f"Outliers inflate the variogram: {extremes}", OUTLIERS)] if extremes else []
    text = f"The values are skewed (skewness {skew:.2f}), so a few extremes dominate the variogram."
    if fitted_to.transform == "normalscore":
        return [
            finding(f"{text} Too many are equal for any transform to help. Indicator kriging suits such data.", SKEW)
        ]
    remaining = {}
    for transform in TRANSFORM_NAMES:
        try:
            remaining[transform] = abs(skewness(scale_for(values, FittedTo(transform)).forward(values)))
        except GeostatsError:
            continue  # not for these values
    evenest = min(remaining, key=remaining.__getitem__, default=None)
    is_curable = evenest is not None and remaining[evenest] <= MOST_SKEWNESS
    extremes = "" if is_curable else extremes
    if samples is None or len(values) < FEWEST_TO_VALIDATE:
        remedy = f"set `transform` to {TRANSFORM_NAMES[evenest] if evenest and is_curable else 'normal scores'}"
    else:
        best = _best_transform(samples.subset(np.isin(samples.values, values)), fitted_to)
        remedy = (
            f"set `transform` to {TRANSFORM_NAMES.get(best or '', 'none')}, which predicts best in cross-validation"
        )
        in_use = {"none": None, "log10": "ln"}.get(fitted_to.transform or "none", fitted_to.transform)
        if best == in_use:
            if best and not extremes:
                return []
            remedy = "keep this scale, since no other predicts better, and use Map samples for errors that follow them"
    if extremes:
        return [finding(f"{text} {extremes} If they are real, {remedy}.", OUTLIERS)]
    return [finding(f"{text} Look for outliers. If there are none, {remedy}.", SKEW)]


def _best_transform(samples: Samples, fitted_to: FittedTo) -> str | None:
    try:
        return best_transform(samples, fitted_to)
    except GeostatsError:  # such as a few extremes among equal values
        return None


def range_advice(model: Model, samples: Samples) -> list[str]:
    """The warning for a given model whose range reaches almost no neighbour, which cross-validation does not show."""
    if model.is_pure_nugget or not model.is_bounded:
        return []
    gaps = samples.tree.query(samples.coordinates[spread_indices(len(samples), 1000)], [2])[0]
    if model.effective_range > np.percentile(gaps, CLOSE_NEIGHBOURS):
        return []
    text = (
        f"The model's range, {figure(model.effective_range)}, is less than the distance between neighbouring samples, "
        f"about {figure(float(np.median(gaps)), 3)}, so they say almost nothing of their surroundings. Give the range "
        "in the units of the working CRS: metres for longitude/latitude layers."
    )
    return [finding(text, NO_DEPENDENCE)]


def indicator_advice(models: Sequence[Model], thresholds: Sequence[float], samples: Samples) -> list[str]:
    """The warnings for given models of indicators.

    One model may serve several thresholds, so it need only fit the variance of one indicator.
    """
    ratios = []
    for model, threshold in zip(models, thresholds):
        reached = model.semivariance(np.full(2, samples.diameter / 2), np.array([0.0, 90.0])).max()
        ratios.append(float(reached / np.var(samples.values > threshold)))
    ratio = min(ratios, key=lambda each: max(each, 1 / each) if each else np.inf)
    warnings = [warning for model in models for warning in range_advice(model, samples)]
    if ratio and max(ratio, 1 / ratio) >= MISMATCH:
        warnings.append(
            f"The model's variances do not fit the indicator: they are {figure(max(ratio, 1 / ratio), 3)} times too "
            f"{'large' if ratio > 1 else 'small'}. Was it fitted to the indicator, and not to the values? Set "
            "`threshold` in Variogram, or leave the model empty."
        )
    return warnings


def model_advice(model: Model, longest_lag: float) -> list[str]:
    """The warning, if any, for a model that was fitted to lags up to `longest_lag`."""
    if model.is_pure_nugget:
        text = (
            "The model is a pure nugget: neighbouring samples are no more alike than distant ones. The samples are "
            "too far apart to map this variable, and the map is their mean. A nested survey would find the scale at "
            "which it varies."
        )
        return [finding(text, NO_DEPENDENCE, follows_from=(FAULT, OUTLIERS))]
    if any(term.is_zonal for term in model.terms):
        model = replace(model, terms=tuple(term for term in model.terms if not term.is_zonal))
    warnings = _streak_advice(model)
    if model.effective_range > UNSEEN_RANGE * longest_lag and not model.fitted_to.degree:
        warnings.append(
            "The variogram still rises at the longest lag, so its sill and range are not known. Kriging is sound at "
            "shorter distances. If the variogram steepens with lag, use a trend and universal kriging."
        )
    # A streak's length is what outruns the lags, and a few extremes can draw either.
    return [finding(text, follows_from=IN_THE_VALUES) for text in warnings[:1]]


def track_advice(model: Model, samples: Samples) -> list[str]:
    """The warning for a fitted track term that takes most of the variance, which the map then lacks."""
    if not model.track:
        return []
    others = float(model.semivariance(np.full(2, samples.diameter / 2), np.array([0.0, 90.0])).max())
    share = model.track.sill / (model.track.sill + others)
    if share <= MOST_IN_TRACKS:
        return []
    text = (
        f"The track term takes {share:.0%} of the variance: that much is taken for errors along a machine's passes, "
        "and is filtered out of the map. If the lines differ on the ground, as strips, terraces or transects do, leave "
        "the term out. In Map samples, set `tracks` to No."
    )
    return [finding(text, follows_from=(FAULT,))]


def _streak_advice(model: Model) -> list[str]:
    for term in model.terms:
        if term.minor and term.distance > STREAKY * term.minor:
            return [
                f"The variation reaches {term.distance / term.minor:.0f} times as far along {term.azimuth % 180:.0f}° "
                "as across, so the map will have streaks. If they come from the passes of a machine and not from the "
                "ground, run Fit model by likelihood with `anisotropy` set to No, and give its result as `model`."
            ]
    return []


def variogram_advice(variogram: Variogram) -> list[str]:
    """The warnings for an experimental variogram with too few pairs, or with the sign of a trend."""
    warnings = []
    thin = int((variogram.pairs < RELIABLE_PAIRS).sum())
    if thin > MOST_THIN_CLASSES * len(variogram):
        remedy = "a wider lag width or tolerance" if variogram.azimuths else "a wider lag width"
        warnings.append(
            f"{thin} of {count(len(variogram), 'class', 'classes')} {'has' if thin == 1 else 'have'} fewer than "
            f"{RELIABLE_PAIRS} pairs, which is too few to trust. Use {remedy}."
        )
    directions = [variogram.along(azimuth) for azimuth in variogram.azimuths] or [variogram]
    if variogram.fitted_to.degree < 2 and any(map(_steepens, directions)):
        warnings.append(
            "The variogram steepens with lag, which points to a trend. Set `trend` to "
            f"{'quadratic' if variogram.fitted_to.degree else 'linear'} to see the variogram of the residuals. To "
            "map, fit the model with the trend by REML, and use Universal kriging."
        )
    return warnings


def residual_advice(samples: Samples, variogram: Variogram) -> list[str]:
    """The warning for a trend that leaves no residuals."""
    values = scale_for(samples.values, variogram.fitted_to).forward(samples.values)
    if variogram.variance is None or variogram.variance > ROUNDING_VARIANCE * values.var():
        return []
    return ["The trend fits the samples exactly, so this variogram shows only rounding errors. Check the field."]


def _steepens(variogram: Variogram) -> bool:
    """Whether the later half rises clearly, and faster than the earlier half."""
    reliable = variogram.rows(variogram.pairs >= RELIABLE_PAIRS)
    if len(reliable) < FEWEST_CLASSES_FOR_SLOPES:
        return False
    early_lags, late_lags = np.array_split(reliable.lag / reliable.lag.max(), 2)
    early, late = np.array_split(reliable.semivariance, 2)
    early_slope = np.polyfit(early_lags, early, 1)[0]
    late_slope = np.polyfit(late_lags, late, 1)[0]
    rises_clearly = late_slope > CLEAR_RISE * late.mean() > NO_FALL * early.mean()
    return bool(rises_clearly and late_slope > STEEPENING * early_slope)


def anisotropy_advice(samples: int) -> list[str]:
    """The warning for a survey that is large enough for a variogram, but not for its directions."""
    if not RELIABLE_SAMPLES <= samples < SAMPLES_FOR_ANISOTROPY:
        return []
    return [f"With {samples} samples, directions can differ by chance. Anisotropy needs 150 samples or more."]


def planning_advice(model: Model, longest_lag: float) -> str:
    """A sentence on the spacing of samples, from the model of an image that should vary as the variable does."""
    terms = [term for term in model.terms if not term.is_zonal]
    ranges = [term.effective_range * (term.minor or term.distance) / term.distance for term in terms]
    if not ranges or model.nugget > MOST_NUGGET_TO_PLAN * model.sill:
        return (
            "Even the shortest lags differ about as much as the longest. Try a narrower lag width. If it is already "
            "one cell, the raster cannot guide the spacing of samples."
        )
    if max(ranges) > LONGEST_RANGE_TO_PLAN * longest_lag:
        return (
            "The variogram has not levelled off by the longest lag, so it gives no range to plan from. Raise the "
            "maximum lag, or choose a spacing by its kriging error with Optimal grid spacing."
        )
    reach = max(ranges)
    where = " where it is shortest" if model.is_anisotropic else ""
    return (
        f"The effective range is about {figure(reach, 3)}{where}. For a "
        f"variable that varies as this raster does, sample about {figure(reach / 3, 3)} apart (a third of the range), "
        f"and at most {figure(reach / 2, 3)} (half)."
    )


def baseline_advice(kriging: float, inverse_distance: float, mean: float) -> list[str]:
    """The warning for kriging that simpler methods match or beat. Each argument is an RMSE in cross-validation."""
    if kriging > NO_GAIN * mean:
        text = (
            "Kriging predicts no better than the plain mean. The held-out samples are too far from the others for "
            "the spatial dependence to help, or the model does not suit the data."
        )
        return [finding(text, follows_from=(FAULT, NO_DEPENDENCE))]
    if kriging > BEATEN * inverse_distance:
        text = "Inverse distance weighting predicts better than this model. Try another model, or look for outliers."
        return [finding(text, follows_from=(*IN_THE_VALUES, NO_DEPENDENCE))]
    return []


def validation_advice(result: CrossValidation, areas: int | None = None, is_given: bool = True) -> list[str]:
    """The warning for kriging variances that do not fit the errors of cross-validation.

    `areas` is the number of spatial folds, within each of which the errors are alike. A model that was not given was
    fitted to these very values, so its units are not in doubt.
    """
    msdr = result.msdr
    tried = len(result.observed) - result.skipped
    if msdr <= 0 or tried < FEWEST_TO_VALIDATE:
        return []
    ratio = max(msdr, 1 / msdr)
    way = "small" if msdr > 1 else "large"
    if ratio >= MISMATCH and is_given:
        text = (
            f"The model's variances do not fit the data: in cross-validation they are {figure(ratio, 3)} times too "
            f"{way}. Was the model fitted in the same units, and with the same transform?"
        )
        return [finding(text, follows_from=(FAULT,))]
    independent = min(tried, areas or tried)
    if ratio > TOLERATED_MSDR + MSDR_SAMPLING_ERROR / independent**0.5:
        remedy = "Fit the model again, or try another structure" if is_given else "Look for outliers or a trend"
        text = f"The kriging variances are too {way}: the MSDR is {figure(msdr, 3)}, and should be near 1. {remedy}."
        return [finding(text, follows_from=(FAULT,) if is_given else IN_THE_VALUES)]
    # Real errors have heavier tails than normal ones, so the median ratio of a good map is often half that expected.
    if result.median_sdr * MISMATCH < MEDIAN_SDR * min(msdr, 1) and tried >= FEWEST_FOR_MEDIAN:
        text = (
            f"The MSDR is near 1, but the median ratio is {result.median_sdr:.2f} where 0.455 is expected. A few large "
            "errors inflate the variances everywhere else. Look for outliers, or transform the values."
        )
        return [finding(text, follows_from=IN_THE_VALUES)]
    return []
