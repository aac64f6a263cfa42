"""Writing a raster output tile by tile."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterFileWriter

from ....geostats.data.grid import TILE_SIZE, Grid, Tile
from ....geostats.support.arrays import Array
from ....geostats.support.errors import GeostatsError
from ....geostats.support.progress import advance
from ..run.gdal_errors import gdal_failure_means, ignoring_gdal_failures
from ..run.job import Job
from ..run.lost_crs import restored
from ..run.version import version
from .previews import Previews

NO_DATA = float(np.finfo(np.float32).min)
MOST_CATEGORIES = 1000  # GDAL lists a name for every number up to the highest code
PLAIN_BYTES_PER_CELL = 4.0
COMPRESSED_BYTES_PER_CELL = 2.0  # a smooth surface seldom takes less
_COMPRESSED_TILES = [
    "TILED=YES",
    f"BLOCKXSIZE={TILE_SIZE}",
    f"BLOCKYSIZE={TILE_SIZE}",
    "COMPRESS=DEFLATE",
    "PREDICTOR=3",
    "ZLEVEL=1",
]
_GEOTIFF_OPTIONS = [
    "INTERLEAVE=BAND",
    "BIGTIFF=IF_SAFER",
    "SPARSE_OK=TRUE",  # or closing an abandoned file would first fill all its tiles
]


class RasterWriter:
    """The raster output `name`, as Float32. It keeps `previews` of its first bands, for styles and reports.

    Make it before the slow steps, so that a bad destination is refused at once. Noise hardly compresses, and
    trying is slow, so a raster that `is_noise` is stored plainly in strips: write it a whole band at a time.
    """

    def __init__(
        self, job: Job, name: str, grid: Grid, crs: Any, bands: Sequence[str] = ("",), *, is_noise: bool = False
    ) -> None:
        self.job = job
        self.name = name
        self.grid = grid
        self.destination = job.algorithm.parameterAsOutputLayer(job.parameters, name, job.context)
        job.results[name] = self.destination
        self._driver = _driver_for(self.destination)
        self.path = job.staging.path_for(self.destination)
        # Other formats cannot all be written tile by tile, so they are copied from a GeoTIFF at the end.
        self._tiff_path = self.path if self._driver == "GTiff" else f"{self.path}.tif"
        self._check_space(len(bands), PLAIN_BYTES_PER_CELL if is_noise else COMPRESSED_BYTES_PER_CELL)
        self.previews = Previews(grid, len(bands))
        self.lowest = math.inf
        self.highest = -math.inf
        self._dataset: Any = None
        job.cleanup.callback(self._abandon)
        with self._writing():
            self._create(crs, bands, _GEOTIFF_OPTIONS if is_noise else _GEOTIFF_OPTIONS + _COMPRESSED_TILES)

    def write(self, tile: Tile, values: Array, band: int = 0) -> None:
        """Write one of `grid.tiles()`, or the whole grid, with NaN for NoData."""
        with np.errstate(over="ignore"):
            values = values.astype(np.float32)
        self.previews.add(tile, values, band)
        empty = np.isnan(values)
        if not empty.all():
            self.lowest = min(self.lowest, float(np.nanmin(values)))
            self.highest = max(self.highest, float(np.nanmax(values)))
            if math.isinf(self.lowest) or math.isinf(self.highest):
                raise GeostatsError(
                    f"{self.name} has values too large for a raster. Check that the model's sill is on the scale of "
                    "the transform, or use larger units for the field."
                )
        values[empty] = NO_DATA
        with self._writing():
            target = self._dataset.GetRasterBand(band + 1)
            target.WriteRaster(tile.column, tile.row, tile.columns, tile.rows, values.tobytes())
            target.FlushCache()  # or GDAL's cache would grow with the grid

    def label_bands(self, title: str, unit: str, own_units: Mapping[int, str]) -> None:
        """Name the bands that have no name, and give each its unit."""
        with self._writing():
            for index in range(self._dataset.RasterCount):
                band = self._dataset.GetRasterBand(index + 1)
                band.SetDescription(band.GetDescription() or title)
                band.SetUnitType(own_units.get(index, unit))

    def mark_band(self, band: int, item: str, value: str) -> None:
        """Give one band, numbered from 0, an item of metadata."""
        with self._writing():
            self._dataset.GetRasterBand(band + 1).SetMetadataItem(item, value)

    def name_classes(self, codes: Sequence[int], names: Sequence[str]) -> None:
        """Store the names of the first band's codes, where other programs than QGIS look for them."""
        name_of = dict(zip(codes, names))
        with self._writing():
            band = self._dataset.GetRasterBand(1)
            band.SetMetadata({f"CLASS_{code}": name for code, name in name_of.items()})
            if min(codes) >= 0 and max(codes) < MOST_CATEGORIES:
                band.SetCategoryNames([name_of.get(code, "") for code in range(max(codes) + 1)])

    def read_back(self) -> Iterator[tuple[Tile, Array]]:
        """Each tile of the finished raster, with its values: (band, rows, columns)."""
        dataset = gdal.Open(self.path)
        for tile in self.grid.tiles():
            with self._writing():
                content = dataset.ReadRaster(tile.column, tile.row, tile.columns, tile.rows, buf_type=gdal.GDT_Float32)
                dataset.FlushCache()
            values = np.frombuffer(content, np.float32).reshape(-1, *tile.shape)
            yield tile, np.where(values > NO_DATA, values, np.nan)

    def finish(self, **metadata: object) -> None:
        """Close the raster, with these items of metadata, and with the plugin's version and the run's date."""
        metadata["ISARITHM_VERSION"] = version()
        metadata["ISARITHM_DATE"] = self.job.started.isoformat(timespec="seconds")
        with self._writing():
            self._dataset.SetMetadata({key: str(value) for key, value in metadata.items()})
            self._dataset.FlushCache()
            self._dataset = None
        if self._driver == "GTiff":
            return
        try:
            with self._writing():
                self._copy_to_format()
        finally:
            advance(self.job.progress(0, 0), 0)  # reports a cancelled run as that, and not as a failure
        os.remove(self._tiff_path)

    def _create(self, crs: Any, bands: Sequence[str], options: list[str]) -> None:
        grid = self.grid
        driver = gdal.GetDriverByName("GTiff")
        self._dataset = driver.Create(self._tiff_path, grid.columns, grid.rows, len(bands), gdal.GDT_Float32, options)
        self._dataset.SetGeoTransform((grid.left, grid.pixel_size, 0, grid.top, 0, -grid.pixel_size))
        if crs.isValid():
            wkt = restored(crs).toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)
            self._dataset.SetProjection(wkt)
        for number, description in enumerate(bands, 1):
            band = self._dataset.GetRasterBand(number)
            band.SetNoDataValue(NO_DATA)
            band.SetDescription(description)

    def _copy_to_format(self) -> None:
        def goes_on(*_: object) -> bool:
            return not self.job.feedback.isCanceled()

        copy = gdal.Translate(self.path, self._tiff_path, format=self._driver, callback=goes_on)
        for number in range(1, copy.RasterCount + 1):
            band = copy.GetRasterBand(number)
            if band.GetNoDataValue() != NO_DATA:  # some formats lose it in the copy
                band.SetNoDataValue(NO_DATA)
        copy.FlushCache()

    def _check_space(self, bands: int, bytes_per_cell: float) -> None:
        """Refuse a raster that the disk cannot hold beside the run's others."""
        if self._driver != "GTiff":
            bytes_per_cell += PLAIN_BYTES_PER_CELL  # for the copy
        needed = self.job.staging.reserve(self.path, self.grid.cells * bands * bytes_per_cell)
        free = shutil.disk_usage(Path(self.path).parent).free
        if needed > free:
            raise GeostatsError(
                f"Rasters of {self.grid.columns:,} × {self.grid.rows:,} cells need {needed / 1e6:,.1f} MB or more, "
                f'and the disk of "{self.destination}" has {free / 1e6:,.1f} MB free. Use a larger pixel, a smaller '
                "extent or another disk. Lengths are metres for longitude/latitude layers."
            )

    def _writing(self) -> Any:
        return gdal_failure_means(
            f'"{self.destination}" could not be written', "Check that the disk has space, or choose another folder."
        )

    def _abandon(self) -> None:
        # Not by `Close`: if that fails, GDAL 3.8 to 3.10 free the dataset a second time, and QGIS crashes.
        without_exceptions = gdal.ExceptionMgr(False) if hasattr(gdal, "ExceptionMgr") else nullcontext()
        with ignoring_gdal_failures(), without_exceptions:
            self._dataset = None


def _driver_for(path: str) -> str:
    """The name of GDAL's driver for a file, whose format must hold decimals."""
    extension = Path(path).suffix.lstrip(".").lower()
    if extension in ("tif", "tiff"):
        return "GTiff"
    name = QgsRasterFileWriter.driverForExtension(extension)
    driver = gdal.GetDriverByName(name) if name else None
    if driver is None or name == "VRT" or not _holds_decimals(driver):
        raise GeostatsError(
            f'A ".{extension}" file cannot hold this raster of decimal numbers. End its name in ".tif".'
        )
    return str(name)


def _holds_decimals(driver: Any) -> bool:
    types = driver.GetMetadataItem("DMD_CREATIONDATATYPES")
    return not types or "Float32" in types  # a driver that lists no types is given the benefit of the doubt
