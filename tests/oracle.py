"""The linear program that the sweeps must agree with. It shares no code with the package.

An arm is a pair of lists: locations and masses.
"""

import itertools
from collections import Counter

import numpy as np
from scipy.optimize import linprog


def optimum(arms, cost, *, maximize=False, full=0, monotone=True, harmed=None):
    """Optimize cost(x, y) over chains, with arm `full` met exactly and the others as limits.

    With `harmed`, y may lie below x for at most that share of arm `full`.
    """
    atoms = [list(enumerate(locations)) for locations, _ in arms]
    chains = [
        chain
        for chain in itertools.product(*atoms)
        if harmed is not None
        or not monotone
        or all(a[1] <= b[1] for a, b in itertools.pairwise(chain))
    ]
    uses = [
        np.array(
            [[chain[arm][0] == atom for chain in chains] for atom in range(len(masses))], float
        )
        for arm, (_, masses) in enumerate(arms)
    ]
    others = [arm for arm in range(len(arms)) if arm != full % len(arms)]
    limits = [(uses[arm], arms[arm][1]) for arm in others]
    if harmed is not None:
        falls = [chain[-1][1] < chain[0][1] for chain in chains]
        limits.append(([falls], [harmed * sum(arms[full][1])]))
    sign = -1 if maximize else 1
    result = linprog(
        [sign * float(cost(chain[0][1], chain[-1][1])) for chain in chains],
        A_ub=np.vstack([rows for rows, _ in limits]),
        b_ub=np.concatenate([np.array(masses, float) for _, masses in limits]),
        A_eq=uses[full],
        b_eq=np.array(arms[full][1], float),
    )
    assert result.success, result.message
    return sign * result.fun


def gain(k, inclusive=False):
    """The cost that is 1 for a worthwhile gain. Use it on integers, where it is exact."""
    return lambda x, y: y - x >= k if inclusive else y - x > k


def both_bounds(arms, k, inclusive=False, **options):
    return tuple(optimum(arms, gain(k, inclusive), maximize=m, **options) for m in (False, True))


def sample_arm(values):
    counts = Counter(values)
    return list(counts), [count / len(values) for count in counts.values()]


def rows(coupling):
    """A coupling as a dict from chain to mass."""
    return dict(zip(map(tuple, coupling.points.tolist()), coupling.masses.tolist(), strict=True))


def multiset(coupling, size=1):
    """A coupling of atoms of one size as a sorted list of chains, with repeats."""
    counts = {chain: mass / size for chain, mass in rows(coupling).items()}
    assert all(abs(count - round(count)) < 1e-12 for count in counts.values())
    return sorted(chain for chain, count in counts.items() for _ in range(round(count)))
