"""Isarithm's numerical module. It needs numpy and scipy only.

The names in `__all__` are public and keep working in later releases. The submodules are internal.
"""

from .api import Kriged, cross_validate, krige
from .covariance.model import Model
from .data.fitted_to import FittedTo
from .data.grid import Grid
from .data.samples import Samples
from .fitting.automatic import automatic_fit
from .fitting.least_squares import fit_variogram
from .kriging.search import Search
from .kriging.validation import CrossValidation
from .messages.errors import Cancelled, GeostatsError
from .multivariate.cokriging_api import cokrige
from .simulation.api import simulate
from .variogram.experimental import experimental_variogram
from .variogram.table import Variogram

__all__ = [
    "Cancelled",
    "CrossValidation",
    "FittedTo",
    "GeostatsError",
    "Grid",
    "Kriged",
    "Model",
    "Samples",
    "Search",
    "Variogram",
    "automatic_fit",
    "cokrige",
    "cross_validate",
    "experimental_variogram",
    "fit_variogram",
    "krige",
    "simulate",
]
