import pytest


@pytest.fixture(autouse=True)
def clean_project(qgis_application):
    from qgis.core import QgsProject

    from support.dialogs import delete_dialogs

    yield
    delete_dialogs()
    QgsProject.instance().clear()


@pytest.fixture
def meuse():
    from support.layers import meuse_layer

    return meuse_layer()
