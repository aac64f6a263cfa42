"""One small survey, and the least that each algorithm needs to run on it."""

import re
from functools import cache

import numpy as np
from numpy.testing import assert_allclose
from qgis.core import QgsApplication

from support.data import random_survey
from support.layers import RD_NEW, box, point_layer, polygon_layer
from support.qgis_session import algorithm, error_of, run

_MAPS = ("ordinary", "simple", "block", "universal", "co", "factorial", "indicator", "disjunctive")
GRIDDED = (*(f"{kind}kriging" for kind in _MAPS), "simulate", "trendsurface")
KRIGING = (*GRIDDED[:-1], "crossvalidate", "krigefeatures", "krigingweights")
FITTING = (*KRIGING, "fitlikelihood", "fitcoregionalization")
_EXPLORING = ("describe", "variogram", "variogrammap", "trendsurface", "nestedanalysis")
SAMPLED = (*FITTING, *_EXPLORING, "classify", "principalcomponents", "principalcoordinates")
WITH_TREND = (
    *("universalkriging", "simulate", "trendsurface", "crossvalidate"),
    *("krigefeatures", "fitlikelihood", "variogram", "variogrammap"),
    *("cokriging", "fitcoregionalization", "indicatorkriging"),
)

ORIGIN = np.array([155_000, 463_000])
XY, Z = random_survey(60, seed=3, model="0.1 nugget + 1 spherical(500)")
XY, Z = (XY + ORIGIN).round(2), (Z + 10).round(3)
W = (Z + np.random.default_rng(1).normal(0, 0.5, len(Z))).round(3)
ADDED = ("z", "w", "stage1", "stage2", "x", "y", "fid")  # not results


def model(scale=1.0, metre=1.0):
    return f"{0.1 * scale**2!r} nugget + {scale**2!r} spherical({500 * metre!r})"


def columns(xy=XY, z=Z, w=None):
    """`z`, a related field `w`, and the stages of a nested survey: halves of the area, then their quarters."""
    rows = np.arange(len(xy)) % len(XY)
    cells = (XY[rows] - ORIGIN) // 250
    return {
        "z": z,
        "w": W[rows] if w is None else w,
        "stage1": cells[:, 0] // 2 + 2 * (cells[:, 1] // 2),
        "stage2": cells[:, 0] + 4 * cells[:, 1],
    }


def survey_layer(xy=XY, z=Z, crs=RD_NEW, w=None, name="samples"):
    return point_layer(xy, crs, name, **columns(xy, z, w))


def area_layer(origin=ORIGIN, crs=RD_NEW):
    return polygon_layer([box(*(origin + 100), *(origin + 900))], crs)


def settings(name, scale=1.0, metre=1.0, origin=ORIGIN, crs=RD_NEW, field="z"):
    """The parameters other than INPUT, for values `scale` times as large and lengths of `metre` to the metre."""
    usual = model(scale, metre)
    pair = f"{field}: {usual}\nw: {model(1, metre)}\n{field} x w: {0.7 * scale!r} spherical({500 * metre!r})"
    area = polygon_layer([box(*(origin + 100 * metre), *(origin + 900 * metre))], crs)
    own = {
        "classify": {"CLASSES": 2},
        "cokriging": {"SECONDARY_FIELDS": ["w"], "MODEL": pair},
        "disjunctivekriging": {"THRESHOLD": 10 * scale, "MODEL": model(1, metre) + "; transform=normalscore"},
        "fitcoregionalization": {"STRUCTURES": "spherical", "METHOD": 1},
        "fitlikelihood": {"STRUCTURES": "exponential", "ANISOTROPY": 1},
        "indicatorkriging": {"THRESHOLDS": repr(10 * scale), "MODEL": model(0.5, metre)},
        "infill": {"POINTS_NUMBER": 1},
        "simulate": {"REALIZATIONS": 2},
    }.get(name, {})
    common = {
        "FIELD": field,
        "FIELDS": [field, "w"],
        "STAGE_FIELDS": ["stage1", "stage2"],
        "MODEL": usual,
        "PIXEL_SIZE": 100 * metre,
        "TARGETS": point_layer(origin + metre * np.array([(200, 300), (600, 700)]), crs),
        "AREA": area,
    }
    return {**{key: value for key, value in common.items() if takes(name, key)}, **own}


def registered():
    return [found.name() for found in QgsApplication.processingRegistry().providerById("isarithm").algorithms()]


def takes(name, parameter):
    return algorithm(name).parameterDefinition(parameter) is not None


def run_on(name, layer, **parameters):
    return run(name, **{**settings(name), "INPUT": layer, **parameters})


def error_on(name, layer, pattern, **parameters):
    message = error_of(name, **{**settings(name), "INPUT": layer, **parameters})
    assert re.search(pattern, message), message


def outcome(result):
    """Every number that a run gave, by output. Rows that got no result are left out."""
    found = {}
    for name, value in result.results.items():
        if isinstance(value, (int, float)):
            found[name] = np.array(value)
        elif str(value).endswith(".tif"):
            found[name] = result.raster(name)
        elif name.startswith("OUTPUT") and name not in ("OUTPUT_HTML_FILE", "OUTPUT_MODEL"):
            for column, cells in result.table(name).items():
                if cells.dtype.kind in "fi" and column not in ADDED:
                    found[f"{name}.{column}"] = cells[np.isfinite(cells)]
    return found


@cache
def usual_outcome(name):
    return outcome(run_on(name, survey_layer()))


def assert_same(result, name, any_order=False, but=()):
    """As on the plain survey. `any_order` is for the rows of output layers."""
    found, usual = outcome(result), usual_outcome(name)
    assert usual
    for key in usual.keys() - but:
        pair = [np.sort(each[key]) if any_order and "." in key else each[key] for each in (found, usual)]
        assert_allclose(*pair, 1e-4, 1e-5, err_msg=key)
