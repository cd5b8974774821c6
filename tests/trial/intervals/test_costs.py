"""The interval for a cost. Its coverage is measured in benchmarks/test_cost_interval.py."""

import sys

import numpy as np
import pytest
from scipy import stats

import mtr
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.intervals.costs import dual
from mtr._trial.intervals.costs.pairs import PairCost
from mtr._trial.sample.sorted_arm import SortedArm
from tests.oracle import optimum
from tests.trial.intervals.cost_studies import COSTS, DESIGNS, samples, study

LAYER, SQUARE, ROOT, GAIN = COSTS.values()
VALUES = [0.0, 1.0, 2.0, 4.0]
MASSES = [0.4, 0.3, 0.2, 0.1], [0.1, 0.2, 0.4, 0.3]


class Square(mtr.CostStrategy):
    def cost(self, x, y):
        return (y - x) ** 2


def drawn(law="normal", rows=60):
    return samples(np.random.default_rng(0), law, rows)


def trial_of(x, y, **columns):
    table = {"y": np.append(x, y), "t": np.repeat([0, 1], [len(x), len(y)])}
    return mtr.Trial(table | columns, outcome="y", arm="t", **{name: name for name in columns})


def huge_trial():
    return trial_of(VALUES, VALUES, counts=np.rint(np.ravel(MASSES) * 1e8).astype(int))


@pytest.mark.parametrize(
    ("cost", "monotone"),
    [
        *((cost, True) for cost in COSTS.values()),
        (SQUARE, False),
        (lambda x, y: np.sin(3 * x * y), False),
        (lambda x, y: np.where(y - x > 2, np.inf, (y - x) ** 2), True),
    ],
)
def test_a_huge_trial_closes_in_on_the_linear_program(cost, monotone):
    def finite(sign):
        return lambda x, y: min(sign * cost(x, y), 1e4) if cost(x, y) < np.inf else 1e4

    arms = [(VALUES, masses) for masses in MASSES]
    least, most = (sign * optimum(arms, finite(sign), monotone=monotone) for sign in (1, -1))
    lower, upper = huge_trial().cost_interval(cost, monotone=monotone)
    assert least - 0.005 < lower < least
    assert most < upper < most + 0.005


@pytest.mark.parametrize("whole_grid", [4096, 40])
@pytest.mark.parametrize("cost", [LAYER, ROOT, SQUARE, lambda x, y: 1.0 * (y - x > 0.5)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_scores_hold_for_every_pair_of_rows(monkeypatch, whole_grid, cost, sign):
    monkeypatch.setattr(dual, "_WHOLE_GRID", whole_grid)
    monkeypatch.setattr(dual, "_GRID_PER_ROOT", 0)
    rows = EndArms.of_sorted(*map(SortedArm.of, drawn(rows=150)))
    search = dual.CostSearch.of(PairCost.of(cost, True), Scoring(rows), np.ones((1, 300), bool))
    assert len(search.grid) <= min(whole_grid, 300)
    f0, f1 = (f.functions for f in search.scores(lambda costs: sign * costs))
    x, y = np.meshgrid(rows.outcome, rows.outcome)
    x, y = x[x <= y], y[x <= y]
    assert -1e-12 < (sign * cost(x, y) - f0.at(0, x) + f1.at(0, y)).min() < 1e-12


def test_the_gain_has_about_welchs_interval():
    x, y = drawn(rows=300)
    welch = stats.ttest_ind(y, x, equal_var=False).confidence_interval()
    assert mtr.cost_interval(x, y, GAIN) == pytest.approx(welch, abs=0.03)


@pytest.mark.parametrize("design", [*DESIGNS, "censored"])
def test_the_gain_follows_the_mean_gain_under_each_design(design):
    trial = study(np.random.default_rng(1), "times", 400, design)
    lower, upper = trial.analyze(k=1).mean_gain.interval
    # Fitted chances may have kept out a heavy row, for which only the cost's margin allows.
    slack = (0.5 if design == "observational" else 0.1) * (upper - lower)
    assert trial.cost_interval(GAIN) == pytest.approx((lower, upper), abs=slack)


@pytest.mark.parametrize("law", ["normal", "Poisson"])
def test_units_and_the_order_of_rows_do_not_matter(law):
    x, y = drawn(law)
    expected = np.array(mtr.cost_interval(x, y, LAYER))
    for unit, price in (1e-9, 1e12), (3e7, 1e-15):

        def cost(x, y, unit=unit, price=price):
            return price * (LAYER(x / unit, y / unit) + 2)

        found = mtr.cost_interval(unit * (x[::-1] + 5), unit * (y + 5), cost)
        assert np.array(found) / price - 2 == pytest.approx(expected, abs=1e-7)
    assert trial_of(x[::-1], y[::-1]).cost_interval(LAYER) == tuple(expected)


def test_a_cost_sees_outcomes_in_their_own_sign():
    x, y = drawn("Poisson")
    found = trial_of(9 - x, 9 - y).cost_interval(lambda x, y: ROOT(y, x), lower_is_better=True)
    assert found == pytest.approx(mtr.cost_interval(x, y, ROOT))


def test_a_strategy_gives_its_cost_and_may_allow_harm():
    x, y = drawn("Poisson")
    assert mtr.cost_interval(x, y, Square(maximize=True)) == mtr.cost_interval(x, y, SQUARE)
    free = mtr.cost_interval(x, y, SQUARE, monotone=False)
    assert free != mtr.cost_interval(x, y, SQUARE)
    assert mtr.cost_interval(x, y, Square(monotone=False)) == free
    assert mtr.cost_interval(x, y, Square(), monotone=False) == free


def test_arms_that_plainly_cross_need_harm_to_be_allowed():
    y, x = drawn("Poisson", 600)
    with pytest.raises(mtr.StochasticOrderError, match="monotone=False"):
        mtr.cost_interval(x, y, GAIN)
    with pytest.raises(mtr.StochasticOrderError, match="monotone=False"):
        trial_of(x, y).cost_interval(GAIN)
    lower, upper = trial_of(x, y).cost_interval(GAIN, monotone=False)
    assert -1.3 < lower < -1 < upper < -0.7


def test_arms_that_cross_by_chance_keep_a_margin():
    x = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    lower, upper = mtr.cost_interval(x + 0.3, x, GAIN)
    assert lower == 0
    assert upper > 0.1


@pytest.mark.parametrize(
    ("cost", "error", "message"),
    [
        (lambda x, y: np.where(x > 1, np.nan, y), ValueError, "cost is NaN at x = 1"),
        (lambda x, y: np.where(x > 1, np.inf, y), ValueError, "x = 1.* has no other"),
        (lambda x, y: np.where(y - x > 0.1, np.inf, y), ValueError, "% of subjects need them"),
        (lambda x, y: max(y - x, 0), TypeError, "one number at a time"),
        (lambda x, y: y - x.mean(), ValueError, "not elementwise"),
        (Square, TypeError, "an instance of a CostStrategy"),
        (mtr.InfStrategy(1), TypeError, "use confidence_interval"),
    ],
)
def test_a_cost_without_an_answer_is_refused(cost, error, message):
    with pytest.raises(error, match=message):
        mtr.cost_interval(*drawn(rows=200), cost)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"weights": np.tile([100] + [1] * 59, 2)}, "precision of only 2.5"),
        ({"clusters": np.arange(120) // 15}, "only 4 clusters"),
        ({"clusters": np.maximum(np.arange(120), 40)}, "one cluster is most of an arm"),
    ],
)
def test_too_few_units_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        trial_of(*drawn(), **columns).cost_interval(LAYER)


def test_too_few_rows_are_refused():
    with pytest.raises(ValueError, match="needs 10 rows an arm"):
        mtr.cost_interval(*drawn(rows=9), LAYER)


def test_a_heavy_tail_gets_a_warning_unless_the_cost_is_capped():
    x, y = drawn("heavy", 200)
    with pytest.warns(UserWarning, match="heavy tail") as caught:
        mtr.cost_interval(x, y, SQUARE)
    assert caught[0].filename == __file__
    mtr.cost_interval(x, y, lambda x, y: np.minimum(SQUARE(x, y), 25))


def test_a_cost_that_never_varies_gets_a_warning():
    with pytest.warns(UserWarning, match="is 0 for every pair"):
        assert mtr.cost_interval(*drawn(), lambda x, y: np.maximum(y - x - 50, 0)) == (0, 0)


def test_arms_that_never_vary_keep_the_margin_of_a_proportion():
    lower, upper = mtr.cost_interval([0] * 30, [1] * 30, GAIN)
    assert lower < 0.025 ** (1 / 30)
    assert upper == 1


def test_a_trials_alarm_is_a_warning():
    x, y = drawn()
    trial = trial_of(x, y, covariates=np.append(x, y + 3))
    with pytest.warns(mtr.TrialWarning):
        trial.cost_interval(LAYER)


def test_a_missing_scipy_is_named(monkeypatch):
    x, y = drawn()
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    with pytest.raises(ImportError, match="cost_interval needs scipy"):
        mtr.cost_interval(x, y, LAYER)


def test_a_strategy_on_crossing_samples_points_to_the_interval():
    with pytest.raises(mtr.StochasticOrderError, match=r"monotone=False.*cost_interval"):
        Square().value([0, 5], [1, 2])
