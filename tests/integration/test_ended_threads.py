"""QGIS runs tasks on pooled threads, which end after half a minute without work."""

import os
import subprocess
import sys

from support.data import ROOT

PROGRAM = """
import os, sys, threading, time
import conftest
from qgis.core import QgsCoordinateReferenceSystem
from support import qgis_session
from support.every_algorithm import survey_layer

def describe():
    qgis_session.run("variogram", INPUT=survey_layer(), FIELD="z")

qgis_session.start(sys.argv[1])
thread = threading.Thread(target=describe)
thread.start()
thread.join()
time.sleep(0.3)  # for the thread's own clean-up
describe()
describe()  # now every transform is cached, and none resets what the ellipsoid spoilt
QgsCoordinateReferenceSystem().operation()  # as a new map in a layout does
os._exit(0)
"""


def test_a_run_after_the_first_one_s_thread_has_ended_does_not_crash(tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    done = subprocess.run([sys.executable, "-c", PROGRAM, tmp_path], env=environment, capture_output=True, timeout=120)
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False), done.stderr.decode()
