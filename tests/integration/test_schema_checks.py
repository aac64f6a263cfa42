"""GDAL's check of a VRT can hang if another thread closes a GeoPackage, so runs go without it."""

from osgeo import gdal

from support.qgis_session import Log, error_of, run
from support.toolbox import MEUSE


def schema_checks():
    return gdal.GetConfigOption("GDAL_XML_VALIDATION", "YES")


def test_the_checks_are_off_during_a_run_and_only_then():
    seen = set()

    class Watching(Log):
        def pushInfo(self, text):
            seen.add(schema_checks())

    run("variogram", Watching(), INPUT=MEUSE, FIELD="zinc")
    assert "NO" in seen
    assert schema_checks() == "YES"
    error_of("variogram", INPUT=MEUSE, FIELD="absent")
    assert schema_checks() == "YES"
