"""Files on disk or in GDAL's memory, and the side files that go with them."""

from __future__ import annotations

import os
from pathlib import Path

from osgeo import gdal

from .gdal_errors import gdal_failure_means, ignoring_gdal_failures

IN_MEMORY = "/vsimem/"
# Statistics, pyramids, indexes and field types of a file that is replaced would describe its old content.
STALE_ADDITIONS = (".aux.xml", ".ovr", ".OVR", ".ovr.aux.xml", ".msk", ".msk.ovr", "-wal", "-shm")
SIDE_SUFFIXES = {
    ".shp": (".shx", ".dbf", ".cpg", ".qix", ".sbn", ".sbx", ".prj", ".qpj"),
    ".csv": (".csvt",),
    ".gml": (".gfs",),
    ".asc": (".prj",),
    ".bil": (".hdr", ".prj"),
    ".sdat": (".sgrd", ".prj"),
}


def is_in_memory(path: str | Path) -> bool:
    return Path(path).as_posix().startswith(IN_MEMORY)


def exists(path: str | Path) -> bool:
    return gdal.VSIStatL(Path(path).as_posix()) is not None if is_in_memory(path) else os.path.isfile(path)


def is_same_file(one: str | Path, other: str | Path) -> bool:
    """Whatever the links on the way, or the case of the letters where the system ignores it."""
    try:
        if os.stat(one).st_ino:  # some network drives give 0 for every file
            return os.path.samefile(one, other)
    except (OSError, ValueError):
        return Path(one) == Path(other)
    return Path(one).resolve() == Path(other).resolve()


def replaced_by(path: Path) -> list[Path]:
    """The existing files that a new file of this name replaces or outdates."""
    files = [path, *(path.with_name(path.name + addition) for addition in STALE_ADDITIONS)]
    files += [path.with_suffix(suffix) for suffix in SIDE_SUFFIXES.get(path.suffix.lower(), ())]
    pyramids = [path.with_name(name + suffix) for name in (path.stem, path.name) for suffix in (".aux", ".AUX")]
    return [*filter(exists, files), *(file for file in filter(exists, pyramids) if _holds_pyramids_of(file, path))]


def _holds_pyramids_of(file: Path, raster: Path) -> bool:
    """Erdas pyramids name their raster. GDAL also uses them for another, once the one that they name is gone."""
    owner = None
    with ignoring_gdal_failures():
        owner = gdal.OpenEx(file.as_posix(), gdal.OF_RASTER, ["HFA"]).GetMetadataItem("HFA_DEPENDENT_FILE", "HFA")
    return bool(owner) and (not exists(named := file.parent / str(owner)) or is_same_file(named, raster))


def copy_to_memory(files: list[Path], destination: Path) -> None:
    """Put `files` in the folder of a `destination` in memory, in place of what it replaces."""
    with gdal_failure_means(f'"{destination.as_posix()}" could not be written', "Choose a file on disk."):
        for old in replaced_by(destination):
            gdal.Unlink(old.as_posix())
        for file in files:
            gdal.FileFromMemBuffer(destination.with_name(file.name).as_posix(), file.read_bytes())
