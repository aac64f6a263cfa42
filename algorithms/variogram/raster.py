from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterBand, QgsProcessingParameterRasterLayer

from ...geostats.checks import odd_values
from ...geostats.covariance.model import Model
from ...geostats.inference.fitting.least_squares import fit_variogram
from ...geostats.inference.variogram.raster import raster_variogram
from ...geostats.inference.variogram.table import Variogram
from ...geostats.jobs import advice
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count, figure
from ..shared.read.projection import target_crs_parameter
from ..shared.read.raster_reader import RasterReader
from ..shared.report import answers
from ..shared.report.variogram import add_variogram_table, draw_variogram
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.variogram_table import direction_parameters, lag_parameters, read_directions, write_variogram
from ..shared.write.styles import present
from .raster_cells import read_cells

PLANNING_STRUCTURES = "spherical, exponential, gaussian"
FEWEST_ROWS = 6


class VariogramOfRaster(Algorithm):
    """Computes the variogram of a raster, to plan a survey from imagery.

    Use it before sampling, on an image, yield map or sensor scan that you expect to vary as your variable does. All
    pairs of cells count, apart from NoData and cells outside the mask. Mask the field itself: roads, water and
    neighbouring crops would dominate the result.

    Read off the range, where the variogram levels off. Samples should be about a third of it apart, and at most half.
    The report works this out. The table can go into Fit variogram model, and the model into Optimal grid spacing.
    """

    ID = "rastervariogram"
    TITLE = "Raster variogram"
    TAGS = "semivariogram, image, imagery, remote sensing, ancillary, FFT, range, planning, sampling interval"

    def define(self) -> list[Any]:
        # BAND is optional because QGIS 3.22 otherwise refuses a call that leaves it at its default.
        return [
            parameters.described(QgsProcessingParameterRasterLayer("INPUT", "Raster"), "An image or another grid."),
            parameters.described(
                QgsProcessingParameterBand("BAND", "Band", 1, "INPUT", optional=True), "The band with the values."
            ),
            parameters.source("MASK", "Mask", [parameters.POLYGONS], "Only cells inside these polygons count.", True),
            *lag_parameters("the fewest whole cells that give at most 100 classes"),
            *direction_parameters(),
            *parameters.advanced(target_crs_parameter()),
            parameters.feature_output("OUTPUT", "Variogram table", parameters.TABLE),
            parameters.report_output(),
        ]

    def execute(self, job: Job) -> None:
        layer, band = self.parameterAsRasterLayer(job.parameters, "INPUT", job.context), job.integer("BAND")
        if layer is None:
            raise GeostatsError(self.invalidRasterError(job.parameters, "INPUT"))
        if band is None or not 1 <= band <= layer.bandCount():
            raise GeostatsError(f"The raster has {count(layer.bandCount(), 'band')}, so BAND cannot be {band}.")
        label = job.report.subject = layer.name() + (f", band {band}" if layer.bandCount() > 1 else "")
        raster, directions = read_cells(job, RasterReader(job, layer, band)), read_directions(job)
        width, max_lag = job.number("LAG_WIDTH"), job.number("MAX_LAG")
        result = raster_variogram(raster, width, max_lag, directions, job.progress(0, 0.8, Stage.PAIRING))
        variogram, gaps = result.variogram, raster.shape[0] * raster.shape[1] - result.cells
        job.note(f"Using {count(result.cells, 'cell')}.", *variogram.notes)
        if gaps:
            job.note(f"Skipped {count(gaps, 'cell')} with NoData{' or outside the mask' * job.has('MASK')}.")
        some = result.overview.ravel()[:: 1 + 2 * (result.overview.size // 1_000_000)]
        job.warn(*odd_values.no_data_warnings(some[np.isfinite(some)]))
        write_variogram(job, variogram)
        present(job, "OUTPUT", f"{label}: variogram")
        model = _planning_model(job, variogram)
        job.report.answer(answers.of_variogram(job.report, variogram, label))
        job.report.heading("Experimental variogram")
        job.report.plot(
            lambda plot: draw_variogram(plot.subplots(), variogram, label, {"Rough fit": model} if model else None),
            f"Each dot is a lag class at its mean distance. The cells' variance is {figure(variogram.variance or 0)}.",
        )
        add_variogram_table(job.report, variogram, "The variogram as a table")
        if model:
            plan = advice.planning_advice(model, float(variogram.lag.max()))
            job.feedback.pushInfo(plan)
            job.report.answer(plan)
            job.report.heading("Planning a survey")
            job.report.paragraph("The advice comes from this rough fit. Fit variogram model offers more.")
            job.report.code(model)


def _planning_model(job: Job, variogram: Variogram) -> Model | None:
    if len(variogram) < FEWEST_ROWS or not variogram.semivariance.any():
        return None
    # An image has so many pairs at short lags that the usual weights would fit those alone, and miss the range.
    anisotropy = "geometric" if len(variogram.azimuths) > 1 else "none"
    return fit_variogram(
        variogram, PLANNING_STRUCTURES, "equal", None, job.progress(0.8, 0.9, Stage.FITTING), anisotropy=anisotropy
    )[0].model
