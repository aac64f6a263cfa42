"""Score Krige points or polygons on the satellite data of Heaton et al. (2019), given only layer, field and targets."""

from __future__ import annotations

import gzip
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsVectorLayer
from scipy import stats

from harness import HERE, load_plugin, start_qgis

DATA = HERE.parents[1] / "shared" / "data"


def main(folder: Path) -> None:
    load_plugin()
    application, _plugin = start_qgis(folder)
    layers = []
    for name in ("train", "test"):
        path = folder / f"{name}.csv"
        path.write_bytes(gzip.decompress((DATA / f"satellite_{name}.csv.gz").read_bytes()))
        layers.append(QgsVectorLayer(f"{path.as_uri()}?xField=lon&yField=lat&crs=EPSG:4326", name, "delimitedtext"))
    parameters = {"INPUT": layers[0], "FIELD": "temperature", "TARGETS": layers[1], "OUTPUT": str(folder / "out.csv")}
    algorithm = application.processingRegistry().createAlgorithmById("isarithm:krigefeatures")
    feedback, start = QgsProcessingFeedback(), time.perf_counter()
    algorithm.run(parameters, QgsProcessingContext(), feedback)
    seconds = time.perf_counter() - start
    print(feedback.textLog())
    table = np.genfromtxt(folder / "out.csv", delimiter=",", names=True)
    errors, deviation = table["temperature"] - table["predicted"], table["kriging_se"]
    z = errors / deviation
    crps = deviation * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    covered = (table["lower"] <= table["temperature"]) & (table["temperature"] <= table["upper"])
    print(
        f"RMSE {np.sqrt(np.mean(errors**2)):.3f}, MAE {np.abs(errors).mean():.3f}, CRPS {crps.mean():.3f}, "
        f"coverage {covered.mean():.3f}, {seconds:.1f} s",
        flush=True,
    )


if __name__ == "__main__":
    if not DATA.exists():
        raise SystemExit("Skipped: needs ../shared/data/satellite_train.csv.gz and satellite_test.csv.gz")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
    os._exit(0)  # QGIS can crash while Python takes it apart
