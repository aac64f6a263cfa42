"""Files that hold several layers: GeoPackages and SQLite databases."""

from __future__ import annotations

import re
from pathlib import Path

from osgeo import gdal

from .files import exists
from .gdal_errors import gdal_failure_means
from .stored_comments import store_comments, stored_comments

DRIVERS = {".gpkg": "GPKG", ".sqlite": "SQLite"}
STYLES_AND_PROJECTS = {"layer_styles", "qgis_projects"}
_WAY_OUT = "Close it in other programs, or choose another file."


def is_store(path: Path) -> bool:
    return path.suffix.lower() in DRIVERS


def table_key(name: str) -> str:
    """SQLite ignores case, and GDAL may replace signs."""
    return re.sub(r"[-#']", "_", name).lower()


def tables_in(path: Path) -> set[str]:
    """The `table_key` of each layer, rasters included. A file that is no database has none."""
    if not (is_store(path) and exists(path) and gdal.IdentifyDriverEx(path.as_posix(), 0, list(DRIVERS.values()))):
        return set()
    with gdal_failure_means(f'"{path}" cannot be opened to be changed', _WAY_OUT):
        store = _opened(path)
        if store.GetDriver().ShortName == "GPKG":
            rows = store.ExecuteSQL(
                "SELECT table_name FROM gpkg_contents WHERE table_name != 'ogr_empty_table' UNION SELECT name FROM "
                "sqlite_master WHERE type IN ('table', 'view') AND substr(name, 1, 4) != 'gpkg' "
                "AND substr(name, 1, 6) != 'rtree_' AND substr(name, 1, 7) != 'sqlite_' AND name != 'ogr_empty_table'"
            )
            names = [row.GetField(0) for row in rows]
            store.ReleaseResultSet(rows)
        else:
            names = [store.GetLayer(index).GetName() for index in range(store.GetLayerCount())]
        del store
    return set(map(table_key, names))


def copy_layer(source: Path, path: Path, name: str) -> None:
    """Copy the one layer of `source` into a store, all or nothing, in place of any layer of this name."""
    with gdal_failure_means(f'The layer "{name}" could not be added to "{path}"', _WAY_OUT):
        driver = gdal.GetDriverByName(DRIVERS[path.suffix.lower()])
        store = _opened(path) if exists(path) else driver.Create(path.as_posix(), 0, 0, 0, gdal.GDT_Unknown)
        store.GetDriver()  # leaves the block if there is no store
        options = ["-overwrite", "-ds_transaction", "-gt", "unlimited", "-nln", name]
        gdal.VectorTranslate(store, str(source), options=options)
        del store
        store_comments(path.as_posix(), stored_comments(str(source)), name)


def _opened(path: Path) -> gdal.Dataset:
    return gdal.OpenEx(path.as_posix(), gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR)
