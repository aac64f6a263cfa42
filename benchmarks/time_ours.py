"""Time one workload in this fresh process. Arguments: a scratch folder, the workload, and "module" or "processing"."""

from __future__ import annotations

import json
import os
import sys
import time
from pathlib import Path

import numpy as np

from harness import Workload, all_workloads, peak_megabytes, start_qgis


def time_module(workload: Workload, folder: Path) -> None:
    samples = np.fromfile(folder / "samples.bin").reshape(-1, 3)
    start = time.perf_counter()
    answer = workload.ours(samples[:, :2], samples[:, 2])
    figures = {"seconds": time.perf_counter() - start, "megabytes": peak_megabytes()}
    np.concatenate([np.ravel(part) for part in answer]).tofile(folder / "answer.bin")
    finish(figures)


def time_processing(workload: Workload, folder: Path) -> None:
    """From a GeoPackage to finished files, without a report. Memory is what the run adds to QGIS's own."""
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback

    application, _plugin = start_qgis(folder)
    name, parameters = workload.processing(folder)
    inputs = {"INPUT": str(folder / "samples.gpkg"), "FIELD": "z", "OUTPUT": str(folder / workload.output)}
    algorithm = application.processingRegistry().createAlgorithmById(f"isarithm:{name}")
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    before, start = peak_megabytes(), time.perf_counter()
    if not algorithm.run({**inputs, **parameters}, context, feedback)[1]:
        raise SystemExit(feedback.textLog())
    finish({"seconds": time.perf_counter() - start, "megabytes": peak_megabytes() - before})


def finish(figures: dict[str, float]) -> None:
    print("\n" + json.dumps(figures), flush=True)
    os._exit(0)  # QGIS can crash while Python takes it apart


if __name__ == "__main__":
    timer = {"module": time_module, "processing": time_processing}[sys.argv[3]]
    timer(all_workloads()[sys.argv[2]], Path(sys.argv[1]))
