"""Relative gains and thresholds of one's own, against the linear program."""

import pickle

import numpy as np
import pytest

import mtr
from mtr._trial.estimands.gains.ratio import Ratio
from tests.oracle import sample_arm
from tests.trial.intervals.studies import SquareRootGain, bounds_of, exponentiated, relative_bounds
from tests.trial.intervals.trials import analysis, prognostic


class Proportional(mtr.InfStrategy):
    def threshold(self, x):
        return x * (1 + self.k)


def counts(seed, rows=60):
    rng = np.random.default_rng(seed)
    x = rng.poisson(2, rows) * (rng.random(rows) < 0.7)
    return x, x + rng.poisson(1, rows)


def table_of(x, y):
    return {"y": np.append(x, y) * 1.0, "t": np.repeat([0, 1], [len(x), len(y)])}


@pytest.mark.parametrize("harmed", [0, 0.1, 1])
@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize("lower", [False, True])
def test_relative_sample_bounds_equal_the_linear_program(lower, inclusive, harmed):
    arms, ks = counts(0)[:: -1 if lower else 1], [0, 0.25, 0.5, 1]
    options = {"inclusive": inclusive, "lower_is_better": lower, "harmed": harmed}
    for result in analysis(table_of(*arms), ks, relative=True, **options).results:
        truth = relative_bounds(list(map(sample_arm, arms)), result.k, **options)
        assert result[1:3] == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize("fuller", [0, 1])
@pytest.mark.parametrize("inclusive", [False, True])
def test_trimmed_relative_bounds_equal_the_linear_program(inclusive, fuller):
    arms = list(counts(1))
    table = table_of(*arms) | {"counts": np.full(120, 10**6)}
    lost = slice(0, 12) if fuller else slice(60, 72)
    table["y"][lost] = np.nan
    arms[1 - fuller] = arms[1 - fuller][12:]
    laws = [
        (values, np.multiply(masses, len(arm) / 48))
        for arm in arms
        for values, masses in [sample_arm(arm)]
    ]
    result = analysis(table, 0.5, relative=True, inclusive=inclusive, attrition="trim").results[0]
    truth = relative_bounds(laws, 0.5, inclusive, full=1 - fuller)
    assert result[1:3] == pytest.approx(truth, abs=1e-9)
    assert result.interval == pytest.approx(truth, abs=2e-3)


@pytest.mark.parametrize("inclusive", [False, True])
def test_a_rise_of_exactly_k_stays_a_tie_with_a_covariate(inclusive):
    rng = np.random.default_rng(0)
    t, cents = np.arange(600) % 2, rng.integers(80, 120, 600)
    table = {"y": cents * (10 + t) / 1000, "t": t, "z": np.log(cents)}
    tied, below = analysis(table, [0.1, 0.09], relative=True, inclusive=inclusive).results
    assert tied.interval.upper == 1 if inclusive else tied.interval.lower == 0
    assert below.interval.lower > 0.8


@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize(("k", "lower"), [(0, False), (0.1, False), (0.1, True), (1, True)])
def test_scores_on_logarithms_never_overstate_what_a_subject_could_do(k, lower, inclusive):
    sign, gain = -1 if lower else 1, Ratio(inclusive=inclusive, lower_is_better=lower, on_logs=True)
    values = sign * np.array([0, 0.846, 0.94, 1, 1.034, 1.1, 7])
    logs = gain.additive_scale(values).clip(-1e200, 1e200)
    gains = values >= gain.least_gain(values, k)[:, np.newaxis]
    rises = logs - logs[:, np.newaxis]
    (long, _), (short, _) = gain.additive_k(k, False), gain.additive_k(k, True)
    assert (rises[~gains] <= long).all()
    assert (rises[gains] >= short).all()
    assert not gains[0, 0]


def test_logarithms_let_a_covariate_narrow_a_relative_gain():
    table = exponentiated(prognostic(600), zeros=0.02)(np.random.default_rng(0))
    adjusted = analysis(table, 0.3, relative=True).results[0].interval
    assert (
        adjusted.lower
        > analysis(table, 0.3, relative=True, covariates=[]).results[0].interval.lower + 0.1
    )


@pytest.mark.parametrize(
    ("table", "k", "options", "words"),
    [
        (table_of([-1, 2], [3, 4]), 0.1, {}, "outcomes of 0 or more, but 'y' goes down to -1"),
        (table_of([3, 4], [1, 2]), 30, {"lower_is_better": True}, "more than 100%"),
    ],
)
def test_a_relative_gain_with_no_meaning_is_refused(table, k, options, words):
    with pytest.raises(ValueError, match=words):
        analysis(table, k, relative=True, **options)


@pytest.mark.parametrize(
    "options",
    [{}, {"strata": "s"}, {"clusters": "c"}, {"weights": "w"}, {"harmed": 0.1}, {"method": "band"}],
)
def test_a_proportional_threshold_agrees_with_a_relative_gain(options):
    table = exponentiated(prognostic(300, slope=0))(np.random.default_rng(0))
    table |= {"s": np.arange(300) % 3, "c": np.arange(300) // 5, "w": 1 + np.arange(300) % 2}
    own = analysis(table, Proportional(0.3), **options)
    assert own.results == analysis(table, 0.3, relative=True, **options).results


def test_a_threshold_of_one_s_own_gets_the_bounds_of_the_linear_program_and_an_interval():
    x, y = counts(2, 300)
    report = analysis(table_of(x, y), SquareRootGain(0.55))
    truth = bounds_of([sample_arm(x), sample_arm(y)], lambda x, y: y**0.5 - x**0.5 > 0.55)
    assert report.results[0][:3] == pytest.approx((0.55, *truth))
    assert mtr.confidence_interval(x, y, SquareRootGain(0.55)) == report.results[0].interval
    assert pickle.loads(pickle.dumps(report)) == report


def test_a_built_in_strategy_stands_for_its_k_and_its_rule_for_ties():
    x, y = counts(3)
    expected = mtr.confidence_interval(x, y, 1, inclusive=True)
    assert mtr.confidence_interval(x, y, mtr.SupStrategy(1, inclusive=True)) == expected
    assert expected != mtr.confidence_interval(x, y, 1)


class Wavy(mtr.InfStrategy):
    def threshold(self, x):
        return x + 3 * (x % 2)


class Squared(mtr.CostStrategy):
    def cost(self, x, y):
        return (y - x) ** 2


@pytest.mark.parametrize(
    ("strategy", "options", "words"),
    [
        (Wavy(1), {}, "falls from 4 to 2"),
        (Proportional(-0.5), {}, "at least x"),
        (Squared(), {}, "not for a cost"),
        (mtr.ComonotoneStrategy(1), {}, "not for a cost"),
        (Proportional, {}, "pass the instance"),
        (Proportional(0.1), {"lower_is_better": True}, "lower_is_better=True cannot go"),
        (Proportional(0.1), {"inclusive": True}, "disagrees"),
    ],
)
def test_a_strategy_that_defines_no_rising_gain_is_refused(strategy, options, words):
    x, y = counts(0)
    with pytest.raises((ValueError, TypeError), match=words):
        mtr.confidence_interval(x, y, strategy, **options)
    with pytest.raises((ValueError, TypeError), match=words):
        analysis(table_of(x, y), strategy, **options)


def test_lower_is_better_gives_the_interval_of_the_negated_samples():
    x, y = counts(4)
    found = mtr.confidence_interval(-x, -y, [0, 1], lower_is_better=True)
    np.testing.assert_array_equal(found, mtr.confidence_interval(x, y, [0, 1]))
    with pytest.raises(mtr.StochasticOrderError, match=r"not below control: P\(outcome < 1\)"):
        mtr.confidence_interval([0] * 99, [1] * 99, 0, lower_is_better=True)


def test_a_percentage_of_ordinal_scores_is_questioned():
    report = analysis(table_of([10, 10, 11], [11, 12, 12]), 0.3, relative=True, levels=[10, 11, 12])
    assert any("percentage of the scores" in note for note in report.notes)
