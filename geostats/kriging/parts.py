"""Which equations and solver serve these samples."""

from __future__ import annotations

from typing import Any

from ..barriers.kriging import PathAllPoints, PathEquations, PathNeighbourhood
from ..data.samples import Samples
from .all_points import AllPoints
from .equations import Equations
from .moving import MovingNeighbourhood
from .neighbours import Finder
from .search import Search


def equations_for(samples: Samples, *arguments: Any, **options: Any) -> Equations:
    return (Equations if samples.space is None else PathEquations)(samples, *arguments, **options)


def all_points_for(equations: Equations) -> AllPoints:
    return (AllPoints if equations.samples.space is None else PathAllPoints)(equations)


def neighbourhood_for(equations: Equations, search: Search, finder: Finder | None = None) -> MovingNeighbourhood:
    return (MovingNeighbourhood if equations.samples.space is None else PathNeighbourhood)(equations, search, finder)
