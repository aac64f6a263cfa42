"""The report of Change over time: the answer in words, then through time, on the map, and site by site."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np

from ...geostats.data.samples import Samples
from ...geostats.jobs.change.estimate import Course, Estimate
from ...geostats.jobs.change.trends import DAYS_IN_YEAR, FEWEST_FOR_TEST, SiteTrend
from ...geostats.support.arrays import Array, spread_indices
from ...geostats.support.wording import count, listed
from ..shared.read.ground_areas import unit_for_site
from ..shared.report.answers import about, digits_apart
from ..shared.report.fonts import plain
from ..shared.report.page import Report
from ..shared.report.plots import INK, MUTED, draw_raster, label_axes, map_plot_size
from ..shared.run.job import Job, for_report
from .change_outputs import COLOURS, Answer, ChangeRasters

MOST_PANELS = 40
PANELS_ACROSS = 5
SMALL_LOSS = 5.0  # percent
MOST_NAMED = 8
RATIO_FOR_LOGARITHMS = 100.0  # of the highest reading to the lowest


def in_words(answer: Answer) -> list[str]:
    """The answer in a sentence, and then paragraphs on the total, the area and the sites."""
    monitoring = answer.monitoring
    subject = f"From {answer.span}, the mean of {monitoring.field}"
    paragraphs = [_sentence(subject, answer.mean, monitoring.unit)]
    total = f"The total over the site's {_area(answer.hectares[0], answer)}"
    amounts = [_sentence(total, answer.total, answer.total_unit, with_verdict=False)]
    if answer.area and answer.threshold is not None:
        factor, unit = unit_for_site(answer.hectares[0])
        area = Course(answer.area.draws * factor, answer.confidence)
        amounts.append(_sentence(f"The area above {about(answer.threshold, monitoring.unit, 12)}", area, unit))
    paragraphs.append(" ".join(amounts))
    if answer.field.choice.recipe.is_median:
        paragraphs.append(
            "The values span orders of magnitude. The mean and the total then rest on how high the ground between the "
            "sites may be, so their direction is surer than their size."
        )
    if _has_trends(answer):
        verdicts = Counter(trend.verdict for trend in answer.trends)
        paragraphs.append(
            f"Of {count(len(answer.trends), 'site')}, the readings are rising at {verdicts['rising'] or 'none'} and "
            f"falling at {verdicts['falling'] or 'none'}."
        )
    return paragraphs


@for_report
def add_results(job: Job, answer: Answer, rasters: ChangeRasters) -> None:
    """Everything below the opening."""
    report = job.report
    _add_courses(report, answer)
    _add_maps(report, answer, rasters)
    _add_sites(report, answer)
    _add_dropping(report, answer)
    report.heading("Method")
    scores = answer.field.cross_validate()
    report.paragraph(
        f"{answer.field.explanation} The level of each period is left free. When single visits were left out and "
        f"estimated from the others, {scores.coverage:.0%} lay within their 95% limits, and the typical error (RMSE) "
        f"was {about(scores.rmse, answer.monitoring.unit, 2)}. The intervals take the sites as typical of the ground "
        "about them, and cannot allow for a change of laboratory or of method."
    )
    report.code(job.results["MODEL"])


def _sentence(subject: str, course: Course, unit: str, with_verdict: bool = True) -> str:
    """How the whole site changed from the first period to the last."""
    first, last = course.by_round.value[[0, -1], 0]
    change, lower, upper = (float(numbers[0]) for numbers in course.change)
    digits = min(digits_apart(min(first, last), max(first, last), of_gap=2), 6)
    ends = f"from {about(first, '', digits)} to {about(last, unit, digits)}"
    if lower == upper == 0:
        return f"{subject} stayed at {about(last, unit)}."
    interval = f"{course.confidence:g}% interval"
    if not course.direction[0]:
        verdict = ", which could be chance" if with_verdict else ""
        return (
            f"{subject} went {ends}, a change of {_signed(change)} ({interval}: {_signed(lower)} to "
            f"{_signed(upper)}){verdict}."
        )
    least, most = sorted([abs(lower), abs(upper)])
    verb = "rose" if course.direction[0] > 0 else "fell"
    verdict = ", which is more than chance would explain" if with_verdict else ""
    size = f"{about(abs(change), unit)} ({interval}: {about(least)} to {about(most)})"
    return f"{subject} {verb} {ends}, by {size}{verdict}."


def _signed(value: float) -> str:
    return f"{'−' if value < 0 else '+'}{about(abs(value))}"


def _area(hectares: float, answer: Answer) -> str:
    factor, unit = unit_for_site(answer.hectares[0])
    return about(hectares * factor, unit)


def _years(days: Array) -> Array:
    return 1970 + days / DAYS_IN_YEAR


def _has_trends(answer: Answer) -> bool:
    return max(map(len, answer.visits)) >= FEWEST_FOR_TEST


def _add_courses(report: Report, answer: Answer) -> None:
    monitoring = answer.monitoring
    years = _years(monitoring.days)
    unit = f" ({monitoring.unit})" if monitoring.unit else ""
    panels = {
        f"Mean{unit}": answer.mean.by_round,
        f"Change of the mean since {monitoring.labels[0]}": answer.mean.since_first,
        f"Total ({answer.total_unit})": answer.total.by_round,
    }
    if answer.area:
        factor, of_area = unit_for_site(answer.hectares[0])
        panels[f"Area above {answer.threshold:,.12g} ({of_area})"] = answer.area.by_round.times(factor)

    def draw(plot: Any) -> None:
        grid = plot.subplots(2, 2) if answer.area else plot.subplots(1, 3)
        for axes, (title, estimate) in zip(grid.ravel(), panels.items()):
            value, lower, upper = (numbers[:, 0] for numbers in estimate)
            axes.fill_between(years, lower, upper, color=INK, alpha=0.18, linewidth=0)
            axes.plot(years, value, color=INK, marker="o", markersize=3)
            if not value[0]:
                axes.axhline(0, color=MUTED, linewidth=1)
            label_axes(axes, "", "", title)
            ticks = spread_indices(len(years), 4 if answer.area else 3)
            axes.set_xticks(years[ticks])
            axes.set_xticklabels([monitoring.labels[tick] for tick in ticks], fontsize=9)

    report.heading("Through time")
    caption = (
        f"The whole site, with {answer.confidence:g}% intervals. The errors of two periods are alike, so a change can "
        "be clear even where their intervals overlap."
    )
    report.plot(draw, caption, (9.0, 5.2 if answer.area else 3.0))
    rows = [
        (label, int(size), *(_with_interval(estimate, (number, 0)) for estimate in panels.values()))
        for number, (label, size) in enumerate(zip(monitoring.labels, answer.samples_by_period))
    ]
    report.table(("Period", "Samples", *panels), rows, folded="Each period" if len(rows) > 6 else "")
    if len(answer.site.names) > 1:
        _add_zones(report, answer)


def _add_zones(report: Report, answer: Answer) -> None:
    by_round = answer.mean.by_round.value
    change = answer.mean.change
    verdicts = [("could be chance", "rose", "fell")[direction] for direction in answer.mean.direction]
    rows = [
        (name, *by_round[[0, -1], part].tolist(), _with_interval(change, part), verdicts[part])
        for part, name in enumerate(answer.site.names)
        if answer.hectares[part]
    ]
    labels = answer.monitoring.labels
    report.heading("Zones")
    report.table(("Zone", f"Mean, {labels[0]}", f"Mean, {labels[-1]}", "Change", ""), rows)


def _with_interval(estimate: Estimate, index: Any) -> str:
    value, lower, upper = (float(numbers[index]) for numbers in estimate)
    digits = digits_apart(lower, upper, of_gap=2)
    if lower == upper:
        return about(value)
    return f"{about(value, '', digits)} ({about(lower, '', digits)} to {about(upper, '', digits)})"


def _add_maps(report: Report, answer: Answer, rasters: ChangeRasters) -> None:
    grid = answer.site.area.grid

    def draw(plot: Any) -> None:
        panels = plot.subplots(1, len(rasters.maps), squeeze=False)[0]
        for axes, shown, title in zip(panels, rasters.maps, ("Change", "Probability of a rise")):
            draw_raster(axes, shown.values, grid, title, shown.legend, answer.monitoring.sites)

    caption = f"From {answer.span}. Red rose and blue fell. Trust the sign where the probability is near 0 or 1."
    if answer.field.choice.recipe.is_median:
        caption += " The map is of medians, so it does not add up to the change of the mean."
    report.heading("Where it rose or fell")
    report.plot(draw, caption, map_plot_size(grid, len(rasters.maps)))


def _add_sites(report: Report, answer: Answer) -> None:
    report.heading("Each site")
    values = answer.monitoring.samples.values
    is_logarithmic = values.min() > 0 and values.max() > RATIO_FOR_LOGARITHMS * values.min()
    highest_first = np.argsort([-visits.with_half_limits().values.mean() for visits in answer.visits], kind="stable")
    shown = highest_first[spread_indices(len(highest_first), MOST_PANELS if _has_trends(answer) else 2 * PANELS_ACROSS)]
    rows = math.ceil(len(shown) / PANELS_ACROSS)

    def draw(plot: Any) -> None:
        from matplotlib.ticker import MaxNLocator, NullLocator

        panels = plot.subplots(rows, PANELS_ACROSS, sharex=True, sharey=True, squeeze=False).ravel()
        if is_logarithmic:
            panels[0].set_yscale("log")
            panels[0].yaxis.set_minor_locator(NullLocator())
        panels[0].xaxis.set_major_locator(MaxNLocator(3, integer=np.ptp(answer.monitoring.days) > 2 * DAYS_IN_YEAR))
        panels[0].xaxis.get_major_formatter().set_useOffset(False)
        for axes, site in zip(panels, shown):
            _draw_site(axes, answer.site_names[site], answer.visits[site], answer.trends[site], is_logarithmic)
            if answer.threshold is not None and values.min() <= answer.threshold <= values.max():
                axes.axhline(answer.threshold, color="#d99000", linewidth=0.8, linestyle="--")
        for number in range(len(shown), len(panels)):
            panels[number].set_axis_off()
            if number >= PANELS_ACROSS:
                panels[number - PANELS_ACROSS].tick_params(labelbottom=True)

    caption = (
        "The readings, with the highest sites first. A red line is a rising trend, and a blue one a falling trend."
    )
    if answer.monitoring.samples.censored is not None:
        caption += " Hollow marks are detection limits."
    if answer.threshold is not None:
        caption += " The dashed line is the threshold."
    if len(shown) < len(highest_first):
        caption += f" These are {len(shown)} of the {len(highest_first):,} sites."
    report.plot(draw, caption, (9.0, 1.2 * rows + 0.5))


def _draw_site(axes: Any, name: str, visits: Samples, trend: SiteTrend, is_logarithmic: bool) -> None:
    years = _years(visits.coordinates[:, 2])
    is_limit = np.zeros(len(visits), bool) if visits.censored is None else visits.censored
    axes.scatter(years, visits.values, s=10, c=np.where(is_limit, "white", INK), edgecolors=INK, linewidths=0.6)
    axes.set_title(plain(name[:24]), fontsize=9, pad=3)
    axes.tick_params(labelsize=8)
    if math.isfinite(trend.slope):
        # The line is straight on the plot's own scale.
        plotted = np.log(visits.values) if is_logarithmic else visits.values
        line = np.polyval(np.polyfit(years - years.mean(), plotted, 1), np.sort(years) - years.mean())
        colour = COLOURS[trend.verdict] if trend.verdict in ("rising", "falling") else MUTED
        axes.plot(np.sort(years), np.exp(line) if is_logarithmic else line, color=colour, linewidth=1.3, scaley=False)


def _add_dropping(report: Report, answer: Answer) -> None:
    losses = answer.losses
    order = np.argsort(losses.rank)
    spare = [
        answer.site_names[site]
        for site in order
        if losses.together[site] <= SMALL_LOSS and answer.trends[site].verdict != "rising"
    ]
    report.heading("Which sites could be dropped")
    if spare:
        names = f"They are {listed(spare)}." if len(spare) <= MOST_NAMED else "They head the table."
        finding = (
            f"Without {count(len(spare), 'site')}, the latest map's error would grow by under {SMALL_LOSS:g}%. {names}"
        )
    else:
        finding = f"Dropping any site would make the latest map's error grow by more than {SMALL_LOSS:g}%."
    report.paragraph(
        f"{finding} Sites whose readings rise are ranked last. Otherwise this judges the map alone, and a site may "
        "also be needed to guard a boundary or meet a permit."
    )
    slope = f"Slope ({answer.monitoring.unit} a year)" if answer.monitoring.unit else "Slope (a year)"
    # Slopes share the decimals of the steepest, so that a trifling one reads as 0.
    steepest = max((abs(trend.slope) for trend in answer.trends if math.isfinite(trend.slope)), default=0.0)
    decimals = 3 - math.floor(math.log10(steepest or 1.0))
    header = ("Rank", "Site", "Visits", "Last", "Trend", slope, "Loss alone (%)", "With those above (%)")
    rows = [
        (
            int(losses.rank[site]),
            answer.site_names[site],
            len(answer.visits[site]),
            answer.last_visits[site],
            answer.trends[site].verdict,
            round(answer.trends[site].slope, decimals) + 0.0 if len(answer.visits[site]) >= FEWEST_FOR_TEST else None,
            round(float(losses.alone[site]), 1),
            round(float(losses.together[site]), 1),
        )
        for site in order
    ]
    report.table(header, rows, folded="All the sites" if len(rows) > MOST_PANELS else "")
