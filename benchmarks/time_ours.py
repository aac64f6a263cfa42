"""Time one workload in this fresh process.

Arguments: a scratch folder, the workload, "module" or "processing", the plugin's folder, and the `benchmarks` folder
that defines the workload. It prints the figures as JSON, or null if that plugin cannot run the workload.
"""

from __future__ import annotations

import importlib
import json
import os
import sys
from pathlib import Path

import numpy as np

from harness import Workload, clocked, peak_megabytes, start_qgis, workload_named

# The plugin imports these at their first use. No tool's imports are timed.
SCIPY = ("fft", "interpolate", "linalg", "ndimage", "optimize", "sparse.csgraph", "spatial", "special")


def time_module(workload: Workload, folder: Path) -> dict[str, float]:
    samples = np.fromfile(folder / "samples.bin").reshape(-1, 3)
    answer, figures = clocked(lambda: workload.ours(samples[:, :2], samples[:, 2]))
    np.concatenate([np.ravel(part) for part in answer]).astype(float).tofile(folder / "answer.bin")
    return figures


def time_processing(workload: Workload, folder: Path) -> dict[str, float] | None:
    """From a GeoPackage to finished files. Memory is what the run adds to QGIS's own."""
    from qgis.core import QgsProcessingContext
    from watched_run import WatchedRun

    application, plugin = start_qgis(folder)
    kept.extend([application, plugin])
    name, parameters = workload.processing(folder)
    inputs = {"INPUT": str(folder / "samples.gpkg"), "FIELD": "z", "OUTPUT": str(folder / workload.output)}
    algorithm = application.processingRegistry().createAlgorithmById(f"isarithm:{name}")
    if algorithm is None:
        return None
    context, feedback, before = QgsProcessingContext(), WatchedRun(), peak_megabytes()
    kept.extend([algorithm, context, feedback])
    (_, succeeded), figures = clocked(lambda: algorithm.run({**inputs, **parameters}, context, feedback))
    if not succeeded:
        raise SystemExit(feedback.textLog())
    return {**figures, **feedback.figures(figures["seconds"]), "megabytes": figures["megabytes"] - before}


kept: list[object] = []  # QGIS can crash while Python takes it apart

if __name__ == "__main__":
    scratch, named, way, root, definitions = sys.argv[1:]
    found = workload_named(named, Path(root), Path(definitions))
    for module in SCIPY:
        importlib.import_module(f"scipy.{module}")
    timer = {"module": time_module, "processing": time_processing}[way]
    print("\n" + json.dumps(found and timer(found, Path(scratch))), flush=True)
    os._exit(0)
