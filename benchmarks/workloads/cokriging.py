"""Ordinary cokriging of one variable from three: the first is known at every other site, and the rest at all."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from harness import SIDE, Workload, grid_parameters
from isarithm import geostats
from isarithm.geostats.api.cokriging import cokrige

SAMPLES, NEIGHBOURS, CELLS = 2000, 20, 500
SILLS = {"z": (0.1, 1), "u": (0.2, 1.5), "v": (0.3, 2), "z x u": (0.05, 0.9), "z x v": (0.02, -0.8), "u x v": (0, -0.6)}
MODEL = "\n".join(f"{name}: {nugget} nugget + {sill} spherical(1500)" for name, (nugget, sill) in SILLS.items())
GSTAT = """
  samples$u <- samples$z + sin(samples$x / 300)
  samples$v <- cos(samples$y / 700) - samples$z
  g <- gstat(NULL, "z", z ~ 1, samples[c(TRUE, FALSE), ], nmax = NEIGHBOURS, model = vgm(1, "Sph", 1500, 0.1))
  g <- gstat(g, "u", u ~ 1, samples, nmax = NEIGHBOURS, model = vgm(1.5, "Sph", 1500, 0.2))
  g <- gstat(g, "v", v ~ 1, samples, nmax = NEIGHBOURS, model = vgm(2, "Sph", 1500, 0.3))
  g <- gstat(g, c("z", "u"), model = vgm(0.9, "Sph", 1500, 0.05))
  g <- gstat(g, c("z", "v"), model = vgm(-0.8, "Sph", 1500, 0.02))
  g <- gstat(g, c("u", "v"), model = vgm(-0.6, "Sph", 1500, 0))
  maps(predict(g, grid, debug.level = 0))
"""


def variables(xy: np.ndarray, values: np.ndarray) -> dict[str, np.ndarray]:
    first = np.where(np.arange(len(values)) % 2, np.nan, values)
    return {"z": first, "u": values + np.sin(xy[:, 0] / 300), "v": np.cos(xy[:, 1] / 700) - values}


def ours(xy: np.ndarray, values: np.ndarray) -> Any:
    samples = {name: geostats.Samples(xy, column) for name, column in variables(xy, values).items()}
    grid = geostats.Grid.covering((0, 0, SIDE, SIDE), SIDE / CELLS)
    return cokrige(samples, grid, MODEL, search=geostats.Search(NEIGHBOURS))[:2]


def processing(folder: Path) -> tuple[str, dict[str, Any]]:
    rows = np.fromfile(folder / "samples.bin").reshape(-1, 3)
    table = np.column_stack([rows[:, :2], *variables(rows[:, :2], rows[:, 2]).values()])
    lines = (",".join("" if np.isnan(cell) else repr(cell) for cell in row) for row in table.tolist())
    (folder / "three.csv").write_text("\n".join(["x,y,z,u,v", *lines]))
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    source = gdal.OpenEx(str(folder / "three.csv"), gdal.OF_VECTOR, open_options=options)
    gdal.VectorTranslate(str(folder / "three.gpkg"), source, dstSRS="EPSG:32631", reproject=False)
    return "cokriging", {
        "INPUT": str(folder / "three.gpkg"),
        "SECONDARY_FIELDS": ["u", "v"],
        "MODEL": MODEL,
        "MAX_POINTS": NEIGHBOURS,
        "OUTPUT_VARIANCE": str(folder / "variance.tif"),
        **grid_parameters(CELLS),
    }


WORKLOADS = [
    Workload(
        "cokriging",
        "Cokriging, three variables",
        SAMPLES,
        ours,
        processing,
        gstat="; ".join(GSTAT.strip().splitlines()).replace("NEIGHBOURS", str(NEIGHBOURS)),
        cells=CELLS,
        targets={"gstat": 5},
    )
]
