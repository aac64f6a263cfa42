import pytest


@pytest.fixture(autouse=True)
def clean_project(qgis_application):
    from qgis.core import QgsProject

    yield
    QgsProject.instance().clear()


@pytest.fixture
def meuse():
    from support.layers import meuse_layer

    return meuse_layer()
