"""How often 95% intervals hold both true bounds, and how wide they are.

Run with ``-s`` to see the figures. Nothing here is timed.
"""

import functools

import pytest

from benchmarks.measuring import at_least, capped, compile_searches
from tests.trial.intervals.designs import DESIGNS, simulate

pytestmark = pytest.mark.study
RUNS = capped(1000)
SMALL, LARGE = (3, 5, 10, 20, 50, 100), (500, 5000)
# The mean ends at 500 rows an arm of the plain form of each method: a normal margin with 1/n added
# to each score variance, and the band searched row by row.
REFERENCE_RUNS = 400
REFERENCE = {
    "exponential": {"crossfit": (0.043, 0.671), "band": (0.001, 0.738)},
    "uniform": {"crossfit": (0.208, 0.823), "band": (0.120, 0.881)},
    "Poisson": {"crossfit": (0.016, 0.544), "band": (0, 0.722)},
    "binary": {"crossfit": (0.136, 0.255), "band": (0.066, 0.463)},
    "normal": {"crossfit": (0, 0.411), "band": (0, 0.650)},
    "no effect": {"crossfit": (0, 0.982), "band": (0, 0.997)},
}


@functools.cache
def outcome(name, size, method):
    compile_searches()
    return simulate(DESIGNS[name], size, RUNS, method)


@pytest.mark.parametrize("sizes", [SMALL, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("name", DESIGNS)
def test_intervals_cover_at_every_size(name, sizes):
    coverages = [outcome(name, size, "auto").coverage for size in sizes]
    print(f"\n| {name} |", *(f"{100 * coverage:.1f} |" for coverage in coverages))
    floor = 0.91 if name == "uniform" and sizes == LARGE else None
    why = "the upper end is the narrower of two limits that are both tight here."
    at_least(min(coverages), 0.93, floor, why)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_band_covers_from_the_smallest_sizes(name):
    coverages = [outcome(name, size, "band").coverage for size in (3, 9, 500)]
    print(f"\n| {name}, band |", *(f"{100 * coverage:.1f} |" for coverage in coverages))
    assert min(coverages) >= 0.95


@pytest.mark.parametrize("method", ["crossfit", "band"])
@pytest.mark.parametrize("name", REFERENCE)
def test_intervals_at_500_rows_are_no_wider_than_the_reference(name, method):
    found = outcome(name, 500, "auto" if method == "crossfit" else method)
    lower, upper = REFERENCE[name][method]
    # Three standard errors of the difference, and the rounding of the reference.
    noise = 3 * found.width_deviation * (1 / RUNS + 1 / REFERENCE_RUNS) ** 0.5 + 0.001
    print(
        f"\n{name}, {method}: {found.lower:.3f} to {found.upper:.3f}, "
        f"width {found.width:.3f} against {upper - lower:.3f} ± {noise:.3f}"
    )
    assert found.width <= upper - lower + noise
