"""The least algorithm that puts together every piece of a finished map, with a band and a page for each field."""

import numpy as np

from isarithm import geostats
from isarithm.algorithms.shared.read.clip import SAMPLED
from isarithm.algorithms.shared.read.map_area import grid_parameters, read_map_area
from isarithm.algorithms.shared.read.survey import read_survey, unit_parameter
from isarithm.algorithms.shared.report.legend import Map
from isarithm.algorithms.shared.report.palettes import ERRORS, VALUES
from isarithm.algorithms.shared.run import parameters
from isarithm.algorithms.shared.run.algorithm import Algorithm
from isarithm.algorithms.shared.write.contours import trace_contours, write_contours
from isarithm.algorithms.shared.write.maps import finish_map
from isarithm.algorithms.shared.write.print_layout import Page, PrintLayout
from isarithm.algorithms.shared.write.raster_writer import RasterWriter

OUTPUTS = ("OUTPUT", "OUTPUT_STANDARD_ERROR")


class FinishedMaps(Algorithm):
    """Maps each field."""

    ID, TITLE, TAGS = "finishedmaps", "Finished maps", "test"

    def define(self):
        return [
            parameters.source("INPUT", "Samples", [parameters.POINTS], ""),
            parameters.field("FIELDS", "Fields", "INPUT", "", several=True),
            unit_parameter(),
            *(parameters.text(name, name, "") for name in ("MODEL", "BREAKS", "NOTE")),
            *grid_parameters(clip=SAMPLED),
            parameters.raster_output("OUTPUT", "Map"),
            parameters.raster_output("OUTPUT_STANDARD_ERROR", "Standard error"),
            parameters.feature_output("OUTPUT_CONTOURS", "Contours", parameters.LINES),
            parameters.file_output("OUTPUT_PDF", "PDF", "PDF files (*.pdf)", by_default=False),
            parameters.report_output(),
        ]

    def execute(self, job):
        fields, pdf = job.fields("FIELDS"), job.file_output("OUTPUT_PDF")
        surveys = [read_survey(job, field=field) for field in fields]
        area, pages = read_map_area(job, surveys[0]), []
        values, errors = (RasterWriter(job, name, area.grid, area.crs, fields) for name in OUTPUTS)
        for band, survey in enumerate(surveys):
            kriged = geostats.krige(survey.samples, area.grid, job.text("MODEL") or None)
            for tile in map(area.describe, area.grid.tiles()):
                for writer, cells in ((values, kriged.prediction), (errors, kriged.variance**0.5)):
                    writer.write(
                        tile, np.where(True if tile.inside is None else tile.inside, cells[tile.window], np.nan), band
                    )
            legend = area.legend([values.previews[band]], VALUES, survey.unit, job.numbers("BREAKS"))
            error = area.map("Standard error", errors.previews[band], ERRORS, survey.unit, band)
            shown = Map(survey.field, values.previews[band], legend, band)
            pages.append(Page(f"Map of {survey.field}", job.text("NOTE"), shown, error))
            area.add_maps(job.report, [shown, error], "")
        finish_map(values, area, [page.map for page in pages])
        finish_map(errors, area, [pages[0].error])
        contours = trace_contours(values, [page.map for page in pages])
        write_contours(job, "OUTPUT_CONTOURS", contours, area.crs, "Contours")
        layout = PrintLayout(", ".join(fields), area, pages, values, errors, contours)
        if pdf:
            layout.write_pdf(pdf, job.progress(0.8, 0.9))
        layout.add_to_project()
