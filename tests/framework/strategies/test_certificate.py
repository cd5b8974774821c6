"""Certificates prove their bounds, to a program and to a reader who counts."""

import itertools
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from tests import oracle
from tests.cases import briefly, ks, measures, ordered_arms

GAINS = st.sampled_from([mtr.InfStrategy, mtr.SupStrategy])
PAIRS = ordered_arms(doses=(0, 0))


@briefly
@given(PAIRS, GAINS, ks, st.booleans())
def test_the_best_intervals_attain_the_linear_program(arms, kind, k, inclusive):
    proof = mtr.certify(kind(k, inclusive), *measures(arms))
    best = oracle.optimum(arms, oracle.gain(k, inclusive), maximize=kind.maximize)
    assert proof.bound(*measures(arms)) == pytest.approx(best)


@briefly
@given(PAIRS, st.booleans(), ks, st.lists(st.tuples(st.integers(1, 3), ks), max_size=4))
def test_any_intervals_give_a_valid_bound_for_any_ordered_arms(arms, maximize, k, steps):
    intervals, b = [], -5
    for gap, length in steps:
        intervals.append((a := b + gap, b := a + (min(length, k) if maximize else length)))
    proved = mtr.Certificate(intervals, k, maximize).bound(*measures(arms))
    lower, upper = mtr.bounds(*measures(arms), k)
    assert proved >= upper if maximize else proved <= lower


@briefly
@given(ordered_arms(doses=(0, 0), spare=False), GAINS, ks, st.booleans(), st.integers(1, 3))
def test_a_reader_can_verify_the_printed_proof_by_counting_rows(arms, kind, k, inclusive, copies):
    x, y = ([Decimal(int(v)) / 10 for v in np.repeat(*arm)] for arm in arms)
    y, k = y * copies, Decimal(k) / 10
    text = str(mtr.certify(kind(k, inclusive), x, y))

    def no_gain(start, end):
        return end - start < k if inclusive else end - start <= k

    total, ends = Fraction(0), []
    for row in re.findall(r"^ *(-?[\d.]+) +(-?[\d.]+) +(\S+) +(\S+) +(\S+)$", text, re.MULTILINE):
        ends.append((a := Decimal(row[0]), b := Decimal(row[1])))
        if kind.maximize:
            assert no_gain(a, b)
            control, treated = sum(v >= a for v in x), sum(v > b for v in y)
        else:
            control, treated = sum(a <= v <= b for v in x), sum(a <= v and no_gain(b, v) for v in y)
        assert row[2:4] == (f"{control}/{len(x)}", f"{treated}/{len(y)}")
        assert Fraction(row[4]) == Fraction(row[2]) - Fraction(row[3]) > 0
        total += Fraction(row[4])
    assert all(b < a for (_, b), (a, _) in itertools.pairwise(ends))
    event, sign, claim = re.match(r"P\(Y - X (.*)\) (<=|>=) ([\d.]+)", text).groups()
    assert event == f"{'>=' if inclusive else '>'} {k}"
    assert sign == ("<=" if kind.maximize else ">=")
    counted = float(1 - total if kind.maximize else total)
    assert float(claim) == counted == kind(k, inclusive).value(x, y)


@pytest.mark.parametrize("kind", [mtr.InfStrategy, mtr.SupStrategy])
@pytest.mark.parametrize("k", [0, 0.05, 0.7, 1.3])
def test_on_weighted_continuous_samples_the_certificate_equals_the_sweep(kind, k):
    rng = np.random.default_rng(2)
    x, y = rng.normal(0, 1, 500), rng.normal(1, 1, 701)
    mu, nu = mtr.enforce_order(mtr.DiscreteMeasure.from_sample(x, rng.random(500)), y)
    assert mtr.certify(kind(k), mu, nu).bound(mu, nu) == kind(k).value(mu, nu)


def test_arms_that_lie_apart_need_one_interval():
    x = np.arange(1000)
    assert mtr.certify(mtr.InfStrategy(1), x, x + 5000).intervals == ((0, 999),)


def test_a_trivial_bound_needs_no_interval():
    for strategy, claim in (mtr.InfStrategy(3), ">= 0"), (mtr.SupStrategy(1), "<= 1"):
        proof = mtr.certify(strategy, [0], [2])
        assert proof.intervals == ()
        assert claim in str(proof)


def test_masses_that_are_not_rows_are_printed_as_masses():
    mu, nu = mtr.DiscreteMeasure([0], [2.5]), mtr.DiscreteMeasure([1, 5], [1, 2])
    lines = str(mtr.certify(mtr.InfStrategy(1), mu, nu)).splitlines()
    assert lines[-3].split() == ["0", "0", "2.5", "1", "1.5"]
    assert lines[-1] == "Bound: 1.5"


@pytest.mark.parametrize(
    ("intervals", "k", "maximize", "cause"),
    [
        ([(0, 2), (2, 3)], 1, False, "disjoint"),
        ([(2, 3), (0, 1)], 1, False, "rising order"),
        ([(1, 0)], 1, False, "prove nothing"),
        ([(0, 2)], 1, True, "too short to hold a gain"),
        ([(0, 1, 2, 3)], 1, False, "pairs"),
        ([(0, np.nan)], 1, False, "NaN"),
        ([(0, 1)], np.nan, True, "k is NaN"),
        ([(0, 1)], 1, "False", "True or False"),
    ],
)
def test_intervals_that_prove_nothing_are_refused(intervals, k, maximize, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        mtr.Certificate(intervals, k, maximize)


class Relative(mtr.InfStrategy):
    def threshold(self, x):
        return x * (1 + self.k)


@pytest.mark.parametrize(
    "strategy",
    [
        mtr.SumInfStrategy(1),
        mtr.ComonotoneStrategy(),
        Relative(1),
        mtr.PartialTreatmentStrategy(mtr.InfStrategy(1), [[1]]),
        mtr.MirroredStrategy(mtr.SupStrategy(1)),
    ],
)
def test_only_the_two_arm_inf_and_sup_are_certified(strategy):
    with pytest.raises(TypeError, match=f"not {type(strategy).__name__}"):
        mtr.certify(strategy, [0], [2])
