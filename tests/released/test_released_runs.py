"""Every released algorithm gives what the first release gave, and the files that it saved still open.

`scripts/store-release` made the stored results and files from a checkout of b832fd6. A seed need repeat its random
fields only within a release, so of a simulation only the grid, the NoData and the values at samples are stored.
"""

import pytest

from support.released import assert_as_released, saved_files, stored, tolerance_of
from support.released_runs import RUNS, run_outcome


@pytest.mark.parametrize("case", RUNS)
def test_run_gives_what_was_released(qgis_application, tmp_path, case):
    found = run_outcome(case, saved_files(tmp_path), tmp_path)
    assert_as_released(found, stored("runs")[case], tolerance_of(case))


def test_every_stored_run_is_made():
    assert set(stored("runs")) == set(RUNS)
