"""What is likely to be a fault: codes for missing data, and values or positions far beyond the rest."""

from __future__ import annotations

import math

import numpy as np

from ..messages.errors import GeostatsError
from ..messages.wording import count, figure
from ..runtime.arrays import Array

LOW_CODES = (-9, -99, -99.9, -999, -999.25, -999.9, -9999, -9999.9, -32768, -99999, -999999)
HIGH_CODES = (999, 999.9, 9999, 9999.9, 99999, 999999)
NO_DATA_SIZE = 1e29  # the NoData values of rasters, which points sampled from them inherit, are 1e30 and beyond
LARGEST = 1e60  # fourth powers of values, and their sums, must stay finite
FAR_OUT = 3.0  # interquartile ranges beyond the quartiles
MOST_FAULTS = 0.1  # as a share of the values; more are a part of the distribution


def missing_codes(values: Array) -> dict[float, Array]:
    """Each code for missing data that stands apart from the other values, with the rows that hold it."""
    # A single-precision field holds a code only to seven digits.
    found = {code: (values == code) | (values == float(np.float32(code))) for code in (*LOW_CODES, *HIGH_CODES)}
    huge = np.abs(values) > NO_DATA_SIZE
    others = values[~np.any([huge, *found.values()], axis=0)]
    if not len(others):
        return {}
    found.update({code: values == code for code in np.unique(values[huge])[:3].tolist()})
    lowest, lower, upper, highest = np.percentile(others, [0, 25, 75, 100]).tolist()

    def stands_apart(code: float) -> bool:
        if code > 0:
            return code - highest > 2 * (highest - lowest)
        return code < lowest and (lowest >= 0 or lowest - code > upper - lower)

    return {code: rows for code, rows in found.items() if rows.any() and stands_apart(code)}


def sentinel_warnings(values: Array) -> list[str]:
    """For the `missing_codes`. One that is too large to compute with is an error."""
    codes = missing_codes(values)
    others = values[~np.any([np.zeros(len(values), bool), *codes.values()], axis=0)]
    warnings = []
    for code, rows in codes.items():
        edge = f"start at {figure(others.min())}" if code < 0 else f"end at {figure(others.max())}"
        warnings.append(
            f"The value {code!r} occurs in {count(int(rows.sum()), 'row')} and stands apart from the others, which "
            f"{edge}. If it marks missing data, set `missing_value` to {code!r}."
        )
        if abs(code) > LARGEST:
            raise GeostatsError(warnings[-1])
    _require_workable_size(values)
    return warnings


def plausible_range(values: Array, scaled: Array) -> tuple[float, float]:
    """Round limits on `values` that leave out the few whose `scaled` forms are far out and swell the variance.

    A limit is infinite where there are none.
    """
    lower, middle, upper = np.percentile(scaled, [25, 50, 75])
    margin, squares = FAR_OUT * (upper - lower), (scaled - middle) ** 2
    low, high = scaled < lower - margin, scaled > upper + margin
    far = low | high
    if not margin or far.mean() > MOST_FAULTS or squares[far].sum() < 0.05 * squares.sum():
        return -math.inf, math.inf
    return (
        _round_between(values[low].max(), values[~far].min()) if low.any() else -math.inf,
        _round_between(values[~far].max(), values[high].min()) if high.any() else math.inf,
    )


def extremes_advice(values: Array, scaled: Array, field: str = "") -> str:
    """How to leave out the values beyond the `plausible_range`, or "" if there are none."""
    low, high = plausible_range(values, scaled)
    beyond = int(((values <= low) | (values >= high)).sum())
    if not beyond:
        return ""
    ends = [(values.min(), "down", low), (values.max(), "up", high)]
    reach = " and ".join(f"{way} to {figure(end)}" for end, way, limit in ends if math.isfinite(limit))
    text = f"{count(beyond, 'value lies', 'values lie')} far beyond the rest, {reach}"
    # Loggers write zeros and negatives when they are idle.
    if low == -math.inf and values.min() < 0 and (values <= 0).mean() < MOST_FAULTS:
        low, text = 0.0, f"{text}, and {count(int((values <= 0).sum()), 'is', 'are')} zero or negative"
    name = '"' + field.replace('"', '""') + '"' if field else "value"
    tests = [f"{name} {sign} {limit:.15g}" for sign, limit in ((">", low), ("<", high)) if math.isfinite(limit)]
    return f"{text}. If these are faults, give the layer the filter {' AND '.join(tests)}."


def _round_between(low: float, high: float) -> float:
    """The number with the fewest digits that lies between the two."""
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 16))
    return next((number for number in rounded if low < number < high), float(middle))


def _require_workable_size(values: Array) -> None:
    size = float(np.abs(values).max(initial=0))
    if size > LARGEST or 0 < size < 1 / LARGEST:
        raise GeostatsError(f"Values of the size {size:.3g} cannot be computed with. Convert them to other units.")


def no_data_warnings(cells: Array) -> list[str]:
    """For a raster's value at either extreme that stands far from the rest, as undeclared NoData does."""
    warnings = []
    for extreme in {float(cells.min()), float(cells.max())} if len(cells) else ():
        others = cells[cells != extreme]
        spread = np.ptp(others) if len(others) else 0.0
        if spread and np.abs(others - extreme).min() > 2 * spread:
            warnings.append(
                f"The value {extreme:g} stands far from all the others, and dominates the variogram. If it marks "
                "missing data, make it the NoData value in the layer's Transparency properties."
            )
    return warnings


def stray_points(xy: Array) -> Array:
    """The rows of the few points, if any, that lie far from all the rest."""
    distances = np.hypot(*(xy - np.median(xy, axis=0)).T)
    most = max(1, len(xy) // 50)
    if len(xy) < 5:
        return np.empty(0, int)
    edge = np.partition(distances, len(xy) - most - 1)[len(xy) - most - 1]
    return np.flatnonzero(distances > 6 * edge) if edge else np.empty(0, int)
