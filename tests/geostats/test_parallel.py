"""Long calls on another thread, which the caller can still cancel."""

import threading

import pytest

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
