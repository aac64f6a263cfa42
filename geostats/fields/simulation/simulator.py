"""The simulator: a model, an area and perhaps samples, ready to draw any realization by its number.

A field is conditioned by kriging: to an unconditional one, add the kriging of its misfit at the samples. Whatever
method drew it, the mean of the results is then the kriged map, and their variance is the kriging variance. Samples with
errors of measurement are compared with the field plus a drawn error. Censored ones take another draw of their values
each time. Conditioning by kriging is from Journel and Huijbregts (1978).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...covariance.model import Model, require_variance
from ...data.grid import Grid, Tile
from ...data.samples import Samples
from ...data.scales import NormalScores
from ...data.targets import Targets
from ...data.transforms import scale_without_samples
from ...inference.imputation.imputation import CHAINS
from ...solvers.choice import solver_with_weights
from ...solvers.neighbours.search import AUTOMATIC_NEIGHBOURS, Search
from ...solvers.solver import Weights
from ...support.arrays import Array
from ...support.errors import GeostatsError
from ...support.needs import Feature, Needs, a_plane
from ...support.parallel import in_background
from ...support.progress import Progress, part
from ..methods.kriging import kriging_predictor
from ..methods.predictor import Predictor
from . import turning_bands
from .generators import FIELDS, make_generator
from .sequential import NEIGHBOURS
from .sites import Sites, centres, ordered_cells, place_samples

MOST_CELLS = 25_000_000  # unlike a kriged map, a realization is held whole
DRAWS = 256  # of the censored values, which realizations take in turn
MOST_DRAWN = 2_000_000  # censored values in all the draws together
SIMULATION = Needs(
    "Simulation",
    {
        **a_plane("its random fields are laid out in the plane"),
        Feature.TRACKS: "it does not draw the errors of the passes",
        Feature.BLOCKS: "it draws values at points, whose means over zones it gives itself",
        Feature.ALL_POINTS: "conditioning needs the weights, which the iterative solver does not form",
    },
)


class Simulator:
    """A source of Gaussian random fields under one model, on the cells of one area.

    It follows the transform and the trend that the model states. `area` may be a whole grid's tile, with its mask.

    `mean` is on the transformed scale. With samples it is a known mean, as in simple kriging. With `conditional` off,
    the samples give only the transform and the trend. A predictor that has been made of them may stand for them.
    The automatic method is the one that is fastest for so many `fields`.
    """

    def __init__(
        self,
        area: Grid | Tile,
        model: Model,
        samples: Samples | Predictor | None = None,
        search: Search | None = None,
        *,
        method: str = "automatic",
        seed: int = 1,
        mean: float | None = None,
        conditional: bool = True,
        path_neighbours: int = NEIGHBOURS,
        fields: int = FIELDS,
        covariate_names: Sequence[str] = (),
        progress: Progress = None,
    ) -> None:
        area = area.whole() if isinstance(area, Grid) else area
        _check(area.grid, model, seed)
        self.grid = area.grid
        self.model = model
        self.seed = seed
        self.predictor: Predictor | None = None  # that conditions the fields
        self.warnings: list[str] = []
        # The sites of samples at the centres of cells, those samples, and their values in the field's units.
        self.honoured = np.empty(0, np.intp)
        self._honoured_samples = np.empty(0, np.intp)
        self.honoured_values = np.empty(0, np.intp)
        self._weights: Weights | None = None
        self.cells = in_background(lambda: _wanted_cells(area), part(progress, 0, 0))
        self._sites = Sites(self.grid, self.cells, np.empty((0, 2)))
        self.trend: Array | float = mean or 0.0  # on the transformed scale, at each of `cells`
        if samples is None:
            self.scale = scale_without_samples(model.fitted_to)
        else:
            if isinstance(samples, Predictor):
                predictor = samples
            else:
                search = (search or Search()) if conditional else Search(AUTOMATIC_NEIGHBOURS)
                predictor = self._predictor_of(samples, search, mean, covariate_names, part(progress, 0, 0.2))
            self._use(predictor, area, mean, conditional, part(progress, 0.2, 0.4))
            values = self.scale.inverse(samples.samples.values) if isinstance(samples, Predictor) else samples.values
            self.honoured_values = values[self._honoured_samples]
        self._generator, self.method, self.reason = make_generator(
            method, self.model, self._sites, _stream(seed, 0), path_neighbours, fields, part(progress, 0.4, 1)
        )
        # The other methods cost little for each value, so that memory limits a task before time does.
        self.field_seconds = turning_bands.cost(self.model, self._sites) / 1e9 if self.method == "bands" else 0.0

    def departures(self, numbers: Sequence[int]) -> Array:
        """(realization, cell), Float32: these realizations less `trend`, on the transformed scale."""
        fields, errors = self._unconditional(numbers)
        return self._conditioned(fields, errors, numbers)

    def mirrored_departures(self, numbers: Sequence[int]) -> Array:
        """As `departures`, followed by their mirror images about the kriged map. Those are as likely, and cost less."""
        fields, errors = self._unconditional(numbers)
        return self._conditioned(np.vstack([fields, -fields]), np.vstack([errors, -errors]), [*numbers, *numbers])

    def _unconditional(self, numbers: Sequence[int]) -> tuple[Array, Array]:
        """The fields (realization, site), and the errors of measurement that go with them (realization, sample)."""
        randoms = [_stream(self.seed, 1 + number) for number in numbers]
        fields = self._generator.draw(randoms)
        if not self.model.is_bounded:  # such a field has no level of its own
            fields -= fields[:, : len(self.cells)].mean(axis=1, dtype=float)[:, None]
        if self.model.nugget:
            noise = np.empty(fields.shape[1], np.float32)
            for field, random in zip(fields, randoms):
                random.standard_normal(dtype=np.float32, out=noise)
                noise *= math.sqrt(self.model.nugget)
                field += noise
        if not self._weights or self._errors is None:
            return fields, np.zeros((len(fields), 1))
        return fields, self._errors * np.array([random.standard_normal(len(self._errors)) for random in randoms])

    def _conditioned(self, fields: Array, errors: Array, numbers: Sequence[int]) -> Array:
        """The fields' cells, changed in place so that they pass through the samples."""
        cells = fields[:, : len(self.cells)]
        if self._weights:
            misfits = self._residuals[np.asarray(numbers) % len(self._residuals)] - fields[:, self._sample_sites]
            self._weights.add_kriged(misfits - errors, cells)
        return cells

    def in_field_units(self, departures: Array) -> Array:
        """The values of one realization at `cells`."""
        values = self.scale.inverse(np.add(departures, self.trend, dtype=float))
        # Kriging gives these already, but only to rounding, which would decide a sample that equals the threshold.
        values[self.honoured] = self.honoured_values
        return values

    def on_grid(self, values: Array) -> Array:
        """Values at `cells` as (rows, columns), with NaN elsewhere."""
        spread = np.full(self.grid.cells, np.nan, values.dtype)
        spread[self.cells] = values
        return spread.reshape(self.grid.shape)

    def _predictor_of(
        self, samples: Samples, search: Search, mean: float | None, names: Sequence[str], progress: Progress
    ) -> Predictor:
        """The kriging that conditions the fields, with as many draws of any censored values as memory allows."""
        censored = 1 if samples.censored is None else int(samples.censored.sum())
        return kriging_predictor(
            samples,
            self.model,
            search,
            mean=mean,
            targets=len(self.cells),
            covariate_names=names,
            needs=SIMULATION,
            draws=int(np.clip(MOST_DRAWN // censored, CHAINS, DRAWS)),
            progress=progress,
        )

    def _use(self, predictor: Predictor, area: Tile, mean: float | None, conditional: bool, progress: Progress) -> None:
        """Take the scale and the trend from the samples, and if `conditional`, the weights that condition on them."""
        system = predictor.system
        samples = predictor.samples
        targets = targets_of(area, self.cells)
        trend = system.removed_trend(targets, predictor.kernel.quantity)[0]
        self.scale = predictor.scale
        self.trend = trend if system.coefficients.shape[1] > 1 else float(trend[0])
        if not conditional:
            if isinstance(self.scale, NormalScores) and mean is None and not np.ndim(self.trend):
                self.trend = 0.0  # the plain mean of declustered scores would bring the clustering back
                self.warnings += _sill_warnings(self.model)
            self.model = replace(self.model, fitted_to=predictor.model.fitted_to)
            return
        located = targets.located(samples.space)
        self._weights = solver_with_weights(predictor.solver).weights(located, predictor.kernel, progress)
        members = self._weights.members
        reached = self._weights.reached
        if not reached.any():
            raise GeostatsError("No cell has enough samples within the search. Raise `radius` or lower `min_points`.")
        self.predictor = predictor
        self.model = predictor.model
        self.warnings = predictor.warnings
        self.cells = self.cells[reached]
        if isinstance(self.trend, np.ndarray):
            self.trend = self.trend[reached]
        self._sites, self._sample_sites = place_samples(self.grid, self.cells, samples.xy[members], samples.same_place)
        is_exact = np.ones(len(samples), bool) if system.noise is None else system.noise == 0
        if predictor.imputation:
            is_exact[predictor.imputation.members] = False
        self._residuals = predictor.residuals_to_condition_on()[:, members]
        self._errors = None if system.noise is None else np.sqrt(system.noise[members])
        at_centre = (self._sample_sites < len(self.cells)) & is_exact[members]
        self.honoured = self._sample_sites[at_centre]
        self._honoured_samples = members[at_centre]


def check_size(grid: Grid) -> None:
    """Refuse a grid that is too large to hold a realization of."""
    if grid.cells > MOST_CELLS:
        raise GeostatsError(
            f"The grid has {grid.columns:,} × {grid.rows:,} cells, and a simulation takes at most {MOST_CELLS:,}. "
            "Use a larger pixel or a smaller extent. Lengths are metres for longitude/latitude layers."
        )


def _check(grid: Grid, model: Model, seed: int) -> None:
    """Refuse a grid, a model or a seed that cannot be simulated."""
    check_size(grid)
    SIMULATION.check(model.fitted_to.features)
    model.require_no_effects(SIMULATION.title)
    if model.fitted_to.threshold is not None:
        raise GeostatsError(
            f"The model is that of an indicator (threshold={model.fitted_to.threshold:g}), which is not a Gaussian "
            "field. Give a model of the values or of their normal scores, and put the limit in `threshold`."
        )
    require_variance(model)
    if seed < 0:
        raise GeostatsError("The seed must be a whole number, zero or more.")


def _sill_warnings(model: Model) -> list[str]:
    if abs(model.sill - 1) <= 0.2:
        return []
    return [
        "Normal scores have a variance of 1, and the model's sill is far from that. With no samples to hold them, the "
        "fields will not have the samples' histogram. Give a model whose sills add up to 1."
    ]


def _stream(seed: int, number: int) -> np.random.Generator:
    """The random numbers of one realization. Each has its own, so it does not matter which worker draws it, or when."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(number,))))


def _wanted_cells(area: Tile) -> Array:
    """The cells that lie inside the mask and have every covariate."""
    wanted = np.ones(area.shape, bool) if area.inside is None else area.inside
    if not wanted.any():
        raise GeostatsError("No cell's centre lies inside the mask. Use a smaller pixel, or an extent that covers it.")
    if area.covariates is not None:
        wanted = wanted & np.isfinite(area.covariates).all(axis=0)
    if not wanted.any():
        raise GeostatsError("No cell has a value of every covariate. Choose an extent that the rasters cover.")
    return ordered_cells(wanted)


def targets_of(area: Tile, cells: Array) -> Targets:
    """Some cells of a whole grid, with their covariates."""
    covariates = None if area.covariates is None else area.covariates.reshape(len(area.covariates), -1)[:, cells].T
    return Targets(centres(area.grid, cells), covariates, grid=area.grid)
