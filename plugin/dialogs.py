"""Opening algorithms' dialogs."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessing, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

# Half of a dialog is Python. Without a reference that half is collected, and the Run button does nothing.
_opened: list[Any] = []
# Clip to the sampled area. As the parameter's default, it would change the results of saved scripts and batches.
OPENING_VALUES = {"CLIP": 1}


def open_dialog(algorithm: Any, parameters: dict[str, Any] | None = None) -> Any:
    """For an id or a model. Returns at once: a nested event loop would outlive the window or menu that started it."""
    import processing

    dialog = processing.createAlgorithmDialog(
        algorithm, {**OPENING_VALUES, **_opening_samples(algorithm), **(parameters or {})}
    )
    _opened[:] = [*(other for other in _opened if not sip.isdeleted(other)), dialog]
    getattr(dialog, "showWidget", dialog.show)()  # from QGIS 4.2 it lies in a window or dock, which must be shown
    return dialog


def _opening_samples(algorithm: Any) -> dict[str, Any]:
    """The active points, else the topmost on show. QGIS leaves the box empty if the active layer is a mask or a map."""
    from qgis.utils import iface

    if isinstance(algorithm, str):
        algorithm = QgsApplication.processingRegistry().algorithmById(algorithm)
    source = algorithm.parameterDefinition("INPUT")
    if source is None or source.type() != "source" or source.dataTypes() != [QgsProcessing.SourceType.TypeVectorPoint]:
        return {}
    root = QgsProject.instance().layerTreeRoot()
    for layer in (iface and iface.activeLayer(), *root.checkedLayers(), *root.layerOrder()):
        if isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
            return {"INPUT": layer}
    return {}


def close_dialogs() -> None:
    """Their algorithms are about to lose their provider."""
    while _opened:
        dialog = _opened.pop()
        if not sip.isdeleted(dialog):
            if hasattr(dialog, "showWidget"):
                dialog.reject()  # closes that window or dock
            dialog.close()


def open_help(*subject: str) -> None:
    from ..algorithms.shared.run.manual import help_url  # needs numpy, which the menu must load without

    QDesktopServices.openUrl(QUrl(help_url(*subject)))
