"""Principal components, principal coordinates and classification in QGIS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.data import REFERENCE, meuse_table, positions, read_csv
from support.layers import RD_NEW, memory_layer, point_layer, projected
from support.qgis_session import Log, error_of, run, run_and_load

MEUSE, R = meuse_table(), read_csv(REFERENCE / "multivariate.csv")
FIELDS = ["cadmium", "copper", "lead", "zinc", "elev"]
XY, A, B = positions(MEUSE)[:40], MEUSE["elev"][:40], MEUSE["copper"][:40]
EACH = pytest.mark.parametrize(
    ("name", "column"), [("principalcomponents", "pc1"), ("principalcoordinates", "pc1"), ("classify", "class")]
)


def on_pair(name, layer, **parameters):
    return run(name, INPUT=layer, **{"FIELDS": ["a", "b"], "MAX_CLASSES": 3, **parameters})


def test_components(meuse):
    result = run("principalcomponents", INPUT=meuse, FIELDS=FIELDS, TRANSFORM=1, report=True)
    table = result.table()
    assert_allclose(abs(table["pc1"]), abs(R["component.1"]), atol=1e-9)
    assert ("pc2" in table, result["COMPONENTS"]) == (False, 1)
    assert result["EXPLAINED"] == pytest.approx(R["component.1"].var(ddof=1) / 5)
    assert all(text in result.report for text in ("Kaiser", "Loadings", "scree", "circle of correlations", "ln(zinc)"))
    again = run("principalcomponents", INPUT=result.layer(), FIELDS=FIELDS, COMPONENTS=3)
    assert {"pc1_2", "pc2", "pc3"} <= set(again.table())
    assert "skewed" in again.warnings


def test_coordinates_of_numbers_words_codes_and_gaps(meuse):
    fields = {"FIELDS": ["zinc", "elev", "om", "landuse"], "CLASS_FIELDS": ["soil"]}
    result = run("principalcoordinates", INPUT=meuse, COMPONENTS=3, report=True, **fields)
    for axis in (1, 2, 3):
        assert_allclose(abs(result.table()[f"pc{axis}"]), abs(R[f"coordinate.{axis}"]), atol=1e-9)
    assert 'Read "landuse" as 15 classes' in result.notes
    assert "3 points have gaps" in result.report
    part = run("principalcoordinates", INPUT=meuse, SUBSET=100, **fields)
    assert "The other 55 were added" in part.notes
    assert abs(np.corrcoef(part.table()["pc1"], R["coordinate.1"])[0, 1]) > 0.95


def test_classes(meuse):
    settings = {"INPUT": meuse, "FIELDS": FIELDS, "TRANSFORM": 1, "CLASSES": 3, "MAX_CLASSES": 4}
    result = run("classify", report=True, **settings)
    assert (result["CLASSES"], result["WILKS"]) == (3, pytest.approx(read_csv(REFERENCE / "wilks.csv")["wilks"][1]))
    labels = result.table()["class"]
    assert f"{MEUSE['lead'][labels == 2].mean():.4g}" in result.report
    assert "g²Λ" in result.report
    assert_array_equal(run("classify", **settings).table()["class"], labels)
    assert run("classify", CRITERION=1, **settings)["WILKS"] < result["WILKS"]


@EACH
def test_a_messy_layer_gives_the_result_of_a_clean_one(name, column):
    clean = on_pair(name, point_layer(XY, a=A, b=B)).table()[column]
    wkts = [f"MULTIPOINT(({x} {y}))" for x, y in projected([*XY, XY[0], XY[1]], RD_NEW, "EPSG:4326")]
    words = [*(f" {value} ".replace(".", ",") for value in A), "n/a", "-9999", "1"]
    layer = memory_layer("MultiPoint", [*wkts, None], "EPSG:4326", a=words, b=[*(B * 1e-9).tolist(), None, None, 1.0])
    result = on_pair(name, layer, MISSING_VALUE=-9999)
    assert_allclose(result.table()[column], [*clean, np.nan, np.nan, np.nan], atol=1e-9)
    assert "2 points are left out" in result.notes
    assert "1 feature with no position" in result.notes


@EACH
def test_errors_name_the_field(name, column):
    for cells, transform, message in (
        ([5.0] * 40, 0, '"b" is constant'),
        ([None] * 40, 0, '"b" has no values'),
        ([0.0, *B[1:].tolist()], 1, 'In the field "b": The ln transform cannot take the 1 value'),
        (["1,234", "2,345"] * 20, 0, "ambiguous"),
    ):
        assert message in error_of(name, INPUT=point_layer(XY, a=A, b=cells), FIELDS=["a", "b"], TRANSFORM=transform)
    assert "hree or more" in error_of(name, INPUT=point_layer(XY[:2], a=A[:2], b=B[:2]), FIELDS=["a", "b"])


@EACH
def test_three_points_and_users_text(name, column):
    field = "<script>alert(1)</script> $\\x$"
    result = on_pair(name, point_layer(XY[:3], a=A[:3], **{field: B[:3]}), FIELDS=["a", field], report=True)
    assert np.isfinite(result.table()[column]).all()
    assert "<script>" not in result.html
    assert field in result.report


@EACH
def test_layers_load_named_and_styled(name, column):
    layers = run_and_load(name, INPUT=point_layer(XY, a=A, b=B), FIELDS=["a", "b"], CLASSES=2)
    ((title, layer),) = layers.items()
    assert title.endswith("of samples")
    assert layer.renderer().classAttribute() == column


@EACH
def test_cancelling_leaves_nothing(name, column, tmp_path):
    settings = {"INPUT": point_layer(XY, a=A, b=B), "FIELDS": ["a", "b"], "OUTPUT": tmp_path / "out.gpkg"}
    assert "Cancelled" in error_of(name, log=Log(cancel_at=10), **settings)
    assert not list(tmp_path.iterdir())
