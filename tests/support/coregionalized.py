"""Several variables: the Meuse case of tests/reference/cokriging.R, simulated fields and a plain solution."""

import numpy as np

from isarithm.geostats import Model, Samples
from isarithm.geostats.covariance.coregionalization import Coregionalization
from isarithm.geostats.data.cosamples import CoSamples
from support import plain
from support.data import meuse_table, positions

_LONG = "exponential(700, minor=350, azimuth=40)"
MEUSE_MODEL = f"""zinc: 0.05 nugget + 0.2 spherical(400) + 0.4 {_LONG}; transform=ln
copper: 90 nugget + 200 spherical(400) + 350 {_LONG}
elev: 0.4 nugget + 0.3 spherical(400) + 0.6 {_LONG}
zinc x copper: 1.2 nugget + 5 spherical(400) + 10 {_LONG}
zinc x elev: -0.04 nugget - 0.15 spherical(400) - 0.3 {_LONG}
copper x elev: -1 nugget - 4 spherical(400) - 8 {_LONG}"""
_ROW = np.arange(155)
LAYOUTS = {
    "same": (_ROW >= 0, _ROW >= 0, _ROW >= 0),
    "partly": (_ROW % 3 == 0, _ROW >= 0, _ROW % 2 == 0),
    "apart": (_ROW % 3 == 0, _ROW % 3 == 1, _ROW % 3 == 2),
}
TWO = """a: 0.2 nugget + 0.8 spherical(300)
b: 10 nugget + 90 spherical(300)
a x b: -0.5 nugget - 7.2 spherical(300)"""


def meuse_cosamples(layout="same"):
    table, names = meuse_table(), ("zinc", "copper", "elev")
    return CoSamples(names, [Samples(positions(table)[k], table[n][k]) for n, k in zip(names, LAYOUTS[layout])])


def gamma(model, first, first_variable, second, second_variable):
    dx, dy = np.moveaxis(first[:, None] - second, -1, 0)
    units = unit_semivariances(model, np.hypot(dx, dy), np.degrees(np.arctan2(dx, dy)))
    return (units * model.sills[:, first_variable[:, None], second_variable]).sum(axis=0)


def simulated(text, sites, seed):
    """An exact draw from a bounded model, with each variable at its own `sites`."""
    model = Coregionalization.parse(text)
    xy, variable = np.concatenate(sites), np.repeat(np.arange(len(sites)), list(map(len, sites)))
    covariance = model.sills.sum(axis=0)[variable[:, None], variable] - gamma(model, xy, variable, xy, variable)
    values = np.linalg.cholesky(covariance) @ np.random.default_rng(seed).normal(size=len(xy))
    return CoSamples(model.names, [Samples(at, values[variable == index]) for index, at in enumerate(sites)])


def cokrige(sites, values, model, target, search):
    """Prediction, variance and the first multiplier, from the semivariance form."""
    near = [plain.neighbours(xy, target, search) for xy in sites]
    if len(near[0]) < max(1, search.min_points):
        return np.full(3, np.nan)
    xy, z = (np.concatenate([whole[some] for whole, some in zip(part, near)]) for part in (sites, values))
    variable = np.repeat(np.arange(len(near)), list(map(len, near)))
    drift = (variable[:, None] == np.unique(variable)).astype(float)
    size = drift.shape[1]
    matrix = np.block([[gamma(model, xy, variable, xy, variable), drift], [drift.T, np.zeros((size, size))]])
    right = np.append(gamma(model, xy, variable, np.array([target]), np.array([0])), np.eye(size)[0])
    solution = np.linalg.solve(matrix, right)
    return np.array([solution[: len(z)] @ z, solution @ right, solution[len(z)]])


def unit_semivariances(model, lag, azimuth=0.0):
    """(1 + structure, lag): what each matrix of sills is multiplied by."""
    parts = [Model(1.0), *(Model(0.0, (term,)) for term in model.structures)]
    return np.array([part.semivariance(lag, azimuth) for part in parts])
