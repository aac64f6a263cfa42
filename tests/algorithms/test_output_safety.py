"""No output destroys other data, leaves a stale map on the screen, or is thrown away."""

import os
import re
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, Qt

from support.data import EXAMPLES
from support.every_algorithm import ORIGIN, XY, Z, error_on, model, run_on, settings, survey_layer
from support.layers import read_columns, read_raster, save_style_within, write_raster
from support.outputs import layers_in, saved
from support.qgis_session import Log, algorithm, error_of, run, run_and_load
from support.toolbox import IDS, data_inputs


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def refused_at_once(name, layer, pattern, folder, **parameters):
    before, log = contents(folder), Log()
    error_on(name, layer, pattern, log=log, **parameters)
    assert not log.percents
    assert contents(folder) == before


@pytest.mark.parametrize("names", [["farm"], ["samples"], ["samples", "farm", "describe"]])
@pytest.mark.parametrize("output", ["farm.gpkg", "farm", "link.gpkg"])
def test_features_are_added_to_the_geopackage_of_the_samples(tmp_path, names, output):
    path = tmp_path / "farm.gpkg"
    source = saved(path, *names)
    (tmp_path / "link.gpkg").symlink_to(path)
    before, new = layers_in(path), "describe_2" if "describe" in names else "describe"
    result = run_on("describe", source, OUTPUT=tmp_path / output)
    assert layers_in(path) == {**before, new: result.layer().fields().names()[1:]}
    assert result.table()["observed"].tolist() == read_columns(QgsVectorLayer(source))["z"].tolist() == Z.tolist()
    assert f'as the layer "{new}"' in result.notes


@pytest.mark.parametrize("extension", ["gpkg", "sqlite"])
def test_an_added_layer_is_the_one_loaded_and_a_cancelled_run_adds_none(tmp_path, extension):
    path = tmp_path / f"farm.{extension}"
    saved(path, "farm", "roads")
    error_on("describe", survey_layer(), "Cancelled", log=Log(cancel_at=50), OUTPUT=path)
    assert set(layers_in(path)) == {"farm", "roads"}
    (layer,) = run_and_load("describe", INPUT=survey_layer(), FIELD="z", OUTPUT=path).values()
    assert read_columns(layer)["observed"].tolist() == Z.tolist()
    assert set(layers_in(path)) == {"farm", "roads", "describe"}


@pytest.mark.parametrize("holds", ["nothing", "a raster", "a loaded layer"])
def test_other_geopackages_take_a_layer_and_keep_their_own(tmp_path, holds):
    path = tmp_path / "farm.gpkg"
    if holds == "nothing":
        gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    elif holds == "a raster":
        before = run_on("ordinarykriging", survey_layer(), OUTPUT=tmp_path / "map.gpkg").raster()
        (tmp_path / "map.gpkg").rename(path)
    else:
        loaded = QgsProject.instance().addMapLayer(QgsVectorLayer(saved(path, "samples")))
        read_columns(loaded)
    assert run_on("describe", survey_layer(), OUTPUT=path).table()["observed"].tolist() == Z.tolist()
    if holds == "a raster":
        assert_array_equal(read_raster(path), before)
    elif holds == "a loaded layer":
        assert read_columns(loaded)["z"].tolist() == Z.tolist()


def test_an_earlier_output_is_replaced_and_its_saved_style_kept(tmp_path):
    path = tmp_path / "out-1.gpkg"
    for _ in range(2):
        assert run_on("describe", survey_layer(), OUTPUT=path)["OUTPUT"] == str(path)
    save_style_within(QgsVectorLayer(str(path)))
    result = run_on("describe", survey_layer(z=Z + 1), OUTPUT=path)
    assert set(layers_in(path)) == {"out-1", "layer_styles"}
    assert_allclose(result.table()["observed"], Z + 1)


@pytest.mark.parametrize("address", ["ogr:dbname='{}' table=\"{}\" (geom)", "{}|layername={}"])
def test_a_named_layer_is_written_unless_it_is_an_input(tmp_path, address):
    path = tmp_path / "farm.gpkg"
    source = saved(path, "samples", "old")
    refused_at_once("describe", source, "replace the layer.*INPUT", tmp_path, OUTPUT=address.format(path, "Samples"))
    run_on("describe", source, OUTPUT=address.format(path, "old"))
    assert {name: "observed" in fields for name, fields in layers_in(path).items()} == {"samples": False, "old": True}


def test_a_raster_does_not_replace_a_geopackage(tmp_path):
    source = saved(tmp_path / "farm.gpkg", "samples")
    refused_at_once("ordinarykriging", source, "from which INPUT is read", tmp_path, OUTPUT=tmp_path / "farm.gpkg")
    refused_at_once("ordinarykriging", survey_layer(), 'such as "samples"', tmp_path, OUTPUT=tmp_path / "farm.gpkg")
    for _ in range(2):
        run_on("ordinarykriging", source, OUTPUT=tmp_path / "map.gpkg")


@pytest.mark.parametrize(
    ("name", "file", "output"),
    [("describe", "a.shp", "a.shp"), ("variogram", "a.shp", "a.dbf"), ("ordinarykriging", "a.shp", "a.asc")],
)
def test_no_part_of_an_input_is_replaced(tmp_path, name, file, output):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(saved(tmp_path / file), "samples"))
    layer.selectAll()
    for given in (layer, layer.source(), QgsProcessingFeatureSourceDefinition(layer.id(), True)):
        refused_at_once(name, given, "INPUT is read", tmp_path, OUTPUT=QgsProperty.fromValue(str(tmp_path / output)))


def test_tables_behind_a_layer_covariates_and_model_files_are_inputs_too(tmp_path):
    table = shutil.copy(EXAMPLES / "meuse.csv", tmp_path)
    text = QgsVectorLayer(f"{Path(table).as_uri()}?xField=x&yField=y&crs=EPSG:28992", "text", "delimitedtext")
    for source in (shutil.copy(EXAMPLES / "meuse.vrt", tmp_path), text):
        refused_at_once("variogram", source, "meuse.csv.*INPUT is read", tmp_path, FIELD="zinc", OUTPUT=table)
    raster = write_raster(tmp_path / "height.tif", np.eye(10), ORIGIN[0], ORIGIN[1] + 1000, 100)
    refused_at_once("universalkriging", survey_layer(), "COVARIATES is", tmp_path, COVARIATES=[raster], OUTPUT=raster)
    file = tmp_path / "model.txt"
    file.write_text(model())
    refused_at_once("ordinarykriging", survey_layer(), "MODEL is read", tmp_path, MODEL=file, OUTPUT_HTML_FILE=file)


@pytest.mark.parametrize("source", ['"1">height.tif', '"0">GTIFF_DIR:1:{}/height.tif'])
def test_a_raster_behind_nested_vrts_is_an_input(tmp_path, source):
    raster = write_raster(tmp_path / "height.tif", np.eye(10), ORIGIN[0], ORIGIN[1] + 1000, 100)
    inner, middle, outer = (str(tmp_path / f"{name}.vrt") for name in ("inner", "middle", "outer"))
    gdal.BuildVRT(inner, [raster])
    Path(inner).write_text(Path(inner).read_text().replace('"1">height.tif', source.format(tmp_path)))
    gdal.Warp(middle, inner, format="VRT")
    gdal.BuildVRT(outer, [middle])
    refused_at_once("universalkriging", survey_layer(), "COVARIATES is", tmp_path, COVARIATES=[outer], OUTPUT=raster)


@pytest.mark.parametrize("file", ["a.shp", "a.geojson"])
def test_features_behind_nested_vrts_are_an_input(tmp_path, file):
    source = saved(tmp_path / file)
    for name in ("inner", "middle", "outer"):
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
        source = tmp_path / f"{name}.vrt"
        source.write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    refused_at_once("describe", source, "INPUT is read", tmp_path, OUTPUT=tmp_path / file)


@pytest.mark.parametrize(
    ("first", "old", "second", "new", "shared"),
    [
        ("describe", "field.shp", "ordinarykriging", "field.asc", "field.prj"),
        ("ordinarykriging", "field.asc", "describe", "field.shp", "field.prj"),
        ("ordinarykriging", "field.sdat", "ordinarykriging", "field.bil", "field.prj"),
        ("describe", "field.shp", "variogram", "field.dbf", "attributes"),
    ],
)
def test_the_side_files_of_unrelated_data_are_spared(tmp_path, first, old, second, new, shared):
    for _ in range(2):  # a file's own side files are no obstacle
        run_on(first, survey_layer(), OUTPUT=tmp_path / old)
    refused_at_once(second, survey_layer(), shared, tmp_path, OUTPUT=tmp_path / new)


def test_the_header_of_a_raster_in_a_rare_format_is_spared(tmp_path):
    gdal.Translate(str(tmp_path / "field.raw"), run_on("ordinarykriging", survey_layer())["OUTPUT"], format="ENVI")
    refused_at_once("ordinarykriging", survey_layer(), "field.hdr", tmp_path, OUTPUT=tmp_path / "field.bil")


def test_two_outputs_do_not_share_a_side_file(tmp_path):
    outputs = {"OUTPUT": tmp_path / "field.asc", "OUTPUT_CONTOURS": tmp_path / "field.shp"}
    refused_at_once("mapsamples", survey_layer(), "both write.*field.prj", tmp_path, **outputs)


def test_files_that_only_share_a_stem_live_together(tmp_path):
    for _ in range(2):
        for extension in ("csv", "shp", "gpkg"):
            run_on("describe", survey_layer(), OUTPUT=tmp_path / f"field.{extension}")
        run_on("ordinarykriging", survey_layer(), OUTPUT=tmp_path / "field.tif")
        run_on("ordinarykriging", survey_layer(), OUTPUT=tmp_path / "map.asc")
        gdal.BuildVRT(str(tmp_path / "map.vrt"), [str(tmp_path / "map.asc")])
    assert QgsVectorLayer(str(tmp_path / "field.shp")).crs().authid() == "EPSG:28992"


def test_a_style_stays_with_the_raster_that_it_was_saved_for(tmp_path):
    style = tmp_path / "map.qml"
    both = run_on("ordinarykriging", survey_layer(), OUTPUT=tmp_path / "map.tif", OUTPUT_VARIANCE=tmp_path / "map.img")
    assert '"map.qml" is kept' in both.notes
    first = style.read_text()
    assert 'writtenFor=".tif"' in first
    run_on("ordinarykriging", survey_layer(z=Z + 100), OUTPUT=tmp_path / "map.asc")
    assert style.read_text() == first
    assert "is kept" not in run_on("ordinarykriging", survey_layer(z=Z + 100), OUTPUT=tmp_path / "map.tif").notes


@pytest.mark.parametrize("name", IDS)
def test_every_output_of_every_algorithm_spares_its_inputs(tmp_path, name):
    inputs = data_inputs(name, tmp_path)
    files = {key: value[0] if isinstance(value, list) else value for key, value in inputs.items()}
    key, given = next((key, Path(value)) for key, value in files.items() if os.path.isfile(str(value)))
    shutil.copy(EXAMPLES / "meuse.csv", tmp_path)
    path = given if given.parent == tmp_path else Path(shutil.copy(given, tmp_path))
    victim = path.with_suffix(".csv") if path.suffix == ".vrt" else path
    before, instance = victim.read_bytes(), algorithm(name)
    for output in instance.destinationParameterDefinitions():
        if output.type() != "sink" or victim.suffix not in (".gpkg", ".tif"):  # those get a layer, or another name
            assert f"{key} is read" in error_of(
                name, **{**inputs, key: [str(path)] if isinstance(inputs[key], list) else path, output.name(): victim}
            )
    assert victim.read_bytes() == before


def rasters(layers):
    return [layer for layer in layers.values() if isinstance(layer, QgsRasterLayer)]


def cells_of(layer):
    block = layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height())
    return np.frombuffer(bytes(block.data()), np.float32).reshape(layer.height(), layer.width())


@pytest.mark.parametrize("pixel", [100, 50])
def test_a_loaded_map_shows_the_new_cells(tmp_path, pixel):
    path, given = tmp_path / "map.tif", {**settings("ordinarykriging"), "OUTPUT_VARIANCE": None}
    (layer,) = rasters(run_and_load("ordinarykriging", **given, INPUT=survey_layer(), OUTPUT=path))
    cells_of(layer)
    assert layer.dataProvider().bandStatistics(1).mean < 20
    run_and_load("ordinarykriging", **{**given, "PIXEL_SIZE": pixel}, INPUT=survey_layer(z=Z + 100), OUTPUT=path)
    assert read_raster(path).min() > 100
    for layer in rasters(QgsProject.instance().mapLayers()):
        assert_array_equal(cells_of(layer), read_raster(path))
        assert layer.dataProvider().bandStatistics(1).mean > 100
    QgsProject.instance().clear()
    assert gdal.Info(str(path), format="json", stats=True)["bands"][0]["mean"] > 100


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson", "csv"])
def test_loaded_features_show_the_new_rows(tmp_path, extension):
    path = run_on("describe", survey_layer(), OUTPUT=tmp_path / f"out.{extension}")["OUTPUT"]
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(path, "mine"))
    read_columns(layer)
    run_on("crossvalidate", survey_layer(XY[:40], Z[:40] + 1), OUTPUT=path)
    assert (layer.featureCount(), layer.name()) == (40, "mine")
    assert layer.fields().names() == QgsVectorLayer(path).fields().names()
    assert_allclose(read_columns(layer)["observed"].astype(float), Z[:40] + 1)


def test_a_run_on_another_thread_leaves_the_reopening_to_the_projects_own(tmp_path):
    path = run_on("ordinarykriging", survey_layer(), OUTPUT=tmp_path / "map.tif")["OUTPUT"]
    layer, threads = QgsProject.instance().addMapLayer(QgsRasterLayer(path)), set()
    layer.dataSourceChanged.connect(lambda: threads.add(threading.current_thread()), Qt.ConnectionType.DirectConnection)
    given = {"INPUT": saved(tmp_path / "a.gpkg"), "FIELD": "z", "MODEL": model(), "PIXEL_SIZE": 50, "OUTPUT": path}
    worker = threading.Thread(target=lambda: algorithm("ordinarykriging").run(given, QgsProcessingContext(), Log()))
    worker.start()
    worker.join()
    QCoreApplication.processEvents()
    assert threads == {threading.main_thread()}
    assert_array_equal(cells_of(layer), read_raster(path))


@pytest.mark.parametrize("is_erdas", [True, False])
@pytest.mark.parametrize("is_deleted", [True, False])
def test_old_pyramids_go(tmp_path, is_erdas, is_deleted):
    path = run_on("ordinarykriging", survey_layer(), OUTPUT=tmp_path / "map.tif")["OUTPUT"]
    gdal.SetConfigOption("USE_RRD", "YES" if is_erdas else None)
    gdal.Open(path).BuildOverviews("NEAREST", [2])
    gdal.SetConfigOption("USE_RRD", None)
    assert set(contents(tmp_path)) == {"map.tif", "map.qml", "map.aux" if is_erdas else "map.tif.ovr"}
    if is_deleted:
        os.remove(path)
    run_on("ordinarykriging", survey_layer(z=Z + 100), OUTPUT=path)
    assert set(contents(tmp_path)) == {"map.tif", "map.qml"}


def test_a_file_that_only_shares_the_pyramids_name_stays(tmp_path):
    (tmp_path / "map.aux").write_text("\\relax")
    run_on("ordinarykriging", survey_layer(), OUTPUT=tmp_path / "map.tif")
    assert set(contents(tmp_path)) == {"map.tif", "map.qml", "map.aux"}


def lock(monkeypatch, path):
    """As Windows treats a file that is open."""
    replace = os.replace

    def refusing(source, target):
        if path in (Path(source), Path(target)):
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)


@pytest.mark.parametrize(
    ("name", "file", "held"), [("ordinarykriging", "a.tif", "a.tif"), ("describe", "a.shp", "a.dbf")]
)
def test_a_locked_output_is_refused_before_any_work(tmp_path, monkeypatch, name, file, held):
    run_on(name, survey_layer(), OUTPUT=tmp_path / file)
    lock(monkeypatch, tmp_path / held)
    refused_at_once(name, survey_layer(), "cannot be replaced.*Remove its layer", tmp_path, OUTPUT=tmp_path / file)


def test_results_are_kept_if_an_output_is_locked_during_the_run(tmp_path, monkeypatch):
    outputs = {"OUTPUT": tmp_path / "map.tif", "OUTPUT_VARIANCE": tmp_path / "variance.tif"}
    first = run_on("ordinarykriging", survey_layer(), **outputs)
    before, log = contents(tmp_path), Log()
    log.progressChanged.connect(lambda percent: percent == 100 and lock(monkeypatch, tmp_path / "variance.tif"))
    message = error_of(
        "ordinarykriging", log=log, **settings("ordinarykriging"), INPUT=survey_layer(z=Z + 100), **outputs
    )
    prediction, variance = re.findall('"(.*?)"', message.split("are kept as")[1])
    assert {name: (tmp_path / name).read_bytes() for name in before} == before
    assert_allclose(read_raster(prediction), first.raster() + 100, 1e-6)
    assert_allclose(read_raster(variance), first.raster("OUTPUT_VARIANCE"), 1e-6)
    assert set(os.listdir(tmp_path)) == {*before, "map_new", "variance_new"}


@pytest.mark.parametrize("extension", ["shp", "csv", "geojson", "xlsx"])
@pytest.mark.parametrize("scale", [3e-17, 1e-7, 1e24])
def test_numbers_keep_their_digits(tmp_path, extension, scale):
    values = Z * scale * np.resize([1, -1, 1e3], len(Z))
    table = run_on("describe", survey_layer(z=values), OUTPUT=tmp_path / f"out.{extension}").table()
    for field in ("z", "observed"):
        assert_allclose(table[field].astype(float), values, 1e-12)


def test_a_dbf_table_keeps_its_digits(tmp_path):
    layer = survey_layer(z=Z * 1e-9)
    table = run_on("variogram", layer, OUTPUT=tmp_path / "out.dbf").table()
    for found, expected in zip(table.values(), run_on("variogram", layer).table().values()):
        if expected.dtype.kind == "f":
            assert_allclose(found, expected, 1e-12)


@pytest.mark.parametrize("extension", ["tif", "asc", "gpkg", "shp"])
def test_outputs_in_memory(extension):
    path, is_raster = f"/vsimem/{extension}/out.{extension}", extension in ("tif", "asc")
    for shift in (100, 0):
        result = run_on("ordinarykriging" if is_raster else "describe", survey_layer(z=Z + shift), OUTPUT=path)
    assert result["OUTPUT"] == path
    if is_raster:
        assert_allclose(result.raster(), run_on("ordinarykriging", survey_layer()).raster(), 1e-6)
    else:
        assert_allclose(read_columns(QgsVectorLayer(path))["observed"], Z)
    if extension == "shp":
        error_on("describe", QgsVectorLayer(path), "INPUT is read", OUTPUT=path)
    assert not os.path.exists("/vsimem")
    gdal.RmdirRecursive(f"/vsimem/{extension}")


def test_a_raster_is_read_with_its_open_options(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.random.default_rng(0).normal(size=(40, 40)), 0, 400, 10)
    gdal.Open(path).BuildOverviews("AVERAGE", [2])
    coarse = str(tmp_path / "coarse.tif")
    gdal.Translate(coarse, gdal.OpenEx(path, open_options=["OVERVIEW_LEVEL=0"]))
    layer = QgsRasterLayer(f"{path}|option:OVERVIEW_LEVEL=0|option:NUM_THREADS=1")
    found, expected = (run("rastervariogram", INPUT=each, BAND=1).table() for each in (layer, coarse))
    assert_array_equal(found["pairs"], expected["pairs"])
