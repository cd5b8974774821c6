"""The exact limit for any outcome, against SciPy, a full enumeration and closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from mtr._trial.intervals.exact.lattice_paths import (
    chance_of_reaching,
    reaching_shares,
    smirnov_limit,
)


def lead_of(x, y):
    """mn times the greatest F(t) − G(t), for samples without ties on the last axis."""
    m, n = x.shape[-1], y.shape[-1]
    order = np.argsort(np.concatenate([x, y], axis=-1), axis=-1)
    return np.where(order < m, n, -m).cumsum(axis=-1).max(axis=-1)


def enumerated_leads(m, n, shift):
    """The chance of each lead, from every order of the rows and every way to fall into it."""
    chances = {}
    for places in itertools.combinations(range(m + n), m):
        first = np.isin(np.arange(m + n), places)
        lead = int(np.where(first, n, -m).cumsum().max())
        opening, closing = np.argmin(first), np.argmax(first[::-1])
        for a, b in itertools.product(range(opening + 1), range(closing + 1)):
            # The volume of the ordered points in [0, shift], [shift, 1] and [1, 1 + shift].
            rest = m + n - a - b
            volume = shift ** (a + b) * (1 - shift) ** rest
            volume /= math.factorial(a) * math.factorial(b) * math.factorial(rest)
            chances[lead] = chances.get(lead, 0) + volume * math.factorial(m) * math.factorial(n)
    return chances


@pytest.mark.parametrize(("m", "n"), [(3, 3), (5, 8), (8, 5), (12, 30), (60, 60), (7, 200)])
def test_with_no_shift_the_chance_is_that_of_the_one_sided_kolmogorov_smirnov_test(m, n):
    rng = np.random.default_rng(m * n)
    for gap in np.linspace(0.2, 2, 8):
        x, y = rng.normal(0, 1, m), rng.normal(gap, 1, n)
        expected = stats.ks_2samp(x, y, alternative="greater", method="exact").pvalue
        if lead := int(lead_of(x, y)):
            assert chance_of_reaching(reaching_shares(m, n, lead), 0) == pytest.approx(expected)


@pytest.mark.parametrize(("m", "n"), [(1, 1), (1, 4), (3, 3), (4, 6), (5, 3)])
@pytest.mark.parametrize("shift", [0, 0.2, 0.7, 1])
def test_chances_agree_with_a_full_enumeration(m, n, shift):
    chances = enumerated_leads(m, n, shift)
    assert sum(chances.values()) == pytest.approx(1)
    for lead in range(1, m * n + 1):
        expected = sum(chance for value, chance in chances.items() if value >= lead)
        assert chance_of_reaching(reaching_shares(m, n, lead), shift) == pytest.approx(expected)


@pytest.mark.parametrize("alpha", [0.005, 0.025, 0.25])
def test_the_limit_is_the_shift_at_which_the_lead_has_chance_alpha(alpha):
    limit = smirnov_limit(6, 5, 30, alpha)
    assert limit == smirnov_limit(5, 6, 30, alpha)
    assert enumerated_leads(6, 5, limit)[30] == pytest.approx(alpha)


def test_one_row_an_arm_has_a_closed_form():
    # The rows are in order with chance 1 − (1 − p)² / 2.
    assert smirnov_limit(1, 1, 1, 0.49) == 0
    assert smirnov_limit(1, 1, 1, 0.875) == pytest.approx(0.5)


@pytest.mark.parametrize(("m", "n"), [(3, 3), (10, 10), (4, 25), (30, 9)])
@pytest.mark.parametrize("shift", [0.1, 0.5, 0.9])
def test_the_limit_holds_for_shifted_uniforms(m, n, shift):
    rng, runs = np.random.default_rng(0), 10_000
    leads = lead_of(rng.random((runs, m)), shift + rng.random((runs, n)))
    values, counts = np.unique(leads, return_counts=True)
    limits = np.array([smirnov_limit(m, n, int(lead), 0.1) for lead in values])
    assert counts[limits > shift].sum() / runs <= 0.1 + 3 * math.sqrt(0.09 / runs)


def test_a_tiny_chance_keeps_its_digits():
    chance = chance_of_reaching(reaching_shares(300, 300, 300 * 300), 0)
    assert chance * math.comb(600, 300) == pytest.approx(1)
