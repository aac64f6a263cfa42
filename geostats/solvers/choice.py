"""The one place that settles a search and chooses a solver for it.

Kriging with all samples leaves no seams in the map, so it is chosen wherever it is quick.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Callable

from ..covariance.coregionalization import Coregionalization
from ..covariance.model import Model
from ..data.cosamples import CoSamples
from ..data.grid import Grid
from ..data.samples import Samples
from ..data.sites import most_within, samples_in_reach
from ..support.errors import GeostatsError
from ..support.needs import Feature, Needs
from ..support.parallel import in_background, relayed
from ..support.progress import Progress
from .all_points import AllPoints, SingularSystem
from .dual_weights import NotSolved
from .far_field import FEWEST_CELLS
from .iterative import LARGE_NEIGHBOURHOOD, IterativeAllPoints
from .moving import MovingNeighbourhood
from .neighbours.search import AUTOMATIC_NEIGHBOURS, Search
from .solver import Solver
from .system import System

MOST_AUTOMATIC_IN_RADIUS = 100
QUICK_SAMPLES = 3000  # factoring and inverting this many takes about a second
QUICK_PRODUCTS = 5e11  # samples in reach, squared, times targets: about ten seconds
MOST_FACTORED = 5000  # above this, iterating is faster
# On a grid, the far field makes the cells cheap, so that the factors set the limit: 0.4 and 1 GB.
MOST_AUTOMATIC_WITH_FAR_FIELD = 5000
MOST_WITH_FAR_FIELD = 8000
MOST_AUTOMATIC_ITERATIVE = 1_000_000
MOST_IN_ONE_SYSTEM = 15_000  # two matrices of this order take 3.6 GB
COST_OF_TARGET = 0.4  # for the iterative solver, beside that of a sample
LEAST_SHARE_OF_SOLVING = 0.05
RESCUING_NUGGETS = (1e-8, 1e-6, 1e-4)  # shares of the model's scale


def solver_for(
    system_with: Callable[[float], System],
    search: Search,
    iterates: bool = False,
    block_size: float = 0.0,
    progress: Progress = None,
) -> Solver:
    """The solver for a `settled` search. `system_with` builds the system, given a least nugget as a share of its scale.

    The system of all samples can be singular where no neighbourhood's is. It is then built again with a larger nugget.
    """
    if iterates:
        system = system_with(0.0)
        try:
            return relayed(partial(IterativeAllPoints, system, block_size), progress)
        except NotSolved as reason:
            near = settled(Search(LARGE_NEIGHBOURHOOD), system.samples, system.kernel.model, 0)
            solver = solver_for(system_with, near)
            solver.warnings = [f"All samples could not be used together: {reason}. Kriging used {solver}."]
            return solver

    def direct() -> Solver:
        if not search.takes_all_points:
            return MovingNeighbourhood(system_with(0.0), search)
        for share in (0.0, *RESCUING_NUGGETS[:-1]):
            try:
                return AllPoints(system_with(share))
            except SingularSystem:
                continue
        return AllPoints(system_with(RESCUING_NUGGETS[-1]))

    return in_background(direct, progress)


def solver_for_groups(system: System) -> Solver:
    """The solver for holding out whole passes or profiles, which only a search for neighbours can do."""
    return MovingNeighbourhood(system, Search(min(LARGE_NEIGHBOURHOOD, system.points.size)))


def solver_with_weights(solver: Solver) -> Solver:
    """The solver, or for one that iterates and so forms no weights, a large neighbourhood in its place."""
    return solver if solver.has_weights else solver_for_groups(solver.system)


def iterates(search: Search, samples: Samples, model: Model, targets: int, needs: Needs, for_speed: bool) -> bool:
    """Whether to use all points by iterating: where they are too many to factor or, `for_speed`, where that is slow."""
    is_possible = needs.takes(Feature.ALL_POINTS) and samples.space.needs.takes(Feature.ALL_POINTS)
    if not is_possible or samples.censored is not None or search.radius is not None or search.min_points > len(samples):
        return False
    if search.max_points is not None:
        most = MOST_FACTORED if for_speed else MOST_IN_ONE_SYSTEM
        return len(samples) > most and not 0 < search.max_points < len(samples)
    if not for_speed or search.sectors > 1 or len(samples) > MOST_AUTOMATIC_ITERATIVE:
        return False
    if _all_are_quick(search, samples, model, targets) or model.oscillates or model.effects:
        return False
    # With a very short range, a neighbourhood already holds every sample that matters.
    return most_within(samples, min(model.effective_range, 1e100)) > AUTOMATIC_NEIGHBOURS / 2


def share_of_solving(samples: int, targets: int, search: Search | None = None) -> float:
    """About what share of the time goes on the system, before any target is kriged. It serves the progress bar."""
    if samples <= QUICK_SAMPLES or (search is not None and search.max_points):
        return LEAST_SHARE_OF_SOLVING
    return max(samples / (samples + COST_OF_TARGET * targets), LEAST_SHARE_OF_SOLVING)


def far_field_is_quick(search: Search, samples: Samples, model: Model, grid: Grid | int) -> bool:
    """Whether a grid that would need iterating can be solved directly after all, which gives the true variances."""
    most = MOST_AUTOMATIC_WITH_FAR_FIELD if search.max_points is None else MOST_WITH_FAR_FIELD
    if not isinstance(grid, Grid) or grid.cells < FEWEST_CELLS:
        return False
    if len(samples) > most or not samples.space.is_plane or model.oscillates or model.effects:
        return False
    # Samples stay near wherever a finite range could end within a box, and all along a zonal term.
    reaches = [term.distance for term in model.terms if term.kind.compact or term.is_zonal]
    return not reaches or samples_in_reach(samples, max(reaches)) ** 2 * grid.cells <= QUICK_PRODUCTS


def settled(search: Search, samples: Samples, model: Model, targets: int) -> Search:
    """The search with its automatic choice made, for a solver that factors. `targets` is how many are expected."""
    if search.min_points > len(samples):
        raise GeostatsError(
            f"The minimum number of points ({search.min_points}) is above the number of samples ({len(samples)}). "
            "Lower it."
        )
    most = search.max_points
    if most is None:
        most = 0 if _all_are_quick(search, samples, model, targets) else max(AUTOMATIC_NEIGHBOURS, search.min_points)
    if math.ceil(most / search.sectors) >= len(samples):
        most = 0
    _require_room(most or (most_within(samples, search.radius) if search.radius else len(samples)), "samples")
    return replace(search, max_points=int(most), sectors=search.sectors if most else 1)


def settled_together(
    search: Search, samples: CoSamples, model: Coregionalization, targets: int, systems: int = 1
) -> Search:
    """The search of cokriging with its automatic choice made.

    That looks at all the variables, since they are in one system. `systems` are held at once.
    """
    everything = Model(1.0, model.structures)
    settled(Search(search.min_points, search.min_points), samples.variables[0], everything, 0)  # checks the minimum
    found = settled(search, samples.stacked, everything, targets)
    in_one_system = sum(min(len(variable), found.max_points or len(variable)) for variable in samples.variables)
    if search.max_points is None and found.takes_all_points and in_one_system**2 * systems > 2 * QUICK_SAMPLES**2:
        return replace(search, max_points=max(AUTOMATIC_NEIGHBOURS, search.min_points))
    if found.radius is None:
        _require_room(in_one_system, "values", systems)
    if in_one_system == len(samples.stacked) and found.sectors == 1 and found.radius is None:
        return replace(found, max_points=0)
    return found


def _require_room(size: int, things: str, systems: int = 1) -> None:
    """Refuse a system that would not fit in memory, if so many `systems` are held at once."""
    if size > MOST_IN_ONE_SYSTEM / systems**0.5:
        raise GeostatsError(
            f"{size:,} {things} are too many for one kriging system; the limit is "
            f"{MOST_IN_ONE_SYSTEM / systems**0.5:,.0f}. Set the maximum number of points to {AUTOMATIC_NEIGHBOURS} or "
            "so, or leave it unset."
        )


def _all_are_quick(search: Search, samples: Samples, model: Model, targets: int) -> bool:
    """Whether factoring all the samples, or all within the radius, is quick for so many targets."""
    if search.sectors > 1:
        return False
    if search.radius is not None:
        return most_within(samples, search.radius) <= MOST_AUTOMATIC_IN_RADIUS
    if len(samples) > QUICK_SAMPLES:
        return False
    in_reach = samples_in_reach(samples, model.reach)
    # So few samples cost no more than a neighbourhood, whatever the size of the grid.
    return in_reach <= 200 or in_reach**2 * targets <= QUICK_PRODUCTS
