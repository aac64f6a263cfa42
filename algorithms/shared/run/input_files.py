"""The files that a run reads, found from the kinds of its parameters."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProviderRegistry

from .files import IN_MEMORY, exists
from .gdal_errors import ignoring_gdal_failures


class InputFile(NamedTuple):
    parameter: str
    path: Path
    layer: str = ""  # empty if the source does not name one


def input_files(algorithm: Any, parameters: dict[str, Any], context: Any) -> Iterator[InputFile]:
    for definition in algorithm.parameterDefinitions():
        name, kind, value = definition.name(), definition.type(), parameters.get(definition.name())
        given = (
            {name: value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value},
            name,
            context,
        )
        layers = []
        if kind in ("file", "string"):  # a model may be given as the path of its file
            text = algorithm.parameterAsString(*given).strip().strip("\"'")
            if text and exists(text):
                yield InputFile(name, Path(text))
        elif kind == "multilayer":
            layers = algorithm.parameterAsLayerList(*given)
        elif kind in ("source", "vector", "raster", "layer"):
            layers = [algorithm.parameterAsLayer(*given)]
        for layer in filter(lambda layer: layer is not None, layers):
            # Joined tables, and the layers of a virtual one.
            others = [context.getMapLayer(dependency.layerId()) for dependency in layer.dependencies()]
            others += [join.joinLayer() for join in getattr(layer, "vectorJoins", list)()]
            for each in (layer, *others):
                if each is not None:
                    yield from _files_of(name, each)


def file_and_layer(layer: Any) -> tuple[Path | None, str]:
    """The file that a map layer reads, if any, and its name there, if its source gives one."""
    address = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    # Later versions give the prefix apart. That of an archive is not part of its file's name.
    path = (IN_MEMORY if address.get("vsiPrefix") == IN_MEMORY else "") + (address.get("path") or "")
    return Path(path) if path else None, str(address.get("layerName") or "")


def _files_of(parameter: str, layer: Any) -> list[InputFile]:
    path, name = file_and_layer(layer)
    if path is None or not exists(path):
        return []
    others: list[str] = []  # the parts of a shapefile, or the sources of a VRT
    with ignoring_gdal_failures():
        others = gdal.OpenEx(path.as_posix()).GetFileList() or []
    return [InputFile(parameter, path, name), *(InputFile(parameter, Path(f)) for f in others if Path(f) != path)]
