"""Long sides, the date line and longitudes beyond 180°."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsGeometry, QgsProject, QgsRasterLayer

from isarithm.algorithms.shared.read.projection import projected_shape
from support.data import random_survey
from support.layers import box, point_layer, polygon_layer, projected
from support.qgis_session import run

UNIT_SQUARE, VALUES = random_survey(60, side=1, model="1 spherical(0.5)")
WGS84 = "EPSG:4326"


def krige(degrees, **parameters):
    layer = point_layer(degrees, WGS84, z=VALUES)
    parameters = {name: value(layer) if callable(value) else value for name, value in parameters.items()}
    return run("ordinarykriging", INPUT=layer, FIELD="z", MODEL="1 spherical(200000)", PIXEL_SIZE=10_000, **parameters)


def around(longitude, lowest=-180):
    degrees = UNIT_SQUARE * [6, 3] + [longitude - 3, -19]
    degrees[:, 0] = (degrees[:, 0] - lowest) % 360 + lowest
    return degrees


def sides(layer):
    extent = layer.extent()
    return f"{extent.xMinimum():.4f},{extent.xMaximum():.4f},{extent.yMinimum():.4f},{extent.yMaximum():.4f}"


@pytest.mark.parametrize(("longitude", "lowest"), [(180, -180), (0, 0)])
@pytest.mark.parametrize("extent", [lambda layer: layer, sides, lambda layer: f"{sides(layer)} [{WGS84}]"])
def test_the_layers_own_extent_goes_the_short_way_round(longitude, lowest, extent):
    result = krige(around(longitude, lowest), EXTENT=extent)
    assert_allclose(result.raster().shape, krige(around(longitude, lowest)).raster().shape, atol=3)
    assert "short way round" in result.notes


@pytest.mark.parametrize("extent", ["179,-179,-18,-17 [EPSG:4326]", "179,181,-18,-17 [EPSG:4326]"])
def test_an_extent_typed_across_the_date_line(extent):
    assert_allclose(krige(around(180), EXTENT=extent).raster().shape, (12, 22), atol=1)


@pytest.mark.parametrize("lowest", [0, 200, -540])
def test_longitudes_are_wrapped(lowest):
    result = krige(around(-170 if lowest < 200 else 20, lowest))
    assert_allclose(result.raster(), krige(around(-170 if lowest < 200 else 20)).raster(), atol=1e-5)
    assert "Wrapped 60 longitudes" in result.notes


def test_a_mask_across_the_date_line_however_it_is_drawn():
    split = [box(178, -19, 180, -16), box(-180, -19, -178, -16)]
    masks = ([box(178, -19, 182, -16)], [box(178, -19, -178, -16)], split)
    maps = [krige(around(180), MASK=polygon_layer(mask, WGS84)).raster() for mask in masks]
    assert np.isfinite(maps[0]).sum() == pytest.approx(424 * 332 / 100, rel=0.02)
    for other in maps[1:]:
        assert_allclose(other, maps[0], atol=1e-4)


def test_a_mask_follows_a_long_parallel():
    wiggles = ", ".join(f"{x} {45 + 0.05 * np.sin(x * 7)}" for x in np.linspace(-116, -104, 100))
    mask = polygon_layer([f"POLYGON(({wiggles}, -104 49, -116 49, -116 45))"], WGS84)
    result = krige(UNIT_SQUARE * [12, 4] + [-116, 45], MASK=mask)
    raster = QgsRasterLayer(result["OUTPUT"])
    rows, columns = np.nonzero(np.isfinite(result.raster()))
    corner = np.array([raster.extent().xMinimum(), raster.extent().yMaximum()])
    centres = corner + 10_000 * np.column_stack([columns + 0.5, -rows - 0.5])
    assert 48.99 < projected(centres, f"WKT:{raster.crs().toWkt()}", WGS84)[:, 1].max() < 49.00001


def test_a_line_with_many_vertices_follows_its_one_long_side():
    line = QgsGeometry.fromWkt(f"LINESTRING({', '.join(f'-116 {y}' for y in np.linspace(45, 49, 99))}, -104 49)")
    systems = map(QgsCoordinateReferenceSystem, (WGS84, "EPSG:32612"))
    moved = projected_shape(line, QgsCoordinateTransform(*systems, QgsProject.instance()))
    x, y = projected([(-110.123, 49)], WGS84, "EPSG:32612")[0]
    assert moved.distance(QgsGeometry.fromWkt(f"POINT({x} {y})")) < 0.2
