"""Ridge logistic regression by Newton's method, with a term for each of any number of strata."""

import numpy as np

from mtr._support.arrays import Bools, Floats, Ints

# The prior variance of a stratum's term, which is so all but free.
_STRATUM_VARIANCE = 100.0
_MOST_STEPS, _TOLERANCE = 100, 1e-8


def logistic_fit(
    x: Floats, treated: Bools, mass: Floats, prior_variance: float, stratum: Ints | None = None
) -> tuple[Floats, Floats]:
    """Return the intercept and then the slopes, and each row's log odds. `x` is by row and column.

    The strata's block of the Hessian is diagonal, so they are eliminated from each step (Schur's
    complement), and cost no more than one further column.
    """
    x = np.column_stack([np.ones(len(x)), x])
    precision = np.append(1e-12, np.full(x.shape[1] - 1, 1 / prior_variance))
    codes = np.zeros(len(x), np.int64) if stratum is None else stratum
    slopes, terms = np.zeros(x.shape[1]), np.zeros(codes.max() + 1)

    def loss(slopes: Floats, terms: Floats) -> float:
        misfit = np.logaddexp(0, (x @ slopes + terms[codes]) * np.where(treated, -1, 1))
        return float(
            mass @ misfit + (precision @ slopes**2 + terms @ terms / _STRATUM_VARIANCE) / 2
        )

    for _ in range(_MOST_STEPS):
        chance = np.exp(-np.logaddexp(0, -x @ slopes - terms[codes]))
        error, weight = mass * (chance - treated), mass * chance * (1 - chance)
        scaled = x * np.sqrt(weight)[:, np.newaxis]
        gradient, hessian = error @ x + precision * slopes, scaled.T @ scaled + np.diag(precision)
        # By stratum: the step that its term would take alone, and its response to each slope.
        alone, response = np.zeros(len(terms)), np.zeros((len(terms), len(slopes)))
        if stratum is not None:
            diagonal = np.bincount(codes, weight) + 1 / _STRATUM_VARIANCE
            cross = np.array([np.bincount(codes, weight * column) for column in x.T])
            alone = (np.bincount(codes, error) + terms / _STRATUM_VARIANCE) / diagonal
            response = (cross / diagonal).T
            gradient, hessian = gradient - cross @ alone, hessian - cross @ response
        step = np.linalg.solve(hessian, gradient)
        term_step, before = alone - response @ step, loss(slopes, terms)
        # A step that overshoots is halved. Near the optimum only rounding can raise the loss.
        while (after := loss(slopes - step, terms - term_step)) > before * (1 + 1e-12):
            step, term_step = step / 2, term_step / 2
        slopes, terms = slopes - step, terms - term_step
        if before - after < _TOLERANCE * before:
            break
    return slopes, x @ slopes + terms[codes]
