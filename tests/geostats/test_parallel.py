"""The progress of work on other threads, and cancelling it."""

import threading

import numpy as np
import pytest

from isarithm.geostats import Grid
from isarithm.geostats.fields.methods.gridding import Bands, map_grid
from isarithm.geostats.support.errors import Cancelled
from isarithm.geostats.support.parallel import relayed


def test_progress_is_relayed_on_the_callers_thread():
    heard = threading.Event()
    threads = set()

    def progress(fraction):
        threads.add(threading.current_thread())
        if fraction == 0.4:
            heard.set()

    assert relayed(lambda relay: (relay(0.4), heard.wait(30)), progress) == (False, True)
    assert threads == {threading.current_thread()}


def test_a_cancel_does_not_wait_for_the_work_which_hears_of_it_later():
    started, released, ended = threading.Event(), threading.Event(), threading.Event()
    answers = []

    def work(relay):
        started.set()
        released.wait(30)
        answers.append(relay(0.5))
        ended.set()

    with pytest.raises(Cancelled):
        relayed(work, lambda _: started.is_set())
    assert not answers
    released.set()
    assert ended.wait(30)
    assert answers == [True]


@pytest.mark.parametrize("task_size", [64, 256, 512])
def test_the_progress_over_a_grid_rises_to_one(task_size):
    fractions = []
    list(
        map_grid(
            lambda tile: Bands([np.zeros(tile.shape)], {}), Grid(0, 0, 1, 600, 700), task_size, None, fractions.append
        )
    )
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
