"""Loads the checkout as the package `isarithm`, whatever its folder is called."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
_spec = importlib.util.spec_from_file_location("isarithm", Path(__file__).parents[1] / "__init__.py")
sys.modules["isarithm"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["isarithm"])

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def qgis_application(tmp_path_factory):
    """Real QGIS in a scratch profile, with Processing and the plugin loaded."""
    from qgis.core import QgsCoordinateTransform

    from support.qgis_session import start

    yield start(tmp_path_factory.mktemp("profile"))
    QgsCoordinateTransform.invalidateCache()  # or QGIS frees its transforms after PROJ has gone


@pytest.fixture
def without_matplotlib(monkeypatch):
    """As if it were not installed. That also makes reports quick."""
    for name in {"matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))}:
        monkeypatch.setitem(sys.modules, name, None)
