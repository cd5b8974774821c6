"""The paper's atomization and discretization, and the limits that it proves for them."""

import numpy as np
import pytest
from scipy import stats

import mtr
from tests.oracle import gain, optimum

UNIFORMS = stats.uniform(0, 2), stats.uniform(0, 4)


def test_atomized_values_rise_to_the_inf():
    arms = ([0, 1, 3], [0.37, 0.41, 0.22]), ([1, 3, 6], [0.13, 0.34, 0.53])
    mu, nu = (mtr.DiscreteMeasure(*arm) for arm in arms)
    values = [
        mtr.InfStrategy(2).value(mu.atomize(r, "down"), nu.atomize(r, "up")) for r in range(2, 15)
    ]
    inf = optimum(arms, gain(2))
    assert values == sorted(values)
    assert values[0] < inf - 0.1
    assert inf - 6 * 2.0**-14 <= values[-1] <= inf


def test_discretize_takes_each_cells_extreme_at_its_midpoint():
    tent = mtr.DensityMeasure(lambda x: 1 - np.abs(x - 0.25), (-0.75, 1.25))
    down, up = tent.discretize(1, "down"), tent.discretize(1, "up")
    assert down.locations.tolist() == [-0.25, 0.25, 0.75]
    assert down.masses == pytest.approx([0.125, 0.375, 0.125])
    assert up.locations.tolist() == [-0.75, -0.25, 0.25, 0.75, 1.25]
    assert up.masses == pytest.approx([0.125, 0.375, 0.5, 0.375, 0.125])


@pytest.mark.parametrize(
    ("strategy", "truth"),
    [
        (mtr.InfStrategy(1), 0.25),
        (mtr.SupStrategy(1), 0.75),
        (mtr.SupStrategy(3), 0.25),
        (mtr.InfStrategy(0.3), 0.425),
        (mtr.SumInfStrategy(3), 0.25),
        (mtr.SumSupStrategy(3), 0.625),
        (mtr.PartialTreatmentStrategy(mtr.SupStrategy(1), [stats.uniform(0, 3)]), 0.75),
    ],
)
def test_the_dyadic_scheme_reaches_the_uniform_examples(strategy, truth):
    result = mtr.DyadicApproximator(strategy).run(*UNIFORMS)
    assert abs(result.value - truth) <= result.error <= 1e-2


def test_the_dyadic_error_halves_with_each_level():
    # F(t) - G(t + 1/4) is greatest at t = 3/8, where it is 7/32.
    mu, nu = mtr.DensityMeasure(lambda x: 2 - 2 * x, (0, 1)), stats.beta(2, 1)
    levels = mtr.DyadicApproximator(mtr.InfStrategy(0.25), tol=1e-3).run(mu, nu).levels
    errors = np.array([7 / 32 - level.value for level in levels[-4:]])
    assert errors[:-1] / errors[1:] == pytest.approx(2, rel=0.1)


def test_the_dyadic_scheme_atomizes_finite_measures():
    arms = ([0, 1, 3], [0.37, 0.41, 0.22]), ([1, 3, 6], [0.13, 0.34, 0.53])
    for kind in (mtr.InfStrategy, mtr.SupStrategy):
        result = mtr.DyadicApproximator(kind(2), tol=1e-4).run(
            *(mtr.DiscreteMeasure(*arm) for arm in arms)
        )
        truth = optimum(arms, gain(2), maximize=kind.maximize)
        assert result.value == pytest.approx(truth, abs=1e-4)


def discretized_uniforms():
    mu, nu = map(mtr.as_measure, UNIFORMS)
    return mtr.InfStrategy(1).couple(mu.discretize(8, "down"), nu.discretize(8, "up"))


@pytest.mark.parametrize(
    "make",
    [
        discretized_uniforms,
        lambda: mtr.Approximator(mtr.InfStrategy(1)).run(*UNIFORMS).coupling,
        lambda: mtr.DyadicApproximator(mtr.InfStrategy(1)).run(*UNIFORMS).coupling,
    ],
)
def test_the_uniform_coupling_has_the_three_branches_that_the_paper_draws(make):
    coupling = make()
    branches = [
        coupling.expect(lambda x, y: (x > 1) & (np.abs(y - (2 * x - 1)) < 0.02)),
        coupling.expect(lambda x, y: (x < 1) & (np.abs(y - x) < 0.02)),
        coupling.expect(lambda x, y: (x < 1) & (np.abs(y - (x + 3)) < 0.02)),
    ]
    assert branches == pytest.approx([0.5, 0.25, 0.25], abs=0.01)


def test_the_sup_need_not_be_attained():
    coupling = mtr.Approximator(mtr.SupStrategy(3)).run(*UNIFORMS).coupling
    assert coupling.probability(3) == pytest.approx(0.25, abs=1e-6)
    # All that gains does so by a margin that vanishes with the cells.
    assert coupling.probability(3.01) == 0


def test_hopeless_requests_are_refused_at_once():
    with pytest.raises(ValueError, match="limit of 33,554,432"):
        mtr.DiscreteMeasure([0], [1]).atomize(60, "up")
    with pytest.raises(ValueError, match="limit of 2,097,152"):
        mtr.as_measure(UNIFORMS[0]).discretize(60, "up")
    with pytest.raises(ValueError, match="bounded support"):
        mtr.DyadicApproximator(mtr.InfStrategy(1)).run(stats.norm(), stats.norm(1))
    with pytest.raises(ValueError, match="unbounded"):
        mtr.as_measure(stats.beta(0.5, 2)).discretize(3, "up")
