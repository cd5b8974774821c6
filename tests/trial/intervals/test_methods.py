"""Each method against its closed forms, and the scores against the fact that makes them valid."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mtr
from mtr._trial.estimands.assumptions.dual_search import DualSearch
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.estimands.gains.difference import Difference
from mtr._trial.intervals.crossfit.arm_folds import draw_folds
from mtr._trial.intervals.method import IntervalQuery, tabulate
from mtr._trial.learning.folds import FOLDS
from mtr._trial.sample.sorted_arm import SortedArm
from tests.cases import ks
from tests.oracle import both_bounds, sample_arm
from tests.trial.intervals.designs import DESIGNS, interval, simulate

Z = stats.norm.ppf(0.975)
samples = st.lists(st.integers(0, 12), min_size=1, max_size=30)


def binary(ones, rows):
    return np.arange(rows) < ones


def slack(m, n):
    return math.sqrt(math.log(4 / 0.05) / 2) * (m**-0.5 + n**-0.5)


def search_of(x, y, penalty):
    arms = (SortedArm.of(values) for values in (x, y))
    return DualSearch.of(*(arm.cdfs(arm.counts[np.newaxis]) for arm in arms), penalty)


@given(samples, samples, ks, st.booleans(), st.sampled_from([1e-6, 0.03, 0.2]))
def test_scores_never_overstate_what_any_one_subject_does(x, y, k, inclusive, penalty):
    search, harms = search_of(x, y, penalty), [0, 0.05, 0.3, 1]
    grid = np.arange(-2, 20, 0.5)
    effect = grid - grid[:, np.newaxis]
    gains = effect >= k if inclusive else effect > k
    for for_sup, event in (False, gains), (True, ~gains):
        end = search.for_end(Difference(inclusive=inclusive), k, for_sup, 0)
        for solution in map(end.best, harms):
            excess = (
                np.subtract.outer(solution.control.at(0, grid), solution.treated.at(0, grid))
                - event
            )
            assert (excess <= solution.harm_factor * (effect < 0)).all()


@given(samples, samples, ks, st.booleans(), st.sampled_from([0, 0.1, 0.4]))
def test_at_no_penalty_the_certificates_less_their_harm_allowance_attain_the_linear_program(
    x, y, k, inclusive, slack
):
    harmed = min(mtr.order_violation(x, y) + slack, 1)
    search = search_of(x, y, 1e-10)

    def value(solution):
        return solution.control.mean(search.control) - solution.treated.mean(search.treated)

    query = IntervalQuery(
        Difference(inclusive=inclusive), np.array([k]), [LimitedHarm(harmed)], 0.95
    )
    found, allowance = tabulate(search, query, value)
    inf, rest = (found - allowance).ravel()
    if inclusive and k == 0:
        inf = max(inf, 1 - harmed)
    truth = both_bounds([sample_arm(x), sample_arm(y)], k, inclusive, harmed=harmed + 1e-12)
    assert (inf, 1 - rest) == pytest.approx(truth, abs=1e-7)


def test_the_band_on_a_binary_outcome_pays_once_below_and_twice_above():
    found = mtr.confidence_interval(binary(1500, 5000), binary(1000, 2000), 0, method="band")
    e = slack(5000, 2000)
    assert found == pytest.approx((0.2 - e, 0.2 + 2 * e))


def test_the_band_pays_twice_for_an_inf_interval_with_two_ends():
    # The 40% at 0 and the 30% at 6 have nowhere to land within k.
    control, treated = np.repeat([0, 3, 6], [400, 300, 300]), np.repeat([3, 9], [700, 300])
    lower = mtr.confidence_interval(control, treated, 1, method="band").lower
    assert lower == pytest.approx(0.4 + 0.3 - (1 + 2) * slack(1000, 1000))


def test_crossfit_on_a_large_binary_trial_is_the_textbook_interval():
    found = mtr.confidence_interval(binary(3000, 10_000), binary(2500, 5000), 0)
    margin = Z * math.sqrt(0.3 * 0.7 / 10_000 + 0.5 * 0.5 / 5000)
    assert found == pytest.approx((0.2 - margin, 0.2 + margin), abs=1e-4)


@pytest.mark.parametrize("method", ["crossfit", "band"])
@pytest.mark.parametrize("gap", [0, 10, 22, 30, 60])
def test_samples_that_cross_keep_the_margin_of_two_shares(gap, method):
    arms = binary(500 + gap, 1000), binary(500 - gap, 1000)
    with warnings.catch_warnings(record=True, action="always") as alarms:
        lower, upper = mtr.confidence_interval(*arms, 0, method=method)
    # The widest gap is over five standard errors, which the band's own width still covers.
    assert len(alarms) == ((gap, method) == (60, "crossfit"))
    assert lower == 0
    assert upper > 0.99 * Z * math.sqrt(2 * 0.25 / 1000)


def test_constant_scores_still_leave_a_margin():
    # With no event in n rows, the exact one-sided limit is 1 − 0.025^(1/n).
    found = mtr.confidence_interval([0] * 10_000, [0] * 200, 0)
    assert found == pytest.approx((0, 1 - 0.025 ** (1 / 200)), rel=0.1)


@pytest.mark.parametrize(("method", "within"), [("crossfit", 0.015), ("band", 0.025)])
@pytest.mark.parametrize("name", ["uniform", "weighted"])
def test_large_samples_close_in_on_the_true_bounds(name, method, within):
    design, rng = DESIGNS[name], np.random.default_rng(0)
    arms = design.control(rng, 200_000), design.treated(rng, 200_000)
    found = interval(*arms, np.array(design.k), confidence=0.999, method=method)
    assert 0 < design.truth[0] - found.lower < within
    assert 0 < found.upper - design.truth[1] < within


def test_a_search_on_cells_still_finds_a_heavy_atom():
    # Only the atom at 5 moves, so a certificate that ends on it proves all of its mass.
    light = np.linspace(0, 10, 8000)
    control, treated = np.append(light, [5] * 2000), np.append(light, [20] * 2000)
    search = search_of(control, treated, 0.01)
    solution = search.for_end(Difference(), 0, False, 0).best(0)
    shares = solution.control.mean(search.control), solution.treated.mean(search.treated)
    assert shares[0] - shares[1] == pytest.approx(0.2, abs=1e-12)


def test_the_interval_is_not_fooled_by_outcomes_that_never_tie():
    x, y = np.random.default_rng(0).normal([[0], [0.5]], 1, (2, 1000))
    assert mtr.bounds(x, y, 0).lower == 1
    assert mtr.confidence_interval(x, y, 0).lower < math.erf(0.25 / 2**0.5)


@pytest.mark.parametrize("counts", [[1] * 23, [7, 1, 40], [1, 10**12, 1, 3], [1] * 20_000])
def test_each_row_is_held_out_exactly_once(counts):
    rows = SortedArm.of(np.arange(len(counts)), counts=counts)
    folds, _ = draw_folds(rows, rows, 0, 2)
    for held in folds.held_out(np.arange(FOLDS * len(folds.labels))).reshape(
        -1, FOLDS, len(counts)
    ):
        assert held.sum(axis=1) == pytest.approx(rows.size / FOLDS, rel=0.05, abs=1)
        assert held.sum(axis=0).tolist() == counts


@pytest.mark.parametrize(
    ("name", "size", "method"),
    [
        ("uniform", 200, "auto"),
        ("binary near 1", 50, "auto"),
        ("unequal arms, rare", 50, "auto"),
        ("weighted", 100, "auto"),
        ("counts in billions", 10, "auto"),
        ("binary", 1000, "band"),
    ],
)
def test_a_small_study_covers(name, size, method):
    runs = 100
    found = simulate(DESIGNS[name], size, runs, method)
    assert found.coverage >= stats.binom.ppf(0.002, runs, 0.95) / runs
    lower, upper = DESIGNS[name].truth
    assert found.width < upper - lower + 0.4
