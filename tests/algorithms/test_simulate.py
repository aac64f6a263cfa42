import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from scipy import stats

from support.data import meuse_samples, meuse_table, positions
from support.layers import MEUSE_AREA, MEUSE_GRID, box, meuse_raster, point_layer, polygon_layer, projected
from support.qgis_session import Log, error_of, run, run_and_load

MODEL = "0.05 nugget + 0.59 spherical(900); transform=ln"
ZINC = {"FIELD": "zinc", "MODEL": MODEL, "MASK": MEUSE_AREA, **MEUSE_GRID}
TEMPORARY = "TEMPORARY_OUTPUT"


def test_runs_with_only_its_data(meuse):
    result = run("simulate", INPUT=meuse, FIELD="zinc", PIXEL_SIZE=100)
    assert len(result.raster()) == 100
    assert "It is the fastest method" in result.notes
    assert "No sample is negative" in result.warnings
    assert result["METHOD"] == gdal.Open(result["OUTPUT"]).GetMetadataItem("METHOD")


@pytest.mark.parametrize("method", [1, 2, 3, 4])
def test_every_method_follows_the_seed(meuse, method):
    parameters = {**ZINC, "INPUT": meuse, "PIXEL_SIZE": 120, "METHOD": method, "REALIZATIONS": 2}
    first, again, other = (run("simulate", SEED=seed, **parameters) for seed in (0, 0, 1))
    assert first["METHOD"] == ("sequential", "bands", "lu", "circulant")[method - 1]
    assert_array_equal(first.raster(), again.raster())
    assert np.nanmax(np.abs(first.raster() - other.raster())) > 100


def test_summaries_and_zones_are_those_of_the_bands(meuse):
    boxes = [(179000, 330000, 179800, 331000), (179400, 330400, 181000, 333000), (0, 0, 10, 10)]
    zones = polygon_layer([*(box(*corners) for corners in boxes), None], key=["a", "b", "far", "none"])
    outputs = {"OUTPUT_PROBABILITY": TEMPORARY, "OUTPUT_ZONES": TEMPORARY}
    result = run("simulate", INPUT=meuse, REALIZATIONS=25, THRESHOLD=500, ZONES=zones, report=True, **outputs, **ZINC)
    bands, table = result.raster(), result.table("OUTPUT_ZONES")
    assert np.isfinite(bands).sum() == 25 * 3103
    assert_allclose(result.raster("OUTPUT_MEAN"), bands.mean(axis=0), rtol=1e-6)
    assert_allclose(result.raster("OUTPUT_STANDARD_DEVIATION"), bands.std(axis=0, ddof=1), rtol=1e-5)
    assert_allclose(result.raster("OUTPUT_PROBABILITY"), (bands > 500).mean(axis=0) + 0 * bands[0], rtol=1e-6)
    for row, (left, bottom, right, top) in enumerate(boxes[:2]):
        own = bands[:, (333760 - top) // 40 : (333760 - bottom) // 40, (left - 178440) // 40 : (right - 178440) // 40]
        assert table["sim_area"][row] == 1600 * np.isfinite(own[0]).sum()
        for name, each in (("mean", np.nanmean(own, axis=(1, 2))), ("above", 1600 * (own > 500).sum(axis=(1, 2)))):
            found = [table[name + suffix][row] for suffix in ("", "_p05", "_p50", "_p95")]
            assert_allclose(found, [each.mean(), *np.percentile(each, [5, 50, 95])], rtol=1e-6)
    assert np.isnan(table["mean"][2:]).all()
    assert "1 zone holds no simulated cell" in result.warnings
    assert "only partly simulated" in result.warnings
    assert "are expected to be above 500" in result.report
    assert result.html.count("<img") >= 5


def test_without_the_realizations_the_probability_tends_to_krigings(meuse, tmp_path):
    parameters = {**ZINC, "INPUT": meuse, "THRESHOLD": 500, "PIXEL_SIZE": 120}
    skipped = dict.fromkeys(["OUTPUT", "OUTPUT_MEAN", "OUTPUT_STANDARD_DEVIATION"])
    result = run("simulate", REALIZATIONS=1000, OUTPUT_PROBABILITY=tmp_path / "p.tif", **skipped, **parameters)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["p.qml", "p.tif"]
    assert "OUTPUT" not in result.results
    kriged = run("ordinarykriging", OUTPUT_PROBABILITY=TEMPORARY, **parameters).raster("OUTPUT_PROBABILITY")
    known = np.isfinite(kriged)
    low, high = stats.binom.interval(1 - 0.001 / known.sum(), 1000, kriged[known].clip(1e-9, 1 - 1e-9))
    counts = (1000 * result.raster("OUTPUT_PROBABILITY")[known]).round()
    assert ((low <= counts) & (counts <= high)).all()


def test_a_covariate_and_a_search_tend_to_universal_kriging(meuse, tmp_path):
    distance = meuse_raster(tmp_path, "dist", np.sqrt)
    model = "5000 nugget + 40000 spherical(500)"
    parameters = {"INPUT": meuse, "FIELD": "zinc", "MODEL": model, "COVARIATES": [distance], "SEARCH_RADIUS": 400}
    result, kriged = run("simulate", REALIZATIONS=300, OUTPUT=None, **parameters), run("universalkriging", **parameters)
    errors = (result.raster("OUTPUT_MEAN") - kriged.raster()) / np.sqrt(kriged.raster("OUTPUT_VARIANCE") / 300)
    assert_array_equal(np.isnan(errors), np.isnan(kriged.raster()))
    assert np.nanmax(np.abs(errors)) < stats.norm.isf(0.0005 / 3103)
    assert "too few samples lie within" in result.warnings
    assert "for want of a covariate" in result.notes


def test_normal_scores_with_weights_and_tails(meuse):
    parameters = {**ZINC, "MODEL": "0.1 nugget + 0.9 spherical(300)", "TRANSFORM": 5, "CONDITIONING": 1}
    parameters.update(REALIZATIONS=60, MASK=None, PIXEL_SIZE=80)
    usual, zinc = run("simulate", INPUT=meuse, **parameters), meuse_samples().values
    assert (usual.raster().min(), usual.raster().max()) == (113, 1839)
    assert "declustered in cells of" in usual.notes
    assert "The tails end at 113 and 1839" in usual.notes
    weights = np.where(zinc > 500, 1.0, 4.0)
    layer = point_layer(positions(meuse_table()), zinc=zinc, weight=weights)
    drawn = run("simulate", INPUT=layer, WEIGHT_FIELD="weight", MIN_VALUE=0, MAX_VALUE=3000, **parameters).raster()
    assert 0 <= drawn.min() < 50
    assert 2500 < drawn.max() <= 3000
    shares = (drawn > 500).mean(axis=(1, 2))
    assert abs(shares.mean() - np.average(zinc > 500, weights=weights)) < 4 * stats.sem(shares) + 2 / weights.sum()


def test_a_model_is_fitted_to_the_declustered_scores(meuse):
    parameters = {**ZINC, "INPUT": meuse, "MODEL": "", "TRANSFORM": 5, "REALIZATIONS": 1, "PIXEL_SIZE": 200}
    declustered, equal = run("simulate", report=True, **parameters), run("simulate", DECLUSTER_SIZE=0, **parameters)
    assert declustered["MODEL"] != equal["MODEL"]
    assert "transform=normalscore" in declustered["MODEL"]
    assert "One realization has no standard deviation" in declustered.warnings


def test_unconditional_without_samples():
    model = "1 nugget + 3 spherical(30)"
    result = run("simulate", MODEL=model, MEAN=10, EXTENT="0,400,0,300", PIXEL_SIZE=10, report=True)
    drawn = result.raster()
    assert drawn.shape == (100, 30, 40)
    for each, expected in ((drawn, 10), ((drawn - 10) ** 2, 4)):
        assert abs(each.mean() - expected) < 4 * stats.sem(each.mean(axis=(1, 2)))
    assert not gdal.Open(result["OUTPUT"]).GetProjection()
    assert "unconditional, about a mean of 10" in result.report


def test_without_samples_the_crs_comes_from_the_area():
    corners = projected([(179000, 330000), (180000, 331000)], "EPSG:28992", "EPSG:4326")
    (west, south), (east, north) = corners.tolist()
    for area, code in (
        ({"MASK": MEUSE_AREA}, "28992"),
        ({"EXTENT": f"{west},{east},{south},{north} [EPSG:4326]"}, "32631"),
        ({"MASK": polygon_layer([box(west, south, east, north)], "EPSG:4326")}, "32631"),
        ({"EXTENT": "0,1000,0,1000", "TARGET_CRS": "EPSG:28992"}, "28992"),
    ):
        raster = gdal.Open(run("simulate", MODEL=MODEL, PIXEL_SIZE=100, REALIZATIONS=2, **area)["OUTPUT"])
        assert raster.GetSpatialRef().GetAuthorityCode(None) == code
        assert 10 <= raster.RasterXSize <= 32


def test_layers_load_named_and_styled(meuse):
    outputs = {"OUTPUT_PROBABILITY": TEMPORARY, "OUTPUT_ZONES": TEMPORARY}
    layers = run_and_load("simulate", INPUT=meuse, REALIZATIONS=4, THRESHOLD=500, ZONES=MEUSE_AREA, **outputs, **ZINC)
    assert {name: layer.renderer().type() for name, layer in layers.items()} == {
        "zinc: realization 1 of 4": "singlebandpseudocolor",
        "zinc: mean of 4 realizations": "singlebandpseudocolor",
        "zinc: standard deviation of 4 realizations": "singlebandpseudocolor",
        "Probability of zinc > 500": "singlebandpseudocolor",
        "zinc: simulated zones": "singleSymbol",
    }


def test_cancelling_leaves_nothing(meuse, tmp_path):
    message = error_of("simulate", log=Log(cancel_at=50), INPUT=meuse, OUTPUT=tmp_path / "fields.tif", **ZINC)
    assert "Cancelled" in message
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"METHOD": 3, "PIXEL_SIZE": 10}, "LU simulation takes at most 10,000"),
        ({"PIXEL_SIZE": 0.5}, "a simulation takes at most"),
        ({"REALIZATIONS": 70_000}, "at most 65,535 bands"),
        ({"FIELD": None}, "Choose the FIELD"),
        ({"INPUT": None, "FIELD": None, "MODEL": ""}, "Give samples, or a model"),
        ({"INPUT": None, "FIELD": None, "MASK": None, "EXTENT": None}, "Give an extent or a mask"),
        ({"INPUT": None, "FIELD": None, "MEAN": 500}, "scale of the transform"),
        ({"MODEL": "1 spherical(900)", "TRANSFORM": 5, "MAX_VALUE": 1000}, "run from 113 to 1839"),
        ({"MODEL": "1 spherical(900)", "TRANSFORM": 5, "WEIGHT_FIELD": "om"}, "2 samples have no weight"),
        ({"MIN_VALUE": 5, "MAX_VALUE": 4}, "Swap them"),
        ({"MEAN": 6, "TREND": 1}, "Leave MEAN unset"),
        ({"SEARCH_RADIUS": 0.001}, "No cell has enough samples"),
    ],
)
def test_errors_name_the_way_out(meuse, changes, words):
    assert words in error_of("simulate", **{**ZINC, "INPUT": meuse, "REALIZATIONS": 2, **changes})
