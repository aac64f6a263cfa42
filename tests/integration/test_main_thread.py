import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from qgis.PyQt.QtWidgets import QApplication

from isarithm.algorithms.shared.run import main_thread
from support.workbench import wait_until


def test_work_and_its_errors_cross_threads_and_a_busy_main_thread_holds_nothing_up(qgis_application, monkeypatch):
    threads = []

    def work():
        threads.append(threading.current_thread())

    with ThreadPoolExecutor(1) as pool:
        wait_until(pool.submit(main_thread.on_main_thread, work).done)
        failing = pool.submit(main_thread.on_main_thread, lambda: 1 / 0)
        wait_until(failing.done)
        with pytest.raises(ZeroDivisionError):
            failing.result()
        monkeypatch.setattr(main_thread, "PATIENCE_SECONDS", 0.01)
        pool.submit(main_thread.on_main_thread, work).result()
    QApplication.processEvents()
    assert [thread is threading.main_thread() for thread in threads] == [True, False]
