"""A layer enters a GeoPackage or an SQLite file all or nothing, and no hidden folder outlives its run."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProject, QgsRectangle, QgsVectorLayer

from isarithm.algorithms.shared.run.staging import Staging
from isarithm.algorithms.shared.run.stored_comments import stored_comments
from support.every_algorithm import ORIGIN, XY, Z, error_on, run_on, survey_layer
from support.layers import read_columns, save_style_within
from support.outputs import layers_in, many_samples, room_for, saved
from support.qgis_session import Log, run

ADDRESSES = {"layername": "{}|layername={}", "Save to GeoPackage": "ogr:dbname='{}' table=\"{}\" (geom)"}
KINDS = {"gpkg": ("gpkg", []), "sqlite": ("sqlite", []), "spatialite": ("sqlite", ["SPATIALITE=YES"])}


def farm(folder, kind="gpkg"):
    extension, options = KINDS[kind]
    path = folder / f"farm.{extension}"
    saved(path, "samples", "roads", options=options)
    return path


def dump(path):
    """Every table, index and trigger with its rows, read without GDAL."""
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        schema = database.execute("SELECT type, name, sql FROM sqlite_master").fetchall()
        tables = [name for kind, name, sql in schema if kind == "table" and "VIRTUAL" not in sql]
        return set(schema), {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for name in tables}


def found_in_western_half(layer):
    return len(list(layer.getFeatures(QgsRectangle(*ORIGIN, *(ORIGIN + np.array([500, 1000]))))))


def hidden_folders(folder):
    return sorted(folder.glob(".isarithm-*"))


@pytest.mark.parametrize("kind", ["gpkg", "sqlite"])
def test_a_replaced_layer_is_complete_and_the_rest_survives(tmp_path, kind):
    path = farm(tmp_path, kind)
    project = QgsProject.instance()
    samples = project.addMapLayer(QgsVectorLayer(f"{path}|layername=samples"))
    roads = project.addMapLayer(QgsVectorLayer(f"{path}|layername=roads"))
    save_style_within(roads)
    read_columns(samples)
    roads.startEditing()
    roads.deleteFeature(1)
    run_on("describe", survey_layer(XY[:40], Z[:40] + 1), OUTPUT=f"{path}|layername=samples")
    assert roads.commitChanges(), roads.commitErrors()
    assert read_columns(roads)["z"].tolist() == Z[1:].tolist()
    assert "mine" in roads.listStylesInDatabase()[2]
    for layer in (samples, QgsVectorLayer(samples.source())):
        assert read_columns(layer)["observed"].tolist() == (Z[:40] + 1).tolist()
        assert (layer.featureCount(), layer.crs().authid()) == (40, "EPSG:28992")
        assert found_in_western_half(layer) == (XY[:40, 0] < ORIGIN[0] + 500).sum()
    # The spatial index and the count follow later edits.
    assert samples.dataProvider().deleteFeatures([int(np.argmin(XY[:40, 0])) + 1])
    edited = QgsVectorLayer(samples.source())
    assert edited.featureCount() == 39
    assert found_in_western_half(edited) == (XY[:40, 0] < ORIGIN[0] + 500).sum() - 1
    if kind == "gpkg":
        (index,) = (rows for name, rows in dump(path)[1].items() if "_samples_" in name and name.endswith("_rowid"))
        assert len(index) == 39


def test_a_layer_of_a_spatialite_file_is_replaced_with_its_index(tmp_path):
    path = farm(tmp_path, "spatialite")
    before = dump(path)[1]
    layer = run_on("describe", survey_layer(XY[:40], Z[:40]), OUTPUT=f"{path}|layername=samples").layer()
    assert read_columns(layer)["observed"].tolist() == Z[:40].tolist()
    assert layer.crs().authid() == "EPSG:28992"
    assert found_in_western_half(layer) == (XY[:40, 0] < ORIGIN[0] + 500).sum()
    after = {name.lower(): rows for name, rows in dump(path)[1].items()}
    assert len(after["idx_samples_geometry_rowid"]) == 40
    assert after["roads"] == before["roads"]


def test_accents_in_the_names_of_the_file_and_the_layer(tmp_path):
    path = tmp_path / "prés.gpkg"
    for output in (path, f"{path}|layername=blé", f"{path}|layername=blé"):
        run_on("describe", survey_layer(), OUTPUT=output)
    for name in ("prés", "blé"):
        assert read_columns(QgsVectorLayer(f"{path}|layername={name}"))["observed"].tolist() == Z.tolist()


def test_a_table_without_shapes_in_an_sqlite_file_is_not_overlooked(tmp_path):
    path = farm(tmp_path, "sqlite")
    for _ in range(2):
        assert run_on("variogram", survey_layer(), OUTPUT=path).table()["pairs"].sum() > 100
    assert {"variogram", "variogram_2"} <= set(dump(path)[1])


def test_layers_keep_their_own_custom_crs_and_any_name(tmp_path):
    path = tmp_path / "farm.gpkg"
    systems = {
        name: f"PROJ:+proj=tmerc +lon_0={meridian} +ellps=GRS80 +units=m"
        for name, meridian in (("west", 4.1), ("O'Neill's \"east\"; b", 7.3))
    }
    for name, crs in 2 * list(systems.items()):
        run_on("describe", survey_layer(crs=crs), OUTPUT=f"{path}|layername={name}")
    assert set(layers_in(path)) == set(systems)
    for name, crs in systems.items():
        assert crs.split()[1] in QgsVectorLayer(f"{path}|layername={name}").crs().toProj()


@pytest.mark.parametrize("crs", ["EPSG:28992", "PROJ:+proj=tmerc +lon_0=4.1 +ellps=GRS80 +units=m"])
def test_an_sqlite_file_keeps_its_crs(tmp_path, crs):
    for output in (tmp_path / "alone.sqlite", f"{farm(tmp_path, 'sqlite')}|layername=samples"):
        found = run_on("describe", survey_layer(crs=crs), OUTPUT=output).layer().crs()
        assert found.authid() == crs or "+lon_0=4.1" in found.toProj()
    assert run_on("variogram", survey_layer(crs=crs), OUTPUT=tmp_path / "table.sqlite").layer().featureCount()


def test_units_go_with_a_replaced_layer(tmp_path):
    path, table = farm(tmp_path), tmp_path / "lab.csv"
    for unit in ("mg/kg", "ppm"):
        table.write_text(f"x,y,zinc ({unit})\n" + "".join(f"{x},{y},{z}\n" for (x, y), z in zip(XY, Z)))
        run("importsamples", INPUT=table, CRS="EPSG:28992", OUTPUT=f"{path}|layername=samples")
        assert stored_comments(str(path), "samples") == {f"zinc ({unit})": unit}


def test_a_layer_enters_a_geopackage_in_memory():
    path = Path("/vsimem/store/farm.gpkg")
    for name in ("first", "second", "first"):
        run_on("describe", survey_layer(), OUTPUT=f"{path.as_posix()}|layername={name}")
    assert set(layers_in(path.as_posix())) == {"first", "second"}
    gdal.RmdirRecursive("/vsimem/store")


def test_features_do_not_replace_a_raster_of_their_name(tmp_path):
    path = run_on("ordinarykriging", survey_layer(), OUTPUT=tmp_path / "map.gpkg")["OUTPUT"]
    before = dump(path)
    error_on("describe", survey_layer(), "is a raster", OUTPUT=f"{path}|layername=map")
    assert dump(path) == before


@pytest.mark.parametrize(
    ("kind", "address", "is_loaded"),
    [("gpkg", "layername", False), ("gpkg", "Save to GeoPackage", True), ("sqlite", "layername", False)],
)
def test_a_full_disk_leaves_the_store_as_it_was(tmp_path, kind, address, is_loaded):
    """The room grows until the run succeeds, so the disk fills at each stage in turn."""
    path, layer = farm(tmp_path, kind), many_samples()
    run_on("describe", many_samples(500), OUTPUT=f"{path}|layername=yield")  # so the store outgrows the new layer
    if is_loaded:
        roads = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{path}|layername=roads"))
        read_columns(roads)
    before, failures = dump(path), []
    for room in range(60_000, 600_000, 16_000):
        try:
            with room_for(room):
                run_on("describe", layer, OUTPUT=ADDRESSES[address].format(path, "samples"))
            break
        except QgsProcessingException as error:
            failures.append(str(error))
        assert "space" in failures[-1] and "Traceback" not in failures[-1]
        assert dump(path) == before
    assert any("could not be added" in failure for failure in failures)
    assert len(read_columns(QgsVectorLayer(f"{path}|layername=samples"))["observed"]) == 1500
    assert dump(path)[1]["roads"] == before[1]["roads"]
    assert not hidden_folders(tmp_path)


# One QGIS, forked for each run. A run that outgrows its limit on a file's size is killed in the middle of that write.
KILLED_RUNS = """
import os, resource, signal, sys
import conftest
from support.qgis_session import start
start(sys.argv[1])
from support.every_algorithm import run_on
from support.outputs import many_samples
layer = many_samples()
for line in sys.stdin:
    room, output = line.strip().split(" ", 1)
    if not os.fork():
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(room), int(room)))
        run_on("describe", layer, OUTPUT=output)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
os._exit(0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks QGIS")
def test_a_killed_run_leaves_the_old_layer_and_the_next_run_sweeps_up(tmp_path):
    original, folder = farm(tmp_path), tmp_path / "killed"
    before = dump(original)
    folder.mkdir()
    path = folder / original.name
    output = f"{path}|layername=samples"
    kills_in_commit = 0
    command = [sys.executable, "-c", KILLED_RUNS, str(tmp_path / "profile")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[1], **pipes) as runs:
        for room in range(150_000, 600_000, 30_000):
            shutil.copy(original, path)
            print(room, output, file=runs.stdin, flush=True)
            status = int(runs.stdout.readline())
            if status == 0:
                break
            assert status == -signal.SIGXFSZ
            assert len(hidden_folders(folder)) == 1
            kills_in_commit += path.read_bytes() != original.read_bytes()
            for file in folder.glob("farm.gpkg*"):  # a copy, so that the rerun meets any journal too
                shutil.copy(file, tmp_path / file.name.replace("farm", "seen"))
            assert found_in_western_half(QgsVectorLayer(f"{tmp_path / 'seen.gpkg'}|layername=samples")) > 20
            assert dump(tmp_path / "seen.gpkg") == before
            run_on("describe", survey_layer(), OUTPUT=output)
            assert "observed" in layers_in(path)["samples"]
            assert os.listdir(folder) == [path.name]
    assert status == 0 and kills_in_commit


def test_the_folder_of_a_live_run_stays_however_old(tmp_path):
    live = Staging()
    staged = Path(live.path_for(str(tmp_path / "model.txt")))
    staged.write_text("new")
    lost, fresh, users = (tmp_path / f".isarithm-{name}" for name in ("a" * 12, "b" * 12, "notes"))
    for folder in (lost, fresh, users):
        folder.mkdir()
    long_ago = time.time() - 30 * 86_400
    for old in (lost, users, staged.parent, *staged.parent.iterdir()):
        os.utime(old, (long_ago, long_ago))
    run_on("describe", survey_layer(), OUTPUT=tmp_path / "out.csv")
    live.commit()
    live.discard()
    assert (tmp_path / "model.txt").read_text() == "new"
    assert hidden_folders(tmp_path) == [fresh, users]


def test_old_files_of_a_run_killed_among_its_moves_are_not_swept_away(tmp_path):
    folder = tmp_path / f".isarithm-{'a' * 12}"
    (folder / ".replaced").mkdir(parents=True)
    (folder / ".replaced" / "zones.dbf").write_text("old")
    (folder / "zones.shp").write_text("new")
    for path in (folder, *folder.iterdir()):
        os.utime(path, (0, 0))
    run_on("describe", survey_layer(), OUTPUT=tmp_path / "out.csv")
    assert (tmp_path / "isarithm_interrupted" / "old" / "zones.dbf").read_text() == "old"


@pytest.mark.parametrize("percent", [1, 50, 75, 85, 92, 100])
def test_a_cancelled_run_leaves_nothing(tmp_path, percent):
    files = {"": "a.asc", "_STANDARD_ERROR": "b.tif", "_CONTOURS": "c.gpkg", "_PDF": "d.pdf", "_HTML_FILE": "e.html"}
    outputs = {f"OUTPUT{name}": tmp_path / file for name, file in files.items()}
    error_on("mapsamples", survey_layer(), "Cancelled", log=Log(cancel_at=percent), FIELDS=["z"], **outputs)
    assert os.listdir(tmp_path) == []
