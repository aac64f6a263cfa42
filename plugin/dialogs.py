"""Opening algorithms' dialogs."""

from __future__ import annotations

from typing import Any

from qgis import utils
from qgis.PyQt.QtWidgets import QApplication

MARK = "openedByIsarithm"


def open_dialog(algorithm_id: str, parameters: dict[str, Any] | None = None) -> None:
    """Returns at once: a nested event loop would outlive the window or menu that started it."""
    import processing

    dialog = processing.createAlgorithmDialog(algorithm_id, parameters or {})
    dialog.setParent(utils.iface.mainWindow(), dialog.windowFlags())  # or Python would delete it on return
    dialog.setProperty(MARK, True)
    dialog.show()


def open_dialogs() -> list[Any]:
    return [widget for widget in QApplication.topLevelWidgets() if widget.property(MARK) and widget.isVisible()]
