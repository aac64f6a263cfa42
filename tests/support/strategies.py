"""Hypothesis strategies."""

import math

import numpy as np
from hypothesis import strategies as st

from isarithm.geostats import FittedTo, Model
from isarithm.geostats.covariance.structures import STRUCTURES
from isarithm.geostats.covariance.term import Term

magnitudes = st.floats(-6, 6).map(lambda exponent: 10.0**exponent)


@st.composite
def terms(draw):
    kind = draw(st.sampled_from(list(STRUCTURES.values())))
    distance = draw(magnitudes) if kind.bounded else 1.0
    minor, azimuth = None, 0.0
    if draw(st.booleans()):
        minor, azimuth = distance * draw(st.floats(0.01, 1)), draw(st.floats(-360, 360))
        distance = math.inf if kind.bounded and draw(st.integers(0, 4)) == 0 else distance
    shape = draw(st.floats(0.05, kind.shape.highest * 0.999)) if kind.shape else None
    return Term(draw(magnitudes), kind.name, distance, minor, azimuth, shape)


@st.composite
def models(draw):
    spatial = tuple(draw(st.lists(terms(), max_size=3)))
    nugget = draw(magnitudes | st.just(0.0) if spatial else magnitudes)
    transform = draw(st.sampled_from([None, None, "ln", "log10", "sqrt", "boxcox", "normalscore"]))
    return Model(nugget, spatial, FittedTo(transform, trend=draw(st.sampled_from([None, None, "linear", "quadratic"]))))


@st.composite
def surveys(draw):
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    size = draw(st.integers(1, 60))
    xy = {
        "scattered": lambda: random.uniform(size=(size, 2)),
        "gridded with repeats": lambda: random.integers(0, 6, (size, 2)) / 5,
        "on a line": lambda: random.uniform(size=(size, 1)) * [1, draw(st.sampled_from([0, 0.5]))],
        "in tight clusters": lambda: random.integers(0, 2, (size, 2)) + random.normal(0, 1e-4, (size, 2)),
    }
    xy = xy[draw(st.sampled_from(list(xy)))]() * draw(magnitudes) + draw(st.sampled_from([0, 1e7]))
    values = [random.normal(size=size), random.lognormal(size=size), random.integers(1, 3, size)][
        draw(st.integers(0, 2))
    ]
    return xy, values * draw(st.sampled_from([1e-9, 1, 1e9]))
