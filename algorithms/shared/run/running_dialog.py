"""Telling a run in a dialog from one in a script. From QGIS 4.2 both give the same class of feedback."""

from __future__ import annotations

import sys

from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtWidgets import QApplication


def is_run_by_dialog(algorithm_id: str) -> bool:
    """Whether a dialog of this algorithm is running. Only the main thread can tell."""
    gui, application = sys.modules.get("qgis.gui"), QApplication.instance()
    if gui is None or application is None or QThread.currentThread() != application.thread():
        return False
    kind = getattr(gui, "QgsProcessingAlgorithmWidgetBase", None) or gui.QgsProcessingAlgorithmDialogBase
    windows = QApplication.topLevelWidgets()
    docked = [dialog for window in windows if window.parent() is None for dialog in window.findChildren(kind)]
    return any(
        dialog.algorithm() is not None
        and dialog.algorithm().id() == algorithm_id
        and not dialog.runButton().isEnabled()
        for dialog in (*windows, *docked)
        if isinstance(dialog, kind)
    )
