"""The normal copula and its derivative, from NumPy alone."""

import math

import numpy as np

from mtr._support.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
# A chance this near to 0 or 1 stands for it, and has a finite normal score.
_EDGE = 1e-15


def normal_scores(chances: Floats) -> Floats:
    """Return Φ⁻¹ of each chance."""
    # Loaded here, as the statistics module is slow to import.
    from statistics import NormalDist

    return np.array(list(map(NormalDist().inv_cdf, chances.clip(_EDGE, 1 - _EDGE).tolist())))


def normal_cdf(scores: Floats) -> Floats:
    """Return Φ of each score."""
    return np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in scores.tolist()])


def joint_cdf(a: Floats, b: Floats, rho: float) -> Floats:
    """Return P(A ≤ a, B ≤ b) for standard normals with the correlation ρ.

    By Plackett's (1954) identity it is Φ(a) Φ(b) plus the integral over θ, from 0 to arcsin ρ, of
    exp(−(a² + b² − 2ab sin θ) / (2 cos² θ)) / 2π. Gauss and Legendre's rule gives that integral.
    """
    half = math.asin(rho) / 2
    theta = half * (_NODES[:, np.newaxis] + 1)
    with np.errstate(under="ignore"):
        density = np.exp(-(a * a + b * b - 2 * a * b * np.sin(theta)) / (2 * np.cos(theta) ** 2))
        integral = half * (_WEIGHTS[:, np.newaxis] * density).sum(axis=0) / (2 * math.pi)
        return np.asarray(normal_cdf(a) * normal_cdf(b) + integral)


def conditional_cdf(b: Floats, a: Floats, rho: float) -> Floats:
    """Return P(B ≤ b | A = a), which is the copula's derivative in the chance Φ(a)."""
    return normal_cdf((b - rho * a) / math.sqrt(1 - rho * rho))
