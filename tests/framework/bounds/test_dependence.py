"""`bounds` under positive dependence, against linear programs."""

import attrs
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

import mtr
from mtr._framework.measures.arms import Arms
from mtr._framework.sweeps.engine import Engine
from mtr._framework.sweeps.rules import Rule
from tests.cases import crossing_arms, measures

ALONE = {"harmed": 1, "dependence": "positive"}


def program(mu, nu, gains, directions="xy", harmed=1):
    """The least and greatest mass on `gains`, or None if no coupling is allowed.

    With "x" among the directions, P(Y <= t | X = x) falls as x rises. "y" is the reverse.
    """
    x, y, p, q = mu.locations, nu.locations, mu.masses, nu.masses

    def steps(masses):
        return np.diff(np.diag(1 / masses), axis=0)

    rows = {"x": np.kron(steps(p), np.tri(len(y))), "y": np.kron(np.tri(len(x)), steps(q))}
    limits = np.vstack([(y < x[:, None]).ravel(), *(rows[one] for one in directions)])
    sums = np.vstack([np.kron(np.eye(len(x)), y * 0 + 1), np.kron(x * 0 + 1, np.eye(len(y)))])
    room = np.append(harmed, np.zeros(len(limits) - 1))
    ends = [linprog(s * gains.ravel(), limits, room, sums, np.append(p, q)) for s in (1.0, -1.0)]
    return (ends[0].fun, -ends[1].fun) if ends[0].success else None


def random_case(seed):
    rng = np.random.default_rng(seed)
    mu, nu = measures(crossing_arms(rng))
    k, inclusive = int(rng.integers(-3, 5)), seed % 2 == 0
    differences = nu.locations - mu.locations[:, None]
    return mu, nu, k, inclusive, differences >= k if inclusive else differences > k


@pytest.mark.parametrize("seed", range(80))
def test_each_end_is_the_better_of_the_one_way_programs_and_valid_for_both_ways(seed):
    mu, nu, k, inclusive, gains = random_case(seed)
    lower, upper = mtr.bounds(mu, nu, k, inclusive=inclusive, **ALONE)
    lows, highs = zip(*(program(mu, nu, gains, one) for one in "xy"), strict=True)
    assert (lower, upper) == pytest.approx((max(lows), min(highs)), abs=1e-8)
    least, greatest = program(mu, nu, gains)
    assert lower - 1e-8 <= least <= greatest + 1e-9 <= upper + 1e-8


@pytest.mark.parametrize("seed", range(80))
def test_with_a_share_harmed_the_bounds_intersect_and_a_refusal_is_never_wrong(seed):
    mu, nu, k, inclusive, gains = random_case(seed)
    harmed = min(mtr.order_violation(mu, nu) + [0.01, 0.1, 0.3][seed % 3], 1)
    truth = program(mu, nu, gains, harmed=harmed)
    try:
        found = mtr.bounds(mu, nu, k, inclusive=inclusive, harmed=harmed, dependence="positive")
    except ValueError:
        assert truth is None
        return
    each = [mtr.bounds(mu, nu, k, inclusive=inclusive, **o) for o in (ALONE, {"harmed": harmed})]
    assert found == pytest.approx((np.max(each, axis=0)[0], np.min(each, axis=0)[1]))
    assert truth is None or found.lower - 1e-8 <= truth[0] <= truth[1] + 1e-9 <= found.upper + 1e-8


def test_normal_laws_a_half_apart_that_are_rounded_to_eighths():
    t = np.arange(-64, 65) / 8
    masses = stats.norm.cdf(t + 1 / 16) - stats.norm.cdf(t - 1 / 16)
    arms = [mtr.DiscreteMeasure.from_sample(t + shift, masses) for shift in (0, 0.5)]
    lower, upper = mtr.bounds(*arms, [0, 0.25, 1.25], **ALONE)
    both = mtr.bounds(*arms, 1.25, dependence="positive").upper
    assert [*lower[:2], upper[2], both] == pytest.approx([0.370, 0.200, 0.426, 0.361], abs=3e-3)


@pytest.mark.parametrize("k", [-0.5, 0, 0.25])
def test_a_fine_grid_of_normal_laws_gives_frandsen_and_lefgrens_integral(k):
    # For these laws the rate falls with x, so no running maximum is needed.
    cdf, x = stats.norm.cdf, stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    expected = stats.norm.expect(lambda t: 1 - cdf(t + k - 0.5) / cdf(t), lb=-9, ub=9)
    assert mtr.bounds(x, x + 0.5, k, **ALONE).lower == pytest.approx(expected, abs=1e-4)
    assert mtr.bounds(x, x + 0.5, 1 - k, **ALONE).upper == pytest.approx(1 - expected, abs=1e-4)


def test_two_binary_arms_run_from_comonotone_to_independent():
    x, y = [0] * 7 + [1] * 3, [0] * 4 + [1] * 6
    assert mtr.bounds(x, y, 0, **ALONE) == pytest.approx((0.6 - 0.3, 0.7 * 0.6))


@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize("copies", [1, 5000])
def test_repeats_weights_decimals_and_a_change_of_sign_agree(inclusive, copies):
    rng = np.random.default_rng(0)
    x, y, ks = rng.integers(0, 12, 30), rng.integers(2, 14, 41), np.arange(-12, 15)
    options = {"inclusive": inclusive, **ALONE}
    weighted = [mtr.DiscreteMeasure.from_sample(*np.unique(v, return_counts=True)) for v in (x, y)]
    expected = np.transpose([mtr.bounds(*weighted, k, **options) for k in ks])
    x, y = np.tile(x, copies) / 10, np.tile(y, copies) / 10
    np.testing.assert_allclose(mtr.bounds(x, y, ks / 10, **options), expected, atol=1e-14)
    found = mtr.bounds(-x, -y, ks / 10, lower_is_better=True, **options)
    np.testing.assert_allclose(found, expected, atol=1e-14)


def test_dose_arms_and_dependence_each_narrow_the_bounds():
    x, z, y = [1, 2, 3, 4], [1, 3, 3, 5], [2, 3, 4, 5]
    both = mtr.bounds(x, y, [0, 1, 2], partials=[z], dependence="positive")
    each = mtr.bounds(x, y, [0, 1, 2], partials=[z]), mtr.bounds(x, y, [0, 1, 2], **ALONE)
    np.testing.assert_allclose(both, [np.max(each, axis=0)[0], np.min(each, axis=0)[1]])


@pytest.mark.parametrize("seed", range(20))
def test_a_threshold_that_rises_and_falls_still_gets_valid_bounds(seed):
    rng = np.random.default_rng(seed)
    mu, nu = (mtr.DiscreteMeasure.from_sample(np.arange(5) + s, rng.random(5)) for s in (0, 5))
    cuts = rng.integers(0, 6, 5).astype(np.int32)
    engine = Engine(attrs.evolve(Arms.of([mu, nu]), positive=True))
    lower, upper = engine.values([Rule.INF, Rule.SUP], cuts)
    least, greatest = program(mu, nu, np.arange(5) >= cuts[:, None])
    assert lower - 1e-8 <= least <= greatest + 1e-9 <= upper + 1e-8


@pytest.mark.parametrize("function", [mtr.bounds, mtr.quantile_bounds])
@pytest.mark.parametrize(
    ("arms", "options", "message"),
    [
        (([2, 3], [1, 2]), {"harmed": 0.6}, "cannot both hold.* at least 0.75"),
        (([-2, -3], [-1, -2]), {"harmed": 0.6, "lower_is_better": True}, "at least 0.75"),
        ((stats.norm(), stats.norm(1)), {}, "needs samples or finite measures"),
        (([0], mtr.DiscreteMeasure([1], [2])), {}, "equal mass"),
        (([0], [1]), {"dependence": "negative"}, 'Pass "positive"'),
        (([0], [1]), {"dependence": True}, 'Pass "positive"'),
    ],
)
def test_what_cannot_hold_or_has_no_method_is_refused(function, arms, options, message):
    with pytest.raises(ValueError, match=message):
        function(*arms, 0.5, **{"dependence": "positive", **options})
