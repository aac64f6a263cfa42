"""Directions, transforms, the variogram map, the raster variogram and folds through Processing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException
from scipy import ndimage, stats

from isarithm.geostats import FittedTo, Model, Samples, experimental_variogram
from support.data import REFERENCE, lattice, meuse_samples, meuse_table, positions, random_survey, read_csv
from support.layers import RD_NEW, box, point_layer, polygon_layer, projected, write_raster
from support.qgis_session import Log, error_of, run, run_and_load

MODEL = "0.05 nugget + 0.59 spherical(897); transform=ln"


@pytest.mark.parametrize(
    ("case", "parameters", "statement"),
    [
        ("directions", {"TRANSFORM": 1, "DIRECTIONS": "0°, 45; 90 315"}, "transform=ln"),
        ("trend", {"TRANSFORM": 1, "TREND": 1}, "transform=ln; trend=linear"),
        ("indicator", {"THRESHOLD": 500}, "threshold=500"),
    ],
)
def test_variogram_equals_gstat_and_the_model_says_what_it_is_of(meuse, case, parameters, statement):
    reference = read_csv(REFERENCE / "variograms.csv")
    result = run("variogram", INPUT=meuse, FIELD="zinc", LAG_WIDTH=170.3, MAX_LAG=1362.4, **parameters)
    assert_allclose(result.table()["semivariance"], reference["semivariance"][reference["case"] == case])
    assert run("fitvariogram", INPUT=result.layer(), STRUCTURES="spherical")["MODEL"].endswith(statement)


@pytest.mark.parametrize(("option", "estimator"), [(1, "cressie-hawkins"), (2, "dowd"), (3, "genton")])
def test_estimators(meuse, option, estimator):
    expected = experimental_variogram(meuse_samples(), estimator=estimator).semivariance
    assert_allclose(run("variogram", INPUT=meuse, FIELD="zinc", ESTIMATOR=option).table()["semivariance"], expected)


@pytest.mark.parametrize(
    ("option", "transform", "statement"),
    [
        (1, np.log, "ln"),
        (2, np.log10, "log10"),
        (3, np.sqrt, "sqrt"),
        (4, lambda z: stats.boxcox(z, -0.273), "boxcox(-0.273)"),
        (5, lambda z: stats.norm.ppf((stats.rankdata(z) - 0.5) / len(z)), "normalscore"),
    ],
)
def test_each_transform_from_variogram_to_map(meuse, option, transform, statement):
    inputs, table = {"INPUT": meuse, "FIELD": "zinc"}, meuse_table()
    values = transform(table["zinc"])
    assert run("describe", TRANSFORM=option, **inputs)["VARIANCE"] == pytest.approx(values.var(ddof=1))
    variogram = run("variogram", TRANSFORM=option, **inputs)
    expected = experimental_variogram(Samples(positions(table), values))
    assert_allclose(variogram.table()["semivariance"], expected.semivariance)
    model = run("fitvariogram", INPUT=variogram.layer(), STRUCTURES="spherical")["MODEL"]
    assert model.endswith(f"transform={statement}")
    assert_allclose(run("crossvalidate", MODEL=model, **inputs).table()["observed"], values, atol=1e-12)
    for name, parameters in (("ordinarykriging", {"MODEL": model}), ("trendsurface", {"TRANSFORM": option})):
        assert 150 < np.median(run(name, PIXEL_SIZE=200, **parameters, **inputs).raster()) < 800


def test_directional_reports_and_fit(meuse):
    table = run("variogram", INPUT=meuse, FIELD="zinc", TRANSFORM=1, DIRECTIONS="0 45 90 135", report=True)
    assert all(words in table.report for words in ("Variogram cloud", "correlogram", "sample variance", "22.5°"))
    fit = run("fitvariogram", INPUT=table.layer(), STRUCTURES="spherical, nonparametric", report=True)
    assert Model.parse(fit["MODEL"]).is_anisotropic
    assert all(name in fit.report for name in ("spherical (zonal)", "nonparametric (geometric)"))
    assert "azimuth" not in run("fitvariogram", INPUT=table.layer(), ANISOTROPY=1)["MODEL"]


def test_warnings_and_errors_of_the_variogram(meuse):
    inputs = {"INPUT": meuse, "FIELD": "zinc"}
    assert "no effect without DIRECTIONS" in run("variogram", TOLERANCE=10, **inputs).warnings
    assert "decimal comma" in run("variogram", DIRECTIONS="0,90", **inputs).warnings
    assert "fewer than 30 pairs" in run("variogram", LAG_WIDTH=5, **inputs).warnings
    assert "many values are tied" in run("variogram", THRESHOLD=1000, ESTIMATOR=2, **inputs).warnings
    assert "steepens" not in run("variogram", TRANSFORM=1, DIRECTIONS="45", **inputs).warnings
    assert '"north" is not a number' in error_of("variogram", DIRECTIONS="north", **inputs)
    xy, values = random_survey(200)
    sloping = {"INPUT": point_layer(xy, z=values + xy[:, 0] / 70), "FIELD": "z"}
    assert "steepens" in run("variogram", **sloping).warnings
    assert "steepens" not in run("variogram", TREND=1, **sloping).warnings
    assert "only rounding" in run("variogram", INPUT=point_layer(xy, z=xy @ [2, 3]), FIELD="z", TREND=1).warnings
    noise = point_layer(xy, z=np.random.default_rng(0).normal(size=200))
    assert "no spatial dependence" in run("variogrammap", INPUT=noise, FIELD="z").warnings


def test_variogram_map_finds_the_anisotropy():
    xy, values = random_survey(700, 1, "0.05 nugget + 1 spherical(300, minor=100, azimuth=60)")
    result = run("variogrammap", INPUT=point_layer(xy, z=values), FIELD="z", LAG_WIDTH=25, MAX_LAG=300, report=True)
    assert (result["AZIMUTH"], result["RATIO"]) == (pytest.approx(60, abs=8), pytest.approx(1 / 3, abs=0.1))
    cells = result.raster()
    assert_allclose(cells, cells[::-1, ::-1])
    assert cells[10, 15] < 0.7 * cells[10, 9]  # east-north-east against west-north-west
    assert result.layer().extent().toString(1) == "-312.5,-312.5 : 312.5,312.5"
    assert "rose diagram" in result.report


def test_variogram_map_of_a_transect_has_no_ellipse():
    layer = point_layer([(k, 0) for k in range(40)], z=np.sin(np.arange(40) / 3))
    result = run("variogrammap", INPUT=layer, FIELD="z", report=True)
    assert result["AZIMUTH"] is None and "too few directions" in result.warnings
    assert "z: variogram map" in run_and_load("variogrammap", INPUT=layer, FIELD="z")


def smooth_image(side):
    return ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(side, side)), 2)


@pytest.mark.parametrize("mask_crs", [RD_NEW, "EPSG:4326"])
def test_raster_variogram_with_gaps_and_a_mask(tmp_path, mask_crs):
    values = smooth_image(30)
    values[10:14, 5:20] = np.nan
    raster = write_raster(tmp_path / "image.tif", values, 180_000, 331_000, 10)
    corners = np.array([(180_020, 330_950), (180_275, 330_950), (180_020, 330_695), (180_020, 330_950)])
    outline = ", ".join(f"{x!r} {y!r}" for x, y in projected(corners, RD_NEW, mask_crs).tolist())
    mask = polygon_layer([f"POLYGON(({outline}))"], mask_crs)
    result = run("rastervariogram", INPUT=raster, MASK=mask, LAG_WIDTH=10, MAX_LAG=100, DIRECTIONS="30 120")
    down, across = np.indices(values.shape)
    values[(down < 5) | (across < 2) | (down + across > 31)] = np.nan
    points = Samples(lattice(30, 10) * [1, -1], values.ravel())
    expected = experimental_variogram(points, FittedTo(), 10, 100, directions=[30, 120])
    assert_allclose(
        [result.table()[name] for name in ("semivariance", "pairs")], [expected.semivariance, expected.pairs]
    )
    assert f"Using {len(points)} cells" in result.notes


def test_raster_in_degrees_is_measured_in_metres(tmp_path):
    raster = write_raster(tmp_path / "image.tif", smooth_image(40), 9, 60, 1e-4, "EPSG:4326")
    result = run("rastervariogram", INPUT=raster, DIRECTIONS="0 90", TOLERANCE=1, LAG_WIDTH=1)
    table = result.table()
    assert [table["lag"][table["azimuth"] == a][0] for a in (0, 90)] == pytest.approx([11.14, 5.58], rel=2e-3)


def test_raster_variogram_plans_a_survey_and_explains_bad_input(tmp_path):
    values = smooth_image(150)
    raster = write_raster(tmp_path / "image.tif", values, 0, 1500, 10)
    result = run("rastervariogram", INPUT=raster, report=True)
    # Smoothing noise by 2 cells gives a Gaussian covariance with a distance parameter of 4.
    assert float(result.report.split("range is about ")[1].split(". ")[0]) == pytest.approx(40 * 3**0.5, rel=0.1)
    assert not result.warnings
    assert "BAND cannot be 2" in error_of("rastervariogram", INPUT=raster, BAND=2)
    assert "does not overlap" in error_of("rastervariogram", INPUT=raster, MASK=polygon_layer([box(-9, 0, -1, 9)]))
    values[:9] = -999
    assert "-999 stands far" in run("rastervariogram", INPUT=write_raster(tmp_path / "b.tif", values, 0, 0, 1)).warnings


def test_folds_and_baselines(meuse):
    inputs = {"INPUT": meuse, "FIELD": "zinc", "MODEL": MODEL}
    singly, random = (run("crossvalidate", METHOD=method, **inputs) for method in (0, 1))
    spatial = run("crossvalidate", METHOD=2, FOLDS=5, report=True, **inputs)
    assert singly["RMSE"] < singly["RMSE_IDW"] < singly["RMSE_MEAN"]
    assert singly["RMSE_IDW"] == pytest.approx(0.5138, abs=1e-4)  # gstat's krige.cv without a model
    assert random["RMSE"] == pytest.approx(singly["RMSE"], rel=0.1) and spatial["RMSE"] > 1.2 * singly["RMSE"]
    assert set(spatial.table()["fold"]) == {1, 2, 3, 4, 5}
    assert all(
        words in spatial.report for words in ("by area into 5 folds", "Inverse distance weighting", "Plain mean")
    )
    assert (
        run("crossvalidate", METHOD=1, **inputs)["MSE"]
        == random["MSE"]
        != run("crossvalidate", METHOD=1, SEED=2, **inputs)["MSE"]
    )
    assert run("crossvalidate", METHOD=1, FOLDS=999, **inputs)["MSE"] == singly["MSE"]


@pytest.mark.parametrize("name", ["describe", "trendsurface", "variogram", "variogrammap"])
def test_cancelling_leaves_no_output(meuse, tmp_path, name):
    output = tmp_path / ("out.gpkg" if name in ("describe", "variogram") else "out.tif")
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(name, Log(cancel_at=30), INPUT=meuse, FIELD="zinc", OUTPUT=output)
    assert not list(tmp_path.iterdir())
