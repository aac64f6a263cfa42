"""Telling a run in a dialog from one in a script. From QGIS 4.2 both give the same class of feedback."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import QgsProcessingModelAlgorithm
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtWidgets import QApplication


def is_run_by_dialog(algorithm_id: str) -> bool:
    """Whether a dialog is running this algorithm, or a model that has it as a step."""
    running = [dialog.algorithm() for dialog in _running_dialogs()]
    return any(each.id() == algorithm_id or _has_step(each, algorithm_id) for each in running)


def is_step_of_batch(algorithm_id: str) -> bool:
    """Whether a batch dialog is running a model that has this algorithm as a step."""
    batches = [dialog.algorithm() for dialog in _running_dialogs() if "Batch" in dialog.metaObject().className()]
    return any(_has_step(each, algorithm_id) for each in batches)


def _has_step(algorithm: Any, algorithm_id: str) -> bool:
    steps = algorithm.childAlgorithms().values() if isinstance(algorithm, QgsProcessingModelAlgorithm) else ()
    return any(step.algorithmId() == algorithm_id for step in steps)


def _running_dialogs() -> list[Any]:
    """Only the main thread can tell."""
    gui, application = sys.modules.get("qgis.gui"), QApplication.instance()
    if gui is None or application is None or QThread.currentThread() != application.thread():
        return []
    kind = getattr(gui, "QgsProcessingAlgorithmWidgetBase", None) or gui.QgsProcessingAlgorithmDialogBase
    windows = QApplication.topLevelWidgets()
    docked = [dialog for window in windows if window.parent() is None for dialog in window.findChildren(kind)]
    dialogs = [dialog for dialog in (*windows, *docked) if isinstance(dialog, kind)]
    return [dialog for dialog in dialogs if dialog.algorithm() is not None and not dialog.runButton().isEnabled()]
