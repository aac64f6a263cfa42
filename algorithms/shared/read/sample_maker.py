"""Making samples of a layer's rows, with their covariates, depths, errors of measurement and detection limits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ....geostats.data.preparation import on_sphere
from ....geostats.data.samples import Samples
from ....geostats.support.arrays import Array
from ....geostats.support.progress import advance
from .censored import IMPUTE
from .covariates import Covariates
from .depths import read_depths
from .errors import read_errors
from .projection import wants_sphere
from .sample_layer import SampleLayer
from .sphere import announce_sphere, degrees_of
from .values import Column

MANY_ROWS = 20_000  # merging so many takes long enough to notice


class SampleMaker:
    """What the `used` rows of a layer have besides their values, whichever field and group is made into samples.

    A further variable is given the `crs` of the first. ERROR_FIELD and COVARIATE_FIELDS are not about it.
    With `every_band`, each band of a stack of rasters is a covariate.
    """

    def __init__(self, layer: SampleLayer, used: Array, crs: Any = None, every_band: bool = False) -> None:
        self._job = job = layer.job
        is_primary = crs is None
        advance(job.progress(0, 0), 0)
        self.xy, self.crs = layer.locate(used, crs)
        self.covariates = Covariates(job, self.crs, self.xy, layer.rows.ids if is_primary else None, every_band)
        self._is_placed = np.isfinite(self.xy[:, 0])
        self._sizes = layer.sizes
        self._depths = read_depths(job, layer.source, self._is_placed)
        if self._depths is not None:
            self._is_placed &= np.isfinite(self._depths).all(axis=1)
        self._errors = None
        errors = read_errors(job, layer.source, self._is_placed) if is_primary else None
        if errors is not None:
            self._errors = np.zeros(len(used))
            self._errors[self._is_placed] = errors
        self.is_on_sphere = wants_sphere(job)
        if self.is_on_sphere:
            announce_sphere(job)

    def usable(self, column: Column, covariates: Sequence[int] | None = None) -> Array:
        """Whether each row has a value, a place, and these columns of the covariates, or else all of them."""
        needed = self.covariates.at_samples if covariates is None else self.covariates.at_samples[:, list(covariates)]
        return np.isfinite(column.values) & self._is_placed & np.isfinite(needed).all(axis=1)

    def samples(self, column: Column, rows: Array, may_be_flat: bool = False, days: Array | None = None) -> Samples:
        """The samples that come of these usable rows, which are given by their indices. `days` are their times."""
        job = self._job
        xy = self.xy[rows]
        values = column.values[rows]
        covariates = np.nan_to_num(self.covariates.at_samples[rows])  # those that are not needed may have gaps
        sizes = {}
        if self._sizes:
            sizes[self._sizes.law.name] = self._sizes.of_rows[rows]
            values = values * self._sizes.of_rows[rows]  # the column holds rates
        make = partial(
            Samples,
            xy,
            values,
            covariates,
            errors=None if self._errors is None else self._errors[rows],
            censored=np.isfinite(column.limits[rows]) if job.choice("BELOW_LIMIT") == IMPUTE else None,
            depths=None if self._depths is None else self._depths[rows],
            trials=sizes.get("trials"),
            exposure=sizes.get("exposure"),
            times=days,
            seed=job.integer("SEED") or 0,
            may_be_flat=may_be_flat,
        )
        samples = job.cancellable(make) if len(rows) > MANY_ROWS else make()
        if self.is_on_sphere:
            samples = on_sphere(samples, degrees_of(job, samples.xy, self.crs))
        return samples
