"""Each law in SciPy's own list against its own shift, beside the best proof on a lattice."""

import contextlib
import signal
import time

import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import mtr

SECONDS = 10
STEPS = 256
KNOWN_MISSES = {
    "ksone": "Known miss: SciPy takes a millisecond a point, for the cdf and the density alike",
    "kstwo": "Known miss: SciPy takes most of a millisecond a point for the density",
    "levy_stable": "Known miss: SciPy's density is as slow as its cdf, and they disagree",
    "studentized_range": "Known miss: SciPy takes several milliseconds a point for the density",
    "levy_l": "Known miss: SciPy's cdf loses its left tail, so the error asks for tol=2e-05",
}


def listed(laws):
    for name, shapes in laws:
        miss = KNOWN_MISSES.get(name)
        marks = [pytest.mark.xfail(reason=miss, strict=False)] if miss else []
        yield pytest.param(getattr(stats, name), shapes, id=name, marks=marks)


@contextlib.contextmanager
def time_limit():
    def stop(*_):
        pytest.fail(f"Over {SECONDS} s of processor time", pytrace=False)

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def best_proof(cdf, steps):
    """The inf against a shift of 2k, from a cdf on a lattice that has `steps` points in each k.

    An interval (a, b] proves F(b) - F(b - k), less F(a) - F(a - 2k). The next starts k later.
    """
    wins = cdf[2 * steps :] - cdf[steps:-steps]
    losses = cdf[2 * steps :] - cdf[: -2 * steps]
    closed, opened = [0.0] * steps, 0.0
    for win, loss in zip(wins.tolist(), losses.tolist(), strict=True):
        opened = max(opened, closed[-steps] - loss)
        closed.append(max(closed[-1], opened + win))
    return closed[-1]


def best_interval(law, k, points):
    """The best proof that is one interval from the far left, which a lattice can just miss."""
    for _ in range(5):
        wins = law.cdf(points) - law.cdf(points - k)
        points = points[wins.argmax()] + (points[1] - points[0]) * np.linspace(-1, 1, 33)
    return wins.max()


def check(family, shapes, k, lattice, steps):
    law, shifted = family(*shapes), family(*shapes, loc=2 * k)
    with time_limit():
        start = time.process_time()
        ends = mtr.bounds(law, shifted, k)
        seconds = time.process_time() - start
        beyond = mtr.bounds(law, shifted, 3 * k, tol=1e-3)
    truth = best_proof(np.clip(law.cdf(lattice), 0, 1), steps)
    if steps > 1:
        truth = max(truth, best_interval(law, k, lattice[::16]))
    print(f"\n{family.name}{shapes}: {seconds:.2f} s, {ends}, against {truth:.7f}")
    assert ends == pytest.approx((truth, 1), abs=2e-6)
    assert ends.upper <= 1
    # Nobody need gain more than the shift, and Markov's inequality limits how many can.
    assert 0 <= beyond.lower <= 1e-3
    assert 0 <= beyond.upper <= 2 / 3 + 1e-3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("family", "shapes"), list(listed(distcont)))
def test_a_continuous_law(family, shapes):
    low, high = family.support(*shapes)
    first, middle, third = family.ppf([0.25, 0.5, 0.75], *shapes)
    k = (third - first) / 2
    # The best proof may end where the support does, so the lattice holds both ends.
    if bounded := np.isfinite(high - low):
        k = (high - low) / np.ceil((high - low) / k)
    origin = next(end for end in (low, high, 0) if np.isfinite(end))
    start, stop = (low - 2 * k, high + k) if bounded else (middle - 8 * k, middle + 8 * k)
    numbers = np.arange(*np.rint((np.array([start, stop]) - origin) / k * STEPS))
    check(family, shapes, k, origin + numbers * (k / STEPS), STEPS)


@pytest.mark.parametrize(("family", "shapes"), list(listed(distdiscrete)))
def test_a_discrete_law(family, shapes):
    check(family, shapes, 1, np.arange(-100, 200), 1)
