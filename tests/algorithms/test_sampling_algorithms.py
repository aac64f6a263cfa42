"""The Sampling group through Processing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsProcessingException, QgsVectorLayer
from scipy.spatial import cKDTree

from support.data import REFERENCE, gaussian_fields, meuse_table, positions, read_csv
from support.layers import MEUSE_AREA, RD_NEW, box, meuse_raster, point_layer, polygon_layer, projected, write_raster
from support.qgis_session import Log, error_of, run, run_and_load

JURA = "19.98 nugget + 98.34 exponential(174)"
MEUSE = "0.05 nugget + 0.59 spherical(897)"
X, Y = 150_000, 450_000


@pytest.fixture
def field():
    """A square kilometre, as two polygons that overlap and a feature without any."""
    return polygon_layer([box(X, Y, X + 700, Y + 1000), box(X + 400, Y, X + 1000, Y + 1000), None])


def points_of(result, name="OUTPUT"):
    return np.array([list(feature.geometry().asPoint()) for feature in result.layer(name).getFeatures()])


def as_samples(xy):
    return {"INPUT": point_layer(xy, z=np.arange(1.0, len(xy) + 1)), "FIELD": "z"}


def test_spacing_for_a_tolerance():
    result = run("optimalspacing", MODEL=JURA, MAX_ERROR=7.5, BLOCK_SIZE=50, OUTPUT_TABLE="memory:", report=True)
    assert result["SPACING"] == pytest.approx(245, rel=0.02)
    assert result["POINTS_NUMBER"] is None
    table = result.table("OUTPUT_TABLE")
    assert (set(table["pattern"]), set(table["block_size"])) == ({"square", "triangular"}, {0, 25, 50, 100})
    own = (table["pattern"] == "square") & (table["block_size"] == 50)
    assert np.interp(result["SPACING"], table["spacing"][own], table["max_error"][own]) == pytest.approx(7.5)
    assert "blocks of 50 is 7.5" in result.report
    assert result.html.count("<img") == 1


@pytest.mark.parametrize("block", [None, 40])
def test_a_budget_gives_points_and_the_raster_that_kriging_gives(field, block):
    shared = {"MODEL": JURA, "PIXEL_SIZE": 1000 / 30, "BLOCK_SIZE": block}
    result = run("optimalspacing", POINTS_NUMBER=100, AREA=field, **shared)
    assert (result["SPACING"], result["POINTS_NUMBER"]) == (pytest.approx(100), 100)
    xy = points_of(result, "OUTPUT_POINTS")
    kriged = run("blockkriging" if block else "ordinarykriging", MASK=field, **as_samples(xy), **shared)
    assert_allclose(result.raster() ** 2, kriged.raster("OUTPUT_VARIANCE"), rtol=1e-5, atol=1e-5)
    fine = run("optimalspacing", POINTS_NUMBER=100, AREA=field, **{**shared, "PIXEL_SIZE": 8})
    assert fine.raster()[40:85, 40:85].max() == pytest.approx(result["MAX_ERROR"], rel=2e-3)


def test_an_anisotropic_model_of_logarithms(field):
    model = "0.05 nugget + 0.5 spherical(900, minor=400, azimuth=30); transform=ln"
    result = run("optimalspacing", MODEL=model, MAX_ERROR=0.4, AREA=field, report=True)
    steps = np.diff(points_of(result, "OUTPUT_POINTS"), axis=0)
    assert_allclose(np.median(np.abs(steps), axis=0), result["SPACING_ALONG"] * np.array([0.5, 0.75**0.5]))
    assert result["SPACING_ALONG"] / result["SPACING_ACROSS"] == pytest.approx(2.25)
    assert "those of ln(value)" in result.report
    assert "a factor of 1.49" in result.notes
    assert "errors of ln(" in error_of("optimalspacing", MODEL=model, MAX_ERROR=50)


def test_spacing_messages(field):
    assert run("optimalspacing", MODEL=MEUSE)["SPACING"] == pytest.approx(299)
    assert "too few to krige" in run("optimalspacing", MODEL=MEUSE, POINTS_NUMBER=1, AREA=field).warnings
    assert run("optimalspacing", MODEL="1 linear", AREA=field, OUTPUT=None)["SPACING"] == pytest.approx(81.65, abs=0.01)
    for parameters, words in (
        ({"MAX_ERROR": 0.1}, "No spacing can meet"),
        ({"MAX_ERROR": 0}, "above zero"),
        ({"POINTS_NUMBER": 50}, "Give AREA"),
        ({"POINTS_NUMBER": 50, "MAX_ERROR": 0.5, "AREA": field}, "Give one"),
        ({"MODEL": "3 nugget"}, "Nested survey"),
        ({"MODEL": "1 linear"}, "no range"),
        ({"MODEL": "1 spherical(0.01)", "AREA": field}, "degrees"),
        ({"AREA": polygon_layer([])}, "no polygons"),
    ):
        assert words in error_of("optimalspacing", **{"MODEL": MEUSE, **parameters})


def test_a_design_has_ids_roles_and_coordinates(field):
    result = run("samplingdesign", AREA=field, SPACING=100, CLOSE_SHARE=0.1)
    table, xy = result.table(), points_of(result)
    close = table["role"] == "close"
    assert_array_equal(table["id"], np.arange(1, 111))
    assert ((table["role"] == "grid").sum(), close.sum(), result["POINTS_NUMBER"]) == (100, 10, 110)
    turns = np.radians(table["bearing"][close])
    steps = table["distance"][close, None] * np.column_stack([np.sin(turns), np.cos(turns)])
    assert_allclose(xy[table["parent"][close].astype(int) - 1] + steps, xy[close], rtol=0, atol=0.05)
    assert set(table["distance"][close]) == {4, 12, 36}
    assert_allclose(positions(table, "longitude", "latitude"), projected(xy, RD_NEW, "EPSG:4326"), rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", ["samplingdesign", "nesteddesign"])
def test_the_seed_fixes_a_design(field, name):
    first, again, other = (points_of(run(name, AREA=field, SEED=seed)) for seed in (4, 4, 5))
    assert len(first) == {"samplingdesign": 150, "nesteddesign": 108}[name]
    assert_array_equal(first, again)
    assert not np.allclose(first, other, rtol=0)


def test_lengths_are_metres_in_a_longitude_latitude_area(tmp_path):
    area = polygon_layer([box(10, 50, 10.02, 50.01)], "EPSG:4326")
    result = run("samplingdesign", AREA=area, SPACING=100, PATTERN=1)
    assert result.layer().crs().authid() == "EPSG:32632"
    assert_allclose(cKDTree(points_of(result)).query(points_of(result), [2])[0], 100)
    run("samplingdesign", AREA=area, SPACING=100, PATTERN=1, OUTPUT=tmp_path / "plan.gpx")
    layer = QgsVectorLayer(f"{tmp_path / 'plan.gpx'}|layername=waypoints")
    waypoints = [(f["name"], f["desc"], *f.geometry().asPoint()) for f in layer.getFeatures()]
    assert waypoints[0][:2] == ("P001", "grid")
    assert_allclose([w[2:] for w in waypoints], positions(result.table(), "longitude", "latitude"), rtol=0, atol=1e-8)
    assert "no CRS" in error_of(
        "samplingdesign", AREA=polygon_layer([box(0, 0, 9, 9)], None), OUTPUT=tmp_path / "a.gpx"
    )


@pytest.mark.parametrize("criterion", [0, 1])
def test_infill_reports_the_variance_that_kriging_then_gives(meuse, tmp_path, criterion):
    shared = {"MODEL": MEUSE, "PIXEL_SIZE": 40}
    if criterion:
        shared.update(
            TREND=1, COVARIATES=[meuse_raster(tmp_path, "dist")], CLASS_COVARIATES=[meuse_raster(tmp_path, "soil")]
        )
    result = run(
        "infill", INPUT=meuse, AREA=MEUSE_AREA, POINTS_NUMBER=8, CRITERION=criterion,
        OUTPUT_VARIANCE="TEMPORARY_OUTPUT", report=True, **shared,
    )  # fmt: skip
    old, table = positions(meuse_table()), result.table()
    for xy, reported in ((old, "VARIANCE_BEFORE"), (np.vstack([old, points_of(result)]), "VARIANCE_AFTER")):
        kriged = run(
            "universalkriging" if criterion else "ordinarykriging", MASK=MEUSE_AREA, **as_samples(xy), **shared
        )
        variance = kriged.raster("OUTPUT_VARIANCE")
        assert result[reported] == pytest.approx((np.nanmean, np.nanmax)[criterion](variance), rel=1e-6)
    assert_allclose(result.raster("OUTPUT_VARIANCE"), variance, rtol=1e-6)
    assert_array_equal(table["rank"], np.arange(1, 9))
    assert_allclose(result["VARIANCE_BEFORE"] - np.cumsum(table["gain"]), table["variance"])
    assert result.html.count("<img") == 2


def test_infill_samples_a_new_class_and_avoids_no_data(field, tmp_path):
    classes = np.ones((10, 10))
    classes[0, 0], classes[:, 8:] = 2, np.nan
    raster = write_raster(tmp_path / "classes.tif", classes, X, Y + 1000, 100)
    old = point_layer([(X + 300, Y + 200), (X + 500, Y + 700), (X + 900, Y + 500)])
    result = run("infill", INPUT=old, AREA=field, MODEL=MEUSE, POINTS_NUMBER=4, CLASS_COVARIATES=[raster], report=True)
    x, y = (points_of(result) - [X, Y]).T
    assert ((x < 100) & (y > 900)).sum() == 1
    assert x.max() < 800
    assert result["VARIANCE_BEFORE"] is None
    assert all(words in result.warnings for words in ("Skipped 1 sample", "cannot estimate the trend", "2,000 cells"))


def test_infill_messages(field, meuse):
    first = run("infill", AREA=field, MODEL=MEUSE, POINTS_NUMBER=5)
    assert first["VARIANCE_AFTER"] < first["VARIANCE_BEFORE"] == pytest.approx(0.64)
    for parameters, words in (
        ({"INPUT": meuse}, "does not overlap"),
        ({"MODEL": f"{MEUSE}; covariates=1"}, "none are given"),
        ({"MODEL": f"{MEUSE}; trend=linear", "TREND": 2}, "trend=linear"),
        ({"PIXEL_SIZE": 0.1}, "larger"),
    ):
        assert words in error_of("infill", **{"MODEL": MEUSE, "AREA": field, **parameters})


def test_cancelling_writes_nothing(field, tmp_path):
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("infill", Log(cancel_at=30), AREA=field, MODEL=MEUSE, OUTPUT_VARIANCE=tmp_path / "variance.tif")
    assert not list(tmp_path.iterdir())


def test_from_a_nested_design_to_a_spacing():
    design = run("nesteddesign", AREA=polygon_layer([box(X, Y, X + 2000, Y + 2000)]), DISTANCES="600, 190, 60, 19, 6")
    xy, stages = points_of(design), {key: cells for key, cells in design.table().items() if key.startswith("stage")}
    values = np.exp(gaussian_fields(xy, "0.1 nugget + 1 spherical(150)", 2)[0])
    result = run("nestedanalysis", INPUT=point_layer(xy, z=values, **stages), FIELD="z", TRANSFORM=1, report=True)
    table = result.table()
    assert_allclose(table["distance"], [600, 190, 60, 19, 6])
    assert_allclose(table["semivariance"], np.cumsum(table["component"][::-1])[::-1])
    assert "Gower" in result.report
    model = run("fitvariogram", INPUT=result.layer(), STRUCTURES="spherical")["MODEL"]
    assert model.endswith("transform=ln")
    assert 15 < run("optimalspacing", MODEL=model)["SPACING"] < 150


def test_nested_analysis_of_text_labels_and_replicates_at_one_place():
    table, answers = read_csv(REFERENCE / "nested_surveys.csv"), read_csv(REFERENCE / "nested_components.csv")
    rows, names = table["name"] == "zero", ["<b>farm</b>", "field", "plot", "pit"]
    groups = np.column_stack([table[f"stage{stage}"][rows] for stage in range(1, 5)])
    xy = np.column_stack([groups @ [1000, 100, 10, 1], np.zeros(108)])
    labels = {name: [*(f"g{label}" for label in column), None] for name, column in zip(names, groups.T)}
    layer = point_layer([*xy, (1500, 0)], z=[*table["z"][rows].tolist(), 3.0], **labels)
    common = {"INPUT": layer, "FIELD": "z", "STAGE_FIELDS": names}
    result = run("nestedanalysis", **common)
    assert_allclose(result.table()["component"], answers["reml"][answers["name"] == "zero"], rtol=1e-4, atol=1e-5)
    assert_allclose(result.table()["distance"], [1000, 100, 10, 1, 0], rtol=0.02)
    assert "1 row with an empty stage field" in result.warnings
    result = run("nestedanalysis", METHOD=1, DISTANCES="9 7 5 3 1", report=True, **common)
    assert result.table()["component"].min() < 0
    assert "negative component" in result.warnings
    assert "<b>" not in result.html
    assert "5 numbers" in error_of("nestedanalysis", DISTANCES="9 7", **common)
    assert "STAGE_FIELDS" in error_of("nestedanalysis", INPUT=layer, FIELD="z")
    assert "widest stage" in error_of("nestedanalysis", INPUT=layer, FIELD="z", STAGE_FIELDS=["z"])


def test_layers_load_named_and_styled(field):
    layers = run_and_load("optimalspacing", MODEL=JURA, POINTS_NUMBER=25, AREA=field)
    layers.update(run_and_load("nesteddesign", AREA=field))
    layers.update(run_and_load("samplingdesign", AREA=field, PATTERN=2))
    layers.update(run_and_load("infill", AREA=field, MODEL=JURA, POINTS_NUMBER=1))
    assert {name: layer.renderer().type() for name, layer in layers.items()} == {
        "Sampling grid at 200 m": "categorizedSymbol",
        "Standard error of the values on this grid": "singlebandpseudocolor",
        "Nested survey of 108 points": "categorizedSymbol",
        "Stratified random of 150 points": "categorizedSymbol",
        "Infill of 1 sample": "graduatedSymbol",
    }
