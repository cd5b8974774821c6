"""Dose arms as limits on a coupling of the two end arms.

Pairs can be joined through the dose arms exactly when, for each window [a, b], the mass with
a <= x and y <= b is no more than the dose arms can carry inside that window. This is Hall's
condition, applied to one arm after another. The program therefore needs a variable for each
pair, not for each chain, however many dose arms there are.
"""

from collections.abc import Sequence

import numpy as np
from sortedcontainers import SortedDict

from mtr._framework.measures.arms import Arm
from mtr._framework.solvers.equations import NOISE, Flows
from mtr._support.arrays import Floats, Ints

# Fractions of an integer are held as integers with this many more bits.
_BITS = 60
# Adding up many fractions adds up their noise.
_DUST = int(16 * NOISE * 2**_BITS)


def window_room(arms: Sequence[Arm]) -> Ints:
    """Return the most mass that can climb through the dose arms from each x to each y or lower."""
    control, *doses, treated = arms
    x = control.locations
    # reach[i, t] is the mass that can get from x[i] to the first t atoms of the latest arm.
    reach, below = np.triu(np.full((len(x), len(x) + 1), control.total), 1), x
    for dose in doses:
        arrived = reach[:, np.searchsorted(below, dose.locations, "right")]
        held = np.append(0, np.cumsum(dose.masses))
        # The bottleneck is what arrives up to some atom, plus all that this arm holds above it.
        spent = np.minimum.accumulate(np.pad(arrived, ((0, 0), (1, 0))) - held, axis=1)
        reach, below = held + spent, dose.locations
    return reach[:, np.searchsorted(below, treated.locations, "right")]


def thread(pairs: Floats, flows: Flows, doses: Sequence[Arm]) -> tuple[Floats, Ints | Floats]:
    """Return chains through the dose arms for pairs sorted by x, and their masses.

    From the largest x down, each pair descends from its y through the largest atoms left. Any
    other chain could swap its upper atoms with this one, so nothing is lost by that choice.
    """
    pools = [
        SortedDict(
            zip(dose.locations.tolist(), [m << _BITS for m in dose.masses.tolist()], strict=True)
        )
        for dose in doses
    ]
    chains, masses = [], []
    rows = zip(pairs.tolist(), flows.whole.tolist(), flows.part.tolist(), strict=True)
    for (x, y), whole, part in reversed(list(rows)):
        left = (whole << _BITS) + int(part * 2**_BITS)
        while left > _DUST:
            chain = [y]
            for pool in reversed(pools):
                chain.insert(0, next(pool.irange(x, chain[0], reverse=True), -np.inf))
            if chain[0] < x:
                # The caller's check of the marginals decides whether this mass matters.
                break
            links = list(zip(pools, chain, strict=False))
            moved = min([left, *(pool[z] for pool, z in links)])
            for pool, z in links:
                pool[z] -= moved
                if pool[z] <= _DUST:
                    del pool[z]
            left -= moved
            chains.append([x, *chain])
            masses.append(moved)
    if flows.part.any():
        return np.array(chains[::-1]), np.array([mass / 2**_BITS for mass in masses[::-1]])
    return np.array(chains[::-1]), np.array([mass >> _BITS for mass in masses[::-1]], np.int64)
