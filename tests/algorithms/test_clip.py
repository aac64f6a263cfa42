"""CLIP, and what a map that is not clipped says of the ground beyond its samples."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis.core import QgsGeometry, QgsPointXY, QgsProject
from scipy import spatial

from isarithm.algorithms.shared.write.veil import outline
from isarithm.geostats.data.sampled_area import SampledArea
from support.data import lattice, meuse_table, positions
from support.every_algorithm import GRIDDED, ORIGIN, XY, Z, area_layer, error_on, model, run_on, survey_layer
from support.layers import point_layer
from support.qgis_session import algorithm, run, run_and_load

TRIANGLE = (XY - ORIGIN).sum(axis=1) < 1100
ZINC = {"FIELD": "zinc", "THRESHOLD": 500, "PIXEL_SIZE": 50, "report": True}


def first_band(result):
    values = result.raster()
    return values[0] if values.ndim == 3 else values


def triangle():
    return survey_layer(XY[TRIANGLE], Z[TRIANGLE])


def numbers(pattern, text):
    return [float(number) for number in re.search(pattern, " ".join(text.split())).groups()]


@pytest.mark.parametrize("name", GRIDDED)
def test_every_map_is_clipped_on_request_and_otherwise_warns(name):
    whole, clipped = (run_on(name, triangle(), **clip) for clip in ({}, {"CLIP": 1}))
    assert np.isfinite(first_band(whole)).all()
    assert re.search(r"[34]\d% of the map lies beyond the sampled area.*CLIP", whole.warnings)
    assert "CLIP" not in clipped.warnings
    assert np.isfinite(first_band(clipped)).sum() * 100**2 == pytest.approx(SampledArea(XY[TRIANGLE]).area, rel=0.08)
    assert algorithm(name).parameterDefinition("CLIP").defaultValueForGui() == 0


def test_clipping_keeps_the_cells_and_a_mask_overrules_it():
    whole, clipped, hull = (run_on("ordinarykriging", triangle(), CLIP=clip, PIXEL_SIZE=10) for clip in range(3))
    corners = [np.array(gdal.Open(each["OUTPUT"]).GetGeoTransform())[[3, 0]] for each in (whole, clipped)]
    top, left = np.abs((corners[1] - corners[0]) / 10).round().astype(int)
    shared = clipped.raster()[top:, left:][: whole.raster().shape[0], : whole.raster().shape[1]]
    assert_allclose(shared[np.isfinite(shared)], whole.raster()[np.isfinite(shared)], 1e-6)
    assert np.isfinite(hull.raster()).sum() * 100 == pytest.approx(spatial.ConvexHull(XY[TRIANGLE]).volume, rel=0.01)
    for clip in (0, 1):
        masked = run_on("ordinarykriging", triangle(), CLIP=clip, MASK=area_layer())
        assert np.isfinite(masked.raster()).all() and "CLIP" not in masked.warnings


def test_a_survey_that_fills_its_rectangle_gets_no_warning_or_veil():
    xy = lattice(8, 100) + ORIGIN
    given = {"INPUT": point_layer(xy, z=np.resize(Z, 64)), "FIELD": "z", "MODEL": model(), "PIXEL_SIZE": 20}
    assert "CLIP" not in run("ordinarykriging", **given).warnings
    assert len(run_and_load("ordinarykriging", **given)) == 2


def test_a_transect_gets_a_strip_and_has_no_hull():
    line = survey_layer(ORIGIN + np.outer(np.arange(60), (15, 0)))
    values = run_on("ordinarykriging", line, CLIP=1, PIXEL_SIZE=2).raster()
    assert np.isfinite(values).mean() > 0.7 and 8 <= len(values) <= 12
    error_on("ordinarykriging", line, "on a line.*CLIP", CLIP=2)


def test_the_outline_keeps_islands_and_separate_fields():
    ring = lattice(30, 10)[np.hypot(*(lattice(30, 10) - 145).T) > 80]
    sampled = SampledArea(np.vstack([ring, lattice(5, 20) + 3000]))
    shape = outline(sampled)
    assert sorted(map(len, shape.asMultiPolygon())) == [1, 2]
    assert shape.area() == pytest.approx(sampled.area, rel=0.01)


def test_the_veil_covers_the_ground_beyond_and_is_saved_with_the_project(meuse, tmp_path):
    run_and_load("trendsurface", INPUT=meuse, FIELD="zinc", PIXEL_SIZE=50, OUTPUT_RESIDUALS=None)
    project = QgsProject.instance()
    assert project.write(str(tmp_path / "map.qgs")) and project.read(str(tmp_path / "map.qgs"))
    veil, surface = (node.layer() for node in project.layerTreeRoot().findLayers())
    (shape,) = (feature.geometry() for feature in veil.getFeatures())
    assert (veil.name(), veil.crs()) == ("Beyond the sampled area", surface.crs())
    assert shape.area() / surface.extent().area() == pytest.approx(0.56, abs=0.02)
    assert not shape.intersects(QgsGeometry.fromMultiPointXY([QgsPointXY(*xy) for xy in positions(meuse_table())]))


@pytest.mark.parametrize(
    ("name", "output", "given"),
    [
        ("indicatorkriging", "OUTPUT", {"THRESHOLDS": "500", "MODEL": "0.05 nugget + 0.2 spherical(700)"}),
        ("disjunctivekriging", "OUTPUT_PROBABILITY", {"MODEL": "0.1 nugget + 0.9 spherical(900)", "TERMS": 5}),
    ],
)
def test_areas_are_given_for_the_sampled_part_first(meuse, name, output, given, monkeypatch):
    monkeypatch.setattr("isarithm.algorithms.shared.report.page.Report._figure", lambda *_: "")
    extent = "178000,182000,329000,334000"
    whole, clipped = (run(name, INPUT=meuse, CLIP=clip, EXTENT=extent, **ZINC, **given) for clip in (0, 1))
    expected = [
        (values > level).sum() / 4 for values in (clipped.raster(output), whole.raster(output)) for level in (-1, 0.2)
    ]
    pattern = (
        r"the (\S+) hectares of the sampled area.*? > 500 (\S+) .*?the (\S+) hectares of the whole.*? > 500 (\S+) "
    )
    assert numbers(pattern, whole.report) == pytest.approx(expected, rel=1e-3)


def test_simulation_gives_the_sampled_part_first(meuse, monkeypatch):
    monkeypatch.setattr("isarithm.algorithms.shared.report.page.Report._figure", lambda *_: "")
    given = {"MODEL": "0.05 nugget + 0.6 spherical(900); transform=ln", "REALIZATIONS": 4}
    result = run("simulate", INPUT=meuse, **ZINC, **given)
    left, pixel, _, top, _, _ = gdal.Open(result["OUTPUT"]).GetGeoTransform()
    rows, columns = np.indices(result.raster().shape[1:]).reshape(2, -1) + 0.5
    inside = SampledArea(positions(meuse_table())).contains(
        np.column_stack([left + pixel * columns, top - pixel * rows])
    )
    above = (result.raster().reshape(4, -1)[:, inside] > 500).sum() / 4
    found = numbers(r"Of the (\S+) hectares in the sampled area, (\S+) are expected", result.report)
    assert found == [float(f"{cells / 4:.3g}") for cells in (inside.sum(), above)]
