"""Making loaded layers read a file again once a run has replaced it. QGIS would go on showing the old one."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from .destinations import Destination
from .files import is_same_file
from .input_files import file_and_layer
from .layer_stores import table_key


class _Refresher(QObject):
    """A project may be touched only on its own thread, and the steps of a model may run on another."""

    asked = pyqtSignal()

    def __init__(self, project: Any, destinations: list[Destination]) -> None:
        super().__init__()
        self._project, self._destinations = project, destinations
        self.moveToThread(project.thread())
        self.asked.connect(self._refresh)

    @pyqtSlot()
    def _refresh(self) -> None:
        _waiting.remove(self)
        _refresh(self._project.mapLayers().values(), self._destinations)


_waiting: list[_Refresher] = []


def refresh_layers(context: Any, destinations: list[Destination]) -> None:
    if destinations:
        _refresh(context.temporaryLayerStore().mapLayers().values(), destinations)
        refresher = _Refresher(context.project() or QgsProject.instance(), destinations)
        _waiting.append(refresher)
        refresher.asked.emit()


def _refresh(layers: Iterable[Any], destinations: list[Destination]) -> None:
    for layer in layers:
        path, name = file_and_layer(layer)
        if path is None or getattr(layer, "isEditable", bool)():  # opening it again would lose the edits
            continue
        for destination in destinations:
            is_other_layer = name and destination.layer and table_key(name) != table_key(destination.layer)
            if is_same_file(path, destination.path) and not is_other_layer:
                _open_again(layer, path)


def _open_again(layer: Any, path: Path) -> None:
    # As GDAL closes the old raster, it saves that one's statistics beside the new one.
    statistics = path.with_name(f"{path.name}.aux.xml")
    with suppress(OSError):
        saved = statistics.read_bytes() if statistics.exists() else None
        _reconnect(layer)
        if statistics.exists() and statistics.read_bytes() != saved:
            statistics.unlink() if saved is None else statistics.write_bytes(saved)
            _reconnect(layer)
    layer.triggerRepaint()


def _reconnect(layer: Any) -> None:
    if layer.dataProvider() is not None:
        layer.dataProvider().reloadData()  # drops pooled connections
    # Reloading alone keeps the old extent, size and fields.
    options = QgsDataProvider.ProviderOptions()
    options.transformContext = layer.transformContext()
    layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
