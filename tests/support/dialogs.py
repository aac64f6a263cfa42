"""Driving Processing's own dialogs."""

import time

from qgis.core import QgsApplication, QgsProxyProgressTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMessageBox, QTextEdit

# Half of a dialog is Python. If that half is collected on a worker thread, the other lives on until the next event
# loop. It still listens to the project, and crashes QGIS when a layer comes or goes.
_opened = []


def delete_dialogs():
    """Delete both halves of each dialog that a test has opened."""
    while _opened:
        dialog = _opened.pop()
        if not sip.isdeleted(dialog):
            sip.delete(dialog)


def refuse_message_boxes(monkeypatch):
    """A message box would wait for ever."""

    def refuse(parent, title, text, *rest):
        raise AssertionError(f"{title}: {text}")

    for kind in ("warning", "critical", "question"):
        monkeypatch.setattr(QMessageBox, kind, refuse)


def open_dialog(instance, **parameters):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    dialog = AlgorithmDialog(instance)
    _opened.append(dialog)
    dialog.setParameters(parameters)
    dialog.show()
    return dialog


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def press_run(dialog):
    """The results, once the run has ended and its layers are loaded."""
    outcome, loop, limit = [], QEventLoop(), QTimer()
    dialog.algorithmFinished.connect(lambda *finished: (outcome.extend(finished), loop.quit()))
    limit.timeout.connect(loop.quit)
    limit.start(300_000)
    dialog.runAlgorithm()
    if not outcome and not dialog.runButton().isEnabled():
        loop.exec()
    limit.stop()
    assert outcome and outcome[0], log_of(dialog)
    return outcome[1]


def run_batch(instance, rows):
    """Fill the batch dialog's cells and run it, loading the layers. Other cells are left as they start."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext

    dialog, context = BatchAlgorithmDialog(instance), createContext()
    _opened.append(dialog)
    dialog.show()  # a hidden dialog deletes itself when its task ends
    panel = dialog.mainWidget()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    panel.addRow(len(rows) - 1)
    for row, cells in enumerate(rows):
        for name, value in cells.items():
            column = panel.parameter_to_column[name]
            panel.tblParameters.cellWidget(0, column).setRowValue(row, value, context)
    dialog.runAlgorithm()
    assert not dialog.messageBar().items(), dialog.messageBar().currentItem().text()
    deadline = time.monotonic() + 300
    while "Batch execution completed" not in log_of(dialog):  # later versions run the rows as tasks
        assert time.monotonic() < deadline, log_of(dialog)
        QTest.qWait(50)
    _end_proxy_tasks()
    return dialog


def _end_proxy_tasks():
    """In QGIS 3.22 the task that stands for a batch can outlive it. Two such would fill the pool of a small machine."""
    for task in QgsApplication.taskManager().activeTasks():
        if task.inherits("QgsProxyProgressTask"):
            sip.cast(task, QgsProxyProgressTask).finalize(True)
