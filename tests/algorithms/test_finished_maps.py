"""Legends, the order of layers, saved styles, contours and the print layout."""

import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsLayerTreeModel,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemScaleBar,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
)

from isarithm.algorithms.shared.report import picture
from isarithm.algorithms.shared.report.legend import Legend
from isarithm.algorithms.shared.report.palettes import VALUES
from isarithm.algorithms.shared.report.scale_bar import bar_length
from isarithm.plugin.headings import head_legends
from support.every_algorithm import ORIGIN, XY, Z, area_layer, model, run_on, settings, survey_layer
from support.finished_maps import FinishedMaps
from support.layers import RD_NEW, box, point_layer, polygon_layer
from support.qgis_session import algorithm, run, run_and_load

MAPS = {"FIELDS": ["z", "w"], "MODEL": model(), "PIXEL_SIZE": 20, "UNIT": "mg/kg"}


def legend_of(layer):
    root = QgsProject.instance().layerTreeRoot()
    tree = QgsLayerTreeModel(root)
    return [entry.data(0) for entry in tree.layerLegendNodes(root.findLayer(layer))]


def panel():
    return [(node.name(), node.isVisible()) for node in QgsProject.instance().layerTreeRoot().findLayers()]


def krige_and_load(samples, **given):
    return run_and_load("ordinarykriging", **settings("ordinarykriging"), INPUT=samples, CLIP=1, **given)


def test_the_legend_has_units_and_open_ends_and_the_saved_raster_reopens_with_it(tmp_path):
    layers = krige_and_load(survey_layer(), UNIT="mg/kg", OUTPUT=tmp_path / "z.tif")
    layer, variance = layers["z: prediction, ordinary kriging (z)"], layers["z: variance, ordinary kriging"]
    heading, first, *middle, last = legend_of(layer)
    assert heading == "z: prediction" and len(middle) >= 3
    assert re.fullmatch(r"≤ [\d.]{1,4} mg/kg ≥ [\d.]{1,5} mg/kg", f"{first} {last}")
    units = [gdal.Open(each.source()) for each in (layer, variance)]
    assert [raster.GetRasterBand(1).GetUnitType() for raster in units] == ["mg/kg", "(mg/kg)²"]
    reopened = QgsProject.instance().addMapLayer(QgsRasterLayer(layer.source()))
    head_legends()
    assert legend_of(reopened) == [heading, first, *middle, last]
    pictures = [each.renderer().block(1, layer.extent(), 40, 40) for each in (layer, reopened)]
    assert pictures[0].data() == pictures[1].data()


def test_our_saved_style_is_renewed_and_the_users_own_is_kept(tmp_path):
    path, style = tmp_path / "z.tif", tmp_path / "z.qml"
    for shift in (0, 5000):
        run_on("ordinarykriging", survey_layer(z=Z + shift), OUTPUT=path)
    layer = QgsRasterLayer(str(path))
    assert layer.renderer().classificationMin() > 5000
    layer.saveNamedStyle(layer.styleURI())
    own = style.read_bytes()
    assert '"z.qml" is kept' in run_on("ordinarykriging", survey_layer(), OUTPUT=path).notes
    assert style.read_bytes() == own


@pytest.mark.parametrize("is_grouped", [False, True])
def test_the_samples_end_on_top_and_the_error_map_is_off(is_grouped):
    project, root = QgsProject.instance(), QgsProject.instance().layerTreeRoot()
    samples = project.addMapLayer(survey_layer(), False)
    (root.addGroup("Field work") if is_grouped else root).addLayer(samples)
    krige_and_load(samples)
    assert panel() == [
        ("samples", True),
        ("z: prediction, ordinary kriging", True),
        ("z: variance, ordinary kriging", False),
    ]
    assert root.findLayer(samples).parent().name() == "Field work" * is_grouped


def test_a_new_map_switches_off_the_labels_that_would_show_through_it():
    project, maps = QgsProject.instance(), {**MAPS, "FIELDS": ["z"], "PIXEL_SIZE": 50}
    surveys = [survey_layer(XY + np.array([east, 0])) for east in (0, 700)]
    contours = [run_and_load(FinishedMaps(), INPUT=each, **maps)["Contours"] for each in surveys]
    krige_and_load(surveys[0])
    assert [project.layerTreeRoot().findLayer(layer).isVisible() for layer in contours] == [False, True]


@pytest.mark.parametrize("is_mask", [False, True])
def test_filled_polygons_do_not_hide_the_map(is_mask):
    project, root = QgsProject.instance(), QgsProject.instance().layerTreeRoot()
    mask = project.addMapLayer(polygon_layer([box(*ORIGIN, *(ORIGIN + (400 if is_mask else 1000)))], RD_NEW), False)
    root.addGroup("Site").addLayer(mask)
    bridge = project.layerTreeRegistryBridge()
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(root.addGroup("Results"), 0))
    krige_and_load(survey_layer(), MASK=mask if is_mask else None)
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(root, 0))
    assert [name for name, is_shown in panel() if is_shown] == ["z: prediction, ordinary kriging", mask.name()]


@pytest.mark.parametrize("name", ["factorialkriging", "infill"])
def test_the_standard_error_is_the_root_of_the_variance(name, tmp_path):
    paths = {output: tmp_path / f"{output}.tif" for output in ("OUTPUT_VARIANCE", "OUTPUT_STANDARD_ERROR")}
    variance, error = map(run_on(name, survey_layer(), **paths).raster, paths)
    np.testing.assert_allclose(error**2, variance, 1e-5)
    instance = algorithm(name)
    assert [instance.parameterDefinition(output).createByDefault() for output in paths] == [False, True]


def test_results_at_the_samples_lie_above_them():
    project, root = QgsProject.instance(), QgsProject.instance().layerTreeRoot()
    samples, bridge = project.addMapLayer(survey_layer()), project.layerTreeRegistryBridge()
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(root, 1))  # as after a map
    run_and_load("crossvalidate", **settings("crossvalidate"), INPUT=samples)
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(root, 0))
    assert panel() == [("z: cross-validation", True), ("samples", True)]


def test_dense_samples_stay_beneath_the_map():
    xy = np.random.default_rng(0).uniform(0, 1000, (2500, 2))
    samples = QgsProject.instance().addMapLayer(point_layer(xy, z=xy[:, 0] + np.sin(xy[:, 1])))
    run_and_load("trendsurface", INPUT=samples, FIELD="z", PIXEL_SIZE=100, OUTPUT_RESIDUALS=None)
    assert panel() == [("z: linear trend", True), ("samples", True)]


def test_residuals_are_centred_on_zero():
    layers = run_and_load("trendsurface", INPUT=survey_layer(z=np.exp(Z - 10)), FIELD="z", PIXEL_SIZE=100)
    classes = layers["z: residuals"].renderer().ranges()
    assert [each.lowerValue() for each in classes] == [-each.upperValue() for each in reversed(classes)]
    assert classes[len(classes) // 2].symbol().color().name() == "#f7f7f7"


def test_one_value_has_one_class_and_the_legend_of_features_is_open():
    layer = run_and_load(
        "krigefeatures", **{**settings("krigefeatures"), "TARGETS": area_layer()}, INPUT=survey_layer()
    )
    (layer,) = layer.values()
    assert re.fullmatch(r"[\d.]{1,5}", *legend_of(layer))
    assert QgsProject.instance().layerTreeRoot().findLayer(layer).isExpanded()


@pytest.mark.parametrize(("crs", "label"), [("EPSG:28992", "Lag distance (m)"), (None, "Lag distance")])
def test_axes_of_lengths_have_their_unit(crs, label, monkeypatch):
    seen = set()
    monkeypatch.setattr(
        picture, "add_fonts_for_other_scripts", lambda plot: seen.update(a.get_xlabel() for a in plot.axes)
    )
    run_on("variogram", survey_layer(crs=crs), report=True)
    assert seen == {label}


def test_a_class_holds_its_upper_break_and_scale_bars_are_round():
    legend = Legend.of(np.empty(0), VALUES, "0.1 mm", [1500, 0.5, 0.5])
    assert legend.labels == ["≤ 0.5 (0.1 mm)", "0.5 to 1,500 (0.1 mm)", "≥ 1,500 (0.1 mm)"]
    assert legend.classes(np.array([0.5, 0.6, 2000, np.nan])).tolist() == [0, 1, 2, None]
    assert bar_length(4000, 0.3048) == (1000 / 0.3048, 1, "km")
    assert bar_length(0.7, None) == (0.5, 0.5, "map units")


def test_contours_follow_the_given_breaks_in_every_band():
    result = run(FinishedMaps(), INPUT=survey_layer(), BREAKS="9.5 10.25 99", **{**MAPS, "PIXEL_SIZE": 10})
    raster, found = QgsRasterLayer(result["OUTPUT"]), set()
    for line in result.layer("OUTPUT_CONTOURS").getFeatures():
        found.add((line["band"], line["label"]))
        values = [raster.dataProvider().sample(QgsPointXY(at), line["band"])[0] for at in line.geometry().vertices()]
        assert np.nanmedian(values) == pytest.approx(line["level"], abs=0.06)
    assert found == {(band, label) for band in (1, 2) for label in ("9.5", "10.25")}


@pytest.mark.parametrize(("crs", "stretch", "unit"), [("EPSG:28992", 1, "m"), (None, 3, "map units")])
def test_the_layout_and_the_pdf_have_a_page_for_each_map(tmp_path, crs, stretch, unit):
    samples, pdf = survey_layer(XY * (stretch, 1), crs=crs), tmp_path / "maps.pdf"
    run_and_load(FinishedMaps(), INPUT=samples, OUTPUT_PDF=pdf, NOTE="Within [% 1 + 1 %]", **MAPS)
    assert len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) == 2
    assert [name for name, is_shown in panel() if is_shown] == ["Samples", "Contours", "z"]
    project = QgsProject.instance()
    assert project.write(str(tmp_path / "maps.qgs")) and project.read(str(tmp_path / "maps.qgs"))
    (layout,) = project.layoutManager().printLayouts()
    for number, field in enumerate(MAPS["FIELDS"]):
        items = layout.pageCollection().itemsOnPage(number)
        texts = {item.currentText().replace("\u200b", "") for item in items if isinstance(item, QgsLayoutItemLabel)}
        (record,) = texts - {f"Map of {field}", "Standard error", "Within [% 1 + 1 %]"}
        assert len(texts) == 4 and re.search(r"Isarithm \d+\.\d+\.\d+ on \d{4}-\d\d-\d\d, from samples", record)
        (bar,) = (item for item in items if isinstance(item, QgsLayoutItemScaleBar))
        frame = bar.linkedMap()
        on_paper = bar.unitsPerSegment() / frame.extent().width() * frame.rect().width() * bar.numberOfSegments()
        assert bar.unitLabel() == unit and 15 < on_paper < 55
        assert [layer.name() for layer in frame.layers()] == ["Samples", "Contours", field]
        assert frame.extent().contains(frame.layers()[-1].extent())
    picture = QgsLayoutExporter(layout).renderPageToImage(1, dpi=25)
    colours = {picture.pixelColor(x, y).name() for x in range(picture.width()) for y in range(picture.height())}
    assert {VALUES[0], VALUES[-1]} <= colours
