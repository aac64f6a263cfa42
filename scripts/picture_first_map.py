"""Takes the README's first steps in the real QGIS desktop, and pictures the result. See scripts/screenshots."""

import sys
import tempfile
from pathlib import Path

from PIL import Image

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.desktop import run_on_laptop

STEPS = """
import os
from qgis import utils
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext, QgsProject
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget
from isarithm.plugin.provider import ROOT

iface, project = utils.iface, QgsProject.instance()
project.setCrs(QgsCoordinateReferenceSystem("EPSG:28992"))  # or QGIS would ask for a datum transformation
iface.mainWindow().setGeometry(0, 0, 1100, 768)
iface.addVectorLayer(str(ROOT / "examples" / "meuse.vrt"), "", "ogr")
utils.plugins["isarithm"].menu.map_action.trigger()
(dialog,) = [each for each in QApplication.topLevelWidgets() if hasattr(each, "createProcessingParameters")]
for name, value in {"FIELDS": ["zinc"], "UNIT": "mg/kg"}.items():
    dialog.mainWidget().wrappers[name].setParameterValue(value, QgsProcessingContext())
dialog.runAlgorithm()
wait_until(project.layoutManager().printLayouts)
dialog.reject()
iface.messageBar().clearWidgets()
for dock in iface.mainWindow().findChildren(QDockWidget):
    dock.setVisible(dock.objectName() == "Layers")
QTest.qWait(500)
iface.mapCanvas().zoomToFullExtent()
QTest.qWait(1500)
wait_until(lambda: not iface.mapCanvas().isDrawing())
iface.mainWindow().grab().save(os.environ["PICTURE"])
"""

with tempfile.TemporaryDirectory() as scratch:
    run_on_laptop(Path(scratch), STEPS, PICTURE=f"{scratch}/picture.png")
    Image.open(f"{scratch}/picture.png").convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, 2).save(sys.argv[1])
