"""Which equations and solver serve these samples."""

from __future__ import annotations

from typing import Any

from ..barriers.kriging import PathAllPoints, PathEquations, PathNeighbourhood
from ..data.samples import Samples
from ..neighbours.finder import Finder
from ..neighbours.search import Search
from ..solvers.all_points import AllPoints
from ..solvers.moving import MovingNeighbourhood
from .equations import Equations


def equations_for(samples: Samples, *arguments: Any, **options: Any) -> Equations:
    return (Equations if samples.space is None else PathEquations)(samples, *arguments, **options)


def all_points_for(equations: Equations) -> AllPoints:
    return (AllPoints if equations.samples.space is None else PathAllPoints)(equations)


def neighbourhood_for(equations: Equations, search: Search, finder: Finder | None = None) -> MovingNeighbourhood:
    return (MovingNeighbourhood if equations.samples.space is None else PathNeighbourhood)(equations, search, finder)
