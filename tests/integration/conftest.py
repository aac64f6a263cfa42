import sys

import pytest


@pytest.fixture(autouse=True)
def clean_project(qgis_application, monkeypatch):
    from qgis.core import QgsProject

    from support.dialogs import refuse_message_boxes

    refuse_message_boxes(monkeypatch)
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda *error: errors.append(error[1]))  # else PyQt aborts the process
    yield
    QgsProject.instance().clear()
    assert not errors


@pytest.fixture
def meuse():
    from support.layers import meuse_layer

    return meuse_layer()


@pytest.fixture
def without_matplotlib(monkeypatch):
    """As if it were not installed. That also makes reports quick."""
    for name in {"matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))}:
        monkeypatch.setitem(sys.modules, name, None)
