from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from qgis.core import QgsCategorizedSymbolRenderer, QgsProcessingParameterBoolean, QgsRendererCategory

from ...geostats.checks.tracks.cleaning import REASONS, Cleaned, clean_tracks
from ...geostats.checks.tracks.loggers import Log, follow
from ...geostats.data.passes import Passes
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count, figure, listed, quoted
from ..shared.read.field_rows import other_fields
from ..shared.read.logger_fields import logger_fields
from ..shared.read.projection import target_crs_parameter
from ..shared.report.palettes import VALUES
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.styles import Style, graduated, marker, present
from .clean_tracks_report import REASON_COLOURS, add_cleaning, add_delay
from .track_records import Records, field_boundary, read_records

# The label and the help of each rule's switch.
RULES = {
    "empty": ("Remove empty values", "Records with no number."),
    "not_positive": ("Remove zero and negative values", "Skipped if most values are negative, as depths may be."),
    "outside": ("Remove records outside the field", "Outside the boundary, or with none, far from the other passes."),
    "still": ("Remove records taken standing still", "At under a quarter of the usual speed."),
    "speed": ("Remove sudden changes of speed", "Of over a quarter, and positions that leap off the pass."),
    "ends": ("Remove the starts and ends of passes", "As far in as the passes read high or low there."),
    "overlap": ("Remove ground harvested twice", "The later record goes."),
    "global_outliers": ("Remove global outliers", "Values far from all others, unless the passes beside agree."),
    "local_outliers": ("Remove local outliers", "Values far from those before and after, unless those beside agree."),
}
PLAIN_FAULTS = ("position", "empty", "not_positive")  # rules that involve no judgement
# Shares of the records whose removal gets a warning. In a small field, the ends of passes make up much.
MOST_REMOVED = 0.5
MOST_BY_ONE_RULE = 0.15
MOST_AT_ENDS = 0.3


class CleanTracks(Algorithm):
    """Removes the faulty records from a yield monitor's file, and corrects its flow delay.

    Run it before you map yield, or anything else that was logged on the move. The rows must be in the order in which
    they were taken, or have a time. Every limit is worked out from the records, so the units do not matter.

    It removes empty, zero and negative values, halts and sudden changes of speed, the starts and ends of passes, ground
    harvested twice, records outside the field, and outliers. Each rule has a switch under Advanced.

    Crop takes some seconds to reach the sensor. Where passes in opposite directions show such a delay, the records are
    moved back to where the crop was cut. Where several machines read differently, their values are levelled.
    No other value is changed.

    The records kept get the number of their pass, in the field track. Those removed get a reason. The report shows the
    map before and after, with counts.
    """

    ID = "cleantracks"
    TITLE = "Clean yield data"
    TAGS = "tracks, passes, harvester, combine, yield monitor, filter, outliers, flow delay, precision agriculture"

    def define(self) -> list[Any]:
        switches = [
            parameters.described(QgsProcessingParameterBoolean(f"REMOVE_{rule.upper()}", label, True), help_text)
            for rule, (label, help_text) in RULES.items()
        ]
        return [
            parameters.source("INPUT", "Records", [parameters.POINTS], "The points that were logged along passes."),
            parameters.field("FIELD", "Field", "INPUT", "The yield or other reading. Numbers stored as text are read."),
            parameters.field(
                "TIME_FIELD",
                "Time",
                "INPUT",
                "Numbers, times, or dates with times. Unset: a field that plainly holds them, else the rows' order.",
                True,
            ),
            parameters.source(
                "MASK", "Field boundary", [parameters.POLYGONS], "Records outside these polygons are removed.", True
            ),
            *parameters.advanced(
                *switches,
                parameters.number(
                    "DELAY",
                    "Flow delay (records; 0: none)",
                    "How many records late the values are: seconds, at one record a second. Unset: estimated.",
                    low=-100,
                    high=100,
                ),
                parameters.length("SWATH", "Swath width", "Unset: the usual distance between passes."),
                parameters.length(
                    "END_LENGTH", "Length to cut from pass ends", "Unset: as far as the values are affected."
                ),
                target_crs_parameter(),
                *parameters.added(
                    parameters.field(
                        "MACHINE_FIELD",
                        "Machine",
                        "INPUT",
                        "Tells apart machines that worked in one field. Unset: a field that plainly does.",
                        True,
                    ),
                    parameters.described(
                        QgsProcessingParameterBoolean("LEVEL", "Level machines that read differently", True),
                        "Scales their values to agree. The field as_logged keeps the old ones.",
                    ),
                ),
            ),
            parameters.feature_output("OUTPUT", "Records kept", parameters.POINTS),
            parameters.feature_output("OUTPUT_REMOVED", "Records removed", parameters.POINTS, optional=True),
            parameters.report_output(),
            *parameters.number_outputs(
                KEPT="Number of records kept",
                REMOVED="Number of records removed",
                PASSES="Number of passes",
                DELAY="Flow delay corrected, in records",
            ),
        ]

    def execute(self, job: Job) -> None:
        records = read_records(job, job.progress(0, 0.15, Stage.READING))
        log = _follow(job, records)
        passes = log.passes
        skipped = [
            rule for rule in RULES if not self.parameterAsBoolean(job.parameters, f"REMOVE_{rule.upper()}", job.context)
        ]
        cleaned = clean_tracks(
            passes,
            records.xy,
            records.values,
            without=skipped,
            inside=field_boundary(job, records),
            swath=job.number("SWATH"),
            delay=job.number("DELAY"),
            end_length=job.number("END_LENGTH"),
            level=job.flag("LEVEL"),
            progress=job.progress(0.25, 0.6, Stage.CHECKING),
        )
        kept = cleaned.kept
        counts = Counter(cleaned.reason.tolist())
        reasons = {reason: counts[reason] for reason in REASONS if counts[reason]}
        _tell_of_passes(job, passes, cleaned, records.unit)
        _tell_of_levels(job, log, cleaned)
        _tell_of_removals(job, cleaned, reasons)
        tracks = [number + 1 if number >= 0 else None for number in passes.track.tolist()]
        moved = cleaned.xy if cleaned.delay.records else None
        levelled = cleaned.values if cleaned.is_levelled else None
        columns = {"track": tracks} if levelled is None else {"track": tracks, "as_logged": records.values}
        records.write(job, "OUTPUT", kept, columns, job.progress(0.6, 0.8, Stage.WRITING), moved, levelled)
        added = {"track": tracks, "reason": cleaned.reason}
        names = records.write(job, "OUTPUT_REMOVED", ~kept, added, job.progress(0.8, 0.9, Stage.WRITING))
        job.results.update(
            KEPT=int(kept.sum()), REMOVED=int((~kept).sum()), PASSES=len(passes.sizes), DELAY=cleaned.delay.records
        )
        present(job, "OUTPUT", f"Cleaned {records.field}", _by_value(records, cleaned.values[kept]))
        present(job, "OUTPUT_REMOVED", f"Removed from {records.field}", _by_reason(names[-1], reasons))
        if job.wants_report:
            with job.report_section():
                job.report.subject = records.field
                add_cleaning(job.report, records, cleaned, skipped)
                add_delay(job.report, cleaned.delay)


def _follow(job: Job, records: Records) -> Log:
    """Divide the records into passes, and say which fields were used for that."""
    times, machines = logger_fields(job, records.source, records.field, records.rows.ids)
    log = follow(
        records.xy,
        times,
        machines,
        is_time_given=job.has("TIME_FIELD"),
        is_machine_given=job.has("MACHINE_FIELD"),
        progress=job.progress(0.15, 0.25, Stage.CHECKING),
    )
    if not log.passes.follow_a_path and not job.has("MACHINE_FIELD"):  # the machines' field may have any name
        others = other_fields(records.source, records.field, records.rows.ids, job.progress(0.25, 0.25))
        log = follow(
            records.xy,
            times,
            others,
            is_time_given=job.has("TIME_FIELD"),
            progress=job.progress(0.25, 0.25, Stage.CHECKING),
        )
    if log.machine_field:
        found = count(len(log.machine_names), "machine")
        job.note(f"The field {quoted([log.machine_field], 80)} names {found}, and each is followed by itself.")
    if log.time_field and not job.has("TIME_FIELD"):
        job.note(f"The times in {quoted([log.time_field], 80)} give the order and speeds. TIME_FIELD chooses others.")
    if job.has("TIME_FIELD") and not log.time_field and log.passes.follow_a_path:
        job.note(
            "By TIME_FIELD the records form no passes, as when two machines work at once. The rows' order is used."
        )
    if log.passes.times is not None and (untimed := int(np.isnan(log.passes.times).sum())):
        job.note(f"{count(untimed, 'record')} with no time kept the place after the row before.")
    return log


def _tell_of_passes(job: Job, passes: Passes, cleaned: Cleaned, unit: str) -> None:
    if passes.follow_a_path:
        apart = f", {figure(passes.spacing, 3)} {unit} apart" if passes.spacing > 0 else ""
        found = count(len(passes.sizes), "pass", "passes")
        job.note(f"Found {found}{apart}, with a record every {figure(passes.step, 3)} {unit}.")
    else:
        job.warn(
            "In this order the records do not follow passes, so only their values and the boundary were checked. If "
            "they were logged on the move and then sorted, set TIME_FIELD to a time or a record number. If several "
            "machines worked at once, set MACHINE_FIELD."
        )
    if cleaned.is_signed:
        job.note("Most values are negative, so zero and negative values are kept.")
    if cleaned.delay.records:
        job.note(
            f"Corrected a flow delay of {cleaned.delay.records:g} records, by moving the records kept about "
            f"{figure(abs(cleaned.delay.records) * passes.step, 3)} {unit} along their passes."
        )


def _tell_of_levels(job: Job, log: Log, cleaned: Cleaned) -> None:
    if cleaned.is_levelled:
        factors = [f"{quoted([name])} by {factor:.3f}" for name, factor in zip(log.machine_names, cleaned.factors)]
        job.note(
            f"The machines read differently side by side, so they were levelled: the values were multiplied, those of "
            f"{listed(factors)}. The overall mean stays. To keep the values as they were logged, turn off LEVEL."
        )
    elif log.machine_field and job.flag("LEVEL"):
        job.note("No machine reads clearly higher than one beside it, so no value is changed.")


def _tell_of_removals(job: Job, cleaned: Cleaned, reasons: dict[str, int]) -> None:
    tally = ", ".join(f"{reason} {number:,}" for reason, number in reasons.items())
    if not cleaned.kept.any():
        raise GeostatsError(f"Every record would be removed ({tally}). Check FIELD, or switch that rule off.")
    total = len(cleaned.kept)
    removed = sum(reasons.values())
    job.note(f"Removed {removed:,} of {total:,} records ({removed / total:.1%}){': ' if tally else ''}{tally}.")
    by_rule: Counter[str] = Counter()
    for reason, number in reasons.items():
        if REASONS[reason] not in PLAIN_FAULTS and not (REASONS[reason] == "outside" and job.has("MASK")):
            by_rule[REASONS[reason]] += number
    if removed > MOST_REMOVED * total:
        job.warn(
            f"{removed / total:.0%} of the records were removed. Look at the reasons, and switch off any rule that "
            "misfits."
        )
        return
    for rule, number in by_rule.most_common(1):
        if number > (MOST_AT_ENDS if rule == "ends" else MOST_BY_ONE_RULE) * total:
            named = listed([reason for reason in reasons if REASONS[reason] == rule])
            job.warn(
                f"One rule removed {number / total:.0%} of the records ({named}), which is more than such faults "
                f"usually make up. Look at the records removed. If they are sound, turn off REMOVE_{rule.upper()}."
            )


def _by_value(records: Records, values: Array) -> Style:
    is_numeric = records.source.fields().field(records.field).isNumeric()
    quoted_name = '"' + records.field.replace('"', '""') + '"'
    shown = records.field if is_numeric else f"to_real(replace({quoted_name}, ',', '.'))"
    classes = graduated(shown, values, VALUES)

    def style(layer: Any) -> None:
        classes(layer)
        if layer.renderer().type() == "graduatedSymbol":  # outlines would blacken records this close together
            for index, found in enumerate(layer.renderer().ranges()):
                layer.renderer().updateRangeSymbol(index, _dot(found.symbol().color().name()))

    return style


def _by_reason(field: str, reasons: dict[str, int]) -> Style:
    def style(layer: Any) -> None:
        categories = [
            QgsRendererCategory(reason, marker(REASON_COLOURS[reason], 1.4), f"{reason} ({number:,})")
            for reason, number in reasons.items()
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))

    return style


def _dot(colour: str) -> Any:
    symbol = marker(colour, 1.4)
    symbol.symbolLayer(0).setStrokeColor(symbol.color())
    return symbol
