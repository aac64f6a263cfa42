"""What a client sees of Map samples: printed values, pale maps, contours, arrows, a short report and one group."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis.core import QgsLayoutItemLabel, QgsLayoutItemMap, QgsProject

from isarithm.geostats.jobs.maps.pattern import rank_agreement
from support.layers import RD_NEW, box, point_layer, polygon_layer, projected, write_raster
from support.qgis_session import error_of, run, run_and_load

pytestmark = pytest.mark.usefixtures("without_matplotlib")
CORNER = np.array([180_000, 330_000])
LOCAL = np.random.default_rng(0).uniform(0, 80, (24, 2))
XY = CORNER + LOCAL
NOISE = np.random.default_rng(2).normal(6.4, 0.4, 24).round(1)
HEAD = (50 - 0.012 * LOCAL[:, 0] - 0.016 * LOCAL[:, 1]).round(3)  # falls by 0.02 a metre, towards 36.9°
DATES = ["2023-11-20", "2024-03-31", "2024-09-02"]
GIVEN = {"FIELDS": ["z"], "PIXEL_SIZE": 2}
SMOOTH = {"MODEL": "0.0001 nugget + 4 gaussian(300)", **GIVEN}


def wells():
    """A water table that rises by 5 m from one date to the next."""
    levels = np.concatenate([HEAD + 5 * step for step in range(3)])
    return point_layer(np.tile(XY, (3, 1)), z=levels, when=np.repeat(DATES, 24))


def levels_by_band(result):
    table = result.table("OUTPUT_CONTOURS")
    return {int(band): sorted(set(table["level"][table["band"] == band])) for band in set(table["band"])}


def page_items(kind):
    (layout,) = QgsProject.instance().layoutManager().printLayouts()
    return [item for item in layout.items() if isinstance(item, kind)]


def test_values_are_printed_as_measured_with_their_names_and_survive_in_the_project(tmp_path):
    names = [f"W'{number}); [% 1 %]" for number in range(24)]
    cells = [f"{value:g}" for value in HEAD]
    cells[3] = "<48.5"
    samples = point_layer(XY[::-1], z=cells[::-1], name_=names[::-1])
    run_and_load("mapsamples", INPUT=samples, LABEL_FIELD="name_", BELOW_LIMIT=1, **SMOOTH)
    project = QgsProject.instance()
    assert project.write(str(tmp_path / "site.qgs")) and project.read(str(tmp_path / "site.qgs"))
    (layer,) = project.mapLayersByName("Measured values")
    printed = {feature["label"]: list(feature.geometry().asPoint()) for feature in layer.getFeatures()}
    assert printed == {f"{name}\n{cell}": xy for name, cell, xy in zip(names, cells, XY.tolist())}
    assert layer.labelsEnabled() and any(layer in frame.layers() for frame in page_items(QgsLayoutItemMap))


def test_a_map_without_a_pattern_is_pale_and_marked_and_zones_warn_of_it(tmp_path):
    samples = point_layer(XY, z=NOISE, head=HEAD)
    outputs = {"OUTPUT": tmp_path / "map.tif", "OUTPUT_HTML_FILE": tmp_path / "map.html"}
    layers = run_and_load("mapsamples", INPUT=samples, **{**GIVEN, "FIELDS": ["z", "head"]}, **outputs)
    raster = gdal.Open(str(outputs["OUTPUT"]))
    assert [raster.GetRasterBand(band).GetMetadataItem("ISARITHM_PATTERN") for band in (1, 2)] == ["none", None]
    assert [label for label, _ in layers["z (map)"].renderer().legendSymbologyItems()] == ["No pattern"]
    assert len(layers["head"].renderer().legendSymbologyItems()) > 4
    assert {line["band"] for line in layers["z, head: contours"].getFeatures()} == {2}
    dots = list(layers["Measured values"].getFeatures())
    assert len({dot["colour"] for dot in dots if dot["band"] == 1}) > 4
    assert {dot["colour"] for dot in dots if dot["band"] == 2} == {"white"}
    assert sum("no pattern" in label.text() for label in page_items(QgsLayoutItemLabel)) == 1

    page = outputs["OUTPUT_HTML_FILE"].read_text(encoding="utf-8")
    unfolded = re.sub(r"<style>.*?</style>|<details>.*?</details>|<[^>]*>", " ", page, flags=re.DOTALL)
    assert "no pattern in z:" in unfolded and re.search(r"over [\d,]+ m²", unfolded)
    assert page.count("<h2>Method") == 1 and unfolded.count("RMSE") == 1 and "CRPS" not in unfolded
    assert page.count("With only 24 samples") == 1 and "Aim for" not in page

    gdal.Translate(str(tmp_path / "z.tif"), raster, bandList=[1])
    gdal.Translate(str(tmp_path / "head.tif"), raster, bandList=[2])
    of_noise, of_head = (run("zones", INPUT=[str(tmp_path / name)], report=True) for name in ("z.tif", "head.tif"))
    assert "no pattern" in of_noise.warnings and "data suggest" not in of_noise.notes + of_noise.report
    assert "no pattern" not in of_head.warnings and "data suggest" in of_head.report


def test_given_breaks_draw_even_a_map_without_a_pattern():
    layers = run_and_load("mapsamples", INPUT=point_layer(XY, z=NOISE), BREAKS="6.3 6.4", **GIVEN)
    assert len(layers["z"].renderer().legendSymbologyItems()) == 3
    assert any("no pattern" in label.text() for label in page_items(QgsLayoutItemLabel))


def test_the_agreement_of_ranks_is_spearmans():
    from scipy.stats import spearmanr

    observed, predicted = NOISE, HEAD.round(1)  # both have ties
    assert rank_agreement([(observed, predicted)]) == pytest.approx(spearmanr(observed, predicted)[0] * 23**0.5)


def test_each_date_gets_contours_that_suit_it():
    found = levels_by_band(run("mapsamples", INPUT=wells(), GROUP_FIELD="when", **SMOOTH))
    assert sorted(found) == [1, 2, 3] and all(len(levels) >= 4 for levels in found.values())


def test_an_interval_and_chosen_dates():
    given = {"INPUT": wells(), "GROUP_FIELD": "when", **SMOOTH}
    result = run("mapsamples", BREAKS="every 0.25", PAGES="20 Nov 2023, last", **given)
    found = levels_by_band(result)
    assert sorted(found) == [1, 3] and len(result.raster()) == 3
    for band, levels in found.items():
        values = result.raster()[band - 1]
        assert_allclose(np.diff(levels), 0.25)
        assert levels[0] % 0.25 == 0 and levels[0] - 0.3 < np.nanmin(values) and np.nanmax(values) < levels[-1] + 0.3
    assert sorted(levels_by_band(run("mapsamples", PAGES="2024", **given))) == [2, 3]
    unknown = error_of("mapsamples", PAGES="2024-03-31; 1 May 2024", **given)
    assert '"1 May 2024"' in unknown and DATES[2] in unknown
    assert "above zero" in error_of("mapsamples", BREAKS="every 0", **given)
    assert "larger" in error_of("mapsamples", BREAKS="every 0.0001", **given)


@pytest.mark.parametrize("crs", ["EPSG:28992", "EPSG:4326"])
def test_arrows_point_down_a_plane_with_its_gradient(crs):
    samples = point_layer(projected(XY, "EPSG:28992", crs), crs, z=HEAD)
    result = run("mapsamples", INPUT=samples, OUTPUT_FLOW="TEMPORARY_OUTPUT", TREND=1, **SMOOTH)
    table = result.table("OUTPUT_FLOW")
    assert len(table["azimuth"]) > 30
    assert_allclose(table["gradient"], 0.02, rtol=0.01)
    assert_allclose(table["azimuth"], 36.9, atol=4)  # the grid north of UTM differs by 2° here
    for arrow in result.layer("OUTPUT_FLOW").getFeatures():
        tail, head = arrow.geometry().asPolyline()
        assert tail.azimuth(head) == pytest.approx(arrow["azimuth"])


def test_a_rough_map_keeps_its_contours_but_does_not_draw_them(tmp_path):
    rough = np.random.default_rng(0).normal(size=(40, 40))
    covariate = write_raster(tmp_path / "rough.tif", rough, CORNER[0], CORNER[1] + 80, 2)
    values = rough[39 - (LOCAL[:, 1] // 2).astype(int), (LOCAL[:, 0] // 2).astype(int)] + NOISE / 10
    samples = point_layer(CORNER + LOCAL // 2 * 2 + 1, z=values)
    root = QgsProject.instance().layerTreeRoot()
    for breaks, is_drawn in ((None, False), ("every 0.5", True)):
        contours = run_and_load("mapsamples", INPUT=samples, COVARIATES=[covariate], BREAKS=breaks, **GIVEN)[
            "z: contours"
        ]
        assert root.findLayer(contours).isVisible() == is_drawn
        assert contours.featureCount() > 200 and sum(line["labelled"] for line in contours.getFeatures()) < 40


def test_each_run_has_one_group_beneath_the_samples():
    project = QgsProject.instance()
    root = project.layerTreeRoot()
    samples = project.addMapLayer(point_layer(XY, z=HEAD))
    bridge = project.layerTreeRegistryBridge()
    given = {"INPUT": samples, "OUTPUT_TABLE": "TEMPORARY_OUTPUT", **SMOOTH}
    first = run_and_load("mapsamples", **given)
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(root.findGroup("z (Map samples)"), 0))  # as in the desktop
    second = run_and_load("mapsamples", **given)
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(root, 0))
    assert [node.name() for node in root.children()] == ["samples", "z (Map samples) (2)", "z (Map samples)"]
    for group, layers in zip(root.children()[1:], (second, first)):
        assert set(group.findLayerIds()) == {layer.id() for layer in layers.values()}


@pytest.mark.parametrize("threshold", [None, 49])
def test_the_page_has_the_parcels_with_their_verdicts_or_means(tmp_path, threshold):
    corners = [CORNER + 5, CORNER + 55]
    parcels = polygon_layer([box(*corner, *(corner + 20)) for corner in corners], RD_NEW, name_=["Yard", "Orchard"])
    given = {"TARGETS": parcels, "THRESHOLD": threshold, "OUTPUT_PDF": tmp_path / "site.pdf"}
    run_and_load("mapsamples", INPUT=point_layer(XY, z=HEAD), **SMOOTH, **given)
    (layer,) = QgsProject.instance().mapLayersByName("Polygons")
    assert any(layer in frame.layers() for frame in page_items(QgsLayoutItemMap))
    notes = " ".join(label.text() for label in page_items(QgsLayoutItemLabel))
    if threshold:
        assert [(row["label"], row["verdict"]) for row in layer.getFeatures()] == [
            ("Yard", "above"),
            ("Orchard", "below"),
        ]
        assert "1 is above (Yard)" in notes
    else:
        assert [row["label"] for row in layer.getFeatures()] == ["Yard\n49.6", "Orchard\n48.2"]


def test_fields_that_share_their_work_get_the_errors_that_each_would_alone():
    patchy = np.where(np.arange(24) % 4, NOISE + HEAD, np.nan)
    samples = point_layer(XY, z=HEAD, noisy=NOISE + HEAD, patchy=patchy)
    grid = {"PIXEL_SIZE": 2, "EXTENT": "180000,180080,330000,330080", "CLIP": 0}
    fields = ["z", "noisy", "patchy"]
    together = run("mapsamples", INPUT=samples, FIELDS=fields, **grid)["OUTPUT_STANDARD_ERROR"]
    for field, band in zip(fields, gdal.Open(together).ReadAsArray()):
        alone = run("mapsamples", INPUT=samples, FIELDS=[field], **grid)["OUTPUT_STANDARD_ERROR"]
        np.testing.assert_allclose(band, gdal.Open(alone).ReadAsArray(), rtol=1e-6)
