"""A cost of one's own on distributions."""

import pickle

import attrs
import numpy as np
import pytest
from scipy import stats

import mtr
from tests.framework.approximation.costs import (
    KINDS,
    directional,
    layer,
    own,
    square,
    stop_loss,
    worst_ratio,
)
from tests.framework.approximation.laws import Histogram

NORMALS = stats.norm(), stats.norm(1)
BRACKET = "mtr._framework.approximation.costs.bracket"


def run(strategy, mu, nu, **options):
    return mtr.Approximator(strategy, **options).run(mu, nu)


def assert_holds(result, truth):
    for level in result.levels:
        assert abs(level.value - truth) <= level.error
    assert result.error <= result.tol * max(1, abs(result.value))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_the_true_error_never_passes_the_reported_one(kind, seed):
    assert worst_ratio(kind(np.random.default_rng(seed)), max_level=2) <= 1


def test_a_convex_cost_reaches_a_finer_default_than_a_layer():
    convex = run(own(square, maximize=True), *NORMALS)
    assert_holds(convex, directional(square, stats.norm(), 1))
    # Even grids agree to 0.002 on this while they are still 0.007 short.
    layered = run(own(layer(0.5, 1), maximize=True), *NORMALS)
    assert_holds(layered, 2 / 3)
    assert (convex.tol, layered.tol) == (1e-4, 1e-2)


def test_a_result_has_its_levels_its_coupling_and_a_summary():
    approximator = mtr.Approximator(mtr.MirroredStrategy(own(lambda x, y: x * y)), tol=1e-2)
    result = approximator.run(stats.norm(3), stats.norm(4))
    assert tuple(approximator.refine(stats.norm(3), stats.norm(4))) == result.levels
    x, y = result.coupling.points.T
    assert (x <= y).all()
    assert result.coupling.masses @ result.coupling.points == pytest.approx([3, 4], abs=0.01)
    assert abs(result.coupling.expect(np.multiply) - result.value) <= result.error
    assert pickle.loads(pickle.dumps(result)).tol == 0.01
    assert str(result).splitlines()[0].endswith("for tol = 0.01")
    assert "<th>error</th>" in result._repr_html_()


@pytest.mark.parametrize(
    ("cost", "truth"),
    [(square, 1), (lambda x, y: abs(y - x - 1), 0), (lambda x, y: np.maximum(y - 4, 0), 3.8215e-4)],
)
def test_the_default_accuracy_does_not_depend_on_the_units(cost, truth):
    errors = []
    for unit in 1e-6, 1, 1e6:
        strategy = own(lambda x, y, unit=unit: unit * cost(x / unit, y / unit))
        result = run(strategy, stats.norm(0, unit), stats.norm(unit, unit))
        assert_holds(result, truth * unit)
        errors.append(result.error / unit)
    assert errors == pytest.approx([errors[1]] * 3, rel=0.3)
    assert errors[1] <= 1e-4


def test_a_pole_is_refused_however_small_the_units_of_the_cost():
    with pytest.raises(ValueError, match="pole"):
        run(own(lambda x, y: 1e-30 * (y - x) / x), stats.norm(5), stats.norm(6))


def test_tol_is_relative_to_a_large_value():
    result = run(own(square), stats.norm(0, 1000), stats.norm(1000, 1000), tol=1e-3)
    assert_holds(result, 1e6)
    assert result.error > 1


def test_only_the_built_in_bounds_have_a_fixed_default():
    class Relative(mtr.SupStrategy):
        def threshold(self, x):
            return x * (1 + self.k)

    assert mtr.Approximator(mtr.MirroredStrategy(mtr.SupStrategy(1))).tol == 1e-6
    assert mtr.Approximator(mtr.SumInfStrategy(1), tol=None).tol == 1e-6
    result = run(Relative(np.expm1(1.3)), stats.lognorm(1), stats.lognorm(1, scale=np.e))
    assert result.tol == 1e-4
    assert abs(result.value - 0.7692272) <= result.error <= 1e-4


def test_a_built_in_strategy_keeps_its_default_under_a_subclass_with_its_own_set_up():
    @attrs.frozen(slots=False)
    class Checked(mtr.Approximator):
        def __attrs_post_init__(self):
            assert self.max_level > 0

    result = Checked(mtr.InfStrategy(1)).run(stats.norm(), stats.norm(2))
    assert abs(result.value - (2 * stats.norm.cdf(0.5) - 1)) <= result.error <= result.tol == 1e-6
    assert mtr.Approximator(mtr.ComonotoneStrategy(1)).tol == 1e-6


def test_a_default_gives_way_where_an_explicit_tol_does_not(monkeypatch):
    monkeypatch.setattr(f"{BRACKET}._SWEEP_CELLS", 2000)
    assert_holds(result := run(own(square), *NORMALS), 1)
    assert 1e-3 < result.tol < 0.02
    with pytest.raises(mtr.ConvergenceError, match=r"expected cost .* limit of 2,000 cells"):
        run(own(square), *NORMALS, tol=1e-4)
    with pytest.raises(mtr.ConvergenceError, match="max_level = 2"):
        run(own(square), *NORMALS, max_level=2)


def test_highs_stands_in_for_pot(monkeypatch):
    for module in BRACKET, "mtr._framework.solvers.optimum":
        monkeypatch.setattr(f"{module}.load_pot", lambda: None)
    assert_holds(run(own(layer(0.5, 1), maximize=True), *NORMALS, tol=0.025), 2 / 3)


def test_a_kink_between_the_probes_is_allowed_for():
    result = run(own(lambda x, y: abs(y - x - 0.37)), stats.norm(), stats.norm(0.37), tol=1e-2)
    assert_holds(result, 0)


def test_a_band_too_narrow_for_the_cells_is_counted_in_the_error():
    strategy = own(lambda x, y: abs(y - x - 0.77) < 5e-4, maximize=True)
    for level in mtr.Approximator(strategy, max_level=1).refine(stats.norm(), stats.norm(0.77)):
        assert 1 - level.value <= level.error


def test_a_small_step_in_a_convex_cost_is_not_taken_for_convex():
    assert (
        run(own(lambda x, y: (y - x) ** 2 + 1e-3 * (y - x > 0.98)), *NORMALS, max_level=9).tol
        > 1e-3
    )


def test_a_step_just_above_no_gain_is_not_taken_for_one_at_no_gain():
    # A step at 0 would have the directional coupling for its optimum, and a sweep's default.
    strategy = own(lambda x, y: 1e-3 * (y - x > 1e-5) - (y - x) ** 2)
    assert run(strategy, *NORMALS, max_level=6).tol == 1e-2


@pytest.mark.parametrize("dosed", [False, True])
def test_no_plan_passes_over_a_place_where_the_cdfs_touch(dosed):
    # The gap between the cdfs is 0.01 but for a narrow notch at 0.4321, which nobody can pass.
    edges = np.array([0, 0.01, 0.4320, 0.4321, 0.4322, 0.99, 1])
    below = edges - [0, 0.01, 0.01, 0, 0.01, 0.01, 0]
    above = np.maximum.accumulate(below)
    mu, nu = (
        stats.rv_histogram((np.diff(cdf), edges), density=False)
        for cdf in (edges + above - below, above)
    )
    passing = own(lambda x, y: (x < 0.4) & (y > 0.46), maximize=True)
    assert_holds(run(mtr.PartialTreatmentStrategy(passing, [nu] if dosed else []), mu, nu), 0)


def test_an_atom_amid_a_density_is_found():
    # Half of control is at 1 and half is even on (0, 2). Treated is the same, 2 higher.
    masses = np.array([0, 0.25, 0.5, 0.25, 0, 0, 0, 0, 0])
    mu, nu = Histogram(masses, 1), Histogram(np.roll(masses, 4), 1)
    assert_holds(run(own(square, maximize=True), mu, nu), 4 + 4 / 6)


def test_spare_mass_goes_unused():
    wide = mtr.DensityMeasure(np.ones_like, (0.5, 3))
    assert_holds(run(own(square), stats.uniform(), wide), 0.25)
    assert_holds(run(own(square, mtr.ComonotoneStrategy), stats.uniform(), wide), 4)
    mirrored = mtr.MirroredStrategy(own(lambda x, y: x))
    assert_holds(run(mirrored, wide, stats.uniform(3)), 1)


def test_a_wrapper_may_give_a_fixed_rule_its_cost_but_not_an_optimum():
    class Squared(mtr.MirroredStrategy):
        def cost(self, x, y):
            return (y - x) ** 2

    result = run(Squared(mtr.DirectionalStrategy()), *NORMALS, tol=1e-2)
    assert_holds(result, directional(square, stats.norm(), 1))
    with pytest.raises(TypeError, match="No error estimate"):
        run(Squared(own(layer(0, 1))), *NORMALS)


def test_a_select_of_ones_own_and_the_papers_scheme_are_refused():
    class Nearest(mtr.DirectionalStrategy):
        def select(self, x, pool):
            return pool.smallest()

    with pytest.raises(TypeError, match="No error estimate is known for Own"):
        run(own(square, Nearest), *NORMALS)
    with pytest.raises(TypeError, match=r"takes no cost\. Use Approximator"):
        mtr.DyadicApproximator(own(square)).run(stats.uniform(), stats.uniform(1))


@pytest.mark.parametrize(
    ("cost", "mu", "nu"),
    [
        (square, stats.pareto(2), stats.pareto(2, scale=2)),
        (lambda x, y: y, stats.cauchy(), stats.cauchy(2)),
        (lambda x, y: np.exp(y / 2), stats.expon(), stats.expon(scale=2)),
        (lambda x, y: np.exp(y), stats.lognorm(1), stats.lognorm(1, scale=2)),
        (lambda x, y: 1 / x, stats.expon(), stats.expon(1)),
        (lambda x, y: 1 / (x - 1000), stats.uniform(1000), stats.uniform(1001)),
        (lambda x, y: 1 / (3 - y), stats.uniform(), stats.uniform(2)),
        (stop_loss(1e6), stats.expon(), stats.pareto(1)),
    ],
)
@pytest.mark.parametrize("maximize", [False, True])
def test_an_infinite_expectation_is_refused(cost, mu, nu, maximize):
    with pytest.raises(ValueError, match=r"expectation of Own\.cost is infinite"):
        run(own(cost, maximize=maximize), mu, nu)


@pytest.mark.parametrize(("start", "power"), [(0, 0.5), (1000, 0.5), (1000, 0.8)])
def test_a_pole_with_a_finite_expectation_is_bounded(start, power):
    strategy = own(lambda x, y: (x - start) ** -power)
    result = run(strategy, stats.uniform(start), stats.uniform(start + 1), tol=0.2)
    assert_holds(result, 1 / (1 - power))


@pytest.mark.parametrize(
    ("cost", "mean", "place"),
    [
        (lambda x, y: (y - x) / x, 5, "x = 0,"),
        (lambda x, y: (y / x) ** 2, 7, "x = 0,"),
        (lambda x, y: 1 / np.abs(y - 1006.5), 1000, "y = 1006.5,"),
        (lambda x, y: np.where(x > 0.3, 1e-3 / (x - 0.3), 0), 0, "x = 0.3,"),
    ],
)
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_pole_inside_a_support_is_refused_however_light_the_mass(cost, mean, place, mirrored):
    strategy = mtr.MirroredStrategy(own(cost)) if mirrored else own(cost, mtr.ComonotoneStrategy)
    with pytest.raises(ValueError, match=f"is infinite.* pole at {place}"):
        run(strategy, stats.norm(mean), stats.norm(mean + 1))


@pytest.mark.parametrize(
    ("cost", "law", "truth"),
    [
        (lambda x, y: np.abs(x) ** -0.5, stats.uniform(-1, 3), 2 * (1 + np.sqrt(2)) / 3),
        (lambda x, y: np.abs(x) ** -0.7, stats.uniform(-1, 3), (1 + 2**0.3) / 0.9),
        # The density vanishes at the pole, or the pole lies between two atoms.
        (lambda x, y: 1 / np.abs(x), stats.dgamma(3), 0.5),
        (lambda x, y: 1 / np.abs(x - 0.3), stats.bernoulli(0.5), (1 / 0.3 + 1 / 0.7) / 2),
    ],
)
def test_a_pole_inside_a_support_is_bounded_if_it_is_mild(cost, law, truth):
    strategy = own(cost, mtr.ComonotoneStrategy)
    assert_holds(run(strategy, law, stats.gamma(3, 50, 2), tol=1e-2), truth)


def test_a_pole_that_the_coupling_never_meets_is_harmless():
    strategy = own(lambda x, y: 1 / np.abs(y - x - 5), mtr.ComonotoneStrategy)
    assert_holds(run(strategy, *NORMALS, tol=1e-2), 1 / 4)


def test_forbidden_pairs_that_cannot_be_avoided_are_refused():
    def capped(x, y):
        return np.where(y - x > 0.9, np.inf, 0)

    with pytest.raises(ValueError, match="No coupling avoids"):
        run(own(capped), *NORMALS)
    with pytest.raises(ValueError, match="gives a mass of at least"):
        run(own(capped, mtr.ComonotoneStrategy), *NORMALS)


def test_a_band_with_no_room_is_refused(monkeypatch):
    monkeypatch.setattr(f"{BRACKET}._POT_CELLS", 300)
    with pytest.raises(ValueError, match="surely avoids"):
        run(
            own(lambda x, y: np.where(y - x > 1.0001, np.inf, 0)), stats.uniform(), stats.uniform(1)
        )


def test_a_cost_is_called_only_inside_the_supports_and_with_y_at_least_x():
    def ratio(x, y):
        assert (x > 0).all()
        assert (y >= x).all()
        return np.log(y / x)

    assert_holds(run(own(ratio), stats.expon(), stats.expon(scale=2), tol=1e-2), np.log(2))


def test_a_light_crossing_is_undone_unless_the_cost_there_is_heavy():
    mu, nu = stats.norm(), stats.norm(1, 1.2)
    assert abs(run(own(square), mu, nu, tol=1e-3).value - 1.04) < 1e-3
    with pytest.raises(mtr.StochasticOrderError, match="enforce_order"):
        run(own(lambda x, y: 1e6 * np.maximum(-4.5 - x, 0)), mu, nu, tol=1e-3)
