"""Covariates in fields, validation points, and plans from samples in place of a model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from isarithm.geostats import Model
from support.every_algorithm import ORIGIN, XY, W, Z, area_layer, model
from support.layers import box, point_layer, polygon_layer, projected, write_raster
from support.qgis_session import error_of, run

KEPT, ASIDE = slice(45), slice(45, None)
SOIL = np.array(["clay", "sand", "peat"])[np.arange(len(XY)) % 3]


def layer(rows, **columns):
    return point_layer(XY[rows], **{"z": Z[rows], "w": W[rows], "soil": SOIL[rows].tolist(), **columns})


def plain_kriging(drift, values=Z):
    """Of the points set aside, from the others."""
    gamma = Model.parse(model()).semivariance(np.linalg.norm(XY[:, None] - XY, axis=2))
    drift = np.column_stack([np.ones(len(XY)), *drift])
    matrix = np.block([[gamma[KEPT, KEPT], drift[KEPT]], [drift[KEPT].T, np.zeros((drift.shape[1],) * 2)]])
    sides = np.vstack([gamma[KEPT, ASIDE], drift[ASIDE].T])
    weights = np.linalg.solve(matrix, sides)
    return values[KEPT] @ weights[KEPT], (weights * sides).sum(axis=0)


def test_fields_of_numbers_and_of_words_are_drifts():
    given = {"INPUT": layer(KEPT), "FIELD": "z", "MODEL": model(), "COVARIATE_FIELDS": ["w", "soil"]}
    expected = plain_kriging([W, SOIL == "sand", SOIL == "peat"])
    as_text = layer(ASIDE, w=[f"{value:.4f}".replace(".", ",") for value in W[ASIDE]])
    for table in (
        run("krigefeatures", TARGETS=as_text, **given).table(),
        run("crossvalidate", VALIDATION=layer(ASIDE), **given).table(),
    ):
        assert_allclose([table["predicted"], table["variance"]], expected, 1e-6)
    whole = run("crossvalidate", **{**given, "INPUT": layer(slice(46))}).table()
    assert whole["predicted"][45] == pytest.approx(expected[0][0])


def test_a_polygon_takes_its_field_beside_a_raster(tmp_path):
    east = np.tile(np.arange(100) * 10 + 5.0, (100, 1))
    raster = write_raster(tmp_path / "east.tif", east, ORIGIN[0], ORIGIN[1] + 1000, 10)
    squares = polygon_layer([box(*(xy - 0.01), *(xy + 0.01)) for xy in XY[ASIDE]], w=W[ASIDE])
    given = {"INPUT": layer(KEPT), "FIELD": "z", "MODEL": model(), "COVARIATE_FIELDS": ["w"], "COVARIATES": [raster]}
    found = [run("krigefeatures", TARGETS=each, **given).table()["predicted"] for each in (squares, layer(ASIDE))]
    assert_allclose(*found, 1e-3)


def test_missing_covariates_are_named():
    given = {"INPUT": layer(KEPT), "FIELD": "z", "MODEL": model(), "COVARIATE_FIELDS": ["w"]}
    assert "TARGETS must have every field" in error_of("krigefeatures", TARGETS=point_layer(XY[ASIDE]), **given)
    result = run("krigefeatures", TARGETS=layer(ASIDE, w=[-9999.0, *W[46:].tolist()]), MISSING_VALUE=-9999, **given)
    assert np.isnan(result.table()["predicted"]).tolist() == [True] + [False] * 14
    assert 'Skipped 1 target where the covariate "w"' in result.warnings
    assert "explain itself" in error_of("crossvalidate", **{**given, "COVARIATE_FIELDS": ["z"]})


def test_validation_points_are_scored_on_the_kriged_scale():
    degrees = projected(XY[ASIDE], "EPSG:28992", "EPSG:4326")
    aside = point_layer(degrees, "EPSG:4326", z=Z[ASIDE])
    result = run("crossvalidate", INPUT=layer(KEPT), FIELD="z", MODEL=model(), TRANSFORM=1, VALIDATION=aside)
    logs = np.log(Z)
    predicted, variance = plain_kriging([], logs)

    def score(observed, mean, deviation):
        below = integrate.quad(lambda x: stats.norm.cdf(x, mean, deviation) ** 2, -np.inf, observed)[0]
        return below + integrate.quad(lambda x: stats.norm.sf(x, mean, deviation) ** 2, observed, np.inf)[0]

    weights = np.linalg.norm(XY[ASIDE, None] - XY[KEPT], axis=2) ** -2.0
    expected = {
        "CRPS": np.mean(list(map(score, logs[ASIDE], predicted, variance**0.5))),
        "RMSE": np.mean((logs[ASIDE] - predicted) ** 2) ** 0.5,
        "RMSE_IDW": np.mean((logs[ASIDE] - weights @ logs[KEPT] / weights.sum(axis=1)) ** 2) ** 0.5,
        "RMSE_MEAN": np.mean((logs[ASIDE] - logs[KEPT].mean()) ** 2) ** 0.5,
    }
    assert {name: result[name] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_validation_points_on_samples_are_not_scored():
    given = {"INPUT": layer(KEPT), "FIELD": "z", "MODEL": model()}
    assert "lies on a sample" in error_of("crossvalidate", VALIDATION=layer(KEPT), **given)
    assert "In VALIDATION" in error_of("crossvalidate", VALIDATION=point_layer(XY[ASIDE]), **given)
    result = run("crossvalidate", VALIDATION=layer(slice(43, None)), **given)
    assert "2 validation points at a sample's position" in result.warnings
    assert_allclose(result.table()["predicted"], [np.nan, np.nan, *plain_kriging([])[0]], 1e-6)


@pytest.mark.parametrize(("name", "output"), [("optimalspacing", "SPACING"), ("infill", "VARIANCE_AFTER")])
def test_plans_take_samples_in_place_of_a_model(name, output):
    given = {"AREA": area_layer(), "INPUT": layer(KEPT), "PIXEL_SIZE": 100, "POINTS_NUMBER": 9}
    fitted = run("crossvalidate", INPUT=layer(KEPT), FIELD="z", TRANSFORM=1)["MODEL"]
    result = run(name, FIELD="z", TRANSFORM=1, **given)
    assert result["MODEL"] == fitted
    assert result[output] == pytest.approx(run(name, MODEL=fitted, **given)[output], rel=1e-3)
    assert "give INPUT and FIELD" in error_of(name, **given)
