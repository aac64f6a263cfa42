"""A map's classes, with their colours and labels. The layer, the report and the print layout share them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....geostats.data.breaks import centred_breaks, round_breaks
from ....geostats.support.arrays import Array
from ....geostats.support.wording import figure
from .palettes import BLANK, CLASSES, DIVERGING, PROBABILITIES, Palette, colour_range

PROBABILITY_BREAKS = (0.05, 0.2, 0.5, 0.8, 0.95)


@dataclass(frozen=True)
class Legend:
    """A class holds its upper break, and the two at the ends are open."""

    breaks: tuple[float, ...]
    palette: Palette
    unit: str = ""
    span: tuple[float, float] = (0.0, 1.0)  # of the values, from which QGIS starts if a user makes other classes
    only: str = ""  # the value of a flat map, which has one class

    @staticmethod
    def of(values: Array, palette: Palette, unit: str = "", breaks: Sequence[float] = ()) -> Legend:
        """With round breaks, unless some are given. For maps that share a scale, pass all their values."""
        if palette == PROBABILITIES:
            return Legend(tuple(sorted(set(breaks or PROBABILITY_BREAKS))), palette, unit)
        known = values[np.isfinite(values)]
        if not breaks and known.size and np.ptp(known) <= 1e-6 * abs(known[0]):
            return Legend(tuple(round_breaks(known)), palette, unit, colour_range(known), figure(float(known[0])))
        if not breaks:
            breaks = centred_breaks(values) if palette == DIVERGING else round_breaks(values) or [0.0]
        low, high = colour_range(values)
        farthest = max(-low, high)
        span = (-farthest, farthest) if palette == DIVERGING else (low, high)
        return Legend(tuple(sorted(set(breaks))), palette, unit, span)

    def blank(self, text: str) -> Legend:
        """One pale class with this label, for a map whose highs and lows mean nothing."""
        return Legend(self.breaks[:1], BLANK, self.unit, self.span, text)

    @property
    def colours(self) -> list[str]:
        stops = np.array([list(bytes.fromhex(colour[1:])) for colour in self.palette])
        places = np.linspace(0, len(stops) - 1, len(self.breaks) + 1)
        places = np.full(2, places.mean()) if self.only else places
        channels = [np.interp(places, np.arange(len(stops)), channel).round() for channel in stops.T]
        return ["#" + bytes(map(int, colour)).hex() for colour in zip(*channels)]

    @property
    def numbers(self) -> list[str]:
        return [break_text(value) for value in self.breaks]

    @property
    def labels(self) -> list[str]:
        numbers = self.numbers
        between = [f"{low} to {high}" for low, high in zip(numbers, numbers[1:])]
        texts = [self.only] if self.only else [f"≤ {numbers[0]}", *between, f"≥ {numbers[-1]}"]
        return texts if self.palette == BLANK else [with_unit(text, self.unit) for text in texts]

    def tops(self, highest: float) -> tuple[float, ...]:
        """The upper end of each class that has a label."""
        return (highest,) if self.only else (*self.breaks, highest)

    def classes(self, values: Array) -> Array:
        """The number of each value's class, masked where there is no value."""
        return np.ma.masked_where(np.isnan(values), np.searchsorted(self.breaks, values))


@dataclass(frozen=True)
class NamedLegend(Legend):
    """For classes that have names and no order, such as soil types. A raster holds each as its code."""

    codes: tuple[int, ...] = ()  # in rising order
    names: tuple[str, ...] = ()

    @staticmethod
    def of_classes(codes: Sequence[int], names: Sequence[str]) -> NamedLegend:
        """The codes must rise."""
        between = tuple((low + high) / 2 for low, high in zip(codes, codes[1:]))
        return NamedLegend(between, CLASSES, span=(codes[0], codes[-1]), codes=tuple(codes), names=tuple(names))

    @property
    def colours(self) -> list[str]:
        return list(self.palette[: len(self.names)])

    @property
    def labels(self) -> list[str]:
        return list(self.names)


class Map(NamedTuple):
    """One band of a raster, as it is to be shown."""

    title: str
    values: Array  # its preview
    legend: Legend
    band: int = 0


def break_text(value: float) -> str:
    """A break or a contour's level, in full."""
    return f"{value + 0.0:,.12g}"


def with_unit(number: str, unit: str) -> str:
    """A unit such as 0.1 mm goes in brackets, or it would run into the number."""
    return f"{number} ({unit})" if unit[:1].isdigit() else f"{number} {unit}".rstrip()


def named_in(name: str, unit: str) -> str:
    """A name with its unit in brackets, unless it has that already.

    >>> named_in("zinc", "mg/kg"), named_in("zinc (mg/kg)", "mg/kg"), named_in("pH", "")
    ('zinc (mg/kg)', 'zinc (mg/kg)', 'pH')
    """
    return f"{name} ({unit})" if unit and f"({unit})" not in name else name


def squared(unit: str) -> str:
    """The unit of a variance."""
    return unit and (f"{unit}²" if unit.isalpha() else f"({unit})²")
