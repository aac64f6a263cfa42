"""scipy's modules, each imported when it is first used. Importing them all would add 0.6 s to every start of QGIS."""

from __future__ import annotations

import importlib
import threading
from typing import TYPE_CHECKING, Any

__all__ = [
    "blas",
    "csgraph",
    "distance",
    "fft",
    "hierarchy",
    "interpolate",
    "lapack",
    "linalg",
    "ndimage",
    "optimize",
    "sparse",
    "spatial",
    "special",
]

_importing = threading.RLock()  # scipy's modules import each other, so two threads could each see one half made


class BrokenScipy(ImportError):
    """A module of scipy failed to load."""


class _Module:
    """A stand-in for a module, which imports it when a member is first asked for."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # tools that inspect a module's members must not set off the import
            raise AttributeError(attribute)
        with _importing:
            value = getattr(self._module(), attribute)
        setattr(self, attribute, value)
        return value

    def _module(self) -> Any:
        try:
            return importlib.import_module(self._name)
        except Exception as error:  # a scipy that was built for another numpy raises all kinds
            raise BrokenScipy(f"{self._name}: {error}") from error


def import_scipy() -> None:
    """Import all of these modules now, ahead of their use."""
    for name in __all__:
        with _importing:
            globals()[name]._module()


if TYPE_CHECKING:
    from scipy import fft, interpolate, linalg, ndimage, optimize, sparse, spatial, special
    from scipy.cluster import hierarchy
    from scipy.linalg import blas, lapack
    from scipy.sparse import csgraph
    from scipy.spatial import distance
else:
    blas = _Module("scipy.linalg.blas")
    csgraph = _Module("scipy.sparse.csgraph")
    distance = _Module("scipy.spatial.distance")
    fft = _Module("scipy.fft")
    hierarchy = _Module("scipy.cluster.hierarchy")
    interpolate = _Module("scipy.interpolate")
    lapack = _Module("scipy.linalg.lapack")
    linalg = _Module("scipy.linalg")
    ndimage = _Module("scipy.ndimage")
    optimize = _Module("scipy.optimize")
    sparse = _Module("scipy.sparse")
    spatial = _Module("scipy.spatial")
    special = _Module("scipy.special")
