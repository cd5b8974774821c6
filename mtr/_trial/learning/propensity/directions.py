"""Combinations of covariates for the trees, which cut along one column at a time.

Without them a tree follows a slanting boundary badly, and leaves confounding along it.
"""

import numpy as np

from mtr._support.arrays import Floats

_KNOTS, _STEPS = 16, 5


def rising_direction(x: Floats, target: Floats, mass: Floats) -> Floats:
    """Return each column's covariance with the target. `x` is by row and column."""
    return np.asarray(mass * (target - np.average(target, weights=mass)) @ x)


def bending_direction(x: Floats, target: Floats, mass: Floats) -> Floats:
    """Return a unit vector w for which the target is close to some function g(x · w).

    The start is the principal Hessian direction (Li, 1992). Projection pursuit (Friedman and
    Stuetzle, 1981) then fits g, a broken line, and takes a Gauss–Newton step in w, by turns.
    """
    deviations = mass * (target - np.average(target, weights=mass))
    values, vectors = np.linalg.eigh(x.T @ (x * deviations[:, np.newaxis]))
    direction: Floats = vectors[:, np.abs(values).argmax()]
    for _ in range(_STEPS):
        index = x @ direction
        beyond = index[:, np.newaxis] - np.quantile(index, np.arange(_KNOTS) / _KNOTS)
        basis = np.column_stack([np.ones(len(x)), np.maximum(beyond, 0)])
        coefficients = _least_squares(basis, target, mass)
        slope = (beyond > 0) @ coefficients[1:]
        step = _least_squares(slope[:, np.newaxis] * x, target - basis @ coefficients, mass)
        direction = (direction + step) / np.linalg.norm(direction + step)
    # The last digits differ with the number of threads.
    return np.round(direction, 6)


def _least_squares(columns: Floats, target: Floats, mass: Floats) -> Floats:
    """Return the coefficients, with a slight ridge since columns may be equal or empty."""
    weighted = columns.T * mass
    ridge = 1e-6 * mass.sum() * np.eye(len(weighted))
    return np.linalg.solve(weighted @ columns + ridge, weighted @ target)
