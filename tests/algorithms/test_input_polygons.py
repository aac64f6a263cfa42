"""Masks, areas, zones and targets as they come from other programs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.every_algorithm import ORIGIN, XY, error_on, outcome, settings, survey_layer, takes
from support.layers import box, memory_layer, polygon_layer, write_raster
from support.qgis_session import error_of, run

every_use = pytest.mark.parametrize(
    ("name", "parameter"),
    [
        ("ordinarykriging", "MASK"),
        ("rastervariogram", "MASK"),
        ("krigefeatures", "TARGETS"),
        ("simulate", "ZONES"),
        ("samplingdesign", "AREA"),
        ("nesteddesign", "AREA"),
        ("optimalspacing", "AREA"),
        ("infill", "AREA"),
    ],
)
CORNERS = ["155100 463100", "155900 463100", "155900 463900", "155100 463100"]


@pytest.fixture
def others(name, tmp_path):
    parameters = {**settings(name), "OUTPUT_ZONES": "TEMPORARY_OUTPUT"}
    if name == "rastervariogram":
        cells = np.random.default_rng(0).normal(size=(20, 20))
        parameters["INPUT"] = write_raster(tmp_path / "cells.tif", cells, 155_000, 464_000, 50)
    elif takes(name, "INPUT"):
        parameters["INPUT"] = survey_layer()
    return parameters


@every_use
def test_open_rings_heights_and_empty_features_change_nothing(name, parameter, others):
    triangle = f"POLYGON(({', '.join(CORNERS)}))"
    plain, *odd = (
        outcome(run(name, **{**others, parameter: layer}))
        for layer in (
            polygon_layer([triangle]),
            polygon_layer([f"POLYGON(({', '.join(CORNERS[:3])}))"]),
            memory_layer("PolygonZ", [f"POLYGON Z(({' 7, '.join(CORNERS)} 7))"]),
            polygon_layer([triangle, None, "POLYGON EMPTY"]),
        )
    )
    for found in odd:
        for key in plain.keys() - {"OUTPUT_ZONES.cells"}:
            assert_allclose(found[key], plain[key], rtol=1e-6, err_msg=key)


@every_use
def test_unusable_polygons(name, parameter, others):
    for layer, message in (
        (polygon_layer([]), "no polygons with an area"),
        (polygon_layer([box(*ORIGIN, *(ORIGIN + 900))], "EPSG:4326"), "CRS"),
        (polygon_layer(["POLYGON((155100 463100, 155900 463100, 1e308 1e308, 155100 463100))"]), "CRS"),
    ):
        assert message in error_of(name, **{**others, parameter: layer})


def test_degrees_on_mars_are_not_projected_as_on_earth():
    error_on("ordinarykriging", survey_layer((XY - ORIGIN) / 1000, crs="ESRI:104905"), "not on Earth. Set TARGET_CRS")
