"""The Isarithm menu and toolbar button."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from .dialogs import open_dialog, open_help
from .provider import ROOT
from .ready_models import add_models_menu


class IsarithmMenu:
    """A submenu of Plugins: Map samples and the workbench, then the provider's algorithms by group."""

    def __init__(self, iface: Any, provider: Any) -> None:
        self.iface, self.provider = iface, provider
        self.menu = QMenu("&Isarithm", iface.mainWindow())
        self.menu.setIcon(provider.icon())
        self.menu.setToolTipsVisible(True)
        self.map_action = self.menu.addAction(icon("mapping"), "&Map Samples…")
        self.map_action.setObjectName("isarithmMapSamples")
        self.map_action.setToolTip("Map samples: from a layer of points to a finished map, with its error")
        self.workbench_action = self.menu.addAction(icon("workbench"), "Variogram &Workbench…")
        self.workbench_action.setObjectName("isarithmWorkbench")
        self.workbench_action.setToolTip("Variogram workbench: fit a model, and see its effect at once")
        self.menu.addSeparator()
        self._add_submenus()
        iface.pluginMenu().addMenu(self.menu)
        iface.addToolBarIcon(self.map_action)

    def _add_submenus(self) -> None:
        """Add any new submenu here. It belongs to `self.menu`, and is removed with it."""
        for group in ("explore", "variogram", "kriging", "probability", "sampling", "farming"):
            members = [algorithm for algorithm in self.provider.algorithms() if algorithm.groupId() == group]
            if members:
                self.add_algorithms(icon(group), members[0].group(), members)
        if self.provider.algorithms():
            self.menu.addSeparator()
            add_models_menu(self.menu)
            self.menu.addAction("&Help").triggered.connect(lambda: open_help())

    def add_algorithms(self, picture: Any, title: str, algorithms: list[Any]) -> None:
        """A submenu that opens the dialogs of these algorithms."""
        submenu = self.menu.addMenu(picture, title)
        submenu.setToolTipsVisible(True)
        for algorithm in sorted(algorithms, key=lambda algorithm: algorithm.displayName()):
            action = submenu.addAction(algorithm.icon(), f"{algorithm.displayName()}…")
            action.setToolTip(algorithm.shortDescription())
            name = algorithm.id()
            action.triggered.connect(lambda _=False, name=name: open_dialog(name))

    def remove(self) -> None:
        self.iface.removeToolBarIcon(self.map_action)
        self.iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.deleteLater()


def icon(name: str) -> QIcon:
    return QIcon(str(ROOT / "icons" / f"{name}.svg"))
