"""The exact limit for two values, against closed forms, a plain search and its own definition."""

import numpy as np
import pytest
from scipy import stats

from mtr._trial.intervals.exact.buehler import buehler_limit, newcombe_limits

RATES = np.linspace(0, 1, 401)


def chances(size):
    """By rate and number of successes."""
    return stats.binom.pmf(np.arange(size + 1), size, RATES[:, np.newaxis])


@pytest.mark.parametrize("size", [1, 5, 8, 40])
def test_all_against_none_has_a_closed_form(size):
    # The table has chance ((1 − p₀) p₁)ⁿ, which at a given difference is greatest if the two agree.
    expected = 2 * 0.025 ** (1 / (2 * size)) - 1
    assert expected - 0.0005 < buehler_limit(0, size, size, size, 0.025) <= expected


def test_the_ranking_is_newcombes_limit():
    # Examples (a) and (b) of Newcombe (1998), method 10.
    assert newcombe_limits(80, 70, 0.025)[48, 56] == pytest.approx(0.0524, abs=5e-5)
    assert newcombe_limits(10, 10, 0.025)[3, 9] == pytest.approx(0.1705, abs=5e-5)


@pytest.mark.parametrize(("m", "n"), [(3, 3), (4, 7), (9, 2)])
def test_the_limit_agrees_with_a_search_over_both_rates(m, n):
    ranks, differences = newcombe_limits(m, n, 0.025), RATES - RATES[:, np.newaxis]
    for a, b in np.ndindex(ranks.shape):
        as_high = chances(m) @ (ranks >= ranks[a, b] - 1e-12) @ chances(n).T
        expected = differences[as_high >= 0.025].min()
        assert expected - 0.004 < buehler_limit(a, m, b, n, 0.025) <= expected


@pytest.mark.parametrize(("m", "n", "alpha"), [(8, 8, 0.025), (3, 14, 0.05), (11, 4, 0.005)])
def test_the_limit_holds_at_every_pair_of_rates_and_spends_its_level(m, n, alpha):
    limits = np.array(
        [[buehler_limit(a, m, b, n, alpha) for b in range(n + 1)] for a in range(m + 1)]
    )
    missed = limits > (RATES - RATES[:, np.newaxis])[..., np.newaxis, np.newaxis]
    misses = np.einsum("pa,qb,pqab->pq", chances(m), chances(n), missed)
    assert 0.95 * alpha < misses.max() <= alpha
