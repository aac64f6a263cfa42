"""The base of every algorithm."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ....geostats.support.errors import Cancelled, GeostatsError
from ....geostats.support.lazy import BrokenScipy
from ....geostats.support.needs import Feature, Needs
from .destinations import Destination
from .gdal_options import without_schema_checks
from .given_values import with_plain_values, with_restored_crss
from .heights import height_advice
from .job import REPORT, Job
from .lasting_threads import on_lasting_thread
from .loaded_layers import refresh_layers
from .manual import help_url
from .needs import FEATURE_OF, FEATURE_OF_OPTION, INPUT_OF_OUTPUT, PLAIN, UNAVAILABLE
from .packages import broken_package
from .preloading import preload
from .running_dialog import is_run_by_dialog, is_step_of_batch

ICONS = Path(__file__).parents[3] / "icons"
# What numpy does on a floating-point error, unless another plugin or the console has changed it for the main thread.
NUMPY_DEFAULTS: dict[str, Any] = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}


class Algorithm(QgsProcessingAlgorithm):
    """A subclass gives `ID`, `TITLE`, `TAGS`, `define` and `execute`.

    Its docstring is its help, and its folder is its group in the toolbox. `NEEDS` are those of its method.
    """

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    TAGS: ClassVar[str]
    NEEDS: ClassVar[Needs] = PLAIN
    INPUT_OF_OUTPUT: ClassVar[Mapping[str, str]] = INPUT_OF_OUTPUT
    # QGIS makes an instance for each run.
    _is_in_dialog = False
    _is_in_batch = False
    _written: Sequence[Destination] = ()

    def define(self) -> list[Any]:
        """The parameters and outputs, in the order of the dialog."""
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        raise NotImplementedError

    def check(self, *features: Feature) -> None:
        """Refuse, under this algorithm's name, those that it cannot take."""
        self.NEEDS.and_also({}, self.TITLE).check(features)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return type(self).__module__.split(".")[-2]

    def group(self) -> str:
        return self.groupId().capitalize()

    def tags(self) -> list[str]:
        return ["geostatistics", *(tag.strip() for tag in self.TAGS.split(","))]

    def shortDescription(self) -> str:
        return self._paragraphs()[0]

    def shortHelpString(self) -> str:
        return "\n".join(self._paragraphs())

    def helpUrl(self) -> str:
        return help_url(self.ID, self.TITLE)

    def svgIconPath(self) -> str:
        return str(ICONS / f"{self.groupId()}.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in self.define():
            self._mark_what_is_refused(definition)
            if definition.name() == REPORT:  # the Results Viewer lists reports by this label alone
                definition.setDescription(f"Report: {self.TITLE}")
            if hasattr(definition, "isDestination"):
                self.addParameter(definition)
            else:
                self.addOutput(definition)
        for output in self._dependent_outputs():
            self.parameterDefinition(output).setCreateByDefault(True)

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """None, for QGIS's usual dialog. QGIS asks for this whenever it is about to open one."""
        preload()

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """As in QGIS. If no field is chosen, the user may be looking for heights that no field holds."""
        parameters = with_plain_values(self, parameters)
        is_valid, message = super().checkParameterValues(parameters, context)
        lacks_field = any(self.parameterDefinition(name) and not parameters.get(name) for name in ("FIELD", "FIELDS"))
        if is_valid or not lacks_field:
            return is_valid, message
        source = self.parameterAsSource(parameters, "INPUT", context)
        advice = "" if source is None else height_advice(source)
        return False, f"{message.rstrip('.')}. {advice}" if advice else message

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._is_in_dialog = is_run_by_dialog(self.id())
        self._is_in_batch = is_step_of_batch(self.id())
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        job = Job(self, with_plain_values(self, parameters), context, feedback or QgsProcessingFeedback())
        job.is_in_dialog = self._is_in_dialog
        job.is_in_batch = job.is_in_batch or self._is_in_batch
        return on_lasting_thread(lambda: self._run(job), context)

    def _run(self, job: Job) -> dict[str, Any]:
        """The results, or an error that is worded for the user."""
        try:
            job.parameters = with_restored_crss(self, job.parameters, job.context)
            with np.errstate(**NUMPY_DEFAULTS), without_schema_checks(), job:
                for output, needed in self._dependent_outputs().items():
                    if not job.has(needed):
                        job.skip(output, f"{needed} is not set")
                self.check(*(feature for name, feature in FEATURE_OF.items() if job.has(name)))
                self.execute(job)
            self._written = list(job.destinations.values())
            return job.results
        except BrokenScipy as error:
            message = broken_package("scipy", error)
        except Cancelled:
            message = "Cancelled. Nothing was written."
        except GeostatsError as error:
            message = job.worded(str(error))
        except MemoryError:
            message = "There is not enough memory. Set a smaller maximum number of points, or use fewer samples."
        except OSError as error:
            message = (
                f"A file could not be written: {error.strerror or error}. Free some space or choose another folder."
            )
        # Raised outside the handlers, since QGIS would show a chained traceback to the user.
        raise QgsProcessingException(message)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        refresh_layers(context, list(self._written))
        return {}  # keeps the results

    def _mark_what_is_refused(self, definition: Any) -> None:
        """Hide a parameter, or label an option, that asks for a feature which this algorithm cannot take."""
        if definition.name() in FEATURE_OF and not self.NEEDS.takes(FEATURE_OF[definition.name()]):
            definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagHidden)
        for (name, index), feature in FEATURE_OF_OPTION.items():
            if definition.name() == name and not self.NEEDS.takes(feature):
                options = definition.options()
                if index < len(options):
                    options[index] += UNAVAILABLE
                definition.setOptions(options)

    def _dependent_outputs(self) -> dict[str, str]:
        """This algorithm's outputs that are written only if some input is given, each with that input."""
        return {
            output: needed
            for output, needed in self.INPUT_OF_OUTPUT.items()
            if self.parameterDefinition(output) and self.parameterDefinition(needed)
        }

    def _paragraphs(self) -> list[str]:
        """Those of the subclass's docstring, each on one line."""
        help_text = inspect.cleandoc(type(self).__doc__ or "")
        return [" ".join(paragraph.split()) for paragraph in help_text.split("\n\n")]
