"""The plugin's life in QGIS."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from .provider import IsarithmProvider


class IsarithmPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface  # None in qgis_process
        self.provider: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = IsarithmProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            if self.provider.warningMessage():
                QgsMessageLog.logMessage(self.provider.warningMessage(), "Isarithm", Qgis.MessageLevel.Critical)

    def initGui(self) -> None:
        self.initProcessing()
        if self.provider.warningMessage():
            self.iface.messageBar().pushCritical("Isarithm", self.provider.warningMessage())

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(IsarithmProvider.ID)
            self.provider = None
