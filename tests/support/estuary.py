"""A U-shaped estuary, whose two arms lie on either side of a thin peninsula."""

import numpy as np

WATER = [(300, 0), (495, 0), (495, 800), (505, 800), (505, 0), (700, 0), (700, 1000), (300, 1000), (300, 0)]
FRAME = [(-500, -500), (1500, -500), (1500, 1500), (-500, 1500), (-500, -500)]
LAND_WKT = "POLYGON({})".format(", ".join(f"({', '.join(f'{x} {y}' for x, y in ring)})" for ring in (FRAME, WATER)))


def is_water(xy):
    x, y = xy.T
    return (np.abs(x - 500) < 200) & (y > 0) & (y < 1000) & ((np.abs(x - 500) > 5) | (y > 800))


def salinity(xy):
    """It rises along the channel: up the western arm, round the bend, and down the eastern arm."""
    x, y = xy.T
    bend = 800 + 100 * np.arctan2(np.maximum(y - 800, 0), 500 - x)
    return np.where(y > 800, bend, np.where(x < 500, y, 1600 + 100 * np.pi - y)) / 60


def survey(size=150, seed=1, noise=0.2):
    random = np.random.default_rng(seed)
    xy = random.uniform((300, 0), (700, 1000), (2 * size, 2))
    xy = xy[is_water(xy)][:size]
    return xy, salinity(xy) + random.normal(0, noise, size)
