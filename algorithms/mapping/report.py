"""The report after its opening: the maps, the figures of each, and then the analyst's detail."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...geostats.data.covariates import names_of
from ...geostats.data.trend import Trend
from ...geostats.support.arrays import spread_indices
from ...geostats.support.errors import Cancelled, GeostatsError
from ...geostats.support.progress import Progress, in_steps
from ...geostats.support.wording import count
from ..shared.report import palettes
from ..shared.report.legend import Legend, named_in
from ..shared.report.page import Report
from ..shared.report.plots import ACCENT, INK, MOST_DOTS, MUTED, draw_points, draw_polygons, label_axes
from ..shared.steps.model_choice import add_model_plot
from ..shared.steps.trend_report import add_coefficients
from ..shared.write.print_layout import Page
from .covariate_report import add_covariates
from .pages import MOST_SHOWN
from .pictures import add_maps
from .rasters import MapRasters
from .series import Series
from .summary import overview
from .table import Table
from .targets import TargetLayer

MOST_ROWS_OPEN = 30
SCORES = ("rmse", "mean_error", "crps", "coverage")


def table_columns(every: Sequence[Series]) -> dict[str, list[Any]]:
    """A row for each map."""
    rows = []
    for series in every:
        for entry in series.entries:
            lowest, mean, highest = entry.span
            row = {
                "band": entry.band + 1,
                "field": series.column.field,
                "group": entry.group,
                "samples": entry.size,
                "model": str(entry.model or ""),
                "mean": mean,
                "min": lowest,
                "max": highest,
            }
            for score in SCORES:
                row[score] = float(getattr(entry.accuracy, score)) if entry.accuracy else np.nan
            rows.append(row)
    return {name: [row[name] for row in rows] for name in rows[0]}


def add_results(
    table: Table,
    every: Sequence[Series],
    rasters: MapRasters | None,
    pages: Mapping[int, Page],
    targets: TargetLayer | None,
    progress: Progress,
) -> None:
    """What a client reads comes first, and the analyst's detail is folded away after it."""
    report = table.job.report
    detailed = [every[index] for index in spread_indices(len(every), MOST_SHOWN)]
    if len(every) > 1:
        _add_overview(report, every, rasters)
    if rasters:
        add_maps(report, rasters, pages)
    if targets and targets.parcels:
        targets.parcels.add_to(report)
    if targets:
        _add_targets(report, targets, every[0].made[0].name, every[0].column.unit)
    for series in detailed:
        if len(series.made) > 1:
            _add_course(report, series)
        add_covariates(report, series, f"Covariates of {series.name}" if len(every) > 1 else "Covariates")
    report.heading("Method")
    if len(every) == 1:
        report.paragraph(" ".join(every[0].choice.reasons))
    else:
        report.paragraph(
            "Each map is kriged with a model of its own, and is tested by leaving its samples out in turn."
        )
    _add_figures(report, every)
    for series, step in in_steps(detailed, progress):
        with report.folded(f"The model of {series.name}, and how it was tested"):
            if len(every) > 1:
                report.paragraph(" ".join(series.choice.reasons))
            _add_method(table, series, step)


def _add_overview(report: Report, every: Sequence[Series], rasters: MapRasters | None) -> None:
    columns = overview(every, rasters)
    folded = f"A row for each of the {len(every):,} maps" if len(every) > MOST_ROWS_OPEN else ""
    report.table(list(columns), zip(*columns.values()), folded)
    left_out = "clusters of samples" if any(series.across_gaps for series in every) else "samples"
    report.paragraph(
        f"The typical error (RMSE) is that of {left_out} which were left out and estimated from the others. The gain "
        "is how much smaller it is than the error of their plain average."
    )


def _add_targets(report: Report, targets: TargetLayer, name: str, unit: str) -> None:
    results = targets.first
    known = np.isfinite(results["prediction"])
    if not known.any():
        return

    def draw(plot: Any) -> None:
        looks = (("prediction", name, palettes.VALUES), ("standard_error", "Standard error", palettes.ERRORS))
        for axes, (key, title, palette) in zip(plot.subplots(1, 2), looks):
            legend = Legend.of(results[key], palette, unit)
            if targets.polygons:
                draw_polygons(axes, targets.polygons, results[key], title, legend)
            else:
                draw_points(axes, targets.xy[known], results[key][known], title, legend)

    report.heading("Targets")
    report.plot(draw, f"The {'means of' if targets.polygons else 'estimates at'} {count(len(targets), 'target')}.")


def _add_course(report: Report, series: Series) -> None:
    """The figures of a series, map by map."""
    entries = series.made
    is_timed = entries[0].time is not None
    places = [entry.time for entry in entries] if is_timed else list(range(len(entries)))
    lowest, mean, highest = np.array([entry.span for entry in entries]).T
    look = {"marker": "o" if len(entries) <= 40 else "", "markersize": 4, "linewidth": 1.2}

    def draw(plot: Any) -> None:
        top, middle, bottom = plot.subplots(3, 1, sharex=True, gridspec_kw={"height_ratios": (3, 1.3, 1)})
        top.fill_between(places, lowest, highest, color=INK, alpha=0.2, linewidth=0)
        top.plot(places, mean, color=INK, **look)
        middle.plot(places, [entry.accuracy and entry.accuracy.rmse for entry in entries], color=ACCENT, **look)
        bottom.plot(places, [entry.size for entry in entries], color=MUTED, **look)
        for axes, label in ((top, named_in(series.name, series.column.unit)), (middle, "RMSE"), (bottom, "Samples")):
            label_axes(axes, "", label)
        for axes in (middle, bottom):
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        if not is_timed:
            ticks = spread_indices(len(entries), 12)
            bottom.set_xticks(ticks)
            bottom.set_xticklabels([entries[tick].group[:14].replace("$", r"\$") for tick in ticks])

    report.heading(f"{series.name} {'over time' if is_timed else 'by group'}")
    report.plot(draw, "The mean and range of each map, its error in cross-validation, and its samples.", (9.0, 5.0))


def _add_figures(report: Report, every: Sequence[Series]) -> None:
    columns = table_columns(every)
    names = [entry.name for series in every for entry in series.entries]
    keys = "samples", "min", "mean", "max", *SCORES
    header = "Map", "Samples", "Lowest", "Mean", "Highest", "RMSE", "Mean error", "CRPS", "95% coverage"
    with report.folded("Figures" if len(names) == 1 else f"Figures of each of the {len(names):,} maps"):
        report.table(header, zip(names, *(columns[key] for key in keys)))
        report.paragraph(
            "The last four columns are from cross-validation. The CRPS scores a prediction together with its stated "
            "error, and lower is better. The coverage should be near 0.95."
        )


def _add_method(table: Table, series: Series, progress: Progress) -> None:
    report = table.job.report
    choice = series.choice
    recipe = choice.recipe
    lone = series.made[0]
    if choice.posterior is not None:
        shares = choice.posterior.shares_of_scales
        report.table(("Scale", "Probability"), [(name.capitalize(), f"{share:.0%}") for name, share in shares.items()])
        report.paragraph("The likeliest of the models is:")
    report.code(recipe.model if recipe.is_shared else lone.model)
    rows = [
        (
            trial.scale.capitalize(),
            names_of(trial.covariates) or "none",
            trial.form,
            trial.crps,
            trial.rmse,
            "chosen" if trial.recipe is recipe else "",
        )
        for trial in choice.trials
    ]
    if rows:
        report.table(("Candidates tried", "Covariates", "Model", "CRPS", "RMSE", ""), rows)
    samples = lone.samples[0].with_covariates(recipe.drift)
    if series.coefficients:
        names = [table.covariates.names[column] for column in recipe.drift]
        add_coefficients(report, Trend.of(samples, recipe.model.fitted_to.degree, names), *series.coefficients)
    # No variogram shows an effect of covariates, and that of raw rates shows mostly the chance of counting.
    if not (recipe.is_shared or series.timeline or recipe.model.covariate_effect or samples.count_law):
        try:
            add_model_plot(
                report, table.survey(samples, series.name), recipe.model, progress, not table.job.has("MODEL")
            )
        except Cancelled:
            raise
        except GeostatsError:  # as when nearly all are below a detection limit
            report.paragraph("The samples are too few for an experimental variogram.")
    _add_held_out(report, series)


def _add_held_out(report: Report, series: Series) -> None:
    columns = [
        (each.observed, each.belief.prediction, each.belief.quantile(0.025), each.belief.quantile(0.975), each.floors)
        for each in series.held_out
    ]
    rows = np.hstack(columns)
    rows = rows[:, np.argsort(rows[1])]
    observed, predicted, lower, upper, floors = rows[:, spread_indices(rows.shape[1], MOST_DOTS // 4)]
    is_outside = (observed > np.maximum(upper, floors)) | (observed < lower)

    def draw(plot: Any) -> None:
        left, right = plot.subplots(1, 2)
        look = {"s": 9, "c": np.where(is_outside, ACCENT, INK), "linewidths": 0, "zorder": 3}
        ends = [min(predicted[0], observed.min()), max(predicted[-1], observed.max())]
        ranks = np.linspace(0, 100, len(observed))
        left.plot(ends, ends, color=MUTED, linewidth=1)
        left.scatter(predicted, observed, **look)
        right.fill_between(ranks, lower, upper, color=INK, alpha=0.2, linewidth=0, step="mid")
        right.scatter(ranks, observed, **look)
        label_axes(left, f"Predicted {series.name}", f"Measured {series.name}")
        label_axes(right, "Samples, in the order of their predictions (%)", "Measured, and 95% limits")

    report.plot(
        draw, "Samples as predicted from the others. About one in twenty should be red: outside its limits.", (9.0, 3.4)
    )
