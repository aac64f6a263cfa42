"""Destinations that cannot take an output: an error, no partial file, and the old file whole."""

import gc
from collections import namedtuple

import numpy as np
import pytest

from support.every_algorithm import GRIDDED, ORIGIN, SAMPLED, XY, Z, columns, error_on, run_on, survey_layer
from support.layers import point_layer
from support.outputs import room_for
from support.qgis_session import Log


def old_output(folder, name):
    """The main output of an algorithm, as a file that exists."""
    output = "OUTPUT_MODEL" if name == "fitlikelihood" else "OUTPUT"
    extension = "txt" if name == "fitlikelihood" else "tif" if name in (*GRIDDED, "variogrammap") else "geojson"
    (folder / f"old.{extension}").write_text("old")
    return output, folder / f"old.{extension}"


def assert_untouched(path):
    assert list(path.parent.iterdir()) == [path]
    assert path.read_text() == "old"


@pytest.mark.parametrize("name", [*SAMPLED, "infill"])
def test_a_bad_folder_a_full_disk_and_cancelling(tmp_path, name):
    output, path = old_output(tmp_path, name)
    layer = survey_layer()
    error_on(name, layer, "cannot be written to", **{output: path / path.name})
    error_on(name, layer, "Cancelled", log=Log(cancel_at=50), **{output: path})
    with room_for(60):
        error_on(name, layer, "could not be written", **{output: path})
    gc.collect()  # what the failed runs left must be safe to free
    assert_untouched(path)


@pytest.mark.parametrize("extension", ["gpkg", "shp", "csv", "geojson", "xlsx"])
def test_a_disk_that_fills_part_way_through_a_layer(tmp_path, extension):
    random = np.random.default_rng(0)
    layer = survey_layer(ORIGIN + random.uniform(0, 1000, (2000, 2)), random.normal(size=2000))
    path = tmp_path / f"old.{extension}"
    path.write_text("old")
    with room_for(120_000):
        error_on("describe", layer, "could not be written.*disk has space", OUTPUT=path)
    assert_untouched(path)


@pytest.mark.parametrize("name", GRIDDED)
def test_too_little_disk_is_refused_at_once(name, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: namedtuple("Usage", "free")(1e6))
    error_on(name, survey_layer(), "1,928 × 1,844 cells need.*1.0 MB free", PIXEL_SIZE=0.5)


def test_a_format_that_cannot_hold_the_fields(tmp_path):
    error_on("describe", survey_layer(), 'out.dxf" could not be written.*GeoPackage', OUTPUT=tmp_path / "out.dxf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("keys", [[1.0, 2.0] * 30, [f"site {row}" for row in range(60)]], ids=["repeated", "text"])
def test_a_fid_field_that_cannot_be_a_key_is_kept(tmp_path, keys):
    result = run_on("describe", point_layer(XY, FID=keys, **columns()), OUTPUT=tmp_path / "out.gpkg")
    assert result.table()["fid_2"].tolist() == keys
    assert result.table()["observed"].tolist() == Z.tolist()
    assert 'named "fid_2"' in result.notes
