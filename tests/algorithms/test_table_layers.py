"""Tables that QGIS loads badly, or not at all."""

import pytest
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from support.dialogs import open_dialog, press_run
from support.layers import meuse_layer, table_layer
from support.qgis_session import algorithm, run
from support.tables import DEGREES, as_text, records, save_workbook, saved

LAGS = [[80.5 * step, round(0.7 - 0.6 * 0.6**step, 4), 250 * step] for step in range(1, 9)]
TABLE = [["lag", "semivariance", "pairs"], *LAGS]
FORMS = {
    "UTF-16": as_text(TABLE, "\t").encode("utf-16"),
    "preamble": "sep=;\n# site: north field\n" + as_text(TABLE, ";", ","),
    "units and total": [["Variogram"], TABLE[0], ["m", "(mg/kg)²", ""], *LAGS, [], ["Total", "", 9000]],
    "mixed line ends": as_text(TABLE[:4]) + as_text(TABLE[4:]).replace("\n", "\r"),
    "Portuguese": as_text([["Pares", "Distância", "Semivariância"], *([n, h, g] for h, g, n in LAGS)], ";", ","),
    "printed by gstat": "    np dist gamma\n" + "".join(f"{i} {n} {h} {g}\n" for i, (h, g, n) in enumerate(LAGS, 1)),
    "no header": as_text(LAGS, " "),
}


def model_of(table):
    return run("fitvariogram", INPUT=table, STRUCTURES="exponential")["MODEL"]


def typed(rows=LAGS):
    return table_layer(**{name: list(map(float, cells)) for name, *cells in zip(TABLE[0], *rows)})


def delimited(path, options):
    return QgsVectorLayer(f"{QUrl.fromLocalFile(str(path)).toString()}?{options}", "text", "delimitedtext")


@pytest.mark.parametrize("form", FORMS)
def test_variogram_tables_as_they_are_saved(tmp_path, form):
    assert model_of(saved(tmp_path, FORMS[form])) == model_of(typed())


def test_a_variogram_on_a_later_sheet(tmp_path):
    path = save_workbook(tmp_path / "book.xlsx", Notes=[["Site"], ["North"]], Lags=[["Variogram"], *TABLE])
    assert model_of(path) == model_of(typed())


def test_a_file_that_qgis_cannot_open_runs_with_a_report(tmp_path):
    path = saved(tmp_path, FORMS["UTF-16"], "north.csv")
    assert "north" in run("fitvariogram", INPUT=path, report=True).report


def test_a_misread_layer_runs_from_the_dialog(tmp_path):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(saved(tmp_path, FORMS["preamble"])), "table"))
    dialog = open_dialog(algorithm("fitvariogram"), INPUT=layer, STRUCTURES="exponential", OUTPUT_HTML_FILE=None)
    assert press_run(dialog)["MODEL"] == model_of(typed())


def test_a_filter_or_selection_on_a_file_holds(tmp_path):
    layer = QgsProject.instance().addMapLayer(delimited(saved(tmp_path, TABLE), "geomType=none"))
    layer.selectByExpression("lag < 500")
    assert model_of(QgsProcessingFeatureSourceDefinition(layer.id(), True)) == model_of(typed(LAGS[:6]))
    layer.setSubsetString("lag < 450")
    assert model_of(layer) == model_of(typed(LAGS[:5]))


@pytest.mark.parametrize("extension", ["csv", "xlsx", "ods"])
def test_saved_variograms_keep_their_directions_and_transform(tmp_path, extension):
    settings = {"INPUT": meuse_layer(), "FIELD": "zinc", "TRANSFORM": 1, "OFFSET": 2.5, "DIRECTIONS": "0 45 90 135"}
    in_memory = run("variogram", **settings)
    model = model_of(run("variogram", **settings, OUTPUT=tmp_path / f"table.{extension}")["OUTPUT"])
    assert model == model_of(in_memory.layer())
    assert "offset=2.5" in model


SAMPLES = [["id", "lon", "lat", "zinc"], *records()]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (as_text(SAMPLES[:8]) + as_text(SAMPLES[8:]).replace("\n", "\r"), "QGIS left 4 rows"),
        ([*SAMPLES, ["Mean", *DEGREES.mean(axis=0).tolist(), 20]], "QGIS took 1 row"),
        (as_text(SAMPLES) + "B1,-47.68,-22.77,12,5\n", "QGIS took 1 row"),
        (as_text(SAMPLES) + "\n\n", ""),
    ],
    ids=["line ends", "total", "decimal comma", "clean"],
)
def test_samples_that_qgis_misread_point_to_import_samples(tmp_path, content, words):
    layer = delimited(saved(tmp_path, content), "xField=lon&yField=lat&crs=EPSG:4326")
    warnings = run("variogram", INPUT=layer, FIELD="zinc").warnings
    assert words in warnings
    assert ("Import samples" in warnings) == bool(words)
