"""The order of loaded outputs in the Layers panel. Left to QGIS 3.22, it follows their random file names."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsProject


def stack(layer_ids: Iterable[str]) -> None:
    """Put these layers in this order, top first, where the highest of them is. Other groups are left alone."""
    root = QgsProject.instance().layerTreeRoot()
    nodes = [node for node in map(root.findLayer, layer_ids) if node is not None]
    if not nodes:
        return
    group = nodes[0].parent()
    nodes = [node for node in nodes if node.parent() == group]
    places = [group.children().index(node) for node in nodes]
    if places != sorted(places):
        # Copies go in first, since a layer leaves the project with its last node.
        group.insertChildNodes(min(places), [node.clone() for node in nodes])
        for node in nodes:
            group.removeChildNode(node)
