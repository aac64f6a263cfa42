"""Variogram, Fit variogram model and Cross-validate through Processing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsGraduatedSymbolRenderer

from isarithm.geostats import Model
from support.data import REFERENCE, meuse_table, positions, read_csv, shared_file
from support.layers import MEUSE_GRID, memory_layer, point_layer, table_layer
from support.qgis_session import error_of, run, run_and_load


def test_brooms_barn_from_layer_to_model():
    data, published = (read_csv(shared_file(f"brooms_barn{name}.csv")) for name in ("", "_variogram"))
    layer = point_layer(positions(data), None, K=data["K"])
    variogram = run("variogram", INPUT=layer, FIELD="K", TRANSFORM=2, MISSING_VALUE=-9, LAG_WIDTH=40, MAX_LAG=800)
    assert variogram.table()["pairs"].tolist() == published["pairs"].tolist()
    assert_allclose(variogram.table()["semivariance"], published["semivariance"], atol=5e-6)
    fit = run("fitvariogram", INPUT=variogram.layer(), WEIGHTS=1, MAX_LAG=560)
    assert (fit["NUGGET"], fit["SILL"], fit["RANGE"]) == pytest.approx((0.004535, 0.019775, 426), rel=0.005)
    assert fit["MODEL"].endswith("; transform=log10")


@pytest.mark.parametrize("extension", ["gpkg", "csv", "dbf", "xlsx", "geojson"])
def test_saved_table_and_model_file_carry_the_transform(meuse, tmp_path, extension):
    table = run(
        "variogram", INPUT=meuse, FIELD="zinc", TRANSFORM=1, OUTPUT=tmp_path / f"table.{extension}", report=True
    )
    assert "Pairs" in table.report
    fit = run("fitvariogram", INPUT=table["OUTPUT"], OUTPUT_MODEL=tmp_path / "model.txt", report=True)
    model = Model.parse(fit["MODEL"])
    assert model.fitted_to.transform == "ln"
    assert (fit["NUGGET"], fit["SILL"], fit["RANGE"]) == pytest.approx((0.05066, 0.64127, 897.0), rel=2e-4)
    assert all(name in fit.report for name in ("exponential", "gaussian", "AIC"))
    lines = (tmp_path / "model.txt").read_text().splitlines()
    assert (lines[0], lines[-1]) == ("# Isarithm model, format 1", fit["MODEL"])
    kriged = run("ordinarykriging", INPUT=meuse, FIELD="zinc", MODEL=fit["OUTPUT_MODEL"], **MEUSE_GRID)
    assert kriged["MODEL"] == fit["MODEL"]


def test_typed_table():
    lag = np.arange(1.0, 9) * 50
    gamma = Model.parse("1 nugget + 4 exponential(120)").semivariance(lag)
    typed = table_layer(
        a=[*lag.tolist(), None], b=[*(f"{g:.8f}".replace(".", ",") for g in gamma), ""], c=[99.0] * 8 + [None]
    )
    fit = run("fitvariogram", INPUT=typed)
    assert fit["MODEL"] == "1 nugget + 4 exponential(120)"
    assert fit["RANGE"] == pytest.approx(120 * np.log(20))
    unbounded = run("fitvariogram", INPUT=typed, STRUCTURES="power", NUGGET=0.5)
    assert (unbounded["NUGGET"], unbounded["SILL"], unbounded["RANGE"]) == (0.5, None, None)


def test_bad_tables():
    assert "needs the columns" in error_of("fitvariogram", INPUT=table_layer(lag=[1.0], pairs=[2.0]))
    assert "negative" in error_of("fitvariogram", INPUT=table_layer(a=[1.0, 2.0], b=[-1.0, 1.0], c=[5.0, 5.0]))


@pytest.mark.parametrize("max_points", [0, 20])
def test_cross_validation_equals_gstat(meuse, max_points):
    model = "0.05 nugget + 0.59 spherical(897); transform=ln"
    result = run("crossvalidate", INPUT=meuse, FIELD="zinc", MODEL=model, MAX_POINTS=max_points, report=True)
    expected, table = read_csv(REFERENCE / "validation.csv"), result.table()
    error = np.log(meuse_table()["zinc"]) - expected[f"predicted_{max_points}"]
    ratios = error**2 / expected[f"variance_{max_points}"]
    assert_allclose(table["error"], error, atol=1e-9)
    assert_allclose(table["std_error"] ** 2, ratios, atol=1e-8)
    assert_allclose(np.exp(table["observed"]), table["zinc"])
    figures = [
        error.mean(),
        np.mean(error**2),
        np.mean(error**2) ** 0.5,
        ratios.mean(),
        np.median(ratios),
        np.mean(ratios < 3.8415),
    ]
    assert [result[name] for name in ("ME", "MSE", "RMSE", "MSDR", "MEDSDR", "COVERAGE")] == pytest.approx(
        figures, abs=1e-8
    )
    assert "Each of 155 samples" in result.report


def test_cross_validation_keeps_every_feature_and_field():
    table = meuse_table()
    xy, zinc = positions(table)[[0, 0, *range(1, 60)]], [*table["zinc"][:60].tolist(), None]
    result = run("crossvalidate", INPUT=point_layer(xy, zinc=zinc, error=np.arange(61.0)), FIELD="zinc")
    columns = result.table()
    assert columns["error"].tolist() == list(range(61))
    assert columns["observed"][0] == columns["observed"][1] == (zinc[0] + zinc[1]) / 2
    assert np.isnan(columns["error_2"]).tolist() == [False] * 60 + [True]
    assert 'the new one is "error_2"' in result.notes


def test_cross_validation_of_multipoints_has_a_row_for_each_point():
    wkts = [f"MULTIPOINT(({i} {i * i % 7}), ({i + 0.5} {i * 3 % 5}))" for i in range(12)]
    layer = memory_layer("MultiPoint", wkts, z=np.arange(12.0))
    assert (
        run("crossvalidate", INPUT=layer, FIELD="z", MODEL="1 linear").table()["observed"].tolist()
        == np.repeat(np.arange(12), 2).tolist()
    )


def test_cross_validation_loads_named_and_styled(meuse):
    layer = run_and_load("crossvalidate", INPUT=meuse, FIELD="zinc", TRANSFORM=1)["ln(zinc): cross-validation"]
    assert isinstance(layer.renderer(), QgsGraduatedSymbolRenderer)
    assert layer.renderer().classAttribute() == "std_error"
