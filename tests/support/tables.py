"""A few samples, and ways to save them as laboratories do."""

import numpy as np
from numpy.testing import assert_allclose
from osgeo import ogr

from support.qgis_session import run

_random = np.random.default_rng(7)
# In tenths of a second of arc, so that every notation is exact.
TENTHS = np.array([47 * 36000 + 24000, 22 * 36000 + 27000]) + _random.integers(0, 1800, (12, 2))
DEGREES = -TENTHS / 36000
METRES = (np.array([225_000, 7_478_000]) + _random.uniform(0, 900, (12, 2))).round(1)
ZINC = _random.uniform(5, 40, 12).round(2)
NAMES = [f"A{number:02}" for number in range(1, 13)]


def angle(tenths, form):
    degrees, minutes, seconds = tenths // 36000, tenths // 600 % 60, tenths % 600 / 10
    return form.format(d=degrees, m=minutes, s=seconds, dm=minutes + seconds / 60, dd=tenths / 36000)


def records(xy=DEGREES):
    return [[name, *position, zinc] for name, position, zinc in zip(NAMES, xy.tolist(), ZINC.tolist())]


def as_text(rows, separator=",", decimal="."):
    def cell(value):
        text = str(value).replace(".", decimal) if isinstance(value, float) else str(value)
        return '"' + text.replace('"', '""') + '"' if set(text) & {separator, '"', "\n"} else text

    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


def save_workbook(path, **sheets):
    """Every cell as text, but for those of columns that hold only numbers below the first row."""
    driver = ogr.GetDriverByName(path.suffix[1:].upper())
    book = driver.CreateDataSource(str(path))
    for name, (header, *rows) in sheets.items():
        layer = book.CreateLayer(name)
        for column in range(max(map(len, [header, *rows]))):
            is_real = all(isinstance(row[column], float) for row in rows if column < len(row))
            title = header[column] if column < len(header) else " " * column
            layer.CreateField(ogr.FieldDefn(title, ogr.OFTReal if is_real else ogr.OFTString))
        for row in rows:
            feature = ogr.Feature(layer.GetLayerDefn())
            for column, value in enumerate(row):
                feature.SetField(column, value)
            layer.CreateFeature(feature)
    del book
    return path


def saved(folder, content, name="samples.csv"):
    content = as_text(content) if isinstance(content, list) else content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def imported(path, **parameters):
    """The run, with the output's `xy`, `crs`, `columns` and `units`."""
    result = run("importsamples", INPUT=path, **parameters)
    layer = result.layer()
    points = list(layer.getFeatures())
    result.xy = np.array([tuple(point.geometry().asPoint()) for point in points])
    result.crs = layer.crs().authid()
    result.columns = {name: [point[name] for point in points] for name in layer.fields().names()}
    result.units = {field.name(): field.comment() for field in layer.fields() if field.comment()}
    return result


HEADER, ROWS = ["id", "lon", "lat", "zinc"], records()
TABLE = [HEADER, *ROWS]
TEXT = as_text(TABLE)
MEANS = [*DEGREES.mean(axis=0).tolist(), 20.5]


def assert_samples(result, xy=DEGREES, field="zinc"):
    assert_allclose(result.xy, xy, rtol=0, atol=1e-7)
    assert result.columns[field] == ZINC.tolist()
