"""Samples on the kriged scale, for the methods that can take barriers and censored values."""

from __future__ import annotations

from dataclasses import replace

from ..messages.errors import GeostatsError
from .fitted_to import NEEDS_BARRIERS, FittedTo
from .indicators import indicators
from .samples import Samples
from .scales import Scale
from .transforms import on_kriged_scale

NEEDS_HISTOGRAM = (
    "Normal scores and the Box-Cox exponent come from the whole histogram, and censored values hide its lower part. "
    "Set `transform` to ln or square root, or choose another `below_limit`."
)


def prepared(samples: Samples, fitted_to: FittedTo) -> tuple[Samples, Scale, FittedTo]:
    """As `on_kriged_scale`, and `fitted_to` says which distances the samples have.

    Censored values become limits on the kriged scale. An indicator has none left.
    """
    if samples.space is not None:
        fitted_to = replace(fitted_to, distance="path")
    elif fitted_to.distance:
        raise GeostatsError(NEEDS_BARRIERS)
    from_histogram = fitted_to.transform in ("normalscore", "boxcox") and fitted_to.exponent is None
    if samples.censored is not None and from_histogram:
        raise GeostatsError(NEEDS_HISTOGRAM)
    scaled, scale, fitted_to = on_kriged_scale(samples, fitted_to)
    if samples.censored is not None and fitted_to.threshold is not None:
        scaled = scaled.completed(indicators(samples, fitted_to.threshold))
    return scaled, scale, fitted_to
