"""Loading compiled modules safely from a background task.

pybind11 remembers the Python state of the thread that first loads it. On one of Qt's pooled threads that state ends
with the task, and a later task on the same thread would crash QGIS. So a thread that then ends loads them first.
"""

from __future__ import annotations

import importlib
import threading
from contextlib import suppress
from functools import cache

# One of each package, since each may be built with a pybind11 of its own.
MODULES = ("scipy.fft", "matplotlib.ft2font", "contourpy")


def load_extensions() -> None:
    if threading.current_thread() is not threading.main_thread():
        _load_apart()


@cache
def _load_apart() -> None:
    def load() -> None:
        for name in MODULES:
            with suppress(ImportError):  # the step that needs it says so
                importlib.import_module(name)

    thread = threading.Thread(target=load)
    thread.start()
    thread.join()
