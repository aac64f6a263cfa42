"""Runs inside the QGIS desktop: takes the steps of docs/tutorial.md and pictures them. See scripts/screenshots."""

import base64
import io
import os
import re
from pathlib import Path

import processing
from PIL import Image
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutSize,
    QgsMapLayerLegendUtils,
    QgsMapThemeCollection,
    QgsMarkerSymbol,
    QgsPrintLayout,
    QgsProject,
    QgsSettings,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.gui import QgsCollapsibleGroupBox, QgsFileWidget, QgsProcessingToolboxTreeView, QgsProjectionSelectionWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QFont
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget, QPushButton, QSplitter, QWidget
from qgis.utils import iface

from isarithm.algorithms.shared.write.contours import style_contours
from isarithm.plugin import ready_models
from isarithm.plugin.provider import ROOT
from support.dialogs import press_run

IMAGES, SCRATCH = Path(os.environ["IMAGES"]), Path(os.environ["SCRATCH"])
LARGEST_FILE = 200_000
project, window = QgsProject.instance(), iface.mainWindow()


def save(picture, name):
    """With a palette, which makes the file several times smaller."""
    path = IMAGES / f"{name}.png"
    # The first keeps a map's ramps smooth, and the second the few bright pixels of icons.
    method = Image.Quantize.MEDIANCUT if name in ("meuse", "tutorial_map") else Image.Quantize.MAXCOVERAGE
    picture.convert("RGB").quantize(256, method, kmeans=2).save(path, optimize=True)
    if path.stat().st_size > LARGEST_FILE:
        raise ValueError(f"{path} is too large")


def shoot(widget, name):
    QTest.qWait(1000)
    while any(canvas.isDrawing() for canvas in iface.mapCanvases()):
        QTest.qWait(200)
    widget.grab().save(str(SCRATCH / "shot.png"))
    save(Image.open(SCRATCH / "shot.png"), name)


def save_plot(results, index, name):
    plots = re.findall(r'base64,([^"]+)"', Path(results["OUTPUT_HTML_FILE"]).read_text(encoding="utf-8"))
    save(Image.open(io.BytesIO(base64.b64decode(plots[index]))), name)


def run(algorithm, picture=None, **parameters):
    dialog = processing.createAlgorithmDialog(algorithm, parameters)
    dialog.resize(940, 800)
    dialog.show()
    dialog.findChild(QSplitter).setSizes([620, 320])
    if picture:
        dialog.runButton().setFocus()
        shoot(dialog, picture)
    results = press_run(dialog)
    dialog.close()
    return results


def layer_named(words):
    return next(layer for layer in project.mapLayers().values() if words in layer.name())


def shown(parent, kind):
    children = parent.findChildren(QWidget)
    return [sip.cast(child, kind) for child in children if child.inherits(kind.__name__) and child.isVisible()]


def load_samples():
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:28992"))  # or QGIS would ask for a datum transformation
    QgsSettings().setValue("qgis/dataSourceManagerNonModal", True)
    window.findChild(QAction, "mActionAddDelimitedText").trigger()
    (manager,) = [w for w in QApplication.topLevelWidgets() if w.objectName() == "QgsDataSourceManagerDialog"]
    manager.resize(940, 720)
    QTest.qWait(1000)
    manager.findChild(QSplitter).setSizes([220, 720])
    os.chdir(ROOT)
    shown(manager, QgsFileWidget)[0].setFilePath("examples/meuse.csv")
    next(box for box in shown(manager, QgsCollapsibleGroupBox) if "Geometry" in box.title()).setCollapsed(False)
    QTest.qWait(300)
    (selector,) = shown(manager, QgsProjectionSelectionWidget)
    selector.setCrs(QgsCoordinateReferenceSystem("EPSG:28992"))
    selector.crsChanged.emit(selector.crs())
    shoot(manager, "tutorial_csv")
    next(button for button in shown(manager, QPushButton) if button.text() == "&Add").click()
    manager.close()
    samples = layer_named("meuse")
    dots = {"color": "white", "outline_color": "#202020", "size": "1.5"}
    samples.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(dots)))
    area = QgsVectorLayer(str(ROOT / "examples" / "meuse_area.geojson"), "meuse_area")
    return samples, project.addMapLayer(area)


def follow_the_tutorial(samples, area):
    zinc = {"INPUT": samples, "FIELD": "zinc"}
    save_plot(run("isarithm:describe", **zinc, OUTPUT=None), 0, "tutorial_describe")
    run("isarithm:variogram", **zinc, TRANSFORM=1)
    fit = run("isarithm:fitvariogram", INPUT=layer_named("ariogram"))
    save_plot(fit, 0, "tutorial_fit")
    save_plot(run("isarithm:crossvalidate", **zinc, MODEL=fit["MODEL"], OUTPUT=None), 0, "tutorial_validation")
    outputs = {"OUTPUT_VARIANCE": None, "OUTPUT_STANDARD_ERROR": "TEMPORARY_OUTPUT"}
    grid = {"MASK": area, "PIXEL_SIZE": 10}
    maps = run("isarithm:ordinarykriging", "tutorial_kriging", **zinc, MODEL=fit["MODEL"], **grid, **outputs)
    run("gdal:contour", INPUT=maps["OUTPUT"], INTERVAL=200, FIELD_NAME="level")
    style_contours(layer_named("Contours"), '"level"')


def picture_the_desktop(maps):
    root = project.layerTreeRoot()
    kept = list(dict.fromkeys([*maps[0], *maps[1]]))
    root.findLayer(kept[-1]).setItemVisibilityChecked(False)
    for layer in reversed(kept):
        node = root.findLayer(layer)
        root.insertChildNode(0, node.clone())
        root.removeChildNode(node)
    project.removeMapLayers([key for key, layer in project.mapLayers().items() if layer not in kept])
    theme = QgsMapThemeCollection.MapThemeRecord()
    for layer in maps[1]:
        theme.addLayerRecord(QgsMapThemeCollection.MapThemeLayerRecord(layer))
    project.mapThemeCollection().insert("error", theme)
    second = iface.createNewMapCanvas("Standard error of ln(zinc)")
    second.setTheme("error")
    layers, toolbox = (window.findChild(QDockWidget, name) for name in ("Layers", "ProcessingToolbox"))
    beside = next(dock for dock in window.findChildren(QDockWidget) if dock.isAncestorOf(second))
    for dock in set(window.findChildren(QDockWidget)) - {layers, beside}:
        dock.hide()
    beside.setFloating(False)
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, toolbox)
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, beside)
    toolbox.show()
    window.splitDockWidget(beside, toolbox, Qt.Orientation.Horizontal)
    window.resize(1580, 860)
    QTest.qWait(500)
    window.resizeDocks([layers, beside, toolbox], [340, 490, 230], Qt.Orientation.Horizontal)
    (tree,) = shown(toolbox, QgsProcessingToolboxTreeView)
    tree.setFilterString("isarithm")
    tree.setRootIndex(tree.model().index(tree.model().rowCount() - 1, 0))
    tree.expandAll()
    tree.clearSelection()
    iface.messageBar().clearWidgets()
    iface.layerTreeView().setCurrentLayer(None)
    QTest.qWait(500)
    for canvas in (iface.mapCanvas(), second):
        canvas.setExtent(maps[0][-1].extent().buffered(80))
        canvas.refresh()
    shoot(window, "meuse")


def picture_a_layout(maps):
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(270, 180))

    def placed(item, *box):
        layout.addLayoutItem(item)
        item.attemptSetSceneRect(QRectF(*box))
        return item

    title = placed(QgsLayoutItemLabel(layout), 8, 6, 250, 10)
    title.setText("Zinc in the topsoil of the Meuse flood plain")
    title.setFont(QFont("DejaVu Sans", 16))
    for left, layers, name in zip((8, 138), maps, ("Zinc (mg/kg)", "Standard error of ln(zinc)")):
        layers[-1].setName(name)
        frame = placed(QgsLayoutItemMap(layout), left, 18, 124, 156)
        frame.setLayers(layers)
        frame.setKeepLayerSet(True)
        frame.setFrameEnabled(True)
        frame.zoomToExtent(layers[-1].extent().buffered(100))
        legend = placed(QgsLayoutItemLegend(layout), left + 1, 19, 50, 50)
        legend.setAutoUpdateModel(False)
        legend.setBackgroundEnabled(False)
        legend.model().rootGroup().clear()
        node = legend.model().rootGroup().addLayer(layers[-1])
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, [1])  # without the band's name
        legend.model().refreshLayerLegend(node)
        legend.setSymbolHeight(28)
    scale = placed(QgsLayoutItemScaleBar(layout), 205, 160, 40, 10)
    scale.setLinkedMap(frame)
    scale.setStyle("Line Ticks Up")
    scale.setUnitsPerSegment(500)
    scale.setUnitLabel("m")
    scale.setNumberOfSegments(2)
    settings = QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 110
    QgsLayoutExporter(layout).exportToImage(str(SCRATCH / "layout.png"), settings)
    save(Image.open(SCRATCH / "layout.png"), "tutorial_map")


def picture_the_model():
    ready_models.open_designer(ready_models.MODELS[0])
    designer = ModelerDialog.dlgs[-1]
    designer.resize(1100, 960)
    for dock in designer.findChildren(QDockWidget):
        dock.hide()
    QTest.qWait(500)
    designer.findChild(QAction, "mActionZoomToItems").trigger()
    shoot(designer, "tutorial_model")


points, mask = load_samples()
follow_the_tutorial(points, mask)
both_maps = [points, layer_named("Contours"), layer_named("prediction")], [points, layer_named("standard error")]
picture_the_desktop(both_maps)
picture_a_layout(both_maps)
picture_the_model()
