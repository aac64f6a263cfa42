from __future__ import annotations

from typing import Any

from ...geostats.fields.methods.kriging import KRIGING
from ...geostats.jobs.maps.classes import ClassMaps, choose_for_classes
from ..shared.read.clip import SAMPLED
from ..shared.read.covariates import trend_parameters
from ..shared.read.map_area import grid_parameters
from ..shared.read.survey import cleaning_parameters
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from .class_rasters import DOUBT, ClassRasters
from .class_report import add_results, explain, method_line, opening
from .class_samples import ClassSamples

PLAIN = ("MASK", "COVARIATES", "CLASS_COVARIATES")
ADVANCED = ("CLIP", "PIXEL_SIZE", "EXTENT", "MISSING_VALUE", "TARGET_CRS")


class MapClasses(Algorithm):
    """Maps classes, such as soil types, rock or land use, from point samples: the likeliest, and how sure that is.

    Choose the samples and the field that holds their classes, as words or as codes. Spellings that differ only by
    capitals or spaces are one class. Rasters such as elevation or geology are used if they help.

    The map shows the likeliest class, with a legend of names. The doubt is the chance that the class shown is wrong,
    and the probabilities have a band for each class. The report says how often samples that were left out got the right
    class, and which classes were confused.

    For measured numbers, use Map samples.
    """

    ID = "mapclasses"
    TITLE = "Map classes"
    NEEDS = KRIGING
    TAGS = "automatic, map, categorical, categories, classes, soil type, lithology, land use, probability, indicator"

    def define(self) -> list[Any]:
        shared = [*grid_parameters(SAMPLED), *trend_parameters(), *cleaning_parameters()]
        inputs = {each.name(): each for each in shared}
        inputs["MASK"].setHelp("Cells outside these polygons are NoData. Unset: the sampled area.")
        inputs["COVARIATES"].setHelp("Quantities that the classes may follow, such as elevation. Each band counts.")
        inputs["CLASS_COVARIATES"].setHelp("Other classes that these may follow, such as geology.")
        inputs["CLASS_COVARIATES"].setFlags(inputs["COVARIATES"].flags())
        return [
            parameters.source("INPUT", "Samples", [parameters.POINTS], "The points where classes were observed."),
            parameters.field("FIELD", "Field of classes", "INPUT", "Words or codes, such as soil types."),
            *(inputs[name] for name in PLAIN),
            *parameters.advanced(*(inputs[name] for name in ADVANCED)),
            parameters.raster_output("OUTPUT", "Likeliest class"),
            parameters.raster_output(DOUBT, "Doubt", optional=True),
            parameters.raster_output("OUTPUT_PROBABILITY", "Probability of each class", optional=True),
            parameters.file_output("OUTPUT_PDF", "PDF", "PDF files (*.pdf)", by_default=False),
            parameters.report_output(),
        ]

    def execute(self, job: Job) -> None:
        pdf = job.file_output("OUTPUT_PDF")
        if not job.has(DOUBT):  # the print layout shows it
            job.parameters = {**job.parameters, DOUBT: "TEMPORARY_OUTPUT"}
        samples = ClassSamples(job)
        job.report.subject = samples.field
        choice = choose_for_classes(samples.indicators, samples.offered, job.progress(0.08, 0.3, Stage.FITTING))
        rasters = ClassRasters(job, samples, samples.map_area(choice))
        maps = ClassMaps(choice, rasters.area.grid.cells, job.progress(0.3, 0.35, Stage.SOLVING))
        explain(job, samples, choice, maps.scores)
        mapped = 0.8 if pdf else 0.87
        rasters.write(maps, job.progress(0.35, mapped, Stage.MAPPING))
        rasters.finish(method_line(samples, choice, maps.scores), pdf, job.progress(mapped, 0.88, Stage.WRITING))
        job.report.lead, *job.report.opening = opening(samples, maps.scores, rasters)
        for paragraph in (job.report.lead, *job.report.opening):
            job.feedback.pushInfo(paragraph)
        add_results(job, samples, choice, maps.scores, rasters)
