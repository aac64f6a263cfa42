"""The workbench window: its layout, and its life in QGIS."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QDialog, QFrame, QGridLayout, QScrollArea, QSplitter, QTabWidget, QVBoxLayout, QWidget

from ..provider import ROOT
from .footer import Footer
from .lag_panel import LagPanel
from .layer_link import LayerLink
from .model_panel import ModelPanel
from .sample_panel import SamplePanel
from .session import Session
from .views import Views
from .widgets import button, form

USUAL_SIZE = QSize(1200, 670)


class Workbench(QDialog):
    """Closing only hides it, so that the model is still there next time. `dispose` ends it."""

    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mainWindow(), Qt.WindowType.Window)
        self.iface = iface
        self.setObjectName("IsarithmWorkbench")
        self.setWindowTitle("Variogram Workbench")
        self.session = Session(self)
        self.link = LayerLink(self.session)
        self.samples, self.lags = SamplePanel(self.link, self), LagPanel(self.session, self)
        self.models, self.views = ModelPanel(self.session, self.lags), Views(self.link)
        self.footer = Footer(iface, self.link, self.models)
        self.example = button("Load example", "Add the Meuse soil survey to the project", self._load_example)
        self.samples.subject_changed.connect(self.lags.forget_lengths)
        self.samples.refused.connect(self.models.complain)
        self.samples.layer.layerChanged.connect(lambda layer: self.example.setVisible(layer is None))
        self.views.map.pointed.connect(self.lags.point_along)
        self._lay_out()
        self.resize(USUAL_SIZE.boundedTo(self.screen().availableSize() - QSize(20, 60)))

    def present(self) -> None:
        """Show the window, on the active layer if it has none yet."""
        self.link.resume()
        box = self.samples.layer
        offered = [box.layer(row) for row in range(box.count()) if box.layer(row) is not None]
        if box.currentLayer() is None and offered:
            box.setLayer(self.iface.activeLayer() if self.iface.activeLayer() in offered else offered[0])
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        self.show()
        self.raise_()
        self.activateWindow()

    def dispose(self) -> None:
        self.samples.release()
        self.link.release()
        self.hide()
        self.session.clear(keep_model=True)
        self.session.background.shut_down()
        self.deleteLater()

    def reject(self) -> None:
        self.link.pause()
        super().reject()

    def keyPressEvent(self, event: Any) -> None:
        """Neither Enter nor Escape closes the window."""
        event.ignore()

    def _load_example(self) -> None:
        layer = QgsVectorLayer(str(ROOT / "examples" / "meuse.vrt"), "meuse")
        QgsProject.instance().addMapLayer(layer)
        self.samples.layer.setLayer(layer)
        self.samples.field.setField("zinc")

    def _lay_out(self) -> None:
        self.tabs = QTabWidget()
        self.tabs.addTab(self.views.variogram, "Variogram")
        self.tabs.addTab(self.views.cloud, "Variogram cloud")
        splitter = QSplitter()
        splitter.setChildrenCollapsible(False)
        for index, column in enumerate((self._controls(), _stack(self.tabs, self.models), self._checks())):
            splitter.addWidget(column)
            splitter.setStretchFactor(index, (0, 3, 2)[index])
        splitter.setSizes([235, 545, 400])
        layout = QVBoxLayout(self)
        layout.setSpacing(5)
        text = QWidget()
        form(text, [("Model te&xt", self.models.text)])
        for widget in (splitter, text, self.models.problem, self.footer):
            layout.addWidget(widget, widget is splitter)

    def _controls(self) -> Any:
        panel, scroll = QWidget(), QScrollArea()
        rows = [*self.samples.rows, *self.lags.rows, *self.samples.cleaning_rows]
        form(panel, [*rows[:2], ("", self.example), *rows[2:]]).setContentsMargins(0, 0, 4, 0)
        scroll.setWidget(panel)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setMinimumWidth(panel.minimumSizeHint().width() + scroll.verticalScrollBar().sizeHint().width())
        return scroll

    def _checks(self) -> Any:
        panel, views = QWidget(), self.views
        grid = QGridLayout(panel)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        for place, plot in enumerate((views.histogram, views.map, views.validation, views.preview)):
            grid.addWidget(plot, *divmod(place, 2))
        grid.addWidget(views.figures, 2, 0, 1, 2)
        grid.addWidget(views.messages, 3, 0, 1, 2)
        for row, stretch in enumerate((8, 9, 0, 5)):
            grid.setRowStretch(row, stretch)
        return panel


def _stack(large: Any, small: Any) -> Any:
    panel = QWidget()
    layout = QVBoxLayout(panel)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(large, 1)
    layout.addWidget(small)
    return panel
