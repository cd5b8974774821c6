import pickle
import re

import numpy as np
import pytest
from scipy import stats

import mtr

NORMALS = stats.norm(), stats.norm(1)


def test_refine_yields_the_levels_of_run():
    approximator = mtr.Approximator(mtr.SupStrategy(1.3), tol=1e-4)
    result = approximator.run(*NORMALS)
    assert tuple(approximator.refine(*NORMALS)) == result.levels
    assert [level.level for level in result.levels] == list(range(len(result.levels)))
    assert (result.value, result.error) == (result.levels[-1].value, result.levels[-1].error)
    assert pickle.loads(pickle.dumps(result)) == result


def test_levels_that_agree_by_chance_do_not_end_the_run():
    # The two laws differ only on a stretch that holds a ten-thousandth of the mass.
    edges = [0, 0.3, 0.30005, 0.3001, 1]
    mu, nu = (
        stats.rv_histogram((masses, edges), density=False)
        for masses in ([0.3, 1e-4, 0, 0.6999], [0.3, 0, 1e-4, 0.6999])
    )
    assert mtr.bounds(mu, nu, 0) == pytest.approx((1e-4, 1e-4), abs=2e-6)


def test_cdfs_that_meet_at_every_edge_are_not_taken_for_equal():
    # The histogram's cdf is above the square between its edges, so every subject can gain.
    edges = np.linspace(0, 1, 4097)
    histogram = stats.rv_histogram((np.diff(edges**2), edges), density=False)
    levels = mtr.Approximator(mtr.SupStrategy(0), max_level=7).refine(histogram, stats.beta(2, 1))
    assert all(1 - level.value <= level.error for level in levels)


def test_a_chain_of_too_many_links_stops_early_and_is_named():
    with pytest.raises(mtr.ConvergenceError, match=r"k is too small.*do not help") as caught:
        mtr.bounds(stats.norm(), stats.norm(1e-6), 2e-6)
    best = caught.value.approximation
    assert abs(best.value - 0.5) <= best.error < 1e-5


def test_a_lack_of_cells_does_not_stop_the_test_of_the_order(monkeypatch):
    monkeypatch.setattr("mtr._framework.measures.distributions.partition.MAX_CELLS", 1500)
    gap = 2 * stats.norm.cdf(0.5) - 1
    assert mtr.order_violation(*NORMALS[::-1]) == pytest.approx(gap)


def test_running_out_of_levels_carries_the_best_value():
    with pytest.raises(mtr.ConvergenceError, match="max_level = 2 was reached") as caught:
        mtr.Approximator(mtr.SupStrategy(1.3), max_level=2).run(*NORMALS)
    best = pickle.loads(pickle.dumps(caught.value)).approximation
    assert abs(best.value - 0.7692272) <= best.error < 0.01


def test_floats_too_sparse_for_the_tolerance_are_named():
    with pytest.raises(mtr.ConvergenceError, match="floats are too sparse") as caught:
        mtr.Approximator(mtr.InfStrategy(0.5)).run(stats.norm(1e13), stats.norm(1e13 + 1))
    best = caught.value.approximation
    assert abs(best.value - 0.1974126514) <= best.error


def test_a_hopeless_tolerance_stops_at_the_limit_on_cells(monkeypatch):
    monkeypatch.setattr("mtr._framework.measures.distributions.partition.MAX_CELLS", 20_000)
    with pytest.raises(
        mtr.ConvergenceError, match=r"upper bound at k = 0\.5.*limit of 20,000 cells"
    ):
        mtr.bounds(*NORMALS, 0.5, tol=1e-15)


def test_the_tol_that_an_error_names_works(monkeypatch):
    monkeypatch.setattr("mtr._framework.measures.distributions.partition.MAX_CELLS", 150_000)
    arms = stats.levy(), stats.levy(loc=2)
    with pytest.raises(mtr.ConvergenceError, match="Pass tol=") as caught:
        mtr.bounds(*arms, 3)
    tol = float(re.search("tol=([^,]+),", str(caught.value))[1])
    # The links from the best phase, and their integral beyond.
    starts = np.linspace(0, 3, 301)[:, None] + 3 * np.arange(-1, 2000)
    links = (stats.levy.sf(starts) - stats.levy.sf(starts + 1)).sum(axis=1)
    truth = 1 - (links + stats.levy.sf(starts[:, -1] + 2) / 3).max()
    assert mtr.bounds(*arms, 3, tol=tol) == pytest.approx((0, truth), abs=tol)
    assert tol <= 1e-3


def test_the_advice_for_a_sample_that_crosses_a_distribution_works():
    sample, law = [-1, 0, 1], stats.uniform(-2, 6)
    with pytest.raises(mtr.StochasticOrderError, match="monotone=False") as caught:
        mtr.bounds(sample, law, 3.5)
    assert "mtr.enforce_order(control, treated)" in str(caught.value)
    # All who start below 0 are needed to fill the places there, so a gain must end above 3.5.
    ordered = mtr.enforce_order(sample, law)
    assert mtr.bounds(*ordered, 3.5).upper == pytest.approx(1 / 12, abs=2e-6)
    with pytest.raises(mtr.StochasticOrderError, match=r"holds a mass of .*enforce_order\(control"):
        mtr.Approximator(mtr.MirroredStrategy(mtr.SupStrategy(1))).run(sample, law)
    assert mtr.bounds(sample, law, 3.5, monotone=False).upper == pytest.approx(0.25, abs=2e-6)


@pytest.mark.parametrize("law", [stats.norm(), stats.logistic(), stats.gamma(3), stats.t(5)])
def test_no_share_passes_the_mass(law):
    low, high = law.support()
    mu = mtr.DensityMeasure(law.pdf, (low, high))
    nu = mtr.DensityMeasure(lambda t: law.pdf(t - 1), (low + 1, high))
    levels = mtr.Approximator(mtr.SupStrategy(0.5), tol=1e-3).run(mu, nu).levels
    shares = [*mtr.joint_cdf_bounds(mu, nu, 1e9, 1e9), *(level.value for level in levels)]
    assert 0.999 < min(shares) <= max(shares) <= mu.mass == 1


def test_finite_measures_get_one_exact_level():
    result = mtr.Approximator(mtr.SupStrategy(1)).run([1, 2, 3, 4], [2, 3, 4, 5])
    assert (result.value, result.error, len(result.levels)) == (0.5, 0, 1)


@pytest.mark.parametrize("tol", [0, -1e-6, np.nan])
def test_a_tolerance_must_be_positive(tol):
    with pytest.raises(ValueError, match="tol"):
        mtr.Approximator(mtr.InfStrategy(1), tol=tol)
    with pytest.raises(ValueError, match="tol"):
        mtr.bounds(*NORMALS, 1, tol=tol)


def test_a_strategy_handed_a_density_names_the_approximator():
    with pytest.raises(TypeError, match="Approximator"):
        mtr.InfStrategy(1).value(*NORMALS)


@pytest.mark.parametrize("beyond", [np.inf, 1e12, 50])
@pytest.mark.parametrize("share", [0.25, 0.6])
@pytest.mark.parametrize("rising", [True, False])
def test_the_error_holds_for_a_threshold_that_jumps(beyond, share, rising):
    q, cdf = stats.norm.ppf(share), stats.norm.cdf

    class Jump(mtr.InfStrategy):
        def threshold(self, x):
            return np.where(x <= q, x + 0.5, beyond) if rising else np.where(x <= q, beyond, -9.0)

    # Makarov's bound, at the best place up to q. If the threshold falls, all above q gain.
    truth = cdf(min(q, 0.25)) - cdf(min(q, 0.25) - 0.5) if rising else 1 - share
    for level in mtr.Approximator(Jump(0)).run(*NORMALS).levels:
        assert abs(level.value - truth) <= level.error


def test_rules_without_an_error_estimate_are_refused():
    class Wavy(mtr.InfStrategy):
        def threshold(self, x):
            return 3 + np.sin(x)

    with pytest.raises(TypeError, match=r"ComonotoneStrategy .* SupStrategy\(0\)"):
        mtr.Approximator(mtr.ComonotoneStrategy()).run(*NORMALS)
    with pytest.raises(TypeError, match=r"InfStrategy\(0\).* subclass it and write cost"):
        mtr.Approximator(mtr.DirectionalStrategy()).run(*NORMALS)
    with pytest.raises(ValueError, match="both rises and falls"):
        mtr.Approximator(Wavy(1)).run(*NORMALS)


def test_an_override_that_the_grid_would_pass_over_is_refused():
    class Halved(mtr.InfStrategy):
        def value(self, mu, nu):
            return super().value(mu, nu) / 2

    class Squared(mtr.MirroredStrategy):
        def cost(self, x, y):
            return (y - x) ** 2

    for strategy in Halved(1), Squared(mtr.InfStrategy(1)):
        with pytest.raises(TypeError, match="nothing but the threshold is overridden"):
            mtr.Approximator(strategy).run(*NORMALS)


@pytest.mark.parametrize(
    ("mu", "nu", "low", "high"),
    [
        (stats.norm(1), stats.norm(), 0.49, 0.51),
        (stats.norm(), stats.norm(1, 1.1), -11, -10),
        (stats.norm(0, 1.05), stats.norm(1), 21, 22),
        (stats.t(30), stats.norm(2), 5, 12),
        (stats.poisson(1), stats.binom(20, 0.5), 20, 21),
    ],
)
def test_distributions_that_cross_even_in_a_far_tail_are_found_with_the_place(mu, nu, low, high):
    with pytest.raises(mtr.StochasticOrderError) as caught:
        mtr.bounds(mu, nu, 1, tol=1e-200)
    place = caught.value.location
    assert low <= place < high
    gap = mu.sf(place) - nu.sf(place) if place > 0 else nu.cdf(place) - mu.cdf(place)
    assert caught.value.violation == pytest.approx(gap, rel=1e-6, abs=0)
    assert mtr.order_violation(mu, nu) == caught.value.violation


def test_ordered_distributions_have_no_violation():
    assert mtr.order_violation(stats.expon(), stats.gamma(1), stats.gamma(2)) == 0
    assert mtr.order_violation([0, 0], stats.poisson(1), stats.poisson(2)) == 0
