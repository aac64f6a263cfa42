"""One run of an algorithm: its parameters, log, progress, outputs and report. Runs share no state."""

from __future__ import annotations

import math
import time
import traceback
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from datetime import datetime
from functools import wraps
from pathlib import Path
from types import TracebackType
from typing import Any, Callable, TypeVar

from qgis.core import (
    NULL,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProperty,
)

from ....geostats.checks.odd_values import LARGEST
from ....geostats.data.notation.column import parse_list
from ....geostats.support.causes import is_explained
from ....geostats.support.errors import Cancelled, GeostatsError
from ....geostats.support.parallel import in_background
from ....geostats.support.progress import Progress, advance
from ..report.page import Report
from .destinations import Destination, settled_destinations
from .naming import ELSEWHERE, with_labels, with_parameter_names
from .record.checksums import RowsRead
from .record.record import add_record
from .stages import Stage
from .staging import Staging

REPORT = "OUTPUT_HTML_FILE"
BEFORE_REPORT = 0.9  # the fraction of the steps at which the report begins
REPORT_SECONDS = 1.0  # about what it takes
Result = TypeVar("Result")


class Job:
    """What an algorithm's `execute` works with: it reads parameters, takes notes and warnings, and gathers results.

    Use it as a context manager. Files reach their destinations only if the block ends without an error.
    """

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback
        self.results: dict[str, Any] = {}
        self.started = datetime.now().astimezone()
        self.working_crs: Any = None  # once it is chosen
        self.rows_read: dict[str, RowsRead] = {}  # by parameter, so that a checksum need not read a layer again
        self.lone_bands: dict[str, int] = {}  # by layer id, if a layer stood for one of its file's several bands
        self.is_in_dialog = False
        self.is_in_batch = feedback.metaObject().className().endswith("BatchFeedback")
        self.is_wide = False  # whether the survey takes the sphere by itself
        self.destinations: dict[str, Destination] = {}  # of the outputs that go to files that the user named
        self.cluster: Executor | None = None  # once the run has connected to one
        self.staging = Staging()
        self.cleanup = ExitStack()  # closes open files before they are moved or removed
        self.report = Report(algorithm.displayName(), self.worded, self.report_section)
        self._report_path: str | None = None
        self._clock_at_start = time.monotonic()
        self._before_report = 0.0  # the share of the bar that the work has taken
        self._percent = 0.0
        self._stage: Stage | None = None

    def __enter__(self) -> Job:
        self.destinations = settled_destinations(self.algorithm, self.parameters, self.context)
        self._report_path = self.file_output(REPORT)
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        try:
            self.cleanup.close()
            if error is None:
                if self._report_path:
                    self._write_report(self._report_path)
                advance(self.progress(1, 1), 1)
                self.staging.commit()
                if REPORT in self.results and self.is_in_batch:
                    # The batch dialog of QGIS 3.22 to 3.40 ends in a Python error if a result is an HTML file.
                    self.feedback.pushInfo(f"The report is {self.results.pop(REPORT)}")
        finally:
            if error is not None:
                # The failed steps may still hold files open, which Windows would not let us remove.
                traceback.clear_frames(trace)
            self.staging.discard()

    @property
    def wants_report(self) -> bool:
        return self._report_path is not None

    @contextmanager
    def report_section(self) -> Iterator[None]:
        """Work that serves only the report. If it fails, the run goes on with a warning, and keeps its results."""
        try:
            yield
        except Cancelled:
            raise
        except Exception as error:
            self._warn_of_failure("A part of the report is left out", error)

    def _write_report(self, path: str) -> None:
        with self.report_section():
            add_record(self)
        try:
            self.report.write(path, self.progress(BEFORE_REPORT, 1, Stage.REPORTING))
        except Cancelled:
            raise
        except Exception as error:
            Path(path).unlink(missing_ok=True)
            del self.results[REPORT]
            self._warn_of_failure("The report could not be written", error)

    def _warn_of_failure(self, consequence: str, error: Exception) -> None:
        reason = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
        warning = f"{consequence} ({reason}). The other results are not affected."
        if warning not in self.report.warnings:
            self.warn(warning)
            if not isinstance(error, (GeostatsError, OSError, MemoryError)):
                self.feedback.pushDebugInfo(traceback.format_exc())

    def worded(self, message: str) -> str:
        """In a run from the algorithm's dialog, parameters go by their labels, since it does not show their names."""
        if not self.is_in_dialog:
            return with_parameter_names(message)
        definitions = self.algorithm.parameterDefinitions()
        # A field may be called MEAN or TREND too.
        chosen_fields = set()
        for definition in definitions:
            if definition.type() == "field":
                chosen_fields.update(self.fields(definition.name()))
        labels = {**ELSEWHERE, **{definition.name(): _label(definition) for definition in definitions}}
        return with_labels(message, {name: label for name, label in labels.items() if name not in chosen_fields})

    def note(self, *messages: str) -> None:
        """Tell the log and the report what was done or chosen."""
        for message in messages:
            self.feedback.pushInfo(self.worded(message))
            self.report.notes.append(message)

    def warn(self, *messages: str) -> None:
        for message in messages:
            if not is_explained(message, self.report.warnings):
                self.feedback.pushWarning(self.worded(message))
                self.report.warnings.append(message)

    def progress(self, start: float, end: float, stage: Stage | None = None) -> Progress:
        """The callback for a step that spans these fractions of the run. The last tenth is the report's.

        The `stage` is named once the step begins. Without one, the step counts as a part of the one before.
        """

        def update(fraction: float) -> bool:
            if stage and stage is not self._stage:
                self._stage = stage
                self.feedback.setProgressText(stage.value)
            self._percent = max(self._percent, 100 * self._share_of_time(start + fraction * (end - start)))
            self.feedback.setProgress(self._percent)
            return bool(self.feedback.isCanceled())

        return update

    def _share_of_time(self, done: float) -> float:
        """The bar's place for this fraction of the steps. A report is half of a quick run, and little of a long one."""
        if self.algorithm.parameterDefinition(REPORT) is None:
            return done
        of_work = min(done / BEFORE_REPORT, 1.0)
        if not self.wants_report:
            return of_work
        if done <= BEFORE_REPORT:
            seconds = time.monotonic() - self._clock_at_start
            share = of_work * seconds / (seconds + of_work * REPORT_SECONDS + 1e-9)
            self._before_report = max(self._before_report, share)
            return self._before_report
        return 1 - (1 - self._before_report) * (1 - done) / (1 - BEFORE_REPORT)

    def cancellable(self, work: Callable[[], Result]) -> Result:
        """Do some long work that reports no progress and touches nothing of QGIS, while watching for a cancel."""
        return in_background(work, self.progress(0, 0))

    def has(self, name: str) -> bool:
        """Whether the parameter has a value. QGIS reads an omitted number as 0, which is not the same."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return False
        return not (_is_empty(self._value(name)) and _is_empty(definition.defaultValue()))

    def skip(self, output: str, reason: str) -> None:
        """Only an output that the user gave a place to is worth a warning."""
        if self.has(output) and self._value(output) != "TEMPORARY_OUTPUT":
            self.warn(f"{output} is not written, because {reason}.")
        self.parameters = {**self.parameters, output: None}
        self.destinations.pop(output, None)

    def number(self, name: str) -> float | None:
        if not self.has(name):
            return None
        value = self.algorithm.parameterAsDouble(self.parameters, name, self.context)
        if not math.isfinite(value):
            raise GeostatsError(f"{name} must be a finite number.")
        if abs(value) > LARGEST and name != "MISSING_VALUE":
            raise GeostatsError(f"{name} is too large to compute with. Give a smaller number, or leave it unset.")
        return float(value)

    def integer(self, name: str) -> int | None:
        return self.algorithm.parameterAsInt(self.parameters, name, self.context) if self.has(name) else None

    def choice(self, name: str) -> int | None:
        return self.algorithm.parameterAsEnum(self.parameters, name, self.context) if self.has(name) else None

    def flag(self, name: str) -> bool:
        return self.has(name) and bool(self.algorithm.parameterAsBoolean(self.parameters, name, self.context))

    def text(self, name: str) -> str:
        return self.algorithm.parameterAsString(self.parameters, name, self.context).strip() if self.has(name) else ""

    def numbers(self, name: str) -> list[float]:
        """A list typed as text."""
        return parse_list(self.text(name), name.lower())

    def fields(self, name: str) -> list[str]:
        """The names chosen in a parameter that takes several fields."""
        read = getattr(self.algorithm, "parameterAsStrings", None) or self.algorithm.parameterAsFields
        return [field for field in read(self.parameters, name, self.context) if field] if self.has(name) else []

    def source(self, name: str) -> Any:
        """The feature source, or None if an optional one is not given."""
        if not self.has(name):
            return None
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise GeostatsError(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def source_name(self, name: str) -> str:
        """A table may be a file that QGIS cannot open."""
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        return str(source.sourceName()) if source is not None else Path(self.text(name)).stem

    def provider_and_filter(self, name: str) -> tuple[str, str]:
        """Of the layer behind a feature source."""
        given = self.parameters.get(name)
        given = given.source if isinstance(given, QgsProcessingFeatureSourceDefinition) else given
        layer = self.algorithm.parameterAsVectorLayer({name: given}, name, self.context)
        return ("", "") if layer is None else (layer.providerType(), layer.subsetString())

    def file_output(self, name: str) -> str | None:
        """Where to write a file output for now, or None if it is not wanted."""
        if not self.has(name):
            return None
        path = self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)
        self.results[name] = path
        return self.staging.path_for(path)

    def _value(self, name: str) -> Any:
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):  # as from a batch's cell, even a blank one
            value = value.sink
        return value.value(self.context.expressionContext())[0] if isinstance(value, QgsProperty) else value


def for_report(add_section: Callable[..., None]) -> Callable[..., None]:
    """Marks a function of a job that serves only its report: it is skipped without one, and cannot fail the run."""

    @wraps(add_section)
    def guarded(job: Job, *arguments: Any, **options: Any) -> None:
        if job.wants_report:
            with job.report_section():
                add_section(job, *arguments, **options)

    return guarded


def _label(definition: Any) -> str:
    """The parameter's label in quotes, without its unit or condition."""
    label = definition.description().split(" (")[0].split(", if ")[0]
    if definition.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced:
        return f"“{label}” (under Advanced)"
    return f"“{label}”"


def _is_empty(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, list):
        return not value
    return value is None or (isinstance(value, type(NULL)) and value == NULL)
