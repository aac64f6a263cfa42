"""The comments of a GeoPackage's fields, in its table gpkg_data_columns, which GDAL uses only from 3.7 on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from osgeo import gdal

_SCHEMA = """
CREATE TABLE IF NOT EXISTS gpkg_data_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, description TEXT, mime_type TEXT,
    constraint_name TEXT,
    CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name), CONSTRAINT gdc_tn UNIQUE (table_name, name));
CREATE TABLE IF NOT EXISTS gpkg_data_column_constraints (
    constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, min NUMERIC, min_is_inclusive BOOLEAN,
    max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,
    CONSTRAINT gdcc_ntv UNIQUE (constraint_name, constraint_type, value));
CREATE TABLE IF NOT EXISTS gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL, scope TEXT NOT NULL,
    CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name));
INSERT INTO gpkg_extensions
    SELECT name, NULL, 'gpkg_schema', 'http://www.geopackage.org/spec121/#extension_schema', 'read-write'
    FROM (SELECT 'gpkg_data_columns' AS name UNION SELECT 'gpkg_data_column_constraints')
    WHERE name NOT IN (SELECT table_name FROM gpkg_extensions WHERE table_name IS NOT NULL);
"""


def stored_comments(path: str, layer: str = "") -> dict[str, str]:
    """By field, for the layer of this name or else the first. Other formats have none."""
    store = gdal.OpenEx(path, gdal.OF_VECTOR, ["GPKG"]) if path.lower().endswith(".gpkg") else None
    if store is None or not _rows(store, "SELECT name FROM sqlite_master WHERE name = 'gpkg_data_columns'"):
        return {}
    layer = (layer or store.GetLayer(0).GetName()).lower()
    rows = _rows(store, "SELECT table_name, column_name, description FROM gpkg_data_columns")
    return {field: comment for table, field, comment in rows if table.lower() == layer and comment}


def store_comments(path: str, comments: Mapping[str, str], layer: str = "") -> None:
    if not comments or not path.lower().endswith(".gpkg") or stored_comments(path, layer) == comments:
        return
    store = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR, ["GPKG"])
    layer = layer or store.GetLayer(0).GetName()
    for statement in _SCHEMA.split(";")[:-1]:
        store.ExecuteSQL(statement.strip())
    for field, comment in comments.items():
        values = ", ".join("'" + text.replace("'", "''") + "'" for text in (layer, field, comment))
        store.ExecuteSQL(f"REPLACE INTO gpkg_data_columns (table_name, column_name, description) VALUES ({values})")


def _rows(store: Any, query: str) -> list[list[str]]:
    found = store.ExecuteSQL(query)
    rows = [[row.GetFieldAsString(index) for index in range(row.GetFieldCount())] for row in found]
    store.ReleaseResultSet(found)
    return rows
