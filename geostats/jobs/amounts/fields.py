"""Realizations of the ground under one plausible model, in the plane or in depth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Protocol

import numpy as np

from ...data.depths import slices as slices_of_layer
from ...fields.methods.kriging import kriging_predictor
from ...fields.methods.layers import IN_DEPTH, in_layer
from ...fields.realizations import OnGrid
from ...fields.simulation.at_targets import TargetSimulator
from ...fields.simulation.ensemble import VALUES_PER_TASK, batches
from ...fields.simulation.generators import FIELDS
from ...fields.simulation.simulator import Simulator
from ...fields.simulation.sites import centres, ordered_cells
from ...fields.surface import Surface
from ...inference.plausible.plausible_model import PlausibleModel
from ...solvers.neighbours.search import AUTOMATIC_NEIGHBOURS, Search
from ...support.arrays import Array, slices
from .ground import Ground

MOST_TOGETHER = 600  # samples in depth. More cost less with a neighbourhood.
FEW_FIELDS = 12  # about how many are drawn under one of many models


class Realizations(Protocol):
    """Realizations of the ground's cells."""

    cells: Array  # indices into the flattened grid
    thicknesses: Array  # of the layers

    def draw(self, count: int) -> Iterator[Array]:
        """Each is (layer, cell), in the field's units."""


class OfSurface:
    """In the plane, under one of the models that the map is an average of."""

    def __init__(self, ground: Ground, surface: Surface, seed: int) -> None:
        self._on_grid = OnGrid(surface, ground.tile, draws_variance=True, seed=seed)
        self.cells = self._on_grid.cells
        self.thicknesses = np.ones(1)

    def draw(self, count: int) -> Iterator[Array]:
        for some in self._on_grid.draw(count):
            yield from some[:, None]


class InPlane:
    """In the plane, under a model as it stands.

    A model that `is_one_of_many` gets only a few realizations. So it takes a method that is quick to set up, and
    half of them are mirror images.
    """

    def __init__(self, ground: Ground, plausible: PlausibleModel, seed: int, is_one_of_many: bool) -> None:
        tile = ground.tile
        if plausible.crowding:
            tile = replace(tile, covariates=plausible.crowding.at(tile.centres()).reshape(1, *tile.shape))
        fields = FEW_FIELDS if is_one_of_many else FIELDS
        self._simulator = Simulator(tile, plausible.model, plausible.samples, seed=seed, fields=fields)
        self._is_mirrored = is_one_of_many
        self.cells = self._simulator.cells
        self.thicknesses = np.ones(1)

    def draw(self, count: int) -> Iterator[Array]:
        simulator = self._simulator
        if self._is_mirrored:
            drawn = map(simulator.mirrored_departures, batches(simulator, math.ceil(count / 2)))
        else:
            drawn = map(simulator.departures, batches(simulator, count))
        for departures in islice(chain.from_iterable(drawn), count):
            yield simulator.in_field_units(departures)[None]


class InLayers:
    """In the layers between `edges`, under a model as it stands. No sample may be censored."""

    def __init__(self, ground: Ground, plausible: PlausibleModel, seed: int, edges: Array) -> None:
        samples = plausible.samples
        self.cells = ordered_cells(ground.wanted)
        self.thicknesses = np.diff(edges)
        xy = centres(ground.grid, self.cells)
        layers = slices_of_layer(samples, edges)
        targets = in_layer(xy.repeat(len(layers), axis=0), np.tile(layers, (len(xy), 1)))
        search = Search(0 if len(samples) <= MOST_TOGETHER else AUTOMATIC_NEIGHBOURS)
        predictor = kriging_predictor(samples, plausible.model, search, needs=IN_DEPTH)
        step = float(np.median(np.diff(layers.mean(axis=1)))) if len(layers) > 1 else np.inf
        self._simulator = TargetSimulator(predictor, targets, seed, least_stretch=ground.grid.pixel_size / step)
        self._scales = plausible.layer_scales or [predictor.scale] * len(layers)

    def draw(self, count: int) -> Iterator[Array]:
        shape = len(self.cells), len(self.thicknesses)
        for run in slices(count, VALUES_PER_TASK // (shape[0] * shape[1])):
            drawn = self._simulator.draw(run.stop - run.start).reshape(-1, *shape)
            yield from np.stack([scale.inverse(drawn[..., layer]) for layer, scale in enumerate(self._scales)], axis=1)
