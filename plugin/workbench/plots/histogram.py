"""The histogram of the values on the kriged scale."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QRectF

from .plot import Plot, colour, pen


class HistogramPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Histogram")
        self.setToolTip("Kriging works best when the skewness is between -1 and 1. If it is not, try a transform.")

    def show_content(self, content: Any, message: str = "") -> None:
        if content is not None:
            self.hint = f"n {content.summary.count:,}, skewness {round(content.summary.skewness, 2) + 0.0:.2f}"
        super().show_content(content, message)

    def limits(self) -> tuple[float, float, float, float]:
        return float(self.content.edges[0]), float(self.content.edges[-1]), 0.0, 1.05 * float(self.content.counts.max())

    def draw(self, painter: Any) -> None:
        painter.setPen(pen(self.theme.paper, 0.7))
        painter.setBrush(colour(self.theme.data, 0.85))
        for number, left, right in zip(self.content.counts, self.content.edges, self.content.edges[1:]):
            if number:
                bar = QRectF(self.point(left, number), self.point(right, 0))
                bar.setTop(min(bar.top(), bar.bottom() - 2))  # a lone outlier must show
                painter.drawRect(bar)
