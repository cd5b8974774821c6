"""The built-in fit: a logistic regression on four out-of-fold predictions (Wolpert, 1992).

Two predict the arm and two the outcome, each by a regression and by boosted trees. Those of the
outcome make the chances balance the arms in what matters most, even where the first two are wrong.
"""

import numpy as np

from mtr._support.arrays import Floats
from mtr._support.extras import require
from mtr._support.progress import Progress
from mtr._support.threads import sole_use_of_warnings
from mtr._trial.learning.propensity.boosting import boost_arm, boost_outcome, tree_columns
from mtr._trial.learning.propensity.logistic import logistic_fit
from mtr._trial.learning.propensity.regressions import (
    Expansion,
    hinges,
    regress_arm,
    regress_outcome,
)
from mtr._trial.learning.propensity.training import DealtRows

# A prediction beyond this would give one row the say over the stack's slopes.
_LARGEST_LOG_ODDS = 8.0
# The prior variance of a slope in the stack.
_PRIOR_VARIANCE = 4.0


def stacked_fit(x: Floats, rows: DealtRows, progress: Progress) -> tuple[Floats, list[Floats]]:
    """Return each row's log odds of treatment, and two predictions of its outcome.

    `x` is the standardised covariates, with the axes (row, column).
    """
    require("sklearn", "Fitting the chances of an observational study")
    # The limit reaches only the libraries that are loaded when it is set.
    import sklearn.ensemble
    import threadpoolctl

    # The trees run on one thread. OpenMP's limit and scikit-learn's settings are the calling
    # thread's own. That of BLAS is the whole process's, and is left alone.
    with (
        sole_use_of_warnings(),
        threadpoolctl.ThreadpoolController().select(user_api="openmp").limit(limits=1),
        sklearn.config_context(assume_finite=True, skip_parameter_validation=True),
    ):
        y = _normal_scores(rows)
        progress.update(0)
        expansion = Expansion.of(x, rows)
        arms = [_rounded(regress_arm(expansion, rows))]
        progress.update(0.3)
        regressed = _rounded(regress_outcome(expansion, y, rows))
        del expansion
        progress.update(0.5)
        columns = tree_columns(x, y, rows)
        arms.append(boost_arm(columns, rows))
        progress.update(0.75)
        outcomes = [rows.held_out(regressed), boost_outcome(columns, y, regressed, rows)]
        return _rounded(_stack(arms, outcomes, rows)), outcomes


def _rounded(values: Floats) -> Floats:
    """Hide the last digits, in which linear algebra differs with the number of threads."""
    return np.round(values, 6)


def _normal_scores(rows: DealtRows) -> Floats:
    """Return the normal score of each outcome's mid-rank, with variance 1, or 0 if it is missing.

    A bound depends on how outcomes rank, so a few huge ones must not draw all of a fit's effort.
    Ranks come from the product-limit curve, and a censored time takes the middle of those above it
    (Peto and Peto, 1972). Taken as it stands, it would teach the fit who was followed longest.
    """
    from scipy.special import ndtri

    seen, event = rows.sample.seen, rows.sample.event
    known = np.ones(seen.sum(), bool) if event is None else event[seen]
    values = np.unique(rows.sample.outcome[seen], return_inverse=True)[1]
    shares = rows.mass[seen] / rows.mass[seen].sum()
    at_risk = np.cumsum(np.bincount(values, shares)[::-1])[::-1]
    above = np.append(1, np.cumprod(1 - np.bincount(values, shares * known) / at_risk))
    ranks = 1 - (above[values + 1] + np.where(known, above[values], 0)) / 2
    scores = ndtri(np.clip(ranks, 1e-9, 1 - 1e-9))
    scores -= shares @ scores
    y = np.zeros(len(seen))
    y[seen] = scores / (np.sqrt(shares @ np.square(scores)) or 1.0)
    return y


def _stack(arms: list[Floats], outcomes: list[Floats], rows: DealtRows) -> Floats:
    """Regress the arm on the predictions, hinges of the last, and a term for each stratum."""
    centred_arm = rows.mass * (rows.treated - np.average(rows.treated, weights=rows.mass))
    clipped = (np.clip(one, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS) for one in arms)
    # A prediction that leans against the arm has learnt only which rows were held out.
    columns = [log_odds for log_odds in clipped if centred_arm @ log_odds > 0]
    # The scale of the normal scores is kept, so that a prediction that tells little has little say.
    columns += [*outcomes, *hinges(outcomes[-1][:, np.newaxis])]
    matrix = np.column_stack(columns)
    return logistic_fit(matrix, rows.treated, rows.mass, _PRIOR_VARIANCE, rows.sample.stratum)[1]
