"""Writing outputs beside their destinations and moving them in at the end, so that a failed run changes nothing."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from ....geostats.messages.errors import GeostatsError

# Statistics, pyramids and indexes of a file that is replaced would describe its old content.
STALE_ADDITIONS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
STALE_SHAPEFILE_PARTS = (".qix", ".sbn", ".sbx", ".prj", ".qpj")
PROBE_BYTES = 8192  # more than the slack in a file's last block


class Staging:
    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}  # by destination
        self._reserved: dict[int, float] = {}  # bytes, by disk

    def path_for(self, destination: str) -> str:
        """The path to write to. It has the destination's name, in a folder of its own for any side files."""
        path = Path(destination).resolve()
        if path in self._folders:
            raise GeostatsError(f'Two outputs would both be written to "{destination}". Give each its own file.')
        if path.is_dir():
            raise GeostatsError(f'"{destination}" is a folder. Give the name of a file for the output.')
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._folders[path] = _new_folder(path.parent)
        except OSError as error:
            raise GeostatsError(
                f'The folder "{path.parent}" cannot be written to ({error.strerror}). Choose another for the output.'
            ) from None
        return str(self._folders[path] / path.name)

    def reserve(self, path: str, size: float) -> float:
        """Note that this file will take `size` bytes, and return the run's total on the same disk."""
        disk = Path(path).parent.stat().st_dev
        self._reserved[disk] = self._reserved.get(disk, 0.0) + size
        return self._reserved[disk]

    def commit(self) -> None:
        """Move every file in. If one cannot be, as when another program holds it open, put the old ones back."""
        self._require_whole_files()
        moves: list[tuple[Path, Path]] = []
        try:
            for destination, folder in self._folders.items():
                written = sorted(folder.iterdir())
                if written:
                    replaced = Path(tempfile.mkdtemp(dir=folder))
                    old = {*_stale_files(destination), *(destination.with_name(file.name) for file in written)}
                    steps = [(file, replaced / file.name) for file in old if file.is_file()]
                    for source, target in steps + [(file, destination.with_name(file.name)) for file in written]:
                        os.replace(source, target)
                        moves.append((source, target))
        except OSError as error:
            for source, target in reversed(moves):
                os.replace(target, source)
            raise GeostatsError(
                f'"{destination}" cannot be replaced ({error.strerror}). Close it, and remove its layer from the '
                "project, or choose another name."
            ) from None

    def _require_whole_files(self) -> None:
        """Many of GDAL's drivers say nothing when the disk fills. A file that can still grow was not cut short."""
        for destination, folder in self._folders.items():
            try:
                for file in filter(Path.is_file, folder.iterdir()):
                    size = file.stat().st_size
                    with file.open("ab") as stream:
                        stream.write(os.urandom(PROBE_BYTES))
                    os.truncate(file, size)
            except OSError as error:
                raise GeostatsError(
                    f'"{destination}" could not be written ({error.strerror}). Check that the disk has space, or '
                    "choose another folder."
                ) from None

    def discard(self) -> None:
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)
        self._folders.clear()


def _new_folder(parent: Path) -> Path:
    # Not mkdtemp: on Windows, files made in its private folder stay private after they are moved.
    folder = parent / f".isarithm-{os.urandom(6).hex()}"
    folder.mkdir()
    return folder


def _stale_files(destination: Path) -> list[Path]:
    files = [destination.with_name(destination.name + addition) for addition in STALE_ADDITIONS]
    if destination.suffix.lower() == ".shp":
        files += [destination.with_suffix(suffix) for suffix in STALE_SHAPEFILE_PARTS]
    return files
