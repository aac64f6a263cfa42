"""The report's sections on variograms and models."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....geostats.model.model import Model
from ....geostats.variogram.table import Variogram
from .page import Report
from .plots import INK, MUTED, SERIES, label_axes

MOST_LABELLED = 24


def draw_variogram(axes: Any, variogram: Variogram, label: str, models: Mapping[str, Model] | None = None) -> None:
    """The estimates with their pair counts, and the curves of named models, the first in bold."""
    lag, semivariance = variogram.lag, variogram.semivariance
    sizes = 12 + 40 * np.sqrt(variogram.pairs / variogram.pairs.max())
    axes.scatter(lag, semivariance, s=sizes, color=INK, zorder=3)
    if len(variogram) <= MOST_LABELLED:
        for place, pairs in zip(zip(lag, semivariance), variogram.pairs):
            text = f"{pairs:,.0f}" if pairs < 1e5 else f"{pairs / 1e3:,.0f}k" if pairs < 1e7 else f"{pairs / 1e6:,.0f}M"
            axes.annotate(text, place, (0, 7), textcoords="offset points", ha="center", fontsize=7, color="#566270")
    lags = np.linspace(1e-6, 1.04, 300) * lag.max()
    top = semivariance.max()
    for index, (name, model) in enumerate((models or {}).items()):
        look = {"color": SERIES[index % len(SERIES)], "linewidth": 1.0 if index else 2.0, "zorder": 1 if index else 2}
        major = next((term.azimuth for term in model.terms if term.minor is not None), None)
        curves = [(0.0, name, "-")] if major is None else [(major, f"{name}, along {major % 180:.0f}°", "-")]
        if major is not None:
            curves.append((major + 90, f"{name}, along {(major + 90) % 180:.0f}°", "--"))
        for azimuth, text, line in curves:
            curve = model.semivariance(lags, azimuth)
            axes.plot(lags, curve, line, label=text, **look)
            top = top if index else max(top, curve.max())
    if models:
        axes.legend(frameon=False, loc="lower right", fontsize=9)
    axes.set(xlim=(0, lags[-1]), ylim=(0, 1.12 * top or 1))
    axes.grid(color=MUTED, alpha=0.2)
    label_axes(axes, "Lag distance", f"Semivariance of {label}")


def add_variogram_table(report: Report, variogram: Variogram, folded: str = "") -> None:
    rows = zip(variogram.lag.tolist(), variogram.semivariance.tolist(), map(int, variogram.pairs))
    report.table(("Lag", "Semivariance", "Pairs"), rows, folded)


def add_model_table(report: Report, model: Model) -> None:
    report.code(model)
    rows: list[tuple[object, ...]] = [("nugget", model.nugget, None, None, None)]
    for term in model.terms:
        reach = term.effective_range
        anisotropy = None if term.minor is None else f"longest along {term.azimuth % 180:.0f}°"
        if term.minor is not None:
            anisotropy = f"{anisotropy}, {'zonal' if term.is_zonal else f'ratio {term.minor / term.distance:.2f}'}"
        distance = term.distance if term.kind.bounded else None
        rows.append((term.structure, term.sill, distance, reach if math.isfinite(reach) else "none", anisotropy))
    header = ("Structure", "Partial sill or slope", "Distance parameter", "Effective range", "Anisotropy")
    width = len(header) if model.is_anisotropic else len(header) - 1
    report.table(header[:width], [row[:width] for row in rows])
    report.paragraph(
        "The nugget is the variation between samples that are side by side. Beyond the effective range, where the "
        "model reaches its sill (or 95% of it), samples say little about each other. To use this model again, copy "
        "its line into the Model parameter."
    )
