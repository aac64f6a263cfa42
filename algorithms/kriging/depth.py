from __future__ import annotations

from collections import Counter
from functools import partial
from typing import Any

from ...geostats.data.depths import layer_name, parse_depths, usual_layers, usual_length
from ...geostats.fields.methods.layers import IN_DEPTH, LayerMaps
from ...geostats.fields.methods.maps import MapSettings
from ...geostats.fields.methods.predictor import Predictor
from ...geostats.support.arrays import Array
from ...geostats.support.wording import count
from ..shared.read.censored import imputation_seed
from ..shared.read.depths import depth_parameters, depth_unit
from ..shared.read.map_area import MapArea, grid_parameters, read_map_area
from ..shared.read.survey import Survey, read_survey, sample_parameters
from ..shared.report import palettes
from ..shared.report.legend import Map, squared
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.bands import in_turn, write_bands
from ..shared.steps.depth_model import asked_in_depth, depth_trend_parameter, report_depth_model
from ..shared.steps.kriging import check_by_validation, make_predictor, report_samples, search_parameters
from ..shared.steps.map_outputs import explain_values
from ..shared.steps.model_choice import choose_model, model_output, model_parameter
from ..shared.write.maps import finish_map
from ..shared.write.previews import Previews
from ..shared.write.raster_writer import RasterWriter
from . import depth_report

CELLS_ACROSS = 150  # fewer than usual, since there are several maps and profiles are seldom many
MOST_SHOWN = 12


class DepthKriging(Algorithm):
    """Maps a variable at several depths, or its mean over layers, from soil profiles or boreholes.

    Each row is one sample, with its depth, or with the top and bottom of its interval. Profiles need not share their
    intervals. Type the depths that you want, such as 10 50, or layers, such as 0-30 30-60, in the units of the samples'
    depths. Each is a band of the output, and all share one colour scale.

    All depths are kriged together, so a layer that few holes reach borrows from those above it. The mean follows depth,
    and the model has its own vertical range, as in exponential(200, vertical=30).

    The report has horizontal and vertical variograms, a section, and a cross-validation that leaves out whole profiles.
    """

    ID = "depthkriging"
    TITLE = "Kriging in depth"
    NEEDS = IN_DEPTH
    TAGS = "kriging, 3D, three dimensions, depth, soil profile, horizon, borehole, core, layer, vertical, section"

    def define(self) -> list[Any]:
        source, field, *others = sample_parameters()
        mask, clip, pixel_size, extent = grid_parameters(None)
        search = [each for each in search_parameters() if each.name() != "SECTORS"]
        return [
            source,
            field,
            *depth_parameters(),
            parameters.text(
                "DEPTHS",
                "Depths or layers to map",
                "Such as 10 50, or 0-30 30-60. Unset: those that the samples share, or else about five round ones.",
            ),
            *others,
            *imputation_seed(),
            model_parameter(),
            mask,
            *parameters.advanced(
                depth_trend_parameter(),
                extent,
                parameters.described(pixel_size, "Unset: a round size that gives 150 to 300 cells across."),
                clip,
            ),
            *search,
            parameters.raster_output("OUTPUT", "Prediction"),
            parameters.raster_output("OUTPUT_VARIANCE", "Kriging variance", optional=True),
            parameters.report_output(),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        typed = parse_depths(job.text("DEPTHS")) if job.has("DEPTHS") else None
        survey = read_survey(job)
        layers = usual_layers(survey.samples) if typed is None else typed
        area = read_map_area(job, survey, CELLS_ACROSS)
        bands = _Bands(job, survey, area, layers)
        choice = choose_model(job, survey, job.progress(0.08, 0.25, Stage.FITTING), asked_in_depth(job, survey))
        targets = area.grid.cells * len(layers)
        predictor = make_predictor(job, survey, choice, job.progress(0.25, 0.28, Stage.SOLVING), targets=targets)
        validation = check_by_validation(job, predictor, job.progress(0.28, 0.32, Stage.VALIDATING))
        maps, errors = bands.write(predictor)
        if job.wants_report:
            with job.report_section():
                depth_report.add_maps(job, survey, area, predictor, bands.names, maps, errors)
                depth_report.add_section(job, survey, predictor, maps[0].legend, bands.unit)
                report_depth_model(job, survey, choice, predictor, bands.unit)
                if validation:
                    depth_report.add_scores(job, survey, predictor, validation)
                report_samples(job, survey, predictor)


class _Bands:
    """Made before the slow steps, so that a bad destination is refused at once."""

    def __init__(self, job: Job, survey: Survey, area: MapArea, layers: Array) -> None:
        self.job, self.survey, self.area, self.layers, self.unit = job, survey, area, layers, depth_unit(job)
        self.names = [layer_name(layer, self.unit) for layer in layers]
        self.writers = [
            RasterWriter(job, name, area.grid, area.crs, self.names)
            for name in ("OUTPUT", "OUTPUT_VARIANCE")
            if job.has(name)
        ]
        job.note(f"The output has {count(len(layers), 'band')}: {', '.join(self.names)}.")
        top, bottom = survey.samples.intervals[:, 0].min(), survey.samples.intervals[:, 1].max()
        margin = usual_length(survey.samples)
        beyond = [
            name for name, layer in zip(self.names, layers) if layer[0] < top - margin or layer[1] > bottom + margin
        ]
        if beyond:
            job.warn(
                f"The samples lie at depths of {top:g} to {bottom:g}, so the map guesses at {', '.join(beyond[:5])}. "
                "Check that DEPTHS is in the same units as they are."
            )

    def write(self, predictor: Predictor) -> tuple[list[Map], list[Array]]:
        """Returns the maps of the predictions, and the previews of their standard errors."""
        job, area, fitted_to, size = self.job, self.area, predictor.model.fitted_to, len(self.layers)
        method, previews = LayerMaps(predictor, self.layers, MapSettings()), Previews(area.grid, range(2 * size))
        routes = in_turn(self.writers, size) + [(band, partial(previews.add, band=band)) for band in range(2 * size)]
        counts = write_bands(
            job, area, method, method.tile_size(area.grid), routes, job.progress(0.32, 0.8, Stage.MAPPING)
        )
        explain_values(job, self.survey, fitted_to, MapSettings(), Counter(), "cell")
        if counts["negative"] and self.survey.samples.values.min() >= 0:
            job.warn(
                f"No sample is negative, but the prediction is negative in {count(counts['negative'], 'cell')}. Use a "
                "transform such as ln or square root."
            )
        field, unit = self.survey.field, self.survey.unit
        kinds = (
            (field, palettes.VALUES, unit),
            (
                f"Variance of {fitted_to.label(field)}",
                palettes.ERRORS,
                "" if fitted_to.is_transformed else squared(unit),
            ),
        )
        found = []
        for index, (writer, (subject, palette, unit)) in enumerate(zip(self.writers, kinds)):
            values = [previews[index * size + band] for band in range(size)]
            legend = area.legend(values, palette, unit)
            maps = [Map(f"{subject}, {name}", values[band], legend, band) for band, name in enumerate(self.names)]
            finish_map(writer, area, maps[: 1 if index else MOST_SHOWN], MODEL=predictor.model, FIELD=field)
            found.append(maps)
        return found[0], [previews[size + band].clip(0) ** 0.5 for band in range(size)]
