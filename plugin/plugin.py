"""The plugin's life in QGIS."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from .clock import Clock
from .dialogs import close_dialogs, open_dialog
from .headings import Headings
from .menu import IsarithmMenu
from .provider import IsarithmProvider


class IsarithmPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface  # None in qgis_process
        self.provider: Any = None
        self.menu: Any = None
        self.workbench: Any = None
        self.clock: Any = None
        self.headings: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = IsarithmProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            if self.provider.warningMessage():
                QgsMessageLog.logMessage(self.provider.warningMessage(), "Isarithm", Qgis.MessageLevel.Critical)

    def initGui(self) -> None:
        self.initProcessing()
        self.menu = IsarithmMenu(self.iface, self.provider)
        self.menu.map_action.triggered.connect(lambda: self._can_work() and open_dialog("isarithm:mapsamples"))
        self.clock, self.headings = Clock(self.iface.mapCanvas()), Headings()
        self.menu.workbench_action.triggered.connect(lambda: self.open_workbench())
        self._can_work()

    def open_workbench(self) -> None:
        if self._can_work():
            from .workbench.window import Workbench  # needs numpy, which the plugin must load without

            self.workbench = self.workbench or Workbench(self.iface)
            self.workbench.present()

    def _can_work(self) -> bool:
        """If not, the message bar says why."""
        if self.provider.warningMessage():
            self.iface.messageBar().pushCritical("Isarithm", self.provider.warningMessage())
        return not self.provider.warningMessage()

    def unload(self) -> None:
        if self.workbench is not None:
            self.workbench.dispose()
            self.workbench = None
        if self.menu is not None:
            close_dialogs()
            self.clock.stop()
            self.headings.stop()
            self.menu.remove()
            self.menu = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(IsarithmProvider.ID)
            self.provider = None
        _list_modules_for_removal()


def _list_modules_for_removal() -> None:
    """QGIS drops only the modules that passed its `__import__` hook, and the rest would outlive an upgrade."""
    prefix = __name__.rsplit(".", 2)[0] + "."
    for name in [name for name in sys.modules if name.startswith(prefix)]:
        __import__(name, fromlist=["__name__"])
