"""A small survey of boreholes."""

import numpy as np

from support.layers import point_layer

MODEL = "0.05 nugget + 0.5 exponential(150, vertical=40); trend=linear"


def boreholes(holes=16, edges=(0, 20, 50, 100), seed=0):
    """Positions, and the columns `top`, `bottom` and `z`."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 400, (holes, 2)).round().repeat(len(edges) - 1, axis=0)
    top, bottom = np.tile(edges[:-1], holes).astype(float), np.tile(edges[1:], holes).astype(float)
    z = 6 + np.sin(xy[:, 0] / 70) + xy[:, 1] / 300 - top / 40 + random.normal(0, 0.25, len(xy))
    return xy + np.array([155_000, 463_000]), {"top": top, "bottom": bottom, "z": z.round(3)}


def borehole_inputs(**changed):
    xy, columns = boreholes()
    layer = point_layer(xy, **{**columns, **changed})
    return {"INPUT": layer, "FIELD": "z", "DEPTH_FIELD": "top", "BOTTOM_FIELD": "bottom"}


def borehole_file(folder):
    """For runs that need a path."""
    xy, columns = boreholes()
    rows = "".join(",".join(map(str, row)) + "\n" for row in np.column_stack([xy, *columns.values()]).tolist())
    (folder / "holes.csv").write_text("x,y,top,bottom,z\n" + rows)
    (folder / "holes.vrt").write_text(
        '<OGRVRTDataSource><OGRVRTLayer name="holes"><SrcDataSource relativeToVRT="1">holes.csv</SrcDataSource>'
        "<GeometryType>wkbPoint</GeometryType><LayerSRS>EPSG:28992</LayerSRS>"
        '<GeometryField encoding="PointFromColumns" x="x" y="y"/></OGRVRTLayer></OGRVRTDataSource>'
    )
    return str(folder / "holes.vrt")
