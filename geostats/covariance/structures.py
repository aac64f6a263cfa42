"""The authorised variogram structures, each as a covariance of distance.

Every function takes distances `h`, which it may overwrite, and writes `sill` times its correlation to `out`.
Unbounded structures write minus their semivariance. Working in place keeps the hot loops free of temporaries.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..runtime.arrays import Array
from ..runtime.lazy import special

# (h, out, sill, distance parameter, shape parameter)
Covariance = Callable[[Array, Array, float, float, float], None]


@dataclass(frozen=True)
class Shape:
    """A structure's extra parameter, with the values that keep the model valid."""

    name: str
    highest: float
    highest_allowed: bool
    search_range: tuple[float, float]


@dataclass(frozen=True)
class Structure:
    name: str
    covariance: Covariance
    bounded: bool = True
    compact: bool = False  # exactly zero beyond the distance parameter
    smooth: bool = False  # can be so flat at the origin that systems need a nugget
    shape: Shape | None = None


def _polynomial(*coefficients: float) -> Covariance:
    """1 + Σ coefficient·rᵏ for k = 1, 2, … up to r = 1, and zero beyond."""

    def covariance(h: Array, out: Array, sill: float, a: float, _: float) -> None:
        np.minimum(h, a, out=h)
        np.multiply(h, sill * coefficients[-1] / a ** len(coefficients), out=out)
        for power in range(len(coefficients) - 1, 0, -1):
            if coefficients[power - 1]:
                out += sill * coefficients[power - 1] / a**power
            out *= h
        out += sill

    return covariance


def _circular(h: Array, out: Array, sill: float, a: float, _: float) -> None:
    h /= a
    np.minimum(h, 1.0, out=h)
    np.arccos(h, out=out)
    out -= h * np.sqrt(1 - h * h)
    out *= sill * 2 / math.pi


def _exponential(h: Array, out: Array, sill: float, a: float, _: float) -> None:
    h *= -1 / a
    np.exp(h, out=out)
    out *= sill


def _gaussian(h: Array, out: Array, sill: float, a: float, _: float) -> None:
    h *= h
    _exponential(h, out, sill, a * a, 0.0)


def _stable(h: Array, out: Array, sill: float, a: float, exponent: float) -> None:
    np.power(h, exponent, out=h)
    _exponential(h, out, sill, a**exponent, 0.0)


def _matern(h: Array, out: Array, sill: float, a: float, smoothness: float) -> None:
    h /= a
    if smoothness in (0.5, 1.5, 2.5):  # closed forms, a hundred times faster than the Bessel function
        np.exp(np.negative(h, out=out), out=out)
        if smoothness == 2.5:
            h += h * h / 3
        if smoothness > 0.5:
            h += 1
            out *= h
    else:
        origin = h < 10 ** (-250 / max(smoothness, 1.0))  # the Bessel function overflows below this
        h[origin] = 1.0
        out[...] = special.k1(h) if smoothness == 1 else special.kv(smoothness, h)
        out *= np.power(np.minimum(h, 1e4, out=h), smoothness, out=h)
        out *= 2 ** (1 - smoothness) / math.gamma(smoothness)
        out[origin] = 1.0
    out *= sill


def _whittle(h: Array, out: Array, sill: float, a: float, _: float) -> None:
    _matern(h, out, sill, a, 1.0)


def _sinc(h: Array, out: Array, sill: float, a: float, _: float) -> None:
    np.multiply(np.sinc(h / (math.pi * a)), sill, out=out)


def _j0(h: Array, out: Array, sill: float, a: float, _: float) -> None:
    h /= a
    special.j0(h, out=out)
    out *= sill


def _linear(h: Array, out: Array, slope: float, _: float, __: float) -> None:
    np.multiply(h, -slope, out=out)


def _power(h: Array, out: Array, slope: float, _: float, exponent: float) -> None:
    np.power(h, exponent, out=out)
    out *= -slope


STRUCTURES = {
    structure.name: structure
    for structure in (
        Structure("spherical", _polynomial(-1.5, 0, 0.5), compact=True),
        Structure("circular", _circular, compact=True),
        Structure("pentaspherical", _polynomial(-15 / 8, 0, 5 / 4, 0, -3 / 8), compact=True),
        Structure("cubic", _polynomial(0, -7, 35 / 4, 0, -7 / 2, 0, 3 / 4), compact=True, smooth=True),
        Structure("exponential", _exponential),
        Structure("gaussian", _gaussian, smooth=True),
        Structure("stable", _stable, smooth=True, shape=Shape("exponent", 2.0, True, (0.2, 1.95))),
        Structure("matern", _matern, smooth=True, shape=Shape("smoothness", 20.0, True, (0.1, 5.0))),
        Structure("whittle", _whittle, smooth=True),
        Structure("sinc", _sinc, smooth=True),
        Structure("j0", _j0, smooth=True),
        Structure("linear", _linear, bounded=False),
        Structure("power", _power, bounded=False, smooth=True, shape=Shape("exponent", 2.0, False, (0.05, 1.95))),
    )
}

# Distances around barriers are those of a space of many dimensions, where only these are valid.
ANY_DIMENSION = ("exponential", "gaussian", "stable", "matern", "whittle", "linear", "power")
