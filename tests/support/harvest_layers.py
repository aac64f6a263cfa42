"""Simulated harvests as layers and files."""

import numpy as np

from support.harvests import harvest
from support.layers import RD_NEW, point_layer, projected
from support.qgis_session import run


def harvest_layer(records, crs=RD_NEW, rows=slice(None), **columns):
    """The field `row` is each record's place in the harvest."""
    xy = records.xy if crs == RD_NEW else projected(records.xy, RD_NEW, crs)
    columns = {"row": np.arange(len(xy)), "yield": records.values, **columns}
    return point_layer(xy[rows], crs, "harvest", **{name: np.asarray(cells)[rows] for name, cells in columns.items()})


def harvest_file(folder):
    layer = harvest_layer(harvest(passes=6, length=200))
    return run("native:savefeatures", INPUT=layer, OUTPUT=folder / "harvest.gpkg")["OUTPUT"]
