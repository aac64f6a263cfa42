"""Setting GDAL's options for one thread, for a while."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from osgeo import gdal


@contextmanager
def gdal_option(name: str, value: str) -> Iterator[None]:
    before = gdal.GetThreadLocalConfigOption(name, None)
    gdal.SetThreadLocalConfigOption(name, value)
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(name, before)


def without_schema_checks() -> AbstractContextManager[None]:
    """Open VRT files without checking them against their schema, a check that only ever warns.

    When any thread closes a GeoPackage, SpatiaLite frees libxml2's schema types. A check under way then
    hangs or crashes QGIS.
    """
    return gdal_option("GDAL_XML_VALIDATION", "NO")
