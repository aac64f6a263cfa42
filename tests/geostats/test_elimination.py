"""The solver's core, on matrices of which only one triangle was ever written."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from isarithm.geostats.solvers.elimination import LAPACK_FROM, eliminate

SIGNALLING_NAN = np.array(0x7FF0000000000001, np.uint64).view(float)  # any sum with it draws a warning


@pytest.mark.parametrize("pivots", [5, LAPACK_FROM])
def test_what_lies_in_the_unused_triangle_is_never_computed_with(pivots):
    roots = np.random.default_rng(0).normal(size=(pivots + 4, 200))
    whole = roots @ roots.T
    matrix = np.where(np.tri(pivots + 4, k=-1, dtype=bool), SIGNALLING_NAN, whole)[:, :, None].repeat(2, axis=2)
    eliminate(matrix, pivots, 0.0)
    border = whole[:pivots, pivots:]
    expected = whole[pivots:, pivots:] - border.T @ np.linalg.solve(whole[:pivots, :pivots], border)
    assert_allclose(np.triu(matrix[pivots:, pivots:, 1]), np.triu(expected))
