"""A known field, recorded up and down straight passes that run east and west, each with an error of its own."""

from typing import Callable, NamedTuple

import numpy as np
from scipy import signal


class Swaths(NamedTuple):
    xy: np.ndarray
    values: np.ndarray
    passes: np.ndarray
    truth: Callable

    def inside(self, count):
        return np.random.default_rng(9).uniform(self.xy.min(axis=0), self.xy.max(axis=0), (count, 2))


def swaths(passes, length, step=2.0, width=9.0, pass_error=0.7, persistence=150.0, noise=0.3, stretch=1.0, seed=0):
    """The field has a variance of 1 and a range of about 100, which is `stretch` times longer across the passes."""
    random = np.random.default_rng(seed)
    waves = (
        random.normal(0, 1 / 60, (2, 300)) / np.sqrt(random.chisquare(3, 300) / 3) * [[stretch**0.5], [stretch**-0.5]]
    )
    phases = random.uniform(0, 2 * np.pi, 300)

    def truth(xy):
        return np.concatenate([np.cos(part @ waves + phases).sum(axis=1) for part in np.array_split(xy, 20)]) / 150**0.5

    size, link = int(length / step), np.exp(-step / persistence)
    number = np.arange(passes).repeat(size)
    along = step * (np.tile(np.arange(size), passes) + random.random(passes)[number])
    xy = np.column_stack([np.where(number % 2, length - along, along), width * number])
    shocks = random.normal(size=(passes, size)) * np.append(1, np.full(size - 1, (1 - link**2) ** 0.5))
    errors = pass_error * signal.lfilter([1], [1, -link], shocks).ravel()
    return Swaths(xy, truth(xy) + errors + random.normal(0, noise, len(xy)), number, truth)
