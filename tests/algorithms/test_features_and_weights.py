"""Krige points or polygons, and Kriging weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsGeometry, QgsGraduatedSymbolRenderer

from isarithm.geostats import Samples, Search, krige
from support import plain
from support.data import REFERENCE, lattice, meuse_samples, positions, random_survey, read_csv
from support.layers import RD_NEW, box, memory_layer, meuse_raster, point_layer, polygon_layer, projected
from support.qgis_session import error_of, run, run_and_load

MODEL = "0.06 nugget + 0.2 spherical(800); transform=ln"
ZINC = {"FIELD": "zinc", "MODEL": MODEL}
SHAPES = [
    "POLYGON((179200 330200, 179900 330400, 179500 331000, 179200 330200))",
    "POLYGON((180000 331500, 180000 332100, 180600 332100, 180600 331500, 180000 331500),"
    "(180200 331600, 180500 331600, 180500 331900, 180200 331900, 180200 331600))",
    f"MULTIPOLYGON({box(179000, 330000, 179200, 330200)[7:]}, {box(180800, 333000, 181100, 333200)[7:]})",
]


def test_points_in_another_crs_equal_gstat_and_keep_their_attributes(meuse, tmp_path):
    table = read_csv(REFERENCE / "universal.csv")
    rows = (table["case"] == "dist") & (table["max_points"] == 30)
    wkts = [f"POINT({x!r} {y!r})" for x, y in projected(positions(table)[rows], RD_NEW, "EPSG:3035").tolist()]
    targets = memory_layer("Point", [*wkts, None], "EPSG:3035", well=[f"well {number}" for number in range(13)])
    covariates = [meuse_raster(tmp_path, "dist", np.sqrt)]
    result = run(
        "krigefeatures",
        INPUT=meuse,
        TARGETS=targets,
        COVARIATES=covariates,
        MAX_POINTS=30,
        BACK_TRANSFORM=2,
        report=True,
        **ZINC,
    )
    columns = result.table()
    assert columns["well"].tolist() == [f"well {number}" for number in range(13)]
    assert_allclose(columns["predicted"], [*table["prediction"][rows], np.nan], rtol=1e-5)
    assert_allclose(columns["variance"], [*table["variance"][rows], np.nan], rtol=1e-4)
    assert_allclose(columns["upper"] - columns["lower"], 2 * 1.959964 * columns["kriging_se"], rtol=1e-6)
    assert result.layer().crs().authid() == "EPSG:3035"


def test_polygons_equal_gstat_to_its_discretisation(meuse):
    expected = read_csv(REFERENCE / "polygons.csv")
    result = run(
        "krigefeatures",
        INPUT=meuse,
        TARGETS=polygon_layer([*SHAPES, None], id=np.arange(4.0)),
        BACK_TRANSFORM=2,
        **ZINC,
    )
    assert_allclose(result.table()["predicted"], [*expected["prediction"], np.nan], rtol=5e-4)
    assert_allclose(result.table()["variance"], [*expected["variance"], np.nan], rtol=0.005)
    assert "1 feature without an area" in result.notes


@pytest.mark.parametrize("max_points", [0, 25])
@pytest.mark.parametrize("side", [0.01, 30, 100])
@pytest.mark.parametrize(
    "model", [MODEL, "0.02 nugget + 0.0004 linear(ratio=0.5, azimuth=30); transform=ln; trend=quadratic"]
)
def test_a_square_equals_a_block(meuse, model, side, max_points):
    x, y = 179_700.0, 331_100.0
    square = polygon_layer([box(x - side / 2, y - side / 2, x + side / 2, y + side / 2)])
    table = run("krigefeatures", INPUT=meuse, FIELD="zinc", MODEL=model, TARGETS=square, MAX_POINTS=max_points).table()
    block = krige(meuse_samples(), [(x, y)], model, search=Search(max_points), block_size=side)
    assert_allclose([table["predicted"], table["variance"]], block[:2], rtol=5e-4)


@pytest.mark.parametrize(
    "corners",
    [[(100, 100), (900, 700)], [(100, 100), (900, 100), (900, 800)], [(200, 200), (800, 300), (300, 500), (700, 900)]],
    ids=["straight", "L", "zigzag"],
)
def test_a_sliver_equals_its_centre_line(corners):
    xy, values = random_survey()
    model = "0.1 nugget + 1 spherical(300)"
    line = QgsGeometry.fromWkt(f"LINESTRING({', '.join(f'{x} {y}' for x, y in corners)})")
    nodes = np.array([tuple(line.interpolate(line.length() * (step + 0.5) / 1500).asPoint()) for step in range(1500)])
    to_line, ones = plain.gamma(model, xy, nodes).mean(axis=1), np.ones((len(xy), 1))
    solution = np.linalg.solve(np.block([[plain.gamma(model, xy, xy), ones], [ones.T, 0]]), [*to_line, 1])
    variance = solution @ [*to_line, 1] - np.maximum(plain.gamma(model, nodes, nodes), 0.1).mean()
    sliver = polygon_layer([line.buffer(0.01, 2).asWkt()])
    table = run("krigefeatures", INPUT=point_layer(xy, z=values), FIELD="z", MODEL=model, TARGETS=sliver).table()
    assert table["predicted"][0] == pytest.approx(solution[:-1] @ values, abs=2e-3)
    assert table["variance"][0] == pytest.approx(variance, rel=0.01)


def test_a_polygon_larger_than_the_neighbourhood_uses_all_its_samples():
    xy, values = random_survey(400)
    parameters = {"INPUT": point_layer(xy, z=values), "FIELD": "z", "MODEL": "0.1 nugget + 1 spherical(300)"}
    targets = polygon_layer([box(100, 100, 900, 800), box(300, 300, 450, 420)])
    near, every = (run("krigefeatures", TARGETS=targets, MAX_POINTS=most, **parameters).table() for most in (10, 0))
    assert (np.abs(near["predicted"] - every["predicted"]) < 0.3 * every["kriging_se"]).all()
    assert (near["variance"] >= every["variance"]).all()
    assert_allclose(near["variance"], every["variance"], rtol=0.05)


def test_polygons_average_their_covariates_and_load_styled(meuse, tmp_path):
    parameters = {"INPUT": meuse, "COVARIATES": [meuse_raster(tmp_path, "dist", np.sqrt)], "BACK_TRANSFORM": 2, **ZINC}
    parcels = polygon_layer([box(179_400, 330_400, 179_800, 330_800), box(181_000, 330_000, 181_100, 330_100)])
    table = run("krigefeatures", TARGETS=parcels, THRESHOLD=200, **parameters).table()
    cells = run("universalkriging", EXTENT="179400,179800,330400,330800", PIXEL_SIZE=4, **parameters).raster()
    assert_allclose(table["predicted"], [cells.mean(), np.nan], atol=3e-3)
    assert 0 < table["p_exceed"][0] < 1
    layer = run_and_load("krigefeatures", INPUT=meuse, TARGETS=polygon_layer(SHAPES), **ZINC)["zinc: kriged means"]
    assert isinstance(layer.renderer(), QgsGraduatedSymbolRenderer)


def test_targets_far_from_the_samples_are_refused(meuse):
    for targets in (point_layer([(0, 0)]), polygon_layer([box(0, 0, 1, 1)])):
        assert "does not overlap the samples" in error_of("krigefeatures", INPUT=meuse, TARGETS=targets, **ZINC)


@pytest.mark.parametrize("max_points", [0, 9])
def test_weights_equal_the_plain_solution(meuse, max_points):
    samples, target = meuse_samples(), np.array([179_700.0, 331_100.0])
    near = np.sort(plain.neighbours(samples.xy, target, Search(max_points)))
    kriged, variance, (psi,), weights = plain.krige(samples.xy[near], np.log(samples.values[near]), target, MODEL)
    result = run("krigingweights", INPUT=meuse, LOCATION="179700,331100", MAX_POINTS=max_points, report=True, **ZINC)
    assert_allclose(result.table()["weight"], weights, atol=1e-10)
    assert result.table()["zinc"].tolist() == samples.values[near].tolist()
    expected = (np.exp(kriged + variance / 2 - psi), variance, psi)
    assert (result["PREDICTION"], result["VARIANCE"], result["LAGRANGE"]) == pytest.approx(expected)
    assert "Sum of weights" in result.report


def test_weights_of_a_block_match_the_published_variance_and_share_repeats():
    xy = np.concatenate([lattice(4, 40), [(40, 40)]])
    layer = point_layer(xy, z=np.arange(17.0))
    result = run("krigingweights", INPUT=layer, FIELD="z", MODEL="0.004 nugget + 0.016 spherical(426)", BLOCK_SIZE=60)
    weights = result.table()["weight"]
    assert result["VARIANCE"] == pytest.approx(0.000729, rel=0.01)
    assert weights.sum() == pytest.approx(1)
    assert weights[5] == weights[16] == pytest.approx(weights[6] / 2)
    assert result["PREDICTION"] == pytest.approx(
        krige(Samples(xy, np.arange(17)), [(60, 60)], result["MODEL"], block_size=60).prediction[0]
    )


def test_weights_load_labelled(meuse):
    layer = run_and_load("krigingweights", INPUT=meuse, **ZINC)["zinc: kriging weights"]
    assert layer.labelsEnabled()
    assert '"weight"' in layer.labeling().settings().fieldName
    assert "finds too few samples" in error_of("krigingweights", INPUT=meuse, SEARCH_RADIUS=1, **ZINC)
