"""Real QGIS for the tests, and running algorithms in it."""

import html
import re
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QSettings

from isarithm import classFactory

_alive = []  # Qt objects that must outlive every test


def start(profile):
    application = QgsApplication([], True, str(profile))
    application.initQgis()
    # Outside the desktop, QGIS keeps its settings in the home folder whatever the profile.
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(profile))
    sys.path.append(str(Path(application.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = classFactory(None)
    plugin.initProcessing()
    _alive.extend([application, plugin])
    return application


class Log(QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.notes, self.warnings, self.percents = [], [], []
        self.tracebacks, self.stages = [], []
        self.progressChanged.connect(self.percents.append)
        if cancel_at is not None:
            self.progressChanged.connect(lambda percent: percent >= cancel_at and self.cancel())

    def setProgressText(self, text):
        self.stages.append(text)

    def pushInfo(self, text):
        self.notes.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushDebugInfo(self, text):
        if "Traceback" in text:
            self.tracebacks.append(text)


@dataclass
class Run:
    results: dict
    log: Log
    context: QgsProcessingContext

    def __getitem__(self, name):
        return self.results[name]

    @property
    def notes(self):
        return "\n".join(self.log.notes)

    @property
    def warnings(self):
        return "\n".join(self.log.warnings)

    @property
    def html(self):
        return Path(self["OUTPUT_HTML_FILE"]).read_text(encoding="utf-8")

    @property
    def report(self):
        """The report's words."""
        return html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", self.html, flags=re.DOTALL))

    def raster(self, name="OUTPUT"):
        from support.layers import read_raster

        return read_raster(self[name])

    def layer(self, name="OUTPUT"):
        return QgsProcessingUtils.mapLayerFromString(self[name], self.context)

    def table(self, name="OUTPUT"):
        from support.layers import read_columns

        return read_columns(self.layer(name))


def algorithm(name):
    """A new instance, from an id or from a model."""
    if not isinstance(name, str):
        return name.create()
    return QgsApplication.processingRegistry().createAlgorithmById(name if ":" in name else f"isarithm:{name}")


def _completed(instance, parameters):
    """Outputs that a dialog would create are temporary unless given. The slow report is made only on request."""
    defaults = {
        definition.name(): "TEMPORARY_OUTPUT"
        for definition in instance.destinationParameterDefinitions()
        if (definition.createByDefault() or not definition.flags() & definition.Flag.FlagOptional)
        and definition.type() != "fileDestination"
    }
    if instance.parameterDefinition("OUTPUT_VARIANCE"):
        # References and plain solutions give the variance, so tests take it in place of the standard error.
        defaults.pop("OUTPUT_STANDARD_ERROR", None)
        if instance.name() not in ("factorialkriging", "infill"):
            defaults["OUTPUT_VARIANCE"] = "TEMPORARY_OUTPUT"
    if parameters.pop("report", False):
        defaults["OUTPUT_HTML_FILE"] = "TEMPORARY_OUTPUT"
    return {
        **defaults,
        **{name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()},
    }


def run(name, log=None, may_fail_in_report=False, **parameters):
    """Run an algorithm as `processing.run` does. `report=True` adds the report."""
    import processing

    instance, log, context = algorithm(name), log or Log(), QgsProcessingContext()
    context.setProject(QgsProject.instance())
    results = processing.run(
        instance, _completed(instance, parameters), feedback=log, context=context, is_child_algorithm=True
    )
    # A user only gets a warning when a part of the report fails, but a test must not pass over it.
    if not may_fail_in_report:
        assert not getattr(log, "tracebacks", []), log.tracebacks[0]
        assert not [text for text in getattr(log, "warnings", []) if "report is left out" in text], log.warnings
    return Run(results, log, context)


def run_and_load(name, **parameters):
    """Run an algorithm as the toolbox does, and return the layers that it adds to the project, by name."""
    import processing

    instance = algorithm(name)
    before = set(QgsProject.instance().mapLayers())
    processing.runAndLoadResults(instance, _completed(instance, parameters), feedback=Log())
    return {layer.name(): layer for key, layer in QgsProject.instance().mapLayers().items() if key not in before}


def error_of(name, **parameters):
    """The message with which a run fails. It must be one of ours, not a traceback."""
    with pytest.raises(QgsProcessingException) as failure:
        run(name, **parameters)
    assert "Traceback" not in str(failure.value)
    return str(failure.value)
