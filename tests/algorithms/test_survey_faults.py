"""Faults of real surveys that would give a wrong map: each is mended or gets one warning that names its cause."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

from support.data import gaussian_fields, positions, random_survey, read_csv, shared_file
from support.layers import memory_layer, point_layer, projected
from support.qgis_session import error_of, run

XY, SCORES = random_survey(120)
XY = XY + np.array([155_000, 463_000])
VALUES, LOGNORMAL = (10 + SCORES).round(2), np.exp(SCORES).round(2)
MODEL = "0.1 nugget + 1 spherical(300)"


def krige(xy=XY, crs="EPSG:28992", fields=None, **parameters):
    layer = point_layer(xy, crs, **fields)
    return run("ordinarykriging", INPUT=layer, **{"FIELD": "z", "MODEL": MODEL, "PIXEL_SIZE": 100, **parameters})


def map_of(cells, **parameters):
    return krige(fields={"z": cells}, **parameters)


def only_warning(result):
    (warning,) = result.log.warnings
    return warning


def written(form, flag="{}"):
    return [form if value < 0.6 else (flag if value < 1 else "{}").format(value) for value in LOGNORMAL.tolist()]


@pytest.mark.parametrize(("crs", "zeros"), [("EPSG:4326", 4), ("EPSG:28992", 200)])
def test_rows_at_zero_are_missing_positions(crs, zeros):
    xy = projected(XY, "EPSG:28992", crs)
    layer = point_layer([*[(0, 0)] * zeros, *xy], crs, z=np.append(np.arange(zeros) % 3 + 9.0, VALUES))
    clean = krige(xy, crs, {"z": VALUES}).raster()
    result = run("ordinarykriging", INPUT=layer, FIELD="z", MODEL=MODEL, PIXEL_SIZE=100)
    assert_array_equal(result.raster(), clean)
    assert f"Skipped {zeros} rows with a missing position: features 1, 2, 3, 4" in only_warning(result)
    own = run("ordinarykriging", INPUT=layer, FIELD="z", MODEL=MODEL, PIXEL_SIZE=100, EXTENT=layer)
    assert own.raster().shape == pytest.approx(clean.shape, abs=1)


def test_a_coordinate_that_is_zero_or_a_code_is_missing():
    result = krige([(155_100, 0), (-9999, -9999), *XY], fields={"z": np.append([9.0, 11.0], VALUES)})
    assert_array_equal(result.raster(), map_of(VALUES).raster())
    assert "Skipped 2 rows with a missing position" in only_warning(result)


def test_the_automatic_map_names_a_wild_value():
    layer = point_layer(XY, z=np.append(104.0, VALUES[1:]))
    result = run("mapsamples", INPUT=layer, FIELDS=["z"], MODEL=MODEL, TARGETS=point_layer(XY[:2]))
    assert "1 value lies far beyond the rest, up to 104" in result.warnings


def test_several_rows_at_one_stray_position():
    result = krige([*[(15_500, 463_000)] * 9, *XY], fields={"z": np.append([10.0] * 9, VALUES)}, PIXEL_SIZE=1000)
    assert "1 position lies far from all the rest: features 1, 2, 3" in result.warnings


@pytest.mark.parametrize("option", [0, 3])
def test_negative_limits(option):
    negative = np.where(VALUES < 9.5, -9.5, VALUES)
    assert re.search("-9.5 .* NEGATIVE_LIMITS", only_warning(map_of(negative, MODEL=None)))
    expected = map_of(["<9.5" if value < 9.5 else str(value) for value in VALUES], BELOW_LIMIT=option)
    assert_array_equal(map_of(negative, NEGATIVE_LIMITS=True, BELOW_LIMIT=option).raster(), expected.raster())


def test_a_code_is_not_read_as_a_limit():
    result = map_of(np.append([-9999, -8, -8], VALUES[3:]), NEGATIVE_LIMITS=True)
    assert "Read 2 negative values" in result.notes and "set MISSING_VALUE to -9999" in result.warnings


@pytest.mark.parametrize("code", [-999.99, 99.99, 0, 4321])
def test_a_repeated_code_gets_one_warning(code):
    is_coded = np.arange(len(XY)) % 7 == 0
    coded = np.where(is_coded, code, VALUES)
    assert f"set MISSING_VALUE to {code}." in only_warning(map_of(coded, MODEL=None))
    assert_array_equal(map_of(coded, MISSING_VALUE=code).raster(), map_of(np.where(is_coded, np.nan, VALUES)).raster())


def test_notations_give_the_map_of_a_less_than_sign():
    plain = map_of(written("<0.6")).raster()
    for form, flag in (
        *(("ND<0.6", "{}"), ("0.6 U", "{} J"), ("0.6u", "{}j"), ("≤0.6", "{} J+"), ("nd < 0,6", "{} (J)")),
        *(("ND (0.6)", "{} B"), ("<0.6 UJ", "{}*"), ("<LOD (0.6)", "J {}"), ("Less than 0.6", "{}"), ("<=.6", "{}")),
    ):
        result = map_of(written(form, flag))
        assert_array_equal(result.raster(), plain, form)
        assert "not a number" not in result.warnings


def test_results_without_a_limit():
    smallest = LOGNORMAL[LOGNORMAL >= 0.6].min()
    expected = map_of(written(f"<{smallest}")).raster()
    for word in ("<LOD", "ND", "bdl", "n.d.", "< LoQ", "Not detected", "<MDL"):
        result = map_of(written(word))
        assert_array_equal(result.raster(), expected, word)
        assert f"taken as {smallest}, the smallest value" in result.warnings
    stated = written("ND")
    stated[stated.index("ND")] = "<0.5"
    result = map_of(stated, BELOW_LIMIT=1)
    assert_array_equal(result.raster(), map_of(written("0.5")).raster())
    assert "taken as 0.5, the limit that other rows state" in result.warnings
    assert "no limit" in error_of("describe", INPUT=point_layer(XY, z=["ND"] * len(XY)), FIELD="z")


@pytest.mark.parametrize("form", [">11", "≥ 11,0"])
def test_results_above_a_limit_are_kept_at_it(form):
    result = map_of([form if value > 11 else str(value) for value in VALUES])
    assert_array_equal(result.raster(), map_of(np.minimum(VALUES, 11)).raster())
    assert f'Kept {(VALUES > 11).sum()} values of "z" above an upper limit' in result.warnings


@pytest.mark.parametrize(
    ("name", "labels", "shift"),
    [
        ("depth", [10, 50, 100], 0),
        ("Schicht", ["A", "B"], 0),
        ("taken", ["2021-07-30", "2022-08-04"], 1),
        ("yr", [21, 22], 30),
        ("lote", [2019, 2020], 500),
    ],
)
def test_repeats_that_are_of_different_things(name, labels, shift):
    random, size = np.random.default_rng(1), len(XY) * len(labels)
    xy = np.tile(XY, (len(labels), 1)) + random.uniform(-shift, shift, (size, 2))
    values = np.concatenate([VALUES + 3 * step for step in range(len(labels))])
    fields = {"id": np.arange(size), "clay": random.integers(10, 40, size), name: np.repeat(labels, len(XY))}
    warning = only_warning(krige(xy, fields={"z": values, **fields}, MODEL=None, CLIP=1))
    assert f'The field "{name}" tells them apart' in warning


def test_two_harvests_along_different_tracks():
    xy = np.array([(x, y) for y in range(0, 100, 5) for x in np.arange(0, 60, 1.5)]) + XY[0]
    later = np.arange(len(xy)) // 40 % 2
    values = gaussian_fields(xy, "0.1 nugget + 1 spherical(60)", 0)[0] + 9
    times = [f"{2020 + year}-08-01 10:{row // 60:02}:{row % 60:02}" for row, year in enumerate(later)]
    assert '"logged" tells them apart' in krige(xy, fields={"z": values + 3 * later, "logged": times}).warnings
    assert "differ as much" not in krige(xy, fields={"z": values, "logged": times}).warnings


def test_true_repeats_and_days_of_fieldwork_get_no_warning():
    noise = np.random.default_rng(0).normal(0, 0.3, 2 * len(XY))
    duplicates = {"z": np.tile(VALUES, 2) + noise, "year": np.repeat([2020, 2021], len(XY))}
    assert not krige(np.tile(XY, (2, 1)), fields=duplicates, MODEL=None).warnings
    assert not krige(fields={"z": VALUES, "day": XY[:, 0] // 250}, MODEL=None).warnings


def proposed_filter(layer, **parameters):
    warnings = run("variogram", **{"INPUT": layer, "FIELD": "z", **parameters}).warnings
    rows, wanted = re.search(
        r"the (\d+) rows? as faulty, give the layer the filter (.*?)\.(?: |$)", warnings, re.M
    ).groups()
    return int(rows), wanted


@pytest.mark.parametrize("extension", ["", "gpkg", "shp"])
@pytest.mark.parametrize(("mark", "faults"), [(".", 3), (",", 3), (".", 20)])
def test_the_proposed_filter_works_on_a_text_field(tmp_path, extension, mark, faults):
    values = np.append(90 + 51.5 * np.arange(faults), np.tile(VALUES, 2)[faults:])
    cells = [str(value).replace(".", mark) for value in values.tolist()]
    layer = point_layer([*XY, *(XY + 9)], z=cells, keep=np.arange(240) < 230)
    if extension:
        layer = QgsVectorLayer(run("native:savefeatures", INPUT=layer, OUTPUT=tmp_path / f"s.{extension}")["OUTPUT"])
    assert layer.setSubsetString('"keep" = 1')
    QgsProject.instance().addMapLayer(layer)
    layer.selectAll()
    rows, wanted = proposed_filter(layer)
    assert proposed_filter(layer, INPUT=QgsProcessingFeatureSourceDefinition(layer.id(), True)) == (rows, wanted)
    assert layer.setSubsetString(wanted)
    assert (rows, [feature["z"] for feature in layer.getFeatures()]) == (faults, cells[faults:230])


def test_the_filter_is_for_rows_and_not_their_averages():
    layer = point_layer([*XY, XY[0], XY[0], XY[1]], z=np.append(VALUES, [300, 500, 41]))
    rows, wanted = proposed_filter(layer)
    assert layer.setSubsetString(wanted)
    assert (rows, layer.featureCount()) == (3, len(XY))


def test_outliers_are_not_blamed_on_the_spacing():
    assert "far beyond the rest" in only_warning(map_of(np.append([950, 1200], VALUES[2:]), MODEL=None))


def test_a_mean_far_above_the_median():
    plume = {"TRANSFORM": 1, "MODEL": "12 spherical(150)"}
    warnings = map_of(np.exp(3.5 * SCORES), **plume).warnings
    assert "set BACK_TRANSFORM to Median" in warnings and "probability map" in warnings
    assert "times the median" not in map_of(np.exp(3.5 * SCORES), BACK_TRANSFORM=1, **plume).warnings
    assert not map_of(LOGNORMAL, TRANSFORM=1).warnings


@pytest.mark.parametrize(
    ("name", "cells", "content"),
    [
        ("a", XY[:, 0].round(), "a coordinate"),
        ("Latitude", None, "a coordinate"),
        ("b", np.random.default_rng(0).permutation(130)[:120] + 1000, "the numbers of the rows"),
        ("SampleID", np.arange(120) ** 2, "the numbers of the rows"),
    ],
)
def test_a_field_that_is_no_measurement(name, cells, content):
    cells = projected(XY, "EPSG:28992", "EPSG:4326")[:, 1] if cells is None else cells
    assert f"seems to hold {content}" in krige(fields={name: cells}, FIELD=name).log.warnings[0]


def test_lines_as_samples():
    layer = memory_layer("LineString", ["LINESTRING(0 0, 1 1)"], z=[1.0])
    assert "Extract vertices" in error_of("ordinarykriging", INPUT=layer, FIELD="z")


@pytest.mark.parametrize("name", ["kattegat", "ca20", "parana", "rongelap", "bef_hemlock"])
def test_good_surveys_get_no_warning_but_of_their_size(name):
    table = read_csv(shared_file(f"surveys/{name}.csv"))
    layer = point_layer(positions(table), None, z=table["z"], fold=table["fold"])
    warnings = run("crossvalidate", INPUT=layer, FIELD="z").log.warnings
    assert [text for text in warnings if "needs 100 samples" not in text] == []
