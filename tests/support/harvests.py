"""Simulated harvests, with faults whose records are known."""

from dataclasses import dataclass

import numpy as np

ORIGIN = np.array([155_000, 463_000])


@dataclass
class Harvest:
    xy: np.ndarray
    values: np.ndarray
    fault: np.ndarray  # the kind, or ""
    track: np.ndarray
    times: np.ndarray
    cut_at: np.ndarray  # where the crop of each record grew
    truth: object  # the yield at any positions


def yield_field(random, scale=35):
    waves, phases = random.normal(0, 1 / scale, (2, 60)), random.uniform(0, 7, 60)
    return lambda xy: 8 + 1.3 * np.cos((xy - ORIGIN) @ waves + phases).sum(axis=1) / 30**0.5


def harvest(
    seed=0, passes=24, length=300, swath=9, step=2, scatter=0.03, noise=0.05, delay=0, faults=True, angle=25, bend=0
):
    """Up and down a field, with a record each second. `scatter` is the error of positions, and `bend` curves passes."""
    random = np.random.default_rng(seed)
    truth, parts = yield_field(random), []
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    lines = [(swath * number, "") for number in range(passes)]
    if faults:
        lines += [(swath * (passes - 0.5), "harvested twice"), (swath * 3.1, "harvested twice")]

    def placed(along, across):
        across = across + bend * np.sin(along / 60)
        return ORIGIN + np.column_stack([along * cosine - across * sine, along * sine + across * cosine])

    for number, (across, kind) in enumerate(lines):
        size = int(length / step * (0.5 if kind else 1))
        speed = step * (1 + 0.06 * np.sin(np.arange(size) / 20 + random.uniform(0, 7)))
        factor = np.full(size, 0.5 if kind else 1.0) * random.normal(1, 0.03)
        fault = np.full(size, kind, object)
        if faults:
            at = random.integers(20, size - 25)
            if number % 4 == 1:
                speed[at : at + 8], factor[at : at + 8], fault[at : at + 8] = 0, random.uniform(0.1, 3, 8), "still"
            if number % 4 == 3:
                speed[at : at + 4], factor[at : at + 4], fault[at : at + 4] = 0.45 * step, 1.8, "speed"
            filling, emptying = random.integers(4, 8), random.integers(2, 4)
            factor[:filling] *= np.linspace(0.2, 0.85, filling)
            factor[-emptying:] *= np.linspace(0.75, 0.3, emptying)
            fault[:filling] = fault[-emptying:] = "ends"
        along = np.cumsum(speed) + random.uniform(0, step)
        earlier = np.interp(np.arange(size) - delay, [-100, *range(size)], [along[0] - 100 * step, *along])
        along, earlier = (length - along, length - earlier) if number % 2 else (along, earlier)
        across += random.normal(0, 0.02 * swath)
        parts.append((placed(along, across), placed(earlier, across), factor, fault, np.full(size, number)))

    xy, cut_at, factor, fault, track = map(np.concatenate, zip(*parts))
    values = truth(cut_at) * factor * random.normal(1, noise, len(xy))
    xy = xy + random.normal(0, scatter, xy.shape)
    if faults:
        rows = random.choice(np.flatnonzero(fault == ""), (6, len(xy) // 200), replace=False)
        values[rows[0]], values[rows[1]], values[rows[2]] = np.nan, 0, -3
        values[rows[3]] *= random.uniform(3, 9, rows.shape[1])
        values[rows[4]] *= random.choice([0.5, 1.5], rows.shape[1])
        xy[rows[5]] += random.choice([-1, 1], (rows.shape[1], 2)) * random.uniform(500, 900, (rows.shape[1], 2))
        for some, kind in zip(rows, ("empty", "zero", "negative", "global", "local", "outside")):
            fault[some] = kind
    return Harvest(xy, values, fault, track, np.arange(len(xy)) + 20.0 * track, cut_at, truth)
