import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mtr
from mtr._support.threads import thread_map
from tests.process import run_python

ROWS = 150_000
X = np.random.default_rng(0).permutation(ROWS).astype(float)
# At k = 0 one subject must gain. At k = 2 two in three can, which is Markov's bound.
EXPECTED = [[2 / ROWS, 0], [1, 2 / 3]]


def solve(_=None):
    return np.array(mtr.bounds(X, X + 2, [0, 2])).tolist()


@pytest.fixture
def started(monkeypatch):
    threads, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: threads.append(self) or start(self))
    return threads


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_limit_changes_no_answer_and_no_thread_outlives_the_call(count, started):
    with mtr.limit_threads(count):
        assert solve() == EXPECTED
    assert bool(started) == (count > 1)
    assert not any(thread.is_alive() for thread in started)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_nested_jobs_share_one_limit(count):
    running = []

    def job(item):
        running.append(item)
        time.sleep(0.01)
        together = len(running)
        running.remove(item)
        return together

    with mtr.limit_threads(count):
        seen = thread_map(lambda _: thread_map(job, range(4), ROWS), range(2), ROWS)
    assert np.max(seen) <= count


@pytest.mark.parametrize("spare", [0, 1])
def test_a_system_that_runs_out_of_threads_changes_no_answer(spare, monkeypatch):
    starts = iter([threading.Thread.start] * spare)

    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", lambda self: next(starts, refuse)(self))
    with mtr.limit_threads(4):
        assert solve() == EXPECTED


def test_a_call_can_outlive_the_main_thread():
    printed = run_python(
        f"""
        import threading, numpy, mtr
        x = numpy.arange({ROWS // 2})
        def late():
            threading.main_thread().join()
            print(mtr.bounds(x, x + 2, 2).upper)
        threading.Thread(target=late).start()
        """,
        MTR_NUM_THREADS="2",
    )
    assert printed == str(2 / 3)


@pytest.mark.parametrize(
    ("variable", "value"),
    [("MTR_NUM_THREADS", "1"), ("OMP_NUM_THREADS", "1"), ("OMP_NUM_THREADS", "1,4")],
)
def test_the_environment_can_set_the_limit(variable, value, started, monkeypatch):
    monkeypatch.delenv("MTR_NUM_THREADS", raising=False)
    monkeypatch.setenv(variable, value)
    assert solve() == EXPECTED
    assert not started


def test_a_bad_limit_is_refused(monkeypatch):
    with pytest.raises(ValueError, match="1 or more"), mtr.limit_threads(0):
        pass
    with pytest.raises(TypeError, match=r"threads is 2\.5"), mtr.limit_threads(2.5):
        pass
    monkeypatch.setenv("MTR_NUM_THREADS", "many")
    with pytest.raises(ValueError, match="MTR_NUM_THREADS is 'many'"):
        solve()


def test_concurrent_calls_do_not_disturb_each_other():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(8))) == [EXPECTED] * 8


def test_workers_can_start_after_threads_have_run():
    printed = run_python(
        f"""
        import multiprocessing, numpy, mtr
        x = numpy.arange({ROWS})
        mtr.bounds(x, x + 2, 2)
        # Enough rows for threads, and too few for a new process to wait for the compiler.
        x = x[:{ROWS // 2}]
        for method in multiprocessing.get_all_start_methods():
            with multiprocessing.get_context(method).Pool(1) as pool:
                print(pool.apply(mtr.bounds, (x, x + 2, 2)).upper)
        """,
        MTR_NUM_THREADS="2",
    )
    assert set(printed.split()) == {str(2 / 3)}


def test_the_first_failure_is_raised_and_later_jobs_are_dropped():
    begun = []

    def job(item):
        begun.append(item)
        time.sleep(0.05 if item == 0 else 0)
        raise ValueError(f"job {item}")

    with mtr.limit_threads(2), pytest.raises(ValueError, match="job 0"):
        thread_map(job, range(10), ROWS)
    assert len(begun) <= 2
