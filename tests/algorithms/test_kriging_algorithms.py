"""Ordinary, simple and block kriging through Processing."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsSingleBandPseudoColorRenderer

from isarithm.geostats import Grid, Model, Search, krige
from support import plain
from support.data import EXAMPLES, REFERENCE, meuse_samples, positions, read_csv
from support.layers import MEUSE_AREA, MEUSE_GRID, box, meuse_cells, point_layer, polygon_layer
from support.qgis_session import Log, error_of, run, run_and_load

SPHERICAL = "0.05 nugget + 0.59 spherical(897)"
ZINC = {"FIELD": "zinc", "MODEL": f"{SPHERICAL}; transform=ln", **MEUSE_GRID}
GRID = Grid.covering((178440, 329600, 181560, 333760), 40)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("ordinarykriging", {"MAX_POINTS": 0}),
        ("ordinarykriging", {"MAX_POINTS": 20}),
        ("ordinarykriging", {"MAX_POINTS": 0, "SEARCH_RADIUS": 350}),
        ("ordinarykriging", {"MAX_POINTS": 8, "SEARCH_RADIUS": 250, "MIN_POINTS": 4}),
        ("simplekriging", {"MAX_POINTS": 20, "MEAN": 5.9}),
    ],
)
def test_rasters_equal_gstat(meuse, name, parameters):
    table = read_csv(REFERENCE / "kriging.csv")
    rows = (table["model"] == SPHERICAL) & (table["max_points"] == parameters["MAX_POINTS"])
    for column, parameter in (("radius", "SEARCH_RADIUS"), ("mean", "MEAN")):
        rows &= np.nan_to_num(table[column]) == parameters.get(parameter, 0)
    assert rows.sum() == 12
    result = run(name, INPUT=meuse, BACK_TRANSFORM=2, **ZINC, **parameters)
    cells = meuse_cells(positions(table)[rows])
    assert_allclose(result.raster()[cells], table["prediction"][rows], rtol=2e-7)
    assert_allclose(result.raster("OUTPUT_VARIANCE")[cells], table["variance"][rows], rtol=2e-7)
    if "SEARCH_RADIUS" in parameters:
        assert f"{np.isnan(result.raster()).sum():,} cells are NoData" in result.warnings


@pytest.mark.parametrize(("option", "sectors"), [(1, 4), (2, 8)])
def test_sectors(meuse, option, sectors):
    result = run("ordinarykriging", INPUT=meuse, BACK_TRANSFORM=2, MAX_POINTS=16, SECTORS=option, **ZINC)
    samples, cells = meuse_samples(), slice(11, None, 397)
    targets = GRID.whole().centres()[cells] + [1e-6, 4e-7]  # off the sectors' edges
    expected = plain.krige_many(samples.xy, np.log(samples.values), targets, SPHERICAL, Search(16, sectors=sectors))
    assert_allclose(result.raster().ravel()[cells], expected[0], rtol=1e-6)


@pytest.mark.parametrize("name", ["ordinarykriging", "simplekriging", "blockkriging"])
def test_runs_with_only_layer_and_field(meuse, name):
    result = run(name, INPUT=meuse, FIELD="zinc", report=True)
    model = Model.parse(result["MODEL"])
    assert model.terms
    assert f"one was fitted: {model}" in result.notes
    assert "Kriging from all samples" in result.notes
    assert "set TRANSFORM to square root" in result.warnings
    assert all(
        text in result.report for text in (str(model), "Cross-validation", "MSDR", "Effective range", "Settings")
    )
    assert result.html.count("data:image/png") == 3
    assert np.isfinite(result.raster()).all()
    assert_array_equal(run(name, INPUT=meuse, FIELD="zinc", MODEL=result["MODEL"]).raster(), result.raster())


@pytest.mark.parametrize(("option", "transform"), [(1, "ln"), (2, "log10")])
def test_transform_parameter_back_transforms(meuse, option, transform):
    result = run("ordinarykriging", INPUT=meuse, FIELD="zinc", TRANSFORM=option, **MEUSE_GRID)
    assert result["MODEL"].endswith(f"; transform={transform}")
    assert_allclose(result.raster(), krige(meuse_samples(), GRID, result["MODEL"]).prediction, rtol=2e-7)
    assert np.median(result.raster()[meuse_cells(meuse_samples().xy)] / meuse_samples().values) == pytest.approx(
        1, abs=0.1
    )


def test_a_parameter_may_not_contradict_the_model(meuse):
    message = error_of("ordinarykriging", INPUT=meuse, TRANSFORM=2, **ZINC)
    assert "transform=ln" in message
    assert "transform=log10" in message


def test_mean_is_on_the_kriged_scale(meuse):
    assert "mean of the transformed values" in error_of("simplekriging", INPUT=meuse, MEAN=470, **ZINC)
    assert "that of the samples is used: 5.88578" in run("simplekriging", INPUT=meuse, **ZINC).notes


def test_blocks(meuse):
    points = run("ordinarykriging", INPUT=meuse, **ZINC)
    pixels = run("blockkriging", INPUT=meuse, **ZINC)
    large = run("blockkriging", INPUT=meuse, BLOCK_SIZE=200, **ZINC)
    assert_allclose(pixels.raster(), krige(meuse_samples(), GRID, ZINC["MODEL"], block_size=40).prediction, rtol=2e-7)
    variances = [result.raster("OUTPUT_VARIANCE").mean() for result in (large, pixels, points)]
    assert variances == sorted(variances)
    # A block's mean in the field's units is the mean of its points, to within the lognormal approximation.
    averaged = np.lib.stride_tricks.sliding_window_view(points.raster(), (5, 5)).mean(axis=(2, 3))
    assert np.mean(large.raster()[2:-2, 2:-2] / averaged) == pytest.approx(1, abs=0.01)


def test_raster_format(meuse, tmp_path):
    result = run("ordinarykriging", INPUT=meuse, **{**ZINC, "EXTENT": "179000,179105,330000,330095", "PIXEL_SIZE": 10})
    dataset = gdal.Open(result["OUTPUT"])
    band = dataset.GetRasterBand(1)
    assert dataset.GetGeoTransform() == (179000, 10, 0, 330095, 0, -10)
    assert (dataset.RasterXSize, dataset.RasterYSize, band.DataType) == (11, 10, gdal.GDT_Float32)
    assert band.GetBlockSize() == [256, 256]
    assert band.GetNoDataValue() is not None
    assert dataset.GetMetadata("IMAGE_STRUCTURE")["COMPRESSION"] == "DEFLATE"
    assert dataset.GetMetadata()["MODEL"] == ZINC["MODEL"]
    assert QgsRasterLayer(result["OUTPUT"]).crs().authid() == "EPSG:28992"


@pytest.mark.parametrize("extension", ["img", "asc", "gpkg", "sdat"])
def test_other_formats_by_extension(meuse, tmp_path, extension):
    parameters = {"INPUT": meuse, "MASK": MEUSE_AREA, **ZINC}
    result = run("ordinarykriging", OUTPUT=tmp_path / f"map.{extension}", **parameters)
    assert_allclose(result.raster(), run("ordinarykriging", **parameters).raster(), rtol=1e-6)
    assert not [name for name in os.listdir(tmp_path) if not name.startswith("map.") or name.endswith(".tif")]


def test_a_format_without_decimals_is_refused(meuse, tmp_path):
    assert '".tif"' in error_of("ordinarykriging", INPUT=meuse, OUTPUT=tmp_path / "map.png", **ZINC)


@pytest.mark.parametrize("max_points", [0, 20])
def test_mask(meuse, max_points):
    parameters = {"INPUT": meuse, "MAX_POINTS": max_points, **ZINC}
    masked, whole = run("ordinarykriging", MASK=MEUSE_AREA, **parameters), run("ordinarykriging", **parameters)
    inside = np.zeros(GRID.shape, bool)
    inside[meuse_cells(positions(read_csv(EXAMPLES / "meuse_grid.csv")))] = True
    assert_array_equal(np.isfinite(masked.raster()), inside)
    assert_allclose(masked.raster()[inside], whole.raster()[inside], rtol=1e-6)


def test_mask_gives_the_extent_and_keeps_holes_across_tiles(meuse):
    ring = "POLYGON((179000 330000, 180200 330000, 180200 331200, 179000 331200, 179000 330000), (179400 330400, 179800 330400, 179800 330800, 179400 330800, 179400 330400))"  # noqa: E501
    values = run("ordinarykriging", INPUT=meuse, FIELD="zinc", MASK=polygon_layer([ring]), PIXEL_SIZE=2).raster()
    assert values.shape == (600, 600)
    assert np.isnan(values[200:400, 200:400]).all()
    assert np.isnan(values).sum() == 200 * 200


def test_a_mask_between_cell_centres_is_an_error(meuse):
    mask = polygon_layer([box(180001, 331001, 180005, 331005)])
    assert "smaller pixel" in error_of("ordinarykriging", INPUT=meuse, MASK=mask, **ZINC)


def test_rasters_load_named_and_styled(meuse):
    layers = run_and_load("ordinarykriging", INPUT=meuse, CLIP=1, **ZINC)
    assert set(layers) == {"zinc: prediction, ordinary kriging", "ln(zinc): variance, ordinary kriging"}
    for layer in layers.values():
        assert isinstance(layer.renderer(), QgsSingleBandPseudoColorRenderer)
    renderer = layers["zinc: prediction, ordinary kriging"].renderer()
    labels = [label for label, _ in renderer.legendSymbologyItems()]
    assert (labels[0], labels[-1][:4]) == ("≤ 200", "≥ 1,")


def test_cancelling_is_prompt_and_leaves_the_old_file(meuse, tmp_path):
    (tmp_path / "map.tif").write_text("the old map")
    log = Log(cancel_at=36)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("ordinarykriging", log, INPUT=meuse, OUTPUT=tmp_path / "map.tif", **{**ZINC, "PIXEL_SIZE": 1})
    assert max(log.percents) < 40
    assert os.listdir(tmp_path) == ["map.tif"]
    assert (tmp_path / "map.tif").read_text() == "the old map"


def test_replacing_a_raster_drops_its_stale_statistics(meuse, tmp_path):
    for name in ("map.tif", "map.tif.aux.xml", "map.qml"):
        (tmp_path / name).write_text("old")
    result = run("ordinarykriging", INPUT=meuse, OUTPUT=tmp_path / "map.tif", **ZINC)
    assert sorted(os.listdir(tmp_path)) == ["map.qml", "map.tif"]
    assert result.raster().shape == GRID.shape


def test_two_outputs_may_not_share_a_file(meuse, tmp_path):
    path = tmp_path / "map.tif"
    assert "its own file" in error_of("ordinarykriging", INPUT=meuse, OUTPUT=path, OUTPUT_VARIANCE=path, **ZINC)
    assert not os.listdir(tmp_path)


def test_a_large_survey_needs_only_its_data():
    random = np.random.default_rng(0)
    xy = random.uniform(0, 1000, (4000, 2))
    layer = point_layer(xy, z=np.sin(xy[:, 0] / 80) + random.normal(0, 0.1, 4000))
    result = run("ordinarykriging", INPUT=layer, FIELD="z", EXTENT="0,1000,0,1000", PIXEL_SIZE=10)
    assert "all samples, solved in" in result.notes
    assert np.abs(result.raster() - np.sin(np.arange(5, 1000, 10) / 80)).mean() < 0.08  # the mean size of the noise
