import threading
import time

import pytest

import market_core as mc
from market_ui.runtime import capacity, jobs
from market_ui.runtime.jobs import Job


def endless_job(is_attended=lambda: True):
    stopped = threading.Event()

    def work(progress):
        try:
            while not stopped.wait(0.01):
                progress(1, 2)
        finally:
            stopped.set()

    return Job(work, is_attended), stopped


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    raise TimeoutError


@pytest.mark.parametrize("how", ["cancelled", "abandoned"])
def test_a_job_stops(how):
    job, stopped = endless_job()
    wait_until(lambda: job.status.fraction)
    assert job.is_running
    if how == "cancelled":
        job.cancel()
    else:
        del job
    assert stopped.wait(60)


def test_a_refusal_is_kept_for_the_page():
    job = Job(lambda _: mc.Market([[1]], [0]), lambda: True)
    wait_until(lambda: not job.is_running)
    assert job.status.result is None and "budget" in str(job.status.error)


def test_a_job_stops_once_its_visitor_has_left(monkeypatch):
    monkeypatch.setattr(jobs, "ABSENCE_SECONDS", 0.05)
    present = [True]
    job, stopped = endless_job(lambda: bool(present))
    assert not stopped.wait(0.3)
    present.clear()
    wait_until(lambda: not job.is_running)
    assert stopped.is_set()


def test_jobs_take_turns_in_order_and_may_leave_the_line(monkeypatch):
    monkeypatch.setattr(capacity, "STUDIES", capacity.Queue(2))
    line = []
    for count in range(1, 6):
        line.append(endless_job()[0])
        wait_until(lambda count=count: len(capacity.STUDIES._line) == count)

    def running():
        return [bool(job.status.started and not job.status.is_over) for job in line]

    wait_until(lambda: running() == [True, True, False, False, False])
    line[2].cancel()
    line[0].cancel()
    wait_until(lambda: running() == [False, True, False, True, False])
    assert line[2].status.started is None
    for job in line:
        job.cancel()
    wait_until(lambda: not capacity.STUDIES._line)
