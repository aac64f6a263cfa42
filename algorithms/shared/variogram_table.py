"""The variogram table: its parameters, and how it is written and read back."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...geostats.arrays import Array
from ...geostats.column import parse_list, read_column
from ...geostats.errors import GeostatsError
from ...geostats.model.fitted_to import FittedTo
from ...geostats.model.text import format_settings, parse_settings
from ...geostats.transforms import on_kriged_scale
from ...geostats.trend import Trend
from ...geostats.variogram.directions import Directions
from ...geostats.variogram.table import Variogram
from ...geostats.wording import count, quoted
from . import parameters
from .feature_writer import write_table
from .features import features, plain_cells
from .job import Job
from .survey import Survey, asked_fitted_to

# What a column may be called, in lower case. DBF files cut names to ten letters.
_NAMES = {
    "lag": ("lag", "distance", "dist", "h"),
    "semivariance": ("semivariance", "semivarian", "gamma"),
    "pairs": ("pairs", "np", "count"),
}
_AZIMUTH_NAMES = ("azimuth", "direction", "dir.hor")


def lag_parameters(unset_width: str = "a 15th of the maximum lag, or the step of a grid or transect") -> list[Any]:
    return [
        parameters.length("LAG_WIDTH", "Lag width", f"The width of each distance class. Unset: {unset_width}."),
        parameters.length("MAX_LAG", "Maximum lag", "Unset: a third of the diagonal of the sampled area."),
    ]


def direction_parameters() -> list[Any]:
    return [
        parameters.text(
            "DIRECTIONS",
            "Directions (empty: all together)",
            "Azimuths in degrees clockwise from north, such as 0 45 90 135. Each gets its own variogram.",
        ),
        *parameters.advanced(
            parameters.number(
                "TOLERANCE",
                "Angular tolerance (degrees)",
                "How far to either side of a direction a pair may point. 0 takes only the exact rows or diagonals of "
                "a grid. Unset: half the smallest angle between the directions, and at most 22.5.",
                low=0,
                high=90,
            ),
            parameters.length("BANDWIDTH", "Bandwidth", "How far to either side of a direction a pair may reach."),
        ),
    ]


def read_directions(job: Job) -> Directions | None:
    azimuths = parse_list(job.text("DIRECTIONS").replace("°", " "), "directions") if job.has("DIRECTIONS") else []
    if not azimuths:
        job.warn(*(f"{name} has no effect without DIRECTIONS." for name in ("TOLERANCE", "BANDWIDTH") if job.has(name)))
        return None
    directions = Directions.of(azimuths, job.number("TOLERANCE"), job.number("BANDWIDTH"))
    if re.search(r"\d,\d\d", job.text("DIRECTIONS")):
        job.warn(
            "A comma in DIRECTIONS was read as a decimal comma. To give several azimuths, put spaces between them."
        )
    if len(directions.azimuths) < len(azimuths):
        job.note("Equal and opposite azimuths give the same variogram, so each is computed once.")
    job.note(f"The directions are {directions}.")
    return directions


def variogram_fitted_to(job: Job, survey: Survey) -> FittedTo:
    """What the parameters say of the transform, the trend and the threshold, checked against the samples."""
    fitted_to = asked_fitted_to(job, job.number("THRESHOLD"))
    if fitted_to.offset and not fitted_to.is_transformed:
        job.warn("OFFSET has no effect without a transform.")
        fitted_to = replace(fitted_to, offset=None)
    fitted_to = on_kriged_scale(survey.samples, fitted_to)[2]
    Trend.of(survey.samples, fitted_to.degree, survey.covariates.names)  # fails here, where the rasters have names
    if fitted_to.exponent is not None:
        job.note(f"The Box-Cox exponent was estimated as {fitted_to.exponent:g}.")
    return fitted_to


def write_variogram(job: Job, variogram: Variogram, name: str = "OUTPUT") -> None:
    write_table(
        job,
        name,
        {
            "lag": variogram.lag,
            "semivariance": variogram.semivariance,
            # As a real number, since a large survey has more pairs than an integer field can count.
            "pairs": variogram.pairs.astype(np.int64 if variogram.pairs.max() < 2**31 else float),
            "azimuth": variogram.azimuth,
            "fitted_to": ["; ".join(format_settings(variogram.fitted_to))] * len(variogram),
        },
    )


def read_variogram(job: Job, name: str = "INPUT") -> Variogram:
    """A table that `write_variogram` wrote, or one typed with lag, semivariance and pairs as its first columns."""
    source = job.source(name)
    headers = [header.strip("\ufeff \"'").lower() for header in source.fields().names()]
    rows = [plain_cells(feature.attributes()) for feature in features(source, progress=job.progress(0, 0.05))]
    rows = [row for row in rows if any(str(cell or "").strip() for cell in row)]

    def numbers(index: int) -> Array:
        column = read_column([row[index] for row in rows], source.fields().names()[index])
        job.warn(*column.warnings)
        return column.values

    lag, semivariance, pairs = map(numbers, _main_columns(job, headers))
    turned = next((headers.index(name) for name in _AZIMUTH_NAMES if name in headers), None)
    azimuth = np.full(len(rows), np.nan) if turned is None else numbers(turned)
    for label, values in (("lag", lag), ("semivariance", semivariance), ("number of pairs", pairs)):
        if (values < 0).any():
            raise GeostatsError(f"The table has a negative {label} ({np.nanmin(values):g}). Is it a variogram table?")
    usable = (lag > 0) & (pairs > 0) & np.isfinite(semivariance)
    if not usable.any():
        raise GeostatsError("The table has no row with a lag, a semivariance and pairs. Make one with Variogram.")
    if not usable.all():
        job.note(f"Skipped {count(int((~usable).sum()), 'row')} with a missing number, a lag of zero or no pairs.")
    return Variogram(lag, semivariance, pairs, azimuth, _fitted_to(headers, rows)).rows(usable)


def _main_columns(job: Job, headers: list[str]) -> list[int]:
    words = [re.split(r"[\s(\[]", header)[0] for header in headers]
    named = [next((words.index(name) for name in names if name in words), -1) for names in _NAMES.values()]
    if min(named) >= 0:
        return named
    first = [index for index, header in enumerate(headers) if header != "fid"][:3]
    if len(first) < 3 or any(found not in (-1, place) for found, place in zip(named, first)):
        raise GeostatsError(
            f"The table needs the columns lag, semivariance and pairs, but it has {quoted(headers[:10])}. "
            "Name them so, or make the table with Variogram."
        )
    job.note(f"Read the columns {quoted(headers[index] for index in first)} as lag, semivariance and pairs.")
    return first


def _fitted_to(headers: list[str], rows: list[list[object]]) -> FittedTo:
    if "fitted_to" not in headers:
        return FittedTo()
    statements = {parse_settings(str(row[headers.index("fitted_to")] or "")) for row in rows} - {FittedTo()}
    if len(statements) > 1:
        raise GeostatsError(
            "The table's rows differ in their fitted_to column, so they are not one variogram. Filter it."
        )
    return statements.pop() if statements else FittedTo()
