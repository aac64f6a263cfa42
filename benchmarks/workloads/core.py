"""Ordinary and block kriging, the variogram and cross-validation."""

from __future__ import annotations

from typing import Any

import numpy as np

from harness import GSTAT_MODEL, MODEL, RELEASE, SIDE, Workload, grid_parameters
from isarithm import geostats


def kriging(
    name: str,
    label: str,
    samples: int,
    neighbours: int,
    cells: int,
    exponential: bool = False,
    block: float | None = None,
    **options: Any,
) -> Workload:
    model = "0.1 nugget + 1 exponential(500)" if exponential else MODEL
    gstat_model = 'vgm(1, "Exp", 500, 0.1)' if exponential else GSTAT_MODEL
    grid = geostats.Grid.covering((0, 0, SIDE, SIDE), SIDE / cells)

    def ours(xy: np.ndarray, values: np.ndarray) -> Any:
        search = geostats.Search(neighbours)
        return geostats.krige(geostats.Samples(xy, values), grid, model, search=search, block_size=block)[:2]

    def processing(folder: Any) -> tuple[str, dict[str, Any]]:
        parameters = {"MODEL": model, "MAX_POINTS": neighbours, "OUTPUT_VARIANCE": str(folder / "variance.tif")}
        return "blockkriging" if block else "ordinarykriging", {**parameters, **grid_parameters(cells)}

    arguments = f"nmax = {neighbours or 'Inf'}" + (f", block = c({block}, {block})" if block else "")
    options.setdefault("gstat", f"maps(krige(z ~ 1, samples, grid, {gstat_model}, {arguments}, debug.level = 0))")
    settings = {"neighbours": neighbours, "exponential": exponential}
    return Workload(name, label, samples, ours, processing, cells=cells, peer_settings=settings, **options)


def variogram(xy: np.ndarray, values: np.ndarray) -> Any:
    table = geostats.experimental_variogram(geostats.Samples(xy, values), lag_width=200, max_lag=4000)
    return table.semivariance, table.lag / 4000


def leave_one_out(xy: np.ndarray, values: np.ndarray) -> Any:
    result = geostats.cross_validate(geostats.Samples(xy, values), MODEL, search=geostats.Search(20))
    return result.predicted, result.variance


BOTH = ("krigekit", "PyKrige")
WORKLOADS = [
    kriging(
        "fine",
        "Fine grid",
        2000,
        20,
        1000,
        python_peers=BOTH,
        targets={"fastest": 6, "gstat": 10},
        headline=("krigekit",),
    ),
    kriging(
        "dense",
        "Dense data",
        200_000,
        20,
        500,
        python_peers=("krigekit",),
        targets={"fastest": 2.5, "gstat": 10},
        headline=("krigekit",),
    ),
    kriging("all", "All points", 1000, 0, 300, python_peers=BOTH, targets={"fastest": 30}),
    kriging(
        "exponential",
        "All points, exponential",
        1000,
        0,
        300,
        True,
        python_peers=BOTH,
        targets={"fastest": 40},
        headline=("PyKrige",),
        tolerance=1e-5,
    ),
    kriging(
        "far", "All of 3,000 points, exponential", 3000, 0, 640, True, gstat="", targets={RELEASE: 10}, headline=()
    ),
    # gstat averages a block over 16 fixed points, which limits the agreement.
    kriging("blocks", "Blocks of 20 m", 2000, 20, 500, block=20, targets={"gstat": 4}, tolerance=1e-3),
    Workload(
        "variogram",
        "Variogram",
        20_000,
        variogram,
        lambda _: ("variogram", {"LAG_WIDTH": 200, "MAX_LAG": 4000}),
        output="output.gpkg",
        gstat="with(variogram(z ~ 1, samples, width = 200, cutoff = 4000), c(gamma, dist / 4000))",
        targets={"gstat": 4},
    ),
    Workload(
        "validation",
        "Leave-one-out",
        1000,
        leave_one_out,
        lambda _: ("crossvalidate", {"MODEL": MODEL, "MAX_POINTS": 20}),
        output="output.gpkg",
        gstat=f"maps(krige.cv(z ~ 1, samples, {GSTAT_MODEL}, nmax = 20, verbose = FALSE))",
        targets={"gstat": 100},
    ),
    kriging("memory", "10,000² cells", 2000, 20, 10_000, gstat=""),
]
