"""The order of loaded outputs in the Layers panel. Left to QGIS 3.22, it follows their random file names."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Callable
from weakref import WeakKeyDictionary

from qgis import utils
from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..run.job import Job
from .covering import OUTPUT, hiding, switch_off_covered

MOST_SAMPLES_SHOWN = 2000  # more would hide the map
DENSE_SAMPLES, RASTERS, POLYGONS, LINES, SAMPLES, POINTS = range(6)  # from the bottom up
_LEVELS = {
    QgsWkbTypes.GeometryType.PolygonGeometry: POLYGONS,
    QgsWkbTypes.GeometryType.LineGeometry: LINES,
}


class Panel:
    """The layers that one run adds to the project. They arrive on the main thread, after the run."""

    def __init__(self, samples: Any, inputs: Iterable[Any] = ()) -> None:
        self._samples, self._inputs = _address(samples), [_address(each) for each in inputs]
        self._places: dict[str, tuple[int, float]] = {}  # by id
        self.awaited = 0
        self.last_steps: dict[str, Callable[[], object]] = {}  # taken once every output has arrived

    def layers(self) -> list[Any]:
        return [layer for layer in map(QgsProject.instance().mapLayer, self._places) if layer is not None]

    def add(self, layer: Any, height: float, visible: bool = True) -> None:
        """`height` orders layers of one kind."""
        is_vector = isinstance(layer, QgsVectorLayer)
        layer.setCustomProperty(OUTPUT, True)
        self._places[layer.id()] = (_LEVELS.get(layer.geometryType(), POINTS) if is_vector else RASTERS, height)
        for node in () if visible else _nodes([layer.id()]):
            node.setItemVisibilityChecked(False)

    def insert(self, layer: Any, height: float, visible: bool = True) -> None:
        """As `add`, for a layer that is no output, so that QGIS does not load it."""
        nodes, project = _nodes(self._places), QgsProject.instance()
        group = nodes[0].parent() if nodes else project.layerTreeRoot()
        project.addMapLayer(layer, False)
        group.insertLayer(group.children().index(nodes[0]) if nodes else 0, layer)
        self.add(layer, height, visible)

    def arrived(self) -> None:
        self.awaited -= 1
        while self.awaited <= 0 and self.last_steps:
            self.last_steps.pop(next(iter(self.last_steps)))()
        inputs = [layer for layer in map(_loaded, self._inputs) if layer is not None]
        _lift(self._places, hiding(self.layers(), inputs))
        places, samples = dict(self._places), self._points_on_show()
        if samples is not None and min(places.values())[0] <= POLYGONS:
            if not _is_dense(samples):
                places[samples.layerId()] = (SAMPLES, 0)
                _move_beside(samples, self._places)
            elif samples.parent() == next((node.parent() for node in _nodes(places)), None):
                places[samples.layerId()] = (DENSE_SAMPLES, 0)
        elif samples is not None:
            _lift(self._places, [samples.layerId()])
        stack(sorted(places, key=places.__getitem__, reverse=True))
        rasters = sorted((key for key, place in places.items() if place[0] == RASTERS), key=places.__getitem__)
        for node in _nodes(self._places):  # the legends of what is on show, and no others
            is_on_show = node.itemVisibilityChecked() and node.layerId() not in rasters[:-1]
            node.setExpanded(not is_on_show)  # the panel follows only a change
            node.setExpanded(is_on_show)
        if self.awaited <= 0:
            switch_off_covered(self.layers(), inputs)
        self._select_the_top()

    def _select_the_top(self) -> None:
        """QGIS loads the next run's layers above the active one, and offers it as that run's input."""
        if utils.iface is not None and (layers := self.layers()):
            utils.iface.setActiveLayer(max(layers, key=lambda layer: self._places[layer.id()]))

    def samples_node(self) -> Any:
        """That of the run's samples, if they are on show and few enough to lie on top of a map."""
        node = self._points_on_show()
        return None if node is None or _is_dense(node) else node

    def _points_on_show(self) -> Any:
        layer = _loaded(self._samples)
        if not isinstance(layer, QgsVectorLayer) or layer.geometryType() != QgsWkbTypes.GeometryType.PointGeometry:
            return None
        node = QgsProject.instance().layerTreeRoot().findLayer(layer)
        return node if node is not None and node.isVisible() else None


_panels: WeakKeyDictionary[Job, Panel] = WeakKeyDictionary()


def panel_of(job: Job) -> Panel:
    if job not in _panels:
        definitions = job.algorithm.parameterDefinitions()
        given = [job.parameters.get(each.name()) for each in definitions if each.type() in ("source", "multilayer")]
        inputs = [each for value in given for each in (value if isinstance(value, list) else [value])]
        _panels[job] = Panel(job.parameters.get("INPUT"), inputs)
    return _panels[job]


def stack(layer_ids: Iterable[str]) -> None:
    """Put these layers in this order, top first, where the highest of them is. Other groups are left alone."""
    nodes = _nodes(layer_ids)
    if not nodes:
        return
    group = nodes[0].parent()
    nodes = [node for node in nodes if node.parent() == group]
    places = [group.children().index(node) for node in nodes]
    if places != sorted(places):
        _move(nodes, group, min(places))


def _address(value: Any) -> str:
    """Of a parameter's layer, by which it can be found after the run."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    return value.id() if isinstance(value, QgsMapLayer) else value if isinstance(value, str) else ""


def _loaded(address: str) -> Any:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return QgsProcessingUtils.mapLayerFromString(address, context, False) if address else None


def _lift(layer_ids: Iterable[str], hiding_ids: list[str]) -> None:
    """Move these layers above those that would hide them, such as a filled mask."""
    nodes, order = _nodes(layer_ids), QgsProject.instance().layerTreeRoot().findLayers()
    top = next((node for node in order if node.layerId() in hiding_ids), None)
    if top is not None and nodes and order.index(top) < max(map(order.index, nodes)):
        _move(nodes, top.parent(), top.parent().children().index(top))


def _is_dense(samples: Any) -> bool:
    return bool(samples.layer().featureCount() > MOST_SAMPLES_SHOWN)


def _move_beside(samples: Any, layer_ids: Iterable[str]) -> None:
    """Layers that would hide samples in another group join that group, since the samples must stay in theirs."""
    order, group = [node.layerId() for node in QgsProject.instance().layerTreeRoot().findLayers()], samples.parent()
    apart = [node for node in _nodes(layer_ids) if node.parent() != group]
    if any(order.index(node.layerId()) < order.index(samples.layerId()) for node in apart):
        _move(apart, group, group.children().index(samples) + 1)


def _nodes(layer_ids: Iterable[str]) -> list[Any]:
    return [node for node in map(QgsProject.instance().layerTreeRoot().findLayer, layer_ids) if node is not None]


def _move(nodes: list[Any], group: Any, place: int) -> None:
    # Copies go in first, since a layer leaves the project with its last node.
    group.insertChildNodes(place, [node.clone() for node in nodes])
    for node in nodes:
        node.parent().removeChildNode(node)
