"""Making and reading layers."""

import numpy as np
from osgeo import gdal, osr
from qgis.core import (
    NULL,
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from support.data import EXAMPLES, read_csv

# Not through the plugin's `new_field`, since these layers are also given to checkouts of earlier releases.
if Qgis.QGIS_VERSION_INT >= 33800:
    TEXT, NUMBER = QMetaType.Type.QString, QMetaType.Type.Double
else:
    TEXT, NUMBER = QVariant.String, QVariant.Double
RD_NEW = "EPSG:28992"
MEUSE_AREA = str(EXAMPLES / "meuse_area.geojson")
MEUSE_GRID = {"EXTENT": "178440,181560,329600,333760", "PIXEL_SIZE": 40}  # that of meuse_grid.csv


def meuse_layer():
    return QgsVectorLayer(str(EXAMPLES / "meuse.vrt"), "meuse")


def memory_layer(kind, wkts, crs=RD_NEW, name="layer", **columns):
    """A column is text if any of its cells is. A geometry of None is missing."""
    layer = QgsVectorLayer(kind, name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs or ""))
    columns = {key: cells.tolist() if isinstance(cells, np.ndarray) else cells for key, cells in columns.items()}
    for key, cells in columns.items():
        is_text = any(isinstance(cell, str) for cell in cells)
        layer.dataProvider().addAttributes([QgsField(key, TEXT if is_text else NUMBER)])
    layer.updateFields()
    features = []
    for wkt, *attributes in zip(wkts, *columns.values()):
        feature = QgsFeature(layer.fields())
        if wkt is not None:
            feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(attributes)
        features.append(feature)
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def point_layer(xy, crs=RD_NEW, name="samples", **columns):
    return memory_layer(
        "Point", [f"POINT({x!r} {y!r})" for x, y in np.asarray(xy, float).tolist()], crs, name, **columns
    )


def polygon_layer(wkts, crs=RD_NEW, **columns):
    return memory_layer("MultiPolygon", wkts, crs, "polygons", **columns)


def table_layer(**columns):
    return memory_layer("None", [None] * len(next(iter(columns.values()))), None, "table", **columns)


def box(left, bottom, right, top):
    return f"POLYGON(({left} {bottom}, {right} {bottom}, {right} {top}, {left} {top}, {left} {bottom}))"


def projected(xy, source, destination):
    systems = map(QgsCoordinateReferenceSystem, (source, destination))
    transform = QgsCoordinateTransform(*systems, QgsProject.instance())
    return np.array([(p.x(), p.y()) for p in (transform.transform(QgsPointXY(*point)) for point in xy)])


def read_columns(layer):
    """Arrays by field name, with NULL as NaN."""
    rows = [[np.nan if cell == NULL else cell for cell in feature.attributes()] for feature in layer.getFeatures()]
    return {name: np.array(cells) for name, cells in zip(layer.fields().names(), zip(*rows))}


def read_raster(path):
    """(rows, columns), or (band, rows, columns) if there are several, with NoData as NaN."""
    dataset = gdal.Open(str(path))
    values = np.frombuffer(dataset.ReadRaster(buf_type=gdal.GDT_Float64)).copy()
    values[values == dataset.GetRasterBand(1).GetNoDataValue()] = np.nan
    values = values.reshape(dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize)
    return values[0] if len(values) == 1 else values


def write_raster(path, values, left, top, pixel, crs=RD_NEW):
    """NaN becomes NoData."""
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), values.shape[1], values.shape[0], 1, gdal.GDT_Float64)
    dataset.SetGeoTransform((left, pixel, 0, top, 0, -pixel))
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetProjection(reference.ExportToWkt())
    dataset.GetRasterBand(1).SetNoDataValue(-9999)
    dataset.WriteRaster(
        0, 0, values.shape[1], values.shape[0], np.nan_to_num(values.astype(float), nan=-9999).tobytes()
    )
    dataset.FlushCache()
    return str(path)


def meuse_cells(xy):
    """The rows and columns of positions in `MEUSE_GRID`."""
    return ((333760 - xy[:, 1]) // 40).astype(int), ((xy[:, 0] - 178440) // 40).astype(int)


def meuse_raster(folder, column, convert=lambda values: values):
    """A column of meuse_grid.csv as a raster."""
    grid = read_csv(EXAMPLES / "meuse_grid.csv")
    values = np.full((104, 78), np.nan)
    values[meuse_cells(np.column_stack([grid["x"], grid["y"]]))] = convert(grid[column])
    return write_raster(folder / f"{column}.tif", values, 178440, 333760, 40)


def save_style_within(layer):
    """Save the layer's style in its own GeoPackage, as the default."""
    save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase
    save("mine", "", True, "")
