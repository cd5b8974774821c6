"""How far the named covariates move the odds of treatment, as a yardstick for a hidden cause."""

import numpy as np

from mtr._trial.learning.features import covariate_columns
from mtr._trial.learning.propensity.regressions import hinges
from mtr._trial.sample.sample import Sample
from mtr._trial.sample.units import mean_in_own_group

_MOST_ROWS = 5_000


def strongest_covariate(sample: Sample) -> tuple[str, float] | None:
    """Return the covariate that moves the odds most, given the others, and its typical factor.

    The log odds are regressed on each covariate's columns and their hinges, within strata. The
    factor is e to the root mean square of what the fit would lose without that covariate.
    """
    if sample.propensity is None:
        return None
    sample = sample.take(np.arange(0, len(sample.arm), 1 + len(sample.arm) // _MOST_ROWS))
    names, columns = sample.names.covariates, []
    owners: list[int] = []
    for position, column in covariate_columns(sample):
        if position < len(names):
            standard = (column - column.mean()) / column.std()
            columns += [standard, *hinges(standard[:, np.newaxis])]
            owners += [position] * (len(columns) - len(owners))
    if not columns:
        return None
    assert sample.propensity is not None
    table = np.array([*columns, np.log(sample.propensity / (1 - sample.propensity))])
    mass = sample.masses / sample.masses.sum()
    stratum = np.zeros(len(mass), np.int64) if sample.stratum is None else sample.stratum
    for line in table:
        line -= mean_in_own_group(stratum, line, mass)
    products = (table * mass) @ table.T
    inverse = np.linalg.inv(products[:-1, :-1] + 1e-6 * np.eye(len(columns)))
    slopes, lost = inverse @ products[:-1, -1], {}
    for position in dict.fromkeys(owners):
        own = np.equal(owners, position)
        lost[names[position]] = slopes[own] @ np.linalg.solve(inverse[own][:, own], slopes[own])
    name = max(lost, key=lost.__getitem__)
    return name, float(np.exp(np.sqrt(max(lost[name], 0))))
