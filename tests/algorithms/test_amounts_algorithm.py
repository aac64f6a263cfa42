import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsExpression, QgsExpressionContext, QgsProject

from support.every_algorithm import ORIGIN, XY, Z, area_layer, model, survey_layer
from support.layers import box, point_layer, polygon_layer
from support.qgis_session import error_of, run, run_and_load

QUICK = {"FIELD": "z", "THRESHOLD": 10.3, "MODEL": model(), "PIXEL_SIZE": 50, "REALIZATIONS": 64}
ENDS = ("", "_LOWER", "_UPPER")


def halves(**columns):
    return polygon_layer(
        [box(*np.add(ORIGIN, (x, 100)), *np.add(ORIGIN, (x + 400, 900))) for x in (100, 500)], **columns
    )


def test_the_answer_for_the_site_and_its_zones():
    zones = halves(soil=["clay", "clay"], Perceel=["West <b>", "East"])
    given = {**QUICK, "MODEL": None, "THICKNESS": 30, "DEPTH_UNIT": 1, "DENSITY": 1.5, "UNIT": "mg/kg"}
    result = run("amounts", INPUT=survey_layer(), MASK=area_layer(), ZONES=zones, report=True, **given)
    assert 0 < result["AREA_LOWER"] < result["AREA"] < result["AREA_UPPER"] < 640_000
    for end in ENDS:
        assert_allclose([result["VOLUME" + end], result["MASS" + end]], result["AREA" + end] * np.array([0.3, 0.45]))
    assert 10.3 < result["CONCENTRATION_LOWER"] < result["CONCENTRATION"] < result["CONCENTRATION_UPPER"] < Z.max()
    table = result.table("OUTPUT_ZONES")
    assert_allclose(table["counted_ha"], 32)
    assert_allclose([table["area"].sum(), table["mass"].sum()], [result["AREA"], result["MASS"]])
    assert (table["mass_lo"] < table["mass"]).all()
    first = result.html.split("</h1>")[1].split("</p>")[0]
    assert f"z is above 10.3 mg/kg on about {result['AREA'] / 1e4:.1f} ha of the 64.0 ha site" in first
    assert "m³ or" in first
    assert "<td>West &lt;b&gt;</td>" in result.html
    assert "30 cm thick" in result.report
    assert "density of 1.5 t/m³" in result.report
    assert "24 plausible models" in result.report


def test_polygons_fill_the_site_agree_with_the_samples_and_feed_infill():
    given = {**QUICK, "PIXEL_SIZE": 20, "OUTPUT_UNDECIDED": "TEMPORARY_OUTPUT"}
    result = run("amounts", INPUT=survey_layer(), MASK=area_layer(), **given)
    shapes = {feature["status"]: feature.geometry() for feature in result.layer().getFeatures()}
    assert list(shapes) == ["above", "undecided", "below"]
    assert sum(shape.area() for shape in shapes.values()) == pytest.approx(640_000, rel=1e-3)
    assert shapes["above"].area() < result["AREA"] < 640_000 - shapes["below"].area()
    points = [feature.geometry() for feature in survey_layer().getFeatures()]
    above, below = (Z[[shapes[name].contains(point) for point in points]] for name in ("above", "below"))
    assert below.max() < 10.3 < above.min()
    new = run("infill", AREA=result.layer("OUTPUT_UNDECIDED"), MODEL=result["MODEL"], POINTS_NUMBER=2)
    assert all(shapes["undecided"].distance(feature.geometry()) < 1 for feature in new.layer().getFeatures())


def test_below_is_the_rest_and_the_seed_fixes_the_answer():
    given = {**QUICK, "INPUT": survey_layer(), "MASK": area_layer()}
    above, below, other = run("amounts", **given), run("amounts", DIRECTION=1, **given), run("amounts", SEED=2, **given)
    assert_allclose([above["AREA"] + below["AREA"], above["AREA_LOWER"] + below["AREA_UPPER"]], 640_000)
    assert other["AREA"] != above["AREA"]
    assert above["VOLUME"] is above["MASS_UPPER"] is None
    areas = [dict(zip(*each.table().values())) for each in (above, below)]
    assert areas[0] == pytest.approx(areas[1], rel=0.02)
    assert run("amounts", CONFIDENCE=50, **given)["AREA_LOWER"] > above["AREA_LOWER"]


def test_a_crs_in_feet_gives_cubic_metres():
    layer = point_layer(XY - ORIGIN + (6_500_000, 1_850_000), "EPSG:2229", z=Z)
    result = run("amounts", INPUT=layer, THICKNESS=2, DEPTH_UNIT=2, **QUICK)
    assert result["VOLUME"] == pytest.approx(result["AREA"] * 2 * 0.3048**3, rel=1e-4)


def test_a_limit_beyond_every_sample_and_zones_beyond_the_site_are_told():
    zones = polygon_layer([box(*ORIGIN, *(ORIGIN + 500)), box(0, 0, 10, 10)], NAME=["near", "far"])
    given = {**QUICK, "THRESHOLD": 500, "THICKNESS": 30, "OUTPUT_UNDECIDED": "TEMPORARY_OUTPUT"}
    result = run("amounts", INPUT=survey_layer(), ZONES=zones, report=True, **given)
    assert (result["AREA_UPPER"], result["CONCENTRATION"], list(result.table()["status"])) == (0, None, ["below"])
    assert_allclose(result.table("OUTPUT_ZONES")["area"], [0, np.nan])
    for words in ("No sample is above", '"far"', "100 times too large"):
        assert words in result.warnings


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"THICKNESS": -1}, "THICKNESS must be above zero"),
        ({"THICKNESS": 1, "DENSITY": 1600}, "type 1.6"),
        ({"CONFIDENCE": 0.9}, "type 90"),
        ({"CONFIDENCE": 100}, "below 100"),
    ],
)
def test_refusals(wrong, words):
    assert words in error_of("amounts", INPUT=survey_layer(), **QUICK, **wrong)


def test_the_layers_are_named_and_styled():
    layers = run_and_load("amounts", INPUT=survey_layer(), **QUICK)
    assert [each.label() for each in layers["z above 10.3"].renderer().categories()][-2:] == ["Undecided", "Below"]
    assert layers["z: amounts above 10.3"].labelsEnabled()


def test_zones_lie_on_top_with_their_names_and_amounts():
    zones = run_and_load("amounts", INPUT=survey_layer(), ZONES=halves(name_=["West", None]), **QUICK)[
        "z: amounts above 10.3"
    ]
    assert QgsProject.instance().layerTreeRoot().findLayers()[0].layer() is zones
    label, context, texts = QgsExpression(zones.labeling().settings().fieldName), QgsExpressionContext(), []
    for feature in zones.getFeatures():
        context.setFeature(feature)
        texts.append(label.evaluate(context))
    assert re.fullmatch(r"West\n[\d.]+ ha, [\d.]+ ha", ", ".join(texts))


def test_a_pixel_that_is_far_too_fine_is_enlarged(monkeypatch):
    monkeypatch.setattr("isarithm.algorithms.probability.amounts_inputs.FINEST_CELLS", 1600)
    given = {**QUICK, "INPUT": survey_layer(), "MASK": area_layer()}
    fine, usual = (run("amounts", **{**given, "PIXEL_SIZE": size}) for size in (0.25, 20))
    assert "so a pixel of 20 is used" in fine.warnings
    assert "PIXEL_SIZE" not in usual.warnings
    assert fine["AREA"] == usual["AREA"]


def test_the_report_of_a_small_site_is_in_square_metres_and_owns_its_model(without_matplotlib):
    layer = point_layer(ORIGIN + (XY[:30] - ORIGIN) / 20, "EPSG:28992", **{"lead (mg/kg)": Z[:30]})
    result = run("amounts", INPUT=layer, FIELD="lead (mg/kg)", THRESHOLD=10.3, REALIZATIONS=64, report=True)
    stated = re.search(r"above 10.3 mg/kg on about ([\d,.]+) m² of the [\d,]+ m² sampled area", result.report)
    assert float(stated[1].replace(",", "")) == pytest.approx(result["AREA"], rel=0.01)
    for wrong in (" ha ", "(ha)", "(mg/kg) (mg/kg)", "The model was given", "keep the model simple"):
        assert wrong not in result.report
