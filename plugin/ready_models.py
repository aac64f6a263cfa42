"""The ready-made Processing models, and the submenu that runs them or opens them in the model designer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsFillSymbol,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
)
from qgis.PyQt import sip

from .dialogs import open_dialog
from .provider import ROOT

MODELS = [ROOT / "models" / f"{name}.model3" for name in ("isarithmic_map", "contamination_risk", "survey_plan")]


def load_model(path: Path) -> Any:
    """The model without its path, so that the designer saves a copy: an upgrade would replace the original."""
    model = QgsProcessingModelAlgorithm()
    if not model.fromFile(str(path)):
        raise OSError(f'The model "{path}" cannot be read. Install Isarithm again.')
    # QGIS 3.22 crashes on the dialog of a model that has no provider.
    model.setProvider(QgsApplication.processingRegistry().providerById("model"))
    return model


def add_models_menu(menu: Any) -> None:
    icon = QgsApplication.getThemeIcon("/processingModel.svg")
    submenu = menu.addMenu(icon, "Ready-made &Models")
    submenu.setToolTipsVisible(True)
    models = {path: load_model(path) for path in MODELS}
    for path, model in models.items():
        action = submenu.addAction(icon, f"{model.name()}…")
        action.setToolTip(model.shortDescription())
        action.triggered.connect(lambda _=False, path=path: open_run_dialog(path))
    submenu.addSeparator()
    designer = submenu.addMenu("Open in the Model &Designer")
    for path, model in models.items():
        designer.addAction(icon, model.name()).triggered.connect(lambda _=False, path=path: open_designer(path))


def open_run_dialog(path: Path) -> None:
    open_dialog(load_model(path)).algorithmFinished.connect(lambda _, results: style_results(results))


def open_designer(path: Path) -> None:
    designer = _new_designer(load_model(path))
    for name in ("update_model", "modelUpdated"):  # renamed after QGIS 4.2
        if hasattr(designer, name):
            getattr(designer, name).connect(_refresh_models)
    designer.show()


def _new_designer(model: Any) -> Any:
    try:
        from processing.modeler.ModelerDialog import ModelerDialog
    except ImportError:  # QGIS is moving it to C++
        from qgis.gui import QgsModelDesignerDialog

        designer = QgsModelDesignerDialog()
        sip.transferto(designer, None)  # it deletes itself when it is closed
        designer.setModel(model)
        return designer
    return ModelerDialog.create(model)


def _refresh_models() -> None:
    QgsApplication.processingRegistry().providerById("model").refreshAlgorithms()


def style_results(results: dict[str, Any]) -> None:
    """Style the layers that QGIS's own steps made, which would have a random colour and a random place."""
    # These need numpy, which the menu must load without.
    from ..algorithms.shared.write.contours import style_contours
    from ..algorithms.shared.write.layer_order import stack

    def style_levels(layer: Any) -> None:
        style_contours(layer, 'round("level", 10)')  # levels such as 0.1 + 0.2 carry rounding errors

    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    layers = {
        name: QgsProcessingUtils.mapLayerFromString(str(value), context, False) for name, value in results.items()
    }
    for name, style in (("contours:Contours", style_levels), ("measure:Areas at risk", _style_areas)):
        if layers.get(name) is not None:
            style(layers[name])
            layers[name].triggerRepaint()
    # Features go above the rasters, which keep their order.
    own = {layer.id() for layer in layers.values() if layer is not None}
    loaded = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers() if node.layerId() in own]
    rasters = [layer for layer in loaded if isinstance(layer, QgsRasterLayer)]
    for layer in loaded:
        if rasters and layer not in rasters:
            stack([layer.id(), rasters[0].id()])


def _style_areas(layer: Any) -> None:
    hatching = {"style": "b_diagonal", "color": "#202020", "outline_color": "#202020", "outline_width": "0.4"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(hatching)))
