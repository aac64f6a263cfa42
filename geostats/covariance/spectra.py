"""How each structure's variance is spread over frequencies, for a distance parameter and a sill of 1."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..messages.errors import GeostatsError
from ..runtime.arrays import Array
from ..runtime.lazy import fft, special

BINS = 2**16
STEP = 0.004  # of the logarithm of the frequency

# Each compact structure is a kernel convolved with itself in some dimension, so that its density over the logarithm of
# the frequency is J(r/2)² / r^power. These are the dimension, the order of J and the power.
_KERNELS = {"circular": (2, 1.0, 0), "spherical": (3, 1.5, 0), "pentaspherical": (5, 2.5, 0), "cubic": (3, 2.5, 2)}
_ONE_FREQUENCY = {"j0": 2, "sinc": 3}  # with their dimensions
_MATERN = {"exponential": 0.5, "whittle": 1.0}


class Spectrum(NamedTuple):
    """Waves whose directions are uniform in `dimension` dimensions, of which the map is a plane."""

    dimension: int
    frequencies: Array  # radians per unit length
    variances: Array
    above: float = 0.0  # the variance at higher frequencies
    below: float = 0.0  # and at lower ones, if it is finite
    slope: float = 0.0  # the variance of the gradient of those lower waves, along any axis


def spectrum(structure: str, shape: float | None, lowest: float, highest: float) -> Spectrum:
    """The bins between two frequencies, and the sums of the rest."""
    if structure in ("linear", "power"):
        return _power_spectrum(shape or 1.0, lowest, highest)
    dimension, frequencies, variances = _whole_spectrum(structure, shape or 0.0)
    low, high = frequencies < lowest, frequencies > highest
    kept = ~(low | high) & (variances > 0)
    slope = float((variances[low] * frequencies[low] ** 2).sum()) / dimension
    above, below = float(variances[high].sum()), float(variances[low].sum())
    return Spectrum(dimension, frequencies[kept], variances[kept], above, below, slope)


def _whole_spectrum(structure: str, shape: float) -> tuple[int, Array, Array]:
    if structure in _ONE_FREQUENCY:
        return _ONE_FREQUENCY[structure], np.ones(1), np.ones(1)
    logs = (np.arange(BINS) - BINS // 2) * STEP
    dimension = 2
    if structure in _KERNELS:
        dimension, order, power = _KERNELS[structure]
        logs = logs[np.abs(logs) < 30]
        half = np.exp(logs) / 2
        # The bins are too wide for the later oscillations, which are replaced by their mean.
        density = np.where(half < 100, special.jv(order, np.minimum(half, 100)) ** 2, 1 / (math.pi * half))
        density /= half**power
    elif structure == "gaussian" or (structure == "stable" and shape == 2):
        density = np.exp(2 * logs - np.exp(2 * logs) / 4)
    elif structure == "stable":
        density = _stable_density(shape)
    elif structure == "matern" or structure in _MATERN:
        density = np.exp(2 * logs - (_MATERN.get(structure, shape) + 1) * np.logaddexp(0, 2 * logs))
    else:
        raise GeostatsError(f"Turning bands cannot simulate the {structure} structure. Choose another method.")
    return dimension, np.exp(logs), density / density.sum()


def _stable_density(exponent: float) -> Array:
    """The density has no closed form, but the moments E rˢ have. At imaginary s they are its Fourier transform."""
    s = -2j * math.pi * np.arange(BINS // 2 + 1) / (BINS * STEP)
    gamma = special.loggamma
    moments = np.exp(s * math.log(2) + gamma(1 + s / 2) + gamma(1 - s / exponent) - gamma(1 - s / 2))
    density = fft.fftshift(fft.irfft(moments, BINS))
    return np.where(density > 1e-13 * density.max(), density, 0.0)


def _power_spectrum(exponent: float, lowest: float, highest: float) -> Spectrum:
    factor = 2**exponent * math.gamma(1 + exponent / 2) / math.gamma(1 - exponent / 2)
    edges = np.geomspace(lowest, highest, math.ceil(math.log(highest / lowest) / STEP))
    beyond = factor * edges**-exponent
    slope = factor * exponent * lowest ** (2 - exponent) / (2 * (2 - exponent))
    return Spectrum(2, np.sqrt(edges[1:] * edges[:-1]), -np.diff(beyond), float(beyond[-1]), 0.0, slope)
