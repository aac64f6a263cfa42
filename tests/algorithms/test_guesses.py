"""Each guess in reading a layer: an input that it is meant for, and an ordinary one that only looks like it."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsField, QgsVectorLayer

from isarithm.geostats.data.passes import find_passes
from support.data import lattice, random_survey
from support.harvest_layers import harvest_layer
from support.harvests import harvest
from support.layers import NUMBER, box, point_layer, polygon_layer, write_raster
from support.passes import swaths
from support.qgis_session import run

LOCAL, SCORES = random_survey(120, model="0.1 nugget + 1 spherical(500)")
XY = LOCAL + np.array([155_000, 463_000])
Z = (10 + SCORES).round(2)
WGS84 = "EPSG:4326"
CAUSES = ("Skipped", "stands apart", "NEGATIVE_LIMITS", "far beyond", "seems to hold", "Rows ", "far from", "look like")


def noise(size=120, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def read(xy=XY, crs="EPSG:28992", **fields):
    """A variogram of the first field, which reads the samples and advises on their values."""
    return run("variogram", INPUT=point_layer(xy, crs, **fields), FIELD=next(iter(fields)))


def doubts(result):
    return [warning for warning in result.log.warnings if any(cause in warning for cause in CAUSES)]


def with_first(first, values):
    return np.concatenate([first, values[len(first) :]])


def in_degrees(east, north, size=0.01):
    return LOCAL / 1000 * size + [east, north]


TWICE = np.vstack([XY, XY])
IN_BELT = LOCAL[:, 0] < 70
LOOK_ALIKES = {
    "a frost of -9": lambda: read(z=with_first([-9], (3 * SCORES - 3).round())),
    "a sea bed at -999": lambda: read(z=with_first([-999], (100 * SCORES - 900).round())),
    "a summit of 999": lambda: read(z=with_first([999], (100 * SCORES + 700).round())),
    "dry gauges": lambda: read(z=np.maximum(5 * SCORES + 2, 0).round(1)),
    "cover of 100%": lambda: read(z=np.minimum(25 * SCORES + 80, 100).round()),
    "scores of 1 to 5": lambda: read(z=np.clip(SCORES + 3, 1, 5).round()),
    "whole degrees that dip below zero": lambda: read(z=(2 * SCORES + 3).round()),
    "a lognormal variable": lambda: read(z=np.exp(1.5 * SCORES)),
    "a belt of clay": lambda: read(clay=np.where(IN_BELT, 52, 14) + 2.5 * noise()),
    "a trough": lambda: read(height=np.where(IN_BELT, 20, 50) + noise()),
    "a slope to the east": lambda: read(height=LOCAL[:, 0] / 50 + noise() / 5),
    "a measurement named like a coordinate": lambda: read(Y=Z),
    "counts named like a key": lambda: read(no_of_worms=(30 + 8 * SCORES).round()),
    "duplicates analysed on another day": lambda: read(
        TWICE, z=np.tile(Z, 2) + noise(240) / 4, date=np.repeat(["2024-03-01", "2024-03-08"], 120)
    ),
    "close pairs": lambda: read(np.vstack([XY, XY + 1]), z=np.tile(Z, 2) + noise(240) / 4),
    "a sample at the origin of its grid": lambda: read(lattice(11, 20)[:120] - lattice(11, 20)[0], None, z=Z),
    "a sample on the prime meridian": lambda: read(with_first([(0, 51.405)], in_degrees(-0.005, 51.4)), WGS84, z=Z),
    "a survey just across the equator": lambda: read(in_degrees(32, -0.001), WGS84, z=Z),
    "a second farm across the meridian": lambda: read(
        with_first(in_degrees(0.3, 52)[:20], in_degrees(-0.1, 52)), WGS84, z=Z
    ),
    "a survey that thins out": lambda: read(XY[0] + (LOCAL - 500) * np.abs(LOCAL - 500) / 100, z=Z),
    "a small plot with no CRS": lambda: read(LOCAL / 20, None, z=Z),
}


@pytest.mark.parametrize("name", LOOK_ALIKES)
def test_ordinary_samples_are_all_used_without_a_doubt(name):
    result = LOOK_ALIKES[name]()
    assert doubts(result) == []
    assert "Skipped" not in result.notes


def test_scattered_faults_are_still_named_beside_a_real_belt():
    clay = np.where(IN_BELT, 52, 14) + 2.5 * noise()
    clay[np.argmax(LOCAL[:, 0])] = 520
    assert "1 value lies far beyond the rest" in read(clay=clay).warnings
    assert (
        f"{IN_BELT.sum()} values lie far"
        in read(clay=np.random.default_rng(1).permutation(np.where(IN_BELT, 52, 14) + noise())).warnings
    )


@pytest.mark.parametrize(
    ("field", "labels", "effects"),
    [
        ("top_cm", [0, 10, 30, 60], [0, 0.3, 0.5, 0.6]),
        ("Horizon", ["Ap", "E", "Bt", "C"], [0, -0.3, 0.4, 0]),
        ("year", [2018, 2023], [0, 0.4]),
    ],
)
def test_rows_that_differ_steadily_with_depth_or_date_get_a_warning_that_names_the_field(field, labels, effects):
    values = np.add.outer(effects, Z).ravel() + noise(120 * len(labels)) / 10
    (warning,) = doubts(read(np.vstack([XY] * len(labels)), z=values, **{field: np.repeat(labels, 120)}))
    assert f'"{field}" tells them apart' in warning


@pytest.mark.parametrize(
    ("place", "slip", "rows"),
    [((-5.1, 51.4), lambda xy: xy * [-1, 1], 8), ((24, -28), lambda xy: xy * [1, -1], 30), ((5.1, 51.4), np.fliplr, 8)],
)
def test_positions_with_a_slip_are_named(place, slip, rows):
    xy = in_degrees(*place)
    result = read(with_first(slip(xy[:rows]), xy), WGS84, z=Z)
    (warning,) = doubts(result)
    assert f"{rows} positions" in warning and "among them" in warning
    assert "features 1, 2, 3" in warning
    assert "distances here differ" not in result.warnings


def with_undefined_crs(path, xy, kind):
    table = path.with_suffix(".csv")
    np.savetxt(table, np.column_stack([xy, Z]), "%.10f", ",", header="x,y,z", comments="")
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    source = gdal.OpenEx(str(table), gdal.OF_VECTOR, open_options=options)
    assert gdal.VectorTranslate(str(path), source, format="GPKG", layerName="samples") is not None
    with closing(sqlite3.connect(path)) as database, database:
        for name in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"UPDATE {name} SET srs_id = ?", [{"cartesian": -1, "geographic": 0}[kind]])
    return str(path)


@pytest.mark.parametrize("kind", ["cartesian", "geographic"])
@pytest.mark.parametrize("size", [80, 1000])
def test_an_undefined_crs_is_no_crs(tmp_path, kind, size):
    xy = LOCAL * size / 1000
    layers = [with_undefined_crs(tmp_path / "grid.gpkg", xy, kind), point_layer(xy, None, z=Z)]
    saved, plain = (run("mapsamples", INPUT=layer, FIELDS=["z"], PIXEL_SIZE=size / 10) for layer in layers)
    assert_allclose(saved.raster(), plain.raster(), 1e-5)
    assert saved.log.warnings == plain.log.warnings
    assert "has no CRS" in saved.notes


def test_degrees_in_an_undefined_crs_get_a_warning(tmp_path):
    layer = with_undefined_crs(tmp_path / "gps.gpkg", in_degrees(5.1, 51.4), "geographic")
    assert "assign it EPSG:4326" in run("variogram", INPUT=layer, FIELD="z").warnings


def test_one_stray_point_does_not_put_a_survey_on_the_sphere():
    layer = point_layer(with_first([(120, -30)], in_degrees(5.1, 51.4)), WGS84, z=Z)
    mask = polygon_layer([box(5.1, 51.4, 5.11, 51.41)], WGS84)
    assert "sphere" not in run("mapsamples", INPUT=layer, FIELDS=["z"], MASK=mask, PIXEL_SIZE=200).notes


@settings(max_examples=4)
@example(seed=0, spacings=(50, 50), length=8, share_below=0.1)
@given(
    seed=st.integers(0, 1000), spacings=st.sampled_from([(25, 100), (2, 9)]), length=st.just(30), share_below=st.just(0)
)
def test_samples_that_are_not_tracks_give_the_same_map_in_any_order(seed, spacings, length, share_below):
    random = np.random.default_rng(seed)
    places = np.array([(x, y) for y in range(4) for x in range(length)])
    xy = places * spacings
    values = np.exp(np.sin(places[:, 0] / 5) + random.normal(size=4)[places[:, 1]] + random.normal(0, 0.2, len(xy)))
    limit = np.quantile(values, share_below)
    cells = np.array([f"<{limit:.4f}" if value < limit else f"{value:.4f}" for value in values])
    listed, shuffled = (
        run(
            "mapsamples",
            INPUT=point_layer(xy[rows], z=cells[rows]),
            FIELDS="z",
            PIXEL_SIZE=spacings[1] / 2,
            OUTPUT_CONTOURS=None,
        )
        for rows in (np.arange(len(xy)), random.permutation(len(xy)))
    )
    for name in ("OUTPUT", "OUTPUT_STANDARD_ERROR"):
        assert_array_equal(listed.raster(name), shuffled.raster(name))


def test_the_vertices_of_contours_keep_their_relief():
    angles = np.arange(0, 2 * np.pi, 0.05)
    lines = [(radius, radius * np.column_stack([np.cos(angles), np.sin(angles)])) for radius in (30, 45, 60, 75)]
    layer = point_layer(np.vstack([line for _, line in lines]), z=np.repeat([110, 105, 100, 90], len(angles)))
    result = run("mapsamples", INPUT=layer, FIELDS="z", TARGETS=layer, MODEL="50 spherical(100)")
    found = result.table("OUTPUT_TARGETS")
    assert find_passes(np.vstack([line for _, line in lines])).are_tracks  # by their positions alone
    assert "passes" not in result.notes
    assert_allclose(found["predicted"], found["z"], atol=0.1)


def test_a_track_term_that_takes_most_of_the_variance_gets_a_warning():
    survey = swaths(passes=10, length=120, pass_error=3)
    result = run("mapsamples", INPUT=point_layer(survey.xy, z=survey.values + 20), FIELDS="z", PIXEL_SIZE=10)
    assert "set TRACKS to No" in result.warnings


def test_cleaning_uses_a_plain_time_and_levels_machines():
    records = harvest(faults=False, passes=12, length=200)
    machines = records.track % 2
    times = 1_700_000_000 + 120 * (records.track // 2) + np.arange(len(machines)) % 100
    logged = records.values * np.where(machines, 1.2, 1)
    rows = np.random.default_rng(0).permutation(len(machines))
    layer = harvest_layer(records, rows=rows, **{"yield": logged, "GPS_TIME": times, "Machine": machines + 1})
    result = run("cleantracks", INPUT=layer, FIELD="yield", report=True)
    kept = result.table()
    assert result["PASSES"] == 12 and result["REMOVED"] < 0.03 * len(rows)
    assert_allclose(kept["yield"], 1.1 * records.values[kept["row"].astype(int)], 0.03)
    assert_array_equal(kept["as_logged"], logged[kept["row"].astype(int)])
    assert "levelled" in result.notes
    as_logged = run("cleantracks", INPUT=layer, FIELD="yield", LEVEL=False).table()
    assert_array_equal(as_logged["yield"], logged[as_logged["row"].astype(int)])


def test_a_rule_that_removes_much_says_so():
    records = harvest(faults=False, passes=8)
    repeats = np.where(np.arange(len(records.xy)) % 50 == 25, 20, 1)
    layer = point_layer(np.repeat(records.xy, repeats, axis=0), z=np.repeat(records.values, repeats))
    (warning,) = run("cleantracks", INPUT=layer, FIELD="z").log.warnings
    assert "standing still" in warning and "REMOVE_STILL" in warning


DOWN, ACROSS = np.indices((40, 40))
GREENNESS = 0.6 + 0.15 * np.sin(ACROSS / 6) * np.cos(DOWN / 9)
IN_CIRCLE = np.hypot(DOWN - 19.5, ACROSS - 19.5) < 19


def zoned_hectares(folder, cells, **parameters):
    raster = write_raster(folder / "field.tif", cells, 155_000, 463_000, 10)
    return run("zones", INPUT=[raster], CLASSES=2, **parameters).table()["area_ha"].sum()


@pytest.mark.parametrize(
    ("inside", "border"),
    [(IN_CIRCLE, 0), (IN_CIRCLE, 255), ((DOWN > 15) | (ACROSS > 15), 0)],
    ids=["0", "255", "corner"],
)
def test_the_border_of_a_clipped_raster_is_no_zone(tmp_path, inside, border):
    cells = np.where(inside, GREENNESS, border)
    assert zoned_hectares(tmp_path, cells) == pytest.approx(inside.sum() / 100, 0.02)  # outlines are smoothed
    assert zoned_hectares(tmp_path, cells, SKIP_BORDER=False) == pytest.approx(16)


@pytest.mark.parametrize(
    "cells",
    [
        np.maximum(15 - np.hypot(DOWN - 20, ACROSS - 20), 0),
        np.minimum(GREENNESS, 0.65),
        np.where(IN_CIRCLE, 1 + (ACROSS > 20), 0),
        np.where(np.hypot(DOWN - 20, ACROSS - 20) < 8, 0, GREENNESS),
    ],
    ids=["a shower", "a saturated index", "classes", "a bare patch"],
)
def test_true_zeros_and_plateaus_are_zoned(tmp_path, cells):
    assert zoned_hectares(tmp_path, cells) == pytest.approx(16, 0.01)


def test_a_field_that_numbers_transects_makes_no_passes_of_them():
    places = np.array([(x, y) for y in range(4) for x in range(30)])
    layer = point_layer(places * (25, 100) + noise((120, 2)), z=Z, track=places[:, 1], time=np.arange(120))
    assert "passes" not in run("mapsamples", INPUT=layer, FIELDS="z", MODEL="1 spherical(200)", PIXEL_SIZE=50).notes


@pytest.mark.parametrize("labels", [("1.1", "1.2"), ("1-2", "3-4"), ("0-10", "10-20"), ("1001", "1002")])
def test_plots_and_depths_that_look_like_dates_are_plain_groups(labels):
    layer = point_layer(TWICE, z=np.tile(Z, 2) + noise(240), plot=np.repeat(labels, 120))
    result = run("mapsamples", INPUT=layer, FIELDS="z", GROUP_FIELD="plot", MODEL="1 spherical(200)", PIXEL_SIZE=200)
    assert "gives 2 groups" in result.notes


@pytest.mark.parametrize(("first", "value"), [("1,234", 1.234), ("12,5 ppm", 12.5), ("1,2E1", 12), ("-0,5", -0.5)])
def test_a_number_that_looks_like_other_notation_is_read_as_the_rest_are(first, value):
    cells = [first, *(f"{each:.2f}".replace(".", ",") for each in Z[1:])]
    result = run("describe", INPUT=point_layer(XY, z=cells), FIELD="z")
    assert result["MEAN"] == pytest.approx(with_first([value], Z).mean())
    assert not result["CENSORED"]


def test_a_comment_that_mentions_a_unit_is_not_one():
    layer = point_layer(XY, z=Z)
    described = QgsVectorLayer(f"Point?crs={layer.crs().authid()}", "samples", "memory")
    described.dataProvider().addAttributes([QgsField("z", NUMBER, comment="% of the plot that is bare")])
    described.updateFields()
    described.dataProvider().addFeatures(list(layer.getFeatures()))
    assert (
        "of the plot"
        not in run("mapsamples", INPUT=described, FIELDS="z", MODEL="1 spherical(200)", PIXEL_SIZE=200).notes
    )


def test_an_extent_that_fits_the_working_crs_is_not_read_in_the_layers():
    layer = point_layer(in_degrees(3, 0.001), WGS84, z=Z)
    result = run(
        "ordinarykriging",
        INPUT=layer,
        FIELD="z",
        MODEL="1 spherical(200)",
        PIXEL_SIZE=100,
        EXTENT="500000,501000,0,1000",
    )
    assert result.raster().shape == (10, 10)


def test_machines_that_log_by_turns_are_told_apart_by_a_field_of_any_name():
    records = harvest(faults=False, passes=8, length=200)
    rows = np.argsort(np.arange(len(records.xy)) % 400, kind="stable")
    layer = harvest_layer(
        records, rows=rows, wet=1.0 * (records.values > 8), driver=np.where(records.track < 4, "A", "B")
    )
    result = run("cleantracks", INPUT=layer, FIELD="yield")
    assert result["PASSES"] == 8 and '"driver" names 2 machines' in result.notes
