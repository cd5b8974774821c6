"""General solvers and the library's own engines on one problem, size by size."""

import time

import numpy as np
import ot
import pytest
from scipy import optimize, sparse

import mtr
from benchmarks.measuring import K, draw, fastest, ratio_to, shifted_arms
from tests.process import run_python


def by_pot(x, y):
    gaps = y - x[:, None]
    masses = np.full(len(x), 1 / len(x)), np.full(len(y), 1 / len(y))
    # POT cannot leave a pair out. This price is more than one forbidden pair could ever save.
    least, most = (
        ot.emd2(*masses, np.where(gaps < 0, len(x) + len(y), cost), numItermax=10**9)
        for cost in (1.0 * (gaps > K), 1.0 * (gaps <= K))
    )
    return float(least), 1 - float(most)


def by_highs(x, y):
    rows, columns = np.nonzero(y >= x[:, None])
    pairs, gains = np.arange(len(rows)), 1.0 * (y[columns] - x[rows] > K)
    uses = sparse.coo_array(
        (np.ones(2 * len(rows)), (np.append(rows, len(x) + columns), np.append(pairs, pairs)))
    )
    masses = np.append(np.full(len(x), len(y)), np.full(len(y), len(x)))
    return tuple(
        sign * optimize.linprog(sign * gains, A_eq=uses, b_eq=masses).fun / (len(x) * len(y))
        for sign in (1, -1)
    )


def by_multisets(x, y):
    return tuple(s(K, engine="multiset").value(x, y) for s in (mtr.InfStrategy, mtr.SupStrategy))


def by_sweeps(x, y):
    return tuple(mtr.bounds(x, y, K))


def seconds_without_numba(rows):
    code = f"""
        import sys
        sys.modules["numba"] = None
        import mtr
        from benchmarks.measuring import K, fastest, shifted_arms
        arms = shifted_arms({rows})
        print(fastest(lambda: mtr.bounds(*arms, K), 3))
        """
    return float(run_python(code))


@pytest.fixture(autouse=True, scope="module")
def _compiled():
    by_sweeps(*shifted_arms(10**6))


def test_two_thousand_rows_take_a_small_share_of_pots_time(benchmark):
    arms = shifted_arms(2000)
    ratio, ends = ratio_to(benchmark, lambda: by_pot(*arms), lambda: by_sweeps(*arms), "POT", 3)
    print(f"{1 / ratio:,.0f} times as fast as POT")
    assert ends == pytest.approx(by_pot(*arms), abs=1e-9)
    assert 1 / ratio >= 300


def test_time_against_size():
    solvers = {
        "mtr": (by_sweeps, [100, 500, 2000, 10**4, 10**5, 10**6, 10**7]),
        "mtr, multiset engine": (by_multisets, [100, 500, 2000, 10**4, 10**5]),
        "POT (emd2)": (by_pot, [100, 500, 2000, 5000]),
        "SciPy (HiGHS)": (by_highs, [100, 200, 500, 1000]),
    }
    curves = {name: [] for name in ("mtr", "mtr, without numba", *solvers, "numpy.sort")}
    for name, (solve, sizes) in solvers.items():
        for rows in sizes:
            arms, start = shifted_arms(rows), time.perf_counter()
            ends = solve(*arms)
            if (seconds := time.perf_counter() - start) < 5:
                seconds = fastest(lambda: solve(*arms), 5)  # noqa: B023
            print(
                f"\n{name}, {rows:,} rows: {seconds:.3g} s, {ends[0]:.9f} to {ends[1]:.9f}", end=""
            )
            assert ends == pytest.approx(by_sweeps(*arms), abs=1e-8)
            curves[name].append((rows, seconds))
    for rows, _ in curves["mtr"]:
        arms = shifted_arms(rows)
        curves["numpy.sort"].append((rows, fastest(lambda: list(map(np.sort, arms)))))  # noqa: B023
        if rows <= 10**6:
            curves["mtr, without numba"].append((rows, seconds_without_numba(rows)))
    draw("time-against-size.png", curves, "Rows in each arm", "Seconds for both bounds")

    times = {name: dict(points) for name, points in curves.items()}
    growth = times["mtr, multiset engine"][10**5] / times["mtr, multiset engine"][10**4]
    plain = times["mtr, without numba"][10**6]
    print(f"\nten times the rows take the multiset engine {growth:.1f} times as long")
    print(
        f"without numba, a million rows: {plain:.2f} s, {plain / times['numpy.sort'][10**6]:.0f} x"
    )
    assert growth < 15
