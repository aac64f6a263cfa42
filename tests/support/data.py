"""Data sets and simulated fields."""

import csv
import gzip
from pathlib import Path

import numpy as np
import pytest

from isarithm.geostats import Model, Samples

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
REFERENCE = ROOT / "tests" / "reference"


def shared_file(name):
    """A public data set that is not part of the project. The test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{name}")
    return path


def read_csv(path):
    """Columns by name: numbers where all are, else text."""

    with (gzip.open if str(path).endswith(".gz") else open)(path, "rt", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    columns = {}
    for name, cells in zip(header, zip(*rows)):
        try:
            columns[name] = np.array([float("nan" if cell in ("", "NA") else cell) for cell in cells])
        except ValueError:
            columns[name] = np.array(cells)
    return columns


def positions(table, x="x", y="y"):
    return np.column_stack([table[x], table[y]])


def meuse_table():
    return read_csv(EXAMPLES / "meuse.csv")


def meuse_samples(field="zinc"):
    table = meuse_table()
    return Samples(positions(table), table[field])


def brooms_barn_samples():
    table = read_csv(shared_file("brooms_barn.csv"))
    known = table["K"] != -9
    return Samples(positions(table)[known], table["K"][known])


def lattice(side, spacing=1.0):
    return spacing * np.array([(column, row) for row in range(side) for column in range(side)], float)


def gaussian_fields(xy, model, seed, fields=1):
    """(field, point): exact draws from a bounded model, with mean zero."""
    model = Model.parse(model)
    dx, dy = np.moveaxis(xy[:, None] - xy, -1, 0)
    covariance = model.sill - model.semivariance(np.hypot(dx, dy), np.degrees(np.arctan2(dx, dy)))
    factor = np.linalg.cholesky(covariance + 1e-10 * model.sill * np.eye(len(xy)))
    return np.random.default_rng(seed).normal(size=(fields, len(xy))) @ factor.T


def random_survey(size=80, seed=0, model="0.1 nugget + 1 spherical(300)", side=1000.0):
    xy = np.random.default_rng(seed).uniform(0, side, (size, 2))
    return xy, gaussian_fields(xy, model, seed + 1000)[0]
