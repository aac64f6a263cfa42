"""Doing background work on threads that never end.

QGIS runs a task on a pooled thread, which ends after 30 idle seconds. Two things do not survive that:

- A CRS that was first made on the thread. QGIS frees its definition but goes on handing it out from a cache, so that
  every later layer in that CRS is spoilt until QGIS restarts. QGIS makes such CRSs itself, whenever it opens or writes
  a layer, so making our own elsewhere would not be enough.
- pybind11, which scipy and matplotlib use. It remembers the thread that first loaded it, and later crashes on it.

So the pooled thread only waits, while one of ours does the work. There are as many as have ever been busy at once.
"""

from __future__ import annotations

import queue
import threading
from concurrent.futures import Future
from typing import Any, Callable, TypeVar

from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop, QMetaObject, Qt, QThread

from ....geostats.support.arrays import release_work_arrays

Result = TypeVar("Result")


class _LastingThread:
    """Calls the functions that are put in `tasks`, one after another, for as long as QGIS runs."""

    def __init__(self) -> None:
        self.tasks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        started: Future[Any] = Future()
        threading.Thread(target=self._serve, args=(started,), name="isarithm-run", daemon=True).start()
        self.qt_thread = started.result()

    def _serve(self, started: Future[Any]) -> None:
        # Making a loop gives this thread an event dispatcher, without which Qt starts no timers on it. A print layout
        # indexes its items only while a timer is pending, and would otherwise be exported as a blank page.
        QEventLoop()
        started.set_result(QThread.currentThread())
        while True:
            self.tasks.get()()
            release_work_arrays()
            # Qt would otherwise delete these objects only when the thread ends.
            QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


_idle: queue.LifoQueue[_LastingThread] = queue.LifoQueue()


def is_on_main_thread() -> bool:
    application = QCoreApplication.instance()
    return application is None or QThread.currentThread() == application.thread()


def _free_thread() -> _LastingThread:
    try:
        return _idle.get_nowait()
    except queue.Empty:
        return _LastingThread()


def start_on_lasting_thread(work: Callable[[], None]) -> None:
    """Start `work`, which must raise nothing, and do not wait for it."""
    thread = _free_thread()

    def task() -> None:
        work()
        _idle.put(thread)

    thread.tasks.put(task)


def on_lasting_thread(work: Callable[[], Result], context: Any = None) -> Result:
    """Wait for `work`, and return what it returns or raise what it raises. The main thread lasts, so it does its own.

    A Processing `context` goes to the other thread and comes back, with the temporary layers that it holds.
    """
    if is_on_main_thread():
        return work()
    thread = _free_thread()
    caller = QThread.currentThread()
    outcome: Future[Result] = Future()
    waiting = QEventLoop()  # it delivers the work's progress to the objects of this thread, such as a model's feedback

    def work_and_hand_back() -> Result:
        try:
            return work()
        finally:
            if context is not None:
                context.pushToThread(caller)

    def task() -> None:
        try:
            outcome.set_result(work_and_hand_back())
        except BaseException as error:
            outcome.set_exception(error)
        QMetaObject.invokeMethod(waiting, "quit", Qt.ConnectionType.QueuedConnection)

    if context is not None:
        context.pushToThread(thread.qt_thread)
    thread.tasks.put(task)
    waiting.exec()
    _idle.put(thread)
    return outcome.result()
