"""Scripts that call `geostats` get what the first release gave, and its model files still open.

`scripts/store-release` made the stored results and files from a checkout of b832fd6.
"""

import numpy as np
import pytest

from support.released import FOLDER, assert_as_released, stored, tolerance_of
from support.released_calls import CALLS, call_outcome


@pytest.mark.parametrize("case", CALLS)
def test_call_gives_what_was_released(case):
    assert_as_released(call_outcome(case, FOLDER / "saved"), stored("calls")[case], tolerance_of(case))


def test_every_stored_call_is_made():
    assert set(stored("calls")) == set(CALLS)


@pytest.mark.parametrize("changed", [{"a": [1, 2.00001]}, {"a": [1, np.nan]}, {"b": "2.1 nugget"}, {"b": "2 linear"}])
def test_a_small_change_is_noticed(changed):
    released = {"a": [1, 2], "b": "2 nugget"}
    with pytest.raises(AssertionError):
        assert_as_released({**released, **changed}, released, 1e-6)
