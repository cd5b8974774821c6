"""The cross-fitted estimate and its margin, in loops that follow docs/formulas.md line by line.

It is given the product's folds, certificates and fitted chances, as a list of rows. It works out
the weights, the scores, the estimate and the margin for itself. Start at `estimate_and_margin`.
"""

import copy
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from math import isnan, sqrt

import numpy as np
from scipy import optimize, stats


@dataclass
class Row:
    arm: int
    # D, which is the arm unless some did not comply.
    took: int
    outcome: float
    # False where the outcome is a censored time.
    known: bool
    sampling_weight: float
    stratum: int
    # The row's cluster, or else a number of its own.
    unit: int
    # An estimated chance of treatment. Without one it is counted within the stratum.
    chance: float | None
    # The certificate's f_D, and the means of f₀ and f₁ on the rows that chose them.
    function: Callable[[float], float]
    means: tuple[float, float]

    @property
    def seen(self):
        return not isnan(self.outcome)


def totals(rows, key, value):
    found = defaultdict(float)
    for row in rows:
        found[key(row)] += value(row)
    return found


def count_units(rows):
    """The number of units by stratum and arm."""
    return Counter((stratum, arm) for stratum, arm, _ in {(r.stratum, r.arm, r.unit) for r in rows})


def set_shares(rows):
    """Weights and folds: w = sampling weight / the chance of its arm, and the shares s and b."""
    units = count_units(rows)
    for row in rows:
        e = row.chance or units[row.stratum, 1] / (units[row.stratum, 0] + units[row.stratum, 1])
        row.own_chance = e if row.arm else 1 - e
        row.w = row.sampling_weight / row.own_chance
    arm_weight = totals(rows, lambda row: row.arm, lambda row: row.w)
    everyone = sum(row.sampling_weight for row in rows)
    for row in rows:
        row.s, row.b = row.w / arm_weight[row.arm], row.sampling_weight / everyone


def pseudo_value(row, rows):
    """Censored times: the row's pseudo-value of the mean of its function, and its weight.

    Its curve is that of its cell, which must be large enough not to be pooled.
    """
    cell = [r for r in rows if (r.arm, r.stratum, r.took) == (row.arm, row.stratum, row.took)]
    whole = sum(other.w for other in cell)
    curve, own_curve, greenwood, own_term, mean, weight = 1.0, 1.0, 0.0, 0.0, 0.0, 0.0
    for t in sorted({other.outcome for other in cell if other.known}):
        r = sum(other.w for other in cell if other.outcome >= t) / whole
        d = sum(other.w for other in cell if other.outcome == t and other.known) / whole
        if row.known and t == row.outcome:
            weight = curve / r
        curve *= 1 - d / r
        if curve > 1e-12 and t <= row.outcome:
            greenwood += d / (r * (r - d))
            own_term += (row.known and t == row.outcome) / (r - d)
        before, own_curve = own_curve, curve * (1 - own_term + greenwood)
        mean += row.function(t) * (before - own_curve)
    return mean, weight


def set_scores(rows):
    """Scores: each row's score S, less the m₀ or m₁ expected of it in its own arm."""
    arms = [[row for row in rows if row.arm == arm] for arm in (0, 1)]
    take_up = [sum(row.s * row.took for row in arm) for arm in arms]
    censored = not all(row.known for row in rows)
    for row in rows:
        score, row.censoring_weight = row.function(row.outcome) if row.seen else 0, 1
        if censored:
            score, row.censoring_weight = pseudo_value(row, rows)
        m = [row.means[0] - p * (row.means[0] - row.means[1]) for p in take_up]
        row.gap, row.residual = m[0] - m[1], score - m[row.arm]


def regress_scores(rows, folds, fold, columns):
    """Double robustness: return m₀ and m₁ by row, from ridge regressions outside one fold.

    The rows outside it are scored by fits that never saw it. `columns` is by arm, row and column.
    """
    m = []
    for arm, z in enumerate(columns):
        train = [at for at, row in enumerate(rows) if row.arm == arm and folds[at] != fold]
        w = np.array([rows[at].w for at in train]) / sum(rows[at].w for at in train)
        z = z - w @ z[train]
        penalty = np.eye(z.shape[1]) / sum(row.arm == arm for row in rows)
        products = (w * [rows[at].residual for at in train]) @ z[train]
        m.append(z @ np.linalg.solve(z[train].T @ (w[:, None] * z[train]) + penalty, products))
    return np.transpose(m)


def less(row, m):
    """Return a copy of a row, with a further m₀ and m₁ expected of it."""
    row = copy.copy(row)
    row.residual, row.gap = row.residual - m[row.arm], row.gap + m[0] - m[1]
    return row


def estimate(rows):
    """The estimate: set each row's influence, and return θ."""
    mean_gap = sum(row.b * row.gap for row in rows)
    mean_residual = totals(rows, lambda row: row.arm, lambda row: row.s * row.residual)
    theta = mean_gap + mean_residual[0] - mean_residual[1]
    for row in rows:
        sign = 1 if row.arm == 0 else -1
        row.influence = row.b * (row.gap - mean_gap)
        row.influence += sign * row.s * (row.residual - mean_residual[row.arm])
    return theta


def unseen_share(rows, arm):
    """The unseen row: the heaviest of its arm, raised where small chances may hide a heavier."""
    own = [row for row in rows if row.arm == arm]
    heaviest = max(row.s for row in own)
    if rows[0].chance is not None:
        # Take those least likely to be in this arm, until it expects 3.69 of them.
        chances = sorted(row.chance if arm else 1 - row.chance for row in rows)
        taken = np.interp(3.69, np.cumsum([0, *chances]), range(len(rows) + 1))
        missed = taken / len(rows) / 3.69
        heaviest = max(heaviest, min(missed, heaviest + 2 * (missed - heaviest)))
    return heaviest * max(row.censoring_weight for row in own)


def moments(everyone, arm, clustered):
    """The margin's variance, Σu³, degrees of freedom and unseen share, for one arm."""
    rows = [row for row in everyone if row.arm == arm]
    u = totals(rows, lambda row: row.unit, lambda row: row.influence)
    h = totals(rows, lambda row: row.unit, lambda row: row.s)
    variance = sum(u[unit] ** 2 / (1 - h[unit]) for unit in u)
    cubes = sum(value**3 for value in u.values())
    freedom = sum(share**2 for share in h.values()) ** 2 / sum(share**4 for share in h.values()) - 1
    return (
        variance,
        min(cubes, 0) if clustered else cubes,
        max(freedom, 1),
        unseen_share(everyone, arm),
    )


def excess_of_small_strata(rows):
    """Strata in one fold: their variance as whole strata, less that as units."""
    units = count_units(rows)
    inside = [row for row in rows if min(units[row.stratum, 0], units[row.stratum, 1]) < 5]
    variances = []
    # A stratum's share is the mean of its shares in the two arms.
    for key, arms_held in (lambda row: row.stratum, 2), (lambda row: row.unit, 1):
        u = totals(inside, key, lambda row: row.influence)
        h = totals(inside, key, lambda row: row.s)
        variances.append(sum(u[one] ** 2 / (1 - h[one] / arms_held) for one in u))
    return max(variances[0] - variances[1], 0)


def margin(rows, clustered, confidence):
    arms = [moments(rows, arm, clustered) for arm in (0, 1)]
    with_unseen = [variance + unseen**2 for variance, _, _, unseen in arms]
    satterthwaite = sum(with_unseen) ** 2 / sum(
        variance**2 / freedom
        for variance, (_, _, freedom, _) in zip(with_unseen, arms, strict=True)
    )
    t = stats.t.isf((1 - confidence) / 2, satterthwaite)
    if rows[0].chance is not None:
        # The allowance for the error of fitted models.
        t *= 1.1
    squares = 0
    for variance, cubes, _, unseen in arms:
        slope = (unseen**3 - cubes) / (variance + unseen**2)
        squares += wilson_root(t, variance, slope) ** 2
    return sqrt(squares) * sqrt(1 + excess_of_small_strata(rows) / sum(with_unseen))


def wilson_root(t, variance, slope):
    return optimize.brentq(lambda d: d**2 - t**2 * (variance + slope * d), 1e-12, 1e3)


def estimate_and_margin(splits, clustered, confidence, allowance):
    """Return the share that is proved and its margin, from the scored rows of each split.

    A share harmed: the `allowance` is that share times the certificates' mean harm factor.
    """
    thetas = [estimate(rows) for rows in splits]
    # Trimming divides by control's response rate ρ, and compliers by their share π.
    rows = splits[0]
    rho = sum(row.s for row in rows if row.arm == 0 and row.seen)
    take_up = totals(rows, lambda row: row.arm, lambda row: row.s * row.took)
    pi = take_up[1] - take_up[0]
    share = np.mean(thetas) / rho / pi

    def margin_at(tau):
        """The margin of the arms' difference in S + τD."""
        margins = []
        for rows in splits:
            theta = estimate(rows)
            for row in rows:
                sign = 1 if row.arm else -1
                row.influence -= tau * sign * row.s * (row.took - take_up[row.arm])
                if row.arm == 0:
                    row.influence -= row.s * (row.seen - rho) * theta / rho
            margins.append(margin(rows, clustered, confidence))
        return np.mean(margins) / rho / pi

    if all(row.took == row.arm for row in rows) or share <= allowance + margin_at(allowance):
        return share - allowance, margin_at(allowance)
    # The limit is the least τ that the test does not reject.
    limit = optimize.brentq(lambda tau: share - tau - margin_at(tau), allowance, share)
    return share - allowance, share - limit
