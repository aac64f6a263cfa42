"""Plain sentences for a client: what was mapped, where it is high, how wrong it may be, and what was left out."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...geostats.data.covariates import names_of
from ...geostats.data.notation.groups import period_of
from ...geostats.data.sampled_area import SampledArea
from ...geostats.fields.scores import Scores
from ...geostats.jobs.maps.pattern import shows_pattern
from ...geostats.jobs.maps.whereabouts import highest_tenth
from ...geostats.support.wording import count, listed
from ..shared.read.mask import Mask
from ..shared.report.legend import named_in, with_unit
from .rasters import MapRasters, Sums, Tally, lacks_pattern
from .series import Entry, Series
from .table import Table

MOST_TOLD = 12  # series
LEAST_GAIN = 0.02  # that is worth stating
MEDIANS = "The estimates are medians: the true value is as likely to be higher as lower."


def amount(value: float, unit: str = "", digits: int = 3) -> str:
    """Rounded for a reader.

    >>> amount(1839.4, "mg/kg"), amount(0.012345), amount(52.1, "0.1 mm", 2)
    ('1,840 mg/kg', '0.0123', '52 (0.1 mm)')
    """
    rounded = float(f"{value:.{digits}g}") + 0.0
    return with_unit(f"{rounded:,.12g}", unit)


def heading(series: Series, entry: Entry) -> str:
    name = f"{series.name}: {entry.group}" if entry.name == entry.group != series.name else entry.name
    return named_in(name, series.column.unit)


def method_line(series: Series, entry: Entry, has_error_map: bool = True) -> str:
    """For the foot of a printed map."""
    choice = series.choice
    how = f"Kriged from {count(entry.size, 'sample')}"
    if choice.posterior is not None:
        how += ", as an average over the models that they allow"
    elif choice.scale != "the values":
        how += f", as {choice.scale}"
    if choice.covariates:
        how += f", guided by {names_of(choice.covariates)}"
    sentences = [f"{how}."]
    if choice.recipe.is_median:
        sentences.append(MEDIANS)
    if choice.recipe.is_shared:
        sentences.append(f"The variogram's shape is shared by {count(len(series.groups), 'group')}.")
    sentences.append(_accuracy(entry.accuracy or series.accuracy, series))
    if has_error_map:
        sentences.append("The true value at a place is usually within two standard errors of the map.")
    return " ".join(sentences)


def no_pattern(series: Series, entry: Entry) -> str:
    """What can be said of a map that is no better than the average of its samples."""
    values = np.concatenate([samples.values for samples in entry.samples])
    unit = series.column.unit
    digits = _digits(values.min(), values.max())
    finding = "The samples show no pattern: they cannot tell where it is high or low between them."
    if any(samples.censored is not None and samples.censored.any() for samples in entry.samples):
        return f"{finding} The highest is {amount(values.max(), unit, digits)}, and some are below a detection limit."
    span = _range(values.min(), values.max(), unit)
    if entry.site_mean:
        return f"{finding} They run from {span}."
    return f"{finding} They run from {span}, and average {amount(values.mean(), unit, digits)}."


def opening(table: Table, every: Sequence[Series], rasters: MapRasters | None, targets: int) -> list[str]:
    """The first paragraphs of the report. The figures of several series are left to `overview`."""
    paragraphs = [_what(table, every, rasters, targets)]
    if len(every) == 1:
        (series,) = every
        values = _over_time(series) if len(series.made) > 1 else _values(series, rasters)
        paragraphs.append(" ".join(filter(None, [values, series.made[0].site_mean, _threshold(series, rasters)])))
        paragraphs.append(_accuracy(series.accuracy, series))
    else:
        paragraphs.append(_which_lack_a_pattern(every))
    paragraphs.append(_left_out(table, every, rasters))
    return list(filter(None, paragraphs))


def overview(every: Sequence[Series], rasters: MapRasters | None) -> dict[str, list[str]]:
    """A table with a row for each series, as columns by their headings. Columns with nothing to say are left out."""
    rows = [_overview_of(series, rasters) for series in every]
    headings = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    columns = {name: [row.get(name, "") for row in rows] for name in headings}
    return {name: cells for name, cells in columns.items() if any(cells)}


def _overview_of(series: Series, rasters: MapRasters | None) -> dict[str, str]:
    spans = np.array([_span(entry, rasters) for entry in series.made])
    spans = spans[np.isfinite(spans[:, 1])]
    accuracy = series.accuracy
    site_figures = series.made[0].site_figures
    row = {
        "Map": series.name,
        "Unit": series.column.unit,
        **site_figures,
        "Average": "",
        "Estimates": "",
        "Highest": "",
    }
    if len(spans):
        lowest = spans[:, 0].min()
        highest = spans[:, 2].max()
        if not (site_figures or series.choice.recipe.is_median):
            row["Average"] = amount(spans[:, 1].mean(), "", 3 if lacks_pattern(series) else _digits(lowest, highest))
        if lacks_pattern(series):
            row["Estimates"] = "no pattern"
        elif lowest < highest:
            row["Estimates"] = _range(lowest, highest, "")
            if series.choice.recipe.is_median:
                row["Estimates"] += " (medians)"
            row["Highest"] = _where_highest(series, rasters)
    if rasters and "probability" in rasters.writers:
        sums = [rasters.tallies["probability", entry.band].sampled for entry in series.made]
        size = sum(each.size for each in sums)
        share = f"{sum(each.total for each in sums) / size:.0%}" if size else ""
        row[f"Ground above {amount(rasters.settings.threshold or 0.0, '', 12)}"] = share
    row["Typical error"] = amount(accuracy.rmse, "", 2)
    row["Gain"] = f"{accuracy.gain:.0%}" if accuracy.gain >= LEAST_GAIN else "none"
    return row


def _where_highest(series: Series, rasters: MapRasters | None) -> str:
    if len(series.made) > 1:
        return max(series.made, key=lambda entry: np.nan_to_num(entry.span[1], nan=-math.inf)).group
    found = _highest_tenth(series, rasters)
    return found[1].removeprefix("mostly ") if found else ""


def _which_lack_a_pattern(every: Sequence[Series]) -> str:
    names = [series.name for series in every if lacks_pattern(series)]
    if not names:
        return ""
    which = "any of them" if len(names) == len(every) else _some_of(names)
    return f"The samples show no pattern in {which}: they cannot tell where it is high or low between them."


def _some_of(names: Sequence[str]) -> str:
    return listed(names if len(names) <= MOST_TOLD else [*names[:5], f"{len(names) - 5} more"])


def _what(table: Table, every: Sequence[Series], rasters: MapRasters | None, targets: int) -> str:
    subject = _some_of([series.name for series in every])
    sizes = sorted(entry.size for series in every for entry in series.made)
    samples = count(sizes[-1], "sample")
    if sizes[0] < sizes[-1]:
        samples = f"{sizes[0]:,} to {samples}"
    if len(sizes) > 1:
        samples += " each"
    made = every[0].made
    if len(made) > 1:
        kind = period_of(made[0].group) if made[0].time else "group"
        subject += f" for {count(len(made), kind)} ({made[0].group} to {made[-1].group})"
    if not rasters:
        return f"This report estimates {subject} at {count(targets, 'target')}, from {samples}."
    largest = _largest(rasters)
    has_crs = rasters.area.crs.isValid()
    apart = " Each separate area is mapped from its own samples." if rasters.area.parts else ""
    whole = f" over {_area(largest.whole.size, rasters)}" if has_crs else ""
    if not largest.is_split:
        return f"This report maps {subject}{whole}, from {samples}.{apart}"
    sampled = f" of {_area(largest.sampled.size, rasters)}" if has_crs else ""
    further = f"further,{whole}" if has_crs else "further"
    beyond = 1 - largest.sampled.size / largest.whole.size
    return (
        f"This report maps {subject} over a sampled area{sampled}, from {samples}.{apart} The whole map reaches "
        f"{further}, so {beyond:.0%} of it is extrapolated."
    )


def _largest(rasters: MapRasters) -> Tally:
    return max(rasters.tallies.values(), key=lambda tally: tally.whole.size)


def _area(cells: float, rasters: MapRasters) -> str:
    """The area of so many cells. All the areas of a site under a hectare are in m²."""
    per_cell, unit = rasters.area.cell_area(_largest(rasters).sampled.size)
    size = cells * per_cell
    if unit == "hectares" and size >= 1e4:
        return amount(size / 100, "km²")
    return amount(size, unit)


def _span(entry: Entry, rasters: MapRasters | None) -> tuple[float, float, float]:
    """The lowest, mean and highest estimates, without those of extrapolated ground."""
    if rasters and (tally := rasters.tallies["prediction", entry.band]).is_split:
        return tally.sampled.span
    return entry.span


def _values(series: Series, rasters: MapRasters | None) -> str:
    (entry,) = series.made
    unit = series.column.unit
    lowest, mean, highest = _span(entry, rasters)
    if math.isnan(mean):
        return ""
    if lowest == highest and not series.accuracy.plain_rmse:
        return f"The map is {amount(mean, unit)} everywhere."
    if lacks_pattern(series):
        return no_pattern(series, entry)
    digits = _digits(lowest, highest)
    is_split = rasters and rasters.tallies["prediction", entry.band].is_split
    subject = "In the sampled area, the estimates" if is_split else "The estimates"
    text = f"{subject} run from {_range(lowest, highest, unit)}"
    if series.choice.recipe.is_median:
        text += f". {MEDIANS}"
    else:
        text += "." if entry.site_mean else f", and average {amount(mean, unit, digits)}."
    if found := _highest_tenth(series, rasters):
        level, where = found
        text += f" The highest tenth of the ground, above {amount(level, unit, digits)}, lies {where}."
    return text


def _highest_tenth(series: Series, rasters: MapRasters | None) -> tuple[float, str] | None:
    """Its lowest value and where it lies, for a lone map that is shown."""
    if not rasters or not rasters.shown(series):
        return None
    values = rasters.map("prediction", series, series.made[0]).values
    if rasters.area.beyond:
        values = np.where(rasters.area.beyond.cells, np.nan, values)
    return highest_tenth(values) if np.isfinite(values).any() else None


def _range(lowest: float, highest: float, unit: str) -> str:
    """An end that is nothing beside the other is written as 0."""
    digits = _digits(lowest, highest)
    lowest, highest = (0.0 if abs(end) < 1e-4 * (highest - lowest) else end for end in (lowest, highest))
    return f"{amount(lowest, '', digits)} to {amount(highest, unit, digits)}"


def _digits(lowest: float, highest: float) -> int:
    """Enough to tell the two well apart."""
    ratio = max(abs(lowest), abs(highest)) / (highest - lowest) if highest > lowest else 1.0
    return int(np.clip(math.ceil(math.log10(ratio)) + 2, 3, 7))


def _over_time(series: Series) -> str:
    entries = [entry for entry in series.made if not math.isnan(entry.span[1])]
    unit = series.column.unit
    if not entries:
        return ""
    low, high = (pick(entries, key=lambda entry: entry.span[1]) for pick in (min, max))
    digits = _digits(low.span[1], high.span[1])
    pattern = " Within each map, the samples show no pattern." if lacks_pattern(series) else ""
    return (
        f"The mean is highest for {high.group}, at {amount(high.span[1], unit, digits)}, and lowest for {low.group}, "
        f"at {amount(low.span[1], unit, digits)}.{pattern}"
    )


def _threshold(series: Series, rasters: MapRasters | None) -> str:
    if not rasters or "probability" not in rasters.writers:
        return ""
    tallies = [rasters.tallies["probability", entry.band] for entry in series.made]
    if not any(tally.whole.size for tally in tallies):
        return ""
    threshold = amount(rasters.settings.threshold or 0.0, series.column.unit, 12)
    whole = [tally.whole for tally in tallies]
    if not any(tally.is_split for tally in tallies):
        return _ground_above(threshold, whole, rasters, "map")
    in_sampled_area = _ground_above(threshold, [tally.sampled for tally in tallies], rasters, "sampled area")
    share = sum(each.total for each in whole) / sum(each.size for each in whole)
    return f"{in_sampled_area} Of the whole map, with its extrapolated ground, {share:.0%} is expected to be."


def _ground_above(threshold: str, sums: Sequence[Sums], rasters: MapRasters, ground: str) -> str:
    """From the sums of the probability in each map of a series."""
    size = sum(each.size for each in sums)
    expected = sum(each.total for each in sums)
    if len(sums) > 1 or not rasters.area.crs.isValid() or lacks_pattern(rasters.every[0]):
        start = "On average" if len(sums) > 1 else "In all"
        whole = "ground" if ground == "map" else ground
        return f"{start}, {expected / size:.0%} of the {whole} is expected to be above {threshold}."
    likely = sums[0].above_half
    return (
        f"It is more likely than not to be above {threshold} on {_area(likely, rasters)}, or "
        f"{likely / size:.0%} of the {ground}. Counting every place by its chance, {_area(expected, rasters)} "
        "are expected to be."
    )


def _accuracy(accuracy: Scores, series: Series) -> str:
    if not accuracy.plain_rmse:
        return "Every sample has the same value."
    unit = series.column.unit
    what = "samples" if series.groups[0].tracks is None else "whole passes"
    if series.across_gaps:
        what = "whole clusters of samples"
    if series.timeline:
        what = "single visits"
    against = f"{accuracy.gain:.0%} less than" if accuracy.gain >= LEAST_GAIN else "no better than"
    sentences = [
        f"When {what} were left out and estimated from the others, the typical error (RMSE) was "
        f"{amount(accuracy.rmse, unit, 2)}, which is {against} that of their plain average."
    ]
    if not series.across_gaps and series.accuracy.gain < LEAST_GAIN and shows_pattern(series.accuracy, series.held_out):
        sentences.append("Still, those that were estimated high did tend to measure high.")
    if series.timeline:
        sentences.append("Their sites were known from other dates, so errors between the sites are larger.")
    if series.choice.recipe.model.track:
        sentences.append("That includes the machine's own errors along its passes, which are filtered out of the map.")
    sentences.append(f"Of those samples, {accuracy.coverage:.0%} lay within their 95% limits.")
    if series.across_gaps:
        near = amount(series.across_gaps.one_by_one.rmse, unit, 2)
        sentences.append(f"Most of the ground lies far from the clusters. Within them, the typical error is {near}.")
    return " ".join(sentences)


def _left_out(table: Table, every: Sequence[Series], rasters: MapRasters | None) -> str:
    total = len(table.xy) + table.rows.without_position
    fields_by_fact: dict[str, list[str]] = {}  # each fact has a place for the fields of which it is true
    for column in table.columns:
        own = [entry for series in every if series.column is column for entry in series.entries]
        facts = []
        if own and (skipped := total - sum(entry.used_rows for entry in own)):
            facts.append(f"{skipped:,} of the {total:,} rows could not be used{{}}.")
        if own and (below := int((np.isfinite(column.limits) & np.isfinite(column.values)).sum())):
            imputed = any(samples.censored is not None for entry in own for samples in entry.samples)
            how = "estimated from the others" if imputed else "replaced by a fixed value"
            facts.append(f"{count(below, 'result')}{{}} below a detection limit {_were(below)} {how}.")
        for fact in facts:
            fields_by_fact.setdefault(fact, []).append(column.field)
    sentences = [
        fact.format(f" for {_some_of(fields)}" if len(table.fields) > 1 else "")
        for fact, fields in fields_by_fact.items()
    ]
    if table.failures:
        sentences.append(f"There is no map of {listed(list(table.failures)[:MOST_TOLD])}.")
    sentences = sentences or ["Every sample was used."]
    if unused := list(dict.fromkeys(name for series in every[:1] for name in series.choice.unused if len(every) == 1)):
        sentences.append(f"Knowing {listed(unused)} did not clearly help, so it was not used.")
    if rasters and isinstance(rasters.area.mask, SampledArea):
        sentences.append("Ground beyond the samples is not mapped.")
    elif rasters and isinstance(rasters.area.mask, Mask):
        sentences.append("Ground outside the given boundary is not mapped.")
    return " ".join(sentences)


def _were(number: int) -> str:
    return "was" if number == 1 else "were"
