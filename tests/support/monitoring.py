"""A simulated monitoring network, and plain space-time kriging of it."""

import json

import numpy as np

MODEL = (
    "0.1 nugget + 1 exponential(120) + 0.4 drifting(80, days=300) + 0.2 site + 0.15 site(days=200) + "
    "0.3 level(days=100)"
)


def covariance(first, second, smooth=False):
    """Under MODEL, between rows of (x, y, day). The `smooth` field lacks the nugget and the sites' own parts."""
    h = np.linalg.norm(first[:, None, :2] - second[:, :2], axis=2)
    u = np.abs(first[:, None, 2] - second[:, 2])
    shared = np.exp(-h / 120) + 0.4 * np.exp(-h / 80 - u / 300) + 0.3 * np.exp(-u / 100)
    return shared if smooth else shared + (h == 0) * (0.2 + 0.15 * np.exp(-u / 200) + 0.1 * (u == 0))


def network(sites=14, rounds=6, seed=0):
    """The visits as (x, y, day), of which a fifth were missed, and values drawn from MODEL."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 300, (sites, 2)).round(1)
    days = np.cumsum(random.integers(40, 140, rounds))
    visits = np.array([(*place, day) for day in days for place in xy if random.random() < 0.8])
    return visits, 10 + np.linalg.cholesky(covariance(visits, visits)) @ random.standard_normal(len(visits))


def plain_kriging(visits, values, targets, smooth=False):
    """The predictions, and the covariances of their errors."""
    matrix = np.block([[covariance(visits, visits), np.ones((len(visits), 1))], [np.ones(len(visits)), 0]])
    right = np.vstack([covariance(visits, targets, smooth), np.ones(len(targets))])
    weights = np.linalg.solve(matrix, right)
    return values @ weights[:-1], covariance(targets, targets, smooth) - right.T @ weights


def on_days(xy, *days):
    """The same places on each day in turn."""
    return np.array([(*place, day) for day in days for place in xy])


def monitoring_file(folder):
    """For runs that need a path: a small network within the Meuse area."""
    features = [
        {
            "type": "Feature",
            "properties": {"z": value, "date": str(np.datetime64("2020-01-01") + np.timedelta64(int(day), "D"))},
            "geometry": {"type": "Point", "coordinates": [179_000 + 4 * x, 330_500 + 4 * y]},
        }
        for (x, y, day), value in zip(*(each.tolist() for each in network(sites=10, rounds=3)))
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:28992"}}
    path = folder / "wells.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return str(path)
