"""A day's jobs on longitudes and latitudes, in one QGIS that stays open. Import it only inside the desktop."""

import csv
import gc
import os
import threading
import time
from pathlib import Path

import processing
from osgeo import gdal, osr
from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsTask
from qgis.PyQt.QtCore import QThreadPool
from qgis.PyQt.QtWidgets import QAction

from support.dialogs import log_of, press_run
from support.jobs import EXAMPLES
from support.user import drop, pause

SCRATCH = Path(os.environ["SCRATCH"])
IDLE_MILLISECONDS = 100  # in place of Qt's 30 seconds
# West, south, east and north of each survey, with a margin. They lie in three UTM zones.
FARM = (15.715, 50.95, 15.775, 51.0)
HARVEST = (1.915, 48.2, 1.935, 48.215)
SITE = (-74.285, 40.95, -74.225, 41.0)
GAUGES = (2.5, 44.3, 4.6, 45.9)


def hurry_the_pools():
    """Have idle threads end quickly, and show that a task's thread then does end."""
    manager = QgsApplication.taskManager()
    for pool in (QThreadPool.globalInstance(), getattr(manager, "threadPool", QThreadPool.globalInstance)()):
        pool.setExpiryTimeout(IDLE_MILLISECONDS)
        pool.waitForDone()  # ends those that are already waiting their 30 seconds
    threads = []
    task = QgsTask.fromFunction("probe", lambda task: threads.append(threading.get_native_id()))
    manager.addTask(task)
    deadline = time.monotonic() + 10
    while not threads or Path(f"/proc/self/task/{threads[0]}").exists():
        assert time.monotonic() < deadline, "The pooled thread has not ended."
        pause()


def in_degrees(wkt, x, y):
    """By GDAL, which shares no cache with QGIS."""
    source, degrees = osr.SpatialReference(wkt), osr.SpatialReference()
    degrees.ImportFromEPSG(4326)
    for system in (source, degrees):
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return osr.CoordinateTransformation(source, degrees).TransformPoint(x, y)[:2]


def assert_within(place, wkt, x, y, what):
    assert wkt, f"{what} has a CRS with no definition"
    longitude, latitude = in_degrees(wkt, x, y)
    west, south, east, north = place
    assert west < longitude < east and south < latitude < north, f"{what} lies at {longitude}, {latitude}"


def check_file(path, place):
    dataset = gdal.OpenEx(str(path))
    if dataset.RasterCount:
        wkt = dataset.GetProjection()
        x, y = gdal.ApplyGeoTransform(dataset.GetGeoTransform(), dataset.RasterXSize / 2, dataset.RasterYSize / 2)
    else:
        layer = dataset.GetLayer()
        wkt = layer.GetSpatialRef() and layer.GetSpatialRef().ExportToWkt()
        left, right, bottom, top = layer.GetExtent()
        x, y = (left + right) / 2, (bottom + top) / 2
    assert_within(place, wkt, x, y, path)


class Day:
    """`places` holds, by id, where each layer that the day's steps added must lie."""

    def __init__(self):
        self.places = {}
        self.files = []
        self.folder = SCRATCH

    def step(self, name, place, **parameters):
        """Run a dialog, pause until its thread has ended, and check every layer so far. Returns the main output."""
        files = {key: self.folder / value for key, value in parameters.items() if key.startswith("OUTPUT") and value}
        before = set(QgsProject.instance().mapLayers())
        parameters.update({key: str(path) for key, path in files.items()})
        if place != FARM:
            parameters["OUTPUT_HTML_FILE"] = None  # reports take half of the time, so only one job has them
        dialog = processing.createAlgorithmDialog(name, parameters)
        dialog.show()
        results = press_run(dialog)
        log = log_of(dialog)
        assert "Traceback" not in log, log
        dialog.close()
        pause(4 * IDLE_MILLISECONDS)
        self.places.update(dict.fromkeys(set(QgsProject.instance().mapLayers()) - before, place))
        for path in files.values():
            assert path.exists(), path
            if path.suffix != ".pdf":
                check_file(path, place)
                self.files.append(path)
        self.check_layers()
        return results["OUTPUT"]

    def check_layers(self):
        for layer in QgsProject.instance().mapLayers().values():
            # Temporary layers are empty once the project has been reopened.
            if layer.id() in self.places and layer.isSpatial() and not layer.extent().isEmpty():
                centre = layer.extent().center()
                assert_within(self.places[layer.id()], layer.crs().toWkt(), centre.x(), centre.y(), layer.name())

    def imported(self, table, place):
        return self.step("isarithm:importsamples", place, INPUT=str(table), OUTPUT=f"{table.stem}.gpkg")

    def soil_to_prescription(self):
        samples = self.imported(moved_meuse("farm", 10), FARM)
        raster = self.step("isarithm:mapsamples", FARM, INPUT=samples, FIELDS=["om"], PIXEL_SIZE=40, OUTPUT="om.tif")
        self.step("isarithm:zones", FARM, INPUT=[raster], RATES="120 150 180", OUTPUT="prescription.shp")

    def yield_map(self):
        records = self.imported(EXAMPLES / "simulated_harvest.csv", HARVEST)
        field = "yield (t/ha)"
        cleaned = self.step("isarithm:cleantracks", HARVEST, INPUT=records, FIELD=field, OUTPUT="cleaned.gpkg")
        outputs = {"OUTPUT": "yield.tif", "OUTPUT_PDF": "yield.pdf"}
        self.step("isarithm:mapsamples", HARVEST, INPUT=cleaned, FIELDS=[field], PIXEL_SIZE=8, **outputs)

    def amount(self):
        samples = self.imported(moved_meuse("site", -80, -10), SITE)
        soil = {"THICKNESS": 0.2, "DENSITY": 1.4, "PIXEL_SIZE": 80, "REALIZATIONS": 64}
        zinc = {"INPUT": samples, "THRESHOLD": 500}
        parcels = self.step("isarithm:amounts", SITE, FIELD="zinc", OUTPUT="above.shp", **zinc, **soil)
        outputs = {"OUTPUT": "zinc.tif", "OUTPUT_TARGETS": "verdicts.gpkg"}
        self.step("isarithm:mapsamples", SITE, FIELDS=["zinc"], TARGETS=parcels, PIXEL_SIZE=80, **zinc, **outputs)
        self.step("isarithm:mapclasses", SITE, INPUT=samples, FIELD="soil", PIXEL_SIZE=80, OUTPUT="soil.tif")

    def monthly_rain(self):
        elevation = EXAMPLES / "simulated_elevation.tif"
        drop(elevation)
        gauges = self.imported(EXAMPLES / "simulated_rain.csv", GAUGES)
        series = {"FIELDS": ["rain (mm)"], "GROUP_FIELD": "month", "COVARIATES": [str(elevation)]}
        self.step("isarithm:mapsamples", GAUGES, INPUT=gauges, PIXEL_SIZE=2000, OUTPUT="rain.tif", **series)
        in_time = {"FIELD": "rain (mm)", "TIME_FIELD": "month"}
        self.step("isarithm:change", GAUGES, INPUT=gauges, PIXEL_SIZE=8000, OUTPUT="change.tif", **in_time)

    def four_jobs(self, name):
        self.folder = SCRATCH / name
        self.folder.mkdir()
        self.soil_to_prescription()
        self.yield_map()
        self.amount()
        self.monthly_rain()


def moved_meuse(name, east, north=0):
    """The Meuse samples as a spreadsheet of longitudes and latitudes, moved by so many degrees."""
    dutch = osr.SpatialReference()
    dutch.ImportFromEPSG(28992)
    wkt = dutch.ExportToWkt()
    lines = ["longitude,latitude,om,zinc,soil"]
    with open(EXAMPLES / "meuse.csv", newline="") as file:
        for row in list(csv.DictReader(file))[::2]:
            longitude, latitude = in_degrees(wkt, float(row["x"]), float(row["y"]))
            lines.append(f"{longitude + east:.6f},{latitude + north:.6f},{row['om']},{row['zinc']},{row['soil']}")
    path = SCRATCH / f"{name}.csv"
    path.write_text("\n".join(lines))
    return path


def close_the_project_under_an_open_dialog():
    """Python may collect its garbage on any thread, which must leave a dialog from our menu whole."""
    from isarithm.plugin.dialogs import open_dialog

    project = QgsProject.instance()
    press_run(open_dialog("isarithm:describe", {"INPUT": str(SCRATCH / "morning" / "farm.gpkg"), "FIELD": "om"}))
    collector = threading.Thread(target=gc.collect)
    collector.start()
    collector.join()
    project.clear()
    assert project.read(str(SCRATCH / "day.qgz"))


def work():
    hurry_the_pools()
    utils.iface.mainWindow().findChild(QAction, "mActionShowPythonDialog").trigger()
    import console.console

    assert console.console._console.isVisible()
    day = Day()
    day.four_jobs("morning")

    project = QgsProject.instance()
    layers = set(project.mapLayers())
    assert project.write(str(SCRATCH / "day.qgz"))
    project.clear()
    assert project.read(str(SCRATCH / "day.qgz"))
    assert set(project.mapLayers()) == layers
    before = utils.plugins["isarithm"]
    utils.reloadPlugin("isarithm")
    assert utils.plugins["isarithm"] is not before
    pause(4 * IDLE_MILLISECONDS)
    day.check_layers()

    day.four_jobs("afternoon")
    assert len(day.files) == 28
    assert len(day.places) >= len(day.files)
    close_the_project_under_an_open_dialog()
