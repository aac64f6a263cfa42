"""Missing values, repeated positions and coordinate systems: a messy layer gives the map of a clean one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsRasterLayer

from support.data import random_survey
from support.layers import RD_NEW, box, memory_layer, point_layer, polygon_layer, projected
from support.qgis_session import error_of, run

XY, VALUES = random_survey(110)
XY, VALUES = XY + np.array([155_000, 463_000]), (VALUES + 10).round(3)
WKTS = [f"POINT({x!r} {y!r})" for x, y in XY.tolist()]
SETTINGS = {"FIELD": "z", "MODEL": "0.1 nugget + 1 spherical(300)", "PIXEL_SIZE": 50}


def krige(layer, **parameters):
    return run("ordinarykriging", INPUT=layer, **{**SETTINGS, **parameters})


@pytest.fixture
def clean():
    return krige(point_layer(XY, z=VALUES)).raster()


@pytest.mark.parametrize(
    "gaps", [[None, float("nan"), float("inf")], ["", "NA", "n/a", "-", None]], ids=["numbers", "text"]
)
def test_missing_values_and_positions_are_skipped_and_counted(clean, gaps):
    values = VALUES.tolist() if gaps[0] is None else [f" {value} ".replace(".", ",") for value in VALUES]
    wkts = ["POINT(0 0)"] * len(gaps) + [None, "POINT EMPTY"] + WKTS
    result = krige(memory_layer("Point", wkts, z=gaps + values[:2] + values), report=True)
    assert_array_equal(result.raster(), clean)
    for text in (f"Skipped {len(gaps)} rows with no value", "Skipped 2 features with no position"):
        assert text in result.notes
        assert text in result.report
    assert not result.warnings


def test_missing_value_code(clean):
    layer = point_layer([*XY, XY[0] + 7], z=[*VALUES.tolist(), -9999.0])
    assert "set MISSING_VALUE to -9999" in krige(layer).warnings
    result = krige(layer, MISSING_VALUE=-9999)
    assert_array_equal(result.raster(), clean)
    assert "Skipped 1 row" in result.notes


@pytest.mark.parametrize(("option", "value"), [(0, 4.0), (1, 8.0), (2, None)])
def test_values_below_a_limit(option, value):
    result = krige(point_layer(XY, z=["<8", *map(str, VALUES[1:])]), BELOW_LIMIT=option)
    assert_array_equal(result.raster(), krige(point_layer(XY, z=[value, *VALUES[1:].tolist()])).raster())
    assert '1 value of "z" below a detection limit' in (result.notes if option else result.warnings)


@pytest.mark.parametrize("max_points", [0, 10])
def test_repeated_positions_without_a_nugget(max_points):
    parameters = {"MODEL": "1 spherical(300)", "MAX_POINTS": max_points}
    values = np.concatenate([VALUES[:2] - 1, VALUES[2:], VALUES[:2] + 1])
    result = krige(point_layer([*XY, XY[0], XY[1] + 1e-6], z=values), **parameters)
    assert_allclose(result.raster(), krige(point_layer(XY, z=VALUES), **parameters).raster(), rtol=1e-6)
    assert "Averaged 4 samples at 2 repeated positions" in result.notes


@pytest.mark.parametrize(("kind", "form"), [("MultiPoint", "MULTIPOINT(({} {}))"), ("PointZM", "POINT ZM({} {} 5 6)")])
def test_other_point_geometries(clean, kind, form):
    assert_array_equal(krige(memory_layer(kind, [form.format(*xy) for xy in XY.tolist()], z=VALUES)).raster(), clean)


@pytest.mark.parametrize(("longitude", "latitude"), [(5.4, 52.1), (-70.0, -33.0), (180.0, -17.0), (0.0, 90.0)])
def test_longitude_and_latitude_give_the_map_of_a_projected_copy(longitude, latitude):
    local = f"PROJ:+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"
    degrees = projected(XY - XY.mean(axis=0), local, "EPSG:4326")
    result = krige(point_layer(degrees, "EPSG:4326", z=VALUES))
    crs = QgsRasterLayer(result["OUTPUT"]).crs()
    assert not crs.isGeographic()
    assert "Projected to" in result.notes
    # At the pole the projection turns the square of samples, which leaves the map's corners empty.
    assert ["CLIP" in warning for warning in result.log.warnings] == [True] * (latitude == 90)
    assert 18 <= min(result.raster().shape) <= max(result.raster().shape) <= 29
    copy = point_layer(projected(degrees, "EPSG:4326", f"WKT:{crs.toWkt()}"), f"WKT:{crs.toWkt()}", z=VALUES)
    assert_allclose(result.raster(), krige(copy).raster(), rtol=1e-6)


def test_target_crs_mask_and_extent_in_other_systems(clean):
    degrees = point_layer(projected(XY, RD_NEW, "EPSG:4326"), "EPSG:4326", z=VALUES)
    assert_allclose(krige(degrees, TARGET_CRS=RD_NEW).raster(), clean, rtol=1e-5)
    assert "degrees are not lengths" in error_of("ordinarykriging", INPUT=degrees, TARGET_CRS="EPSG:4326", **SETTINGS)
    (west, south), (east, north) = projected([(155_200, 463_200), (155_700, 463_700)], RD_NEW, "EPSG:4326")
    for area in (
        {"MASK": polygon_layer([box(west, south, east, north)], "EPSG:4326")},
        {"EXTENT": f"{west},{east},{south},{north} [EPSG:4326]"},
        {"EXTENT": f"{west},{east},{south},{north}"},
    ):
        extent = QgsRasterLayer(krige(degrees, TARGET_CRS=RD_NEW, **area)["OUTPUT"]).extent()
        assert (extent.xMinimum(), extent.yMaximum()) == pytest.approx((155_200, 463_700), abs=1)


def test_distortion_is_reported():
    mercator = point_layer(projected(XY, RD_NEW, "EPSG:3857"), "EPSG:3857", z=VALUES)
    assert "by up to 63%" in krige(mercator).warnings


def test_a_layer_without_a_crs_is_taken_as_it_is(clean):
    result = krige(point_layer(XY, None, z=VALUES))
    assert_array_equal(result.raster(), clean)
    assert "no CRS" in result.notes


@pytest.mark.parametrize(
    ("crs", "parameters", "message"),
    [
        (RD_NEW, {"EXTENT": "0,100,0,100"}, "extent does not overlap the samples"),
        (RD_NEW, {"PIXEL_SIZE": 0.0001}, "typed in degrees"),
        (RD_NEW, {"FIELD": "absent"}, 'no field "absent"'),
        (RD_NEW, {"MODEL": "1 spherical"}, "cannot be read at character 12"),
        ("EPSG:4326", {}, "not a longitude and a latitude"),
    ],
)
def test_errors_name_the_cause(crs, parameters, message):
    assert message in error_of("ordinarykriging", INPUT=point_layer(XY, crs, z=VALUES), **{**SETTINGS, **parameters})


def test_users_text_stays_text():
    name = "<script>alert(1)</script> $\\x$"
    result = krige(point_layer(XY, name=name, **{name: VALUES}), FIELD=name, report=True)
    assert "<script>" not in result.html
    assert name in result.report
