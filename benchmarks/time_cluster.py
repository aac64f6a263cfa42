"""Time one grid on threads, and on a Dask cluster of one and two workers on this machine. Prints the figures as JSON.

A run includes connecting, as in QGIS, but not starting the workers. A tiny grid shows what every run costs.
"""

from __future__ import annotations

import json
import os
import sys
import tempfile
from pathlib import Path

import distributed

from harness import HERE, MODEL, SIDE, clocked, load_plugin, make_samples

CELLS, FEW_CELLS = 2000, 50


def main(site: Path) -> None:
    load_plugin()
    from isarithm import geostats
    from isarithm.algorithms.shared.run.cluster import Cluster

    (site / "isarithm").symlink_to(HERE.parent)
    sys.path.append(str(site))  # the workers start with this process's path
    rows = make_samples(2000)

    def timed(cells: int, address: str | None) -> dict[str, float]:
        def run() -> None:
            executor, grid = address and Cluster(address), geostats.Grid.covering((0, 0, SIDE, SIDE), SIDE / cells)
            samples = geostats.Samples(rows[:, :2], rows[:, 2])
            geostats.krige(samples, grid, MODEL, search=geostats.Search(20), executor=executor)
            if executor:
                executor.shutdown()

        return clocked(run)[1]

    timed(FEW_CELLS, None)
    figures = {"threads": timed(CELLS, None)}
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    for workers, name in ((1, "one worker"), (2, "two workers")):
        with distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster:
            timed(10 * FEW_CELLS, cluster.scheduler_address)  # the workers import the plugin
            figures[name] = timed(CELLS, cluster.scheduler_address)
            few = timed(FEW_CELLS, cluster.scheduler_address)
    print("\n" + json.dumps({**figures, f"two, {FEW_CELLS}² cells": few}), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
    os._exit(0)  # QGIS can crash while Python takes it apart
