"""The cross-fitted estimate and its margin, in loops that follow docs/formulas.md line by line.

It is given the product's folds and certificates, as a list of rows with their scores. It works out
the weights, the estimate and the margin for itself.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from math import isnan, sqrt

from scipy import optimize, stats


@dataclass
class Row:
    arm: int
    outcome: float
    sampling_weight: float
    stratum: int
    # The row's cluster, or else a number of its own.
    unit: int
    # The certificate's f for this row's arm at its outcome, and the g₀ and g₁ expected of it.
    score: float
    expected: tuple[float, float]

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
    """Weights and folds: w = sampling weight / π, and the shares s and b."""
    units = count_units(rows)
    for row in rows:
        chance = units[row.stratum, row.arm] / (units[row.stratum, 0] + units[row.stratum, 1])
        row.w = row.sampling_weight / chance
    arm_weight = totals(rows, lambda row: row.arm, lambda row: row.w)
    everyone = sum(row.sampling_weight for row in rows)
    for row in rows:
        row.s, row.b = row.w / arm_weight[row.arm], row.sampling_weight / everyone


def estimate(rows):
    """The estimate: set each row's influence, and return θ and control's response rate ρ."""
    for row in rows:
        row.gap = row.expected[0] - row.expected[1]
        row.residual = (row.score if row.seen else 0) - row.expected[row.arm]
    mean_gap = sum(row.b * row.gap for row in rows)
    mean_residual = totals(rows, lambda row: row.arm, lambda row: row.s * row.residual)
    theta = mean_gap + mean_residual[0] - mean_residual[1]
    rho = sum(row.s for row in rows if row.arm == 0 and row.seen)
    for row in rows:
        sign = 1 if row.arm == 0 else -1
        row.influence = row.b * (row.gap - mean_gap)
        row.influence += sign * row.s * (row.residual - mean_residual[row.arm])
        if row.arm == 0:
            row.influence -= row.s * (row.seen - rho) * theta / rho
    return theta, rho


def moments(rows, clustered):
    """The margin's variance, Σu³, degrees of freedom and unseen share, for one arm's rows."""
    u = totals(rows, lambda row: row.unit, lambda row: row.influence)
    h = totals(rows, lambda row: row.unit, lambda row: row.s)
    variance = sum(u[unit] ** 2 / (1 - h[unit]) for unit in u)
    cubes = sum(value**3 for value in u.values())
    freedom = sum(share**2 for share in h.values()) ** 2 / sum(share**4 for share in h.values()) - 1
    unseen = max(row.s for row in rows)
    return variance, min(cubes, 0) if clustered else cubes, max(freedom, 1), unseen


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
    arms = [moments([row for row in rows if row.arm == arm], clustered) for arm in (0, 1)]
    with_unseen = [variance + unseen**2 for variance, _, _, unseen in arms]
    satterthwaite = sum(with_unseen) ** 2 / sum(
        variance**2 / freedom
        for variance, (_, _, freedom, _) in zip(with_unseen, arms, strict=True)
    )
    t = stats.t.isf((1 - confidence) / 2, satterthwaite)
    squares = 0
    for variance, cubes, _, unseen in arms:
        slope = (unseen**3 - cubes) / (variance + unseen**2)
        squares += wilson_root(t, variance, slope) ** 2
    return sqrt(squares) * sqrt(1 + excess_of_small_strata(rows) / sum(with_unseen))


def wilson_root(t, variance, slope):
    return optimize.brentq(lambda d: d**2 - t**2 * (variance + slope * d), 1e-12, 1e3)


def estimate_and_margin(rows, clustered, confidence):
    """Return one split's estimate and margin, before any allowance for harm."""
    set_shares(rows)
    theta, rho = estimate(rows)
    return theta / rho, margin(rows, clustered, confidence) / rho
