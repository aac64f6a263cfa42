"""Processing's real batch dialog, over the four metals of Meuse."""

import numpy as np
import pytest
from qgis.core import QgsProject

from isarithm.plugin.ready_models import MODELS, load_model
from support.dialogs import log_of, run_batch
from support.layers import read_raster
from support.qgis_session import algorithm, run

VEIL = "Beyond the sampled area"
METALS = ("cadmium", "copper", "lead", "zinc")


@pytest.fixture
def samples(meuse):
    return QgsProject.instance().addMapLayer(meuse).id()


def loaded():
    return [layer for layer in QgsProject.instance().mapLayers().values() if layer.name() not in ("meuse", VEIL)]


def test_rows_share_no_state_and_survive_a_bad_row(samples, tmp_path):
    # The settings of each row would change the next one's map, if they outlived it.
    settings = {
        "cadmium": {"TRANSFORM": 1, "MAX_POINTS": 10},
        "copper": {"MODEL": "100 nugget + 500 spherical(700)", "MAX_VALUE": 60},
        "landuse": {},
        "lead": {},
        "zinc": {"TRANSFORM": 3},
    }
    inputs = {field: {"INPUT": samples, "FIELD": field, "PIXEL_SIZE": 100, **own} for field, own in settings.items()}
    rows = [
        {**row, "OUTPUT": str(tmp_path / f"{field}.tif"), "OUTPUT_VARIANCE": str(tmp_path / f"{field}_variance.tif")}
        for field, row in inputs.items()
    ]
    log = log_of(run_batch(algorithm("ordinarykriging"), rows))
    assert log.count("correctly executed") == 4, log
    assert "landuse" in log.split("3/5")[1].split("4/5")[0]
    assert "Traceback" not in log
    assert {path.stem for path in tmp_path.iterdir()} == {f"{m}{end}" for m in METALS for end in ("", "_variance")}
    for metal in reversed(METALS):
        alone = run("ordinarykriging", **inputs[metal])
        np.testing.assert_array_equal(read_raster(tmp_path / f"{metal}.tif"), alone.raster())
        np.testing.assert_array_equal(read_raster(tmp_path / f"{metal}_variance.tif"), alone.raster("OUTPUT_VARIANCE"))
    assert len({layer.name() for layer in loaded()}) == len(loaded()) == 8
    assert len(QgsProject.instance().mapLayersByName(VEIL)) == 1
    for layer in loaded():
        values = read_raster(layer.source())
        assert values.min() * 0.999 <= layer.renderer().classificationMin() < values.max()


def test_blank_cells_skip_optional_layers_and_reports_end_cleanly(samples, tmp_path, without_matplotlib):
    rows = [{"INPUT": samples, "FIELD": metal, "OUTPUT_HTML_FILE": str(tmp_path / f"{metal}.html")} for metal in METALS]
    log = log_of(run_batch(algorithm("describe"), rows[:2]))
    assert log.count("correctly executed") == 2, log
    assert {path.name for path in tmp_path.iterdir()} == {"cadmium.html", "copper.html"}
    assert "copper.html" in log.split("2/2")[1].split("The report is")[1]
    assert not loaded()


def test_temporary_outputs_get_distinct_names(samples):
    rows = [{"INPUT": samples, "FIELD": metal, "OUTPUT": "TEMPORARY_OUTPUT"} for metal in METALS]
    log = log_of(run_batch(algorithm("variogram"), rows))
    assert log.count("correctly executed") == 4, log
    names = [layer.name() for layer in loaded()]
    assert [sum(metal in name for name in names) for metal in METALS] == [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("path", "raster", "features", "report"),
    [
        (MODELS[0], "krige:Prediction", "contours:Contours", "fit:Variogram report"),
        (MODELS[1], "krige:Probability", "measure:Areas at risk", "krige:Report"),
    ],
    ids=["map", "risk"],
)
def test_a_ready_made_model_runs_as_a_batch(samples, tmp_path, without_matplotlib, path, raster, features, report):
    outputs = {raster: "tif", features: "gpkg", report: "html"}
    rows = [
        {"INPUT": samples, "FIELD": metal, "PIXEL_SIZE": 100}
        | ({"LIMIT": limit} if path == MODELS[1] else {"krige:Standard error": "TEMPORARY_OUTPUT"})
        | {name: str(tmp_path / f"{metal}_{kind}.{kind}") for name, kind in outputs.items()}
        for metal, limit in (("lead", "150"), ("zinc", "500"))
    ]
    log = log_of(run_batch(load_model(path), rows))
    assert log.count("correctly executed") == 2, log
    assert ("set “Transform” to" in log) == (path == MODELS[0]), log
    for metal in ("lead", "zinc"):
        assert f"{metal}_html.html" in "".join(part.split("\n")[0] for part in log.split("The report is")[1:])
        assert (tmp_path / f"{metal}_html.html").is_file()
        nodes = QgsProject.instance().layerTreeRoot().findLayers()
        lines, cells, *_ = (node.layer() for node in nodes if metal in node.name().split(" (")[0])
        assert (lines.providerType(), cells.providerType()) == ("ogr", "gdal")
        assert lines.labelsEnabled() or lines.renderer().symbol().symbolLayer(0).properties()["style"] == "b_diagonal"
