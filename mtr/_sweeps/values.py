"""The least and greatest gain of two arms, in linear time and without a coupling.

Treated mass is laid on a line from the largest y down. A control atom may take any of the first
`reach` units, and gains with the first `above`. Both must grow as x falls. A mass of `harmed` may
take units beyond its reach, and the arms must not cross by more than that.
"""

from __future__ import annotations

import numpy as np

from mtr._runtime.arrays import Ints
from mtr._runtime.compiler import IntsOut, Kernel, StridedInts


def least_gain(masses: Ints, reach: Ints, above: Ints, harmed: int, treated: int, work: int) -> int:
    """Return the value of Algorithm A. `treated` is the mass of the treated arm."""
    return _least.sized(work)(masses, reach, above, harmed, treated)


def greatest_gain(masses: Ints, reach: Ints, above: Ints, harmed: int, work: int) -> int:
    """Return the value of Algorithm B."""
    ends, totals = np.empty((2, len(masses)), np.int64)
    return _greatest.sized(work)(masses, reach, above, harmed, ends, totals)


@Kernel
def _least(masses: StridedInts, reach: Ints, above: Ints, harmed: int, treated: int) -> int:
    # Each x takes the first free units that are no gain. What it cannot place there gains.
    # Harm spares some of that, but not what would gain with every unit in reach: Makarov's bound.
    gain = used = seen = lead = 0
    for i in range(len(masses) - 1, -1, -1):
        cut = min(above[i], reach[i])
        lead = max(lead, cut - seen)
        seen += masses[i]
        wanted = max(used, cut) + masses[i]
        used = min(wanted, reach[i])
        gain += wanted - used
    return max(gain - harmed, lead + seen - treated, 0)


@Kernel
def _greatest(
    masses: StridedInts, reach: Ints, above: Ints, harmed: int, ends: IntsOut, totals: IntsOut
) -> int:
    # A y that is a gain for one x is a gain for all smaller ones, so only the amount of such mass
    # matters. Mass that fails to gain takes the last free units within reach. Those form runs,
    # queued by where each ends and by the total failed so far, less the harmed, who take none.
    seen = failed = passed = head = tail = 0
    for i in range(len(masses) - 1, -1, -1):
        seen += masses[i]
        cut = min(above[i], reach[i])
        while head < tail and ends[head] <= cut:
            passed = max(passed, totals[head])
            head += 1
        blocked = max(passed, totals[head] - ends[head] + cut) if head < tail else passed
        short = seen - (cut - blocked)
        if short > failed:
            failed = short
            while head < tail and totals[tail - 1] - ends[tail - 1] <= failed - harmed - reach[i]:
                tail -= 1
            ends[tail], totals[tail] = reach[i], failed - harmed
            tail += 1
    return seen - failed
