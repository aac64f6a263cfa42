"""Running a step on the main thread, for the parts of Qt that are safe nowhere else."""

from __future__ import annotations

from concurrent.futures import Future, wait
from functools import cache
from typing import Callable

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

PATIENCE_SECONDS = 10.0


class _Messenger(QObject):
    asked = pyqtSignal(object, object)

    @pyqtSlot(object, object)
    def answer(self, work: Callable[[], None], outcome: Future[None]) -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                work()
            except BaseException as error:  # it belongs to the thread that asked
                outcome.set_exception(error)
            else:
                outcome.set_result(None)


@cache
def _messenger() -> _Messenger:
    messenger = _Messenger()
    messenger.moveToThread(QCoreApplication.instance().thread())
    messenger.asked.connect(messenger.answer, Qt.ConnectionType.QueuedConnection)
    return messenger


def on_main_thread(work: Callable[[], None]) -> None:
    """If that thread takes no events, as when a script is waiting for this one, the work is done here after all."""
    if QThread.currentThread() != QCoreApplication.instance().thread():
        outcome: Future[None] = Future()
        _messenger().asked.emit(work, outcome)
        wait([outcome], PATIENCE_SECONDS)
        if not outcome.cancel():
            return outcome.result()
    return work()
