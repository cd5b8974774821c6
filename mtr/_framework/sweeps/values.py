"""The least and greatest gain of two arms, in linear time and without a coupling.

Treated mass is laid on a line from the largest y down: `tails` falls strictly, from the whole arm
to 0. A control atom may take the units up to the tail at its floor, which is its reach, and gains
with those up to the tail at its cut. Floors and cuts must rise with x. A mass of `harmed` may take
units beyond its reach, and the arms must not cross by more than that.

The loops choose by conditional expressions, which Python runs much faster than `max`. Each index is
plainly not negative, which spares the compiled form a test at every use.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from mtr._framework.measures.masses import GRID, total_of
from mtr._framework.measures.ranks import greatest_excess
from mtr._support.arrays import Indices, Ints
from mtr._support.compiler import IntsOut, Kernel, StridedInts, Unsigned

# The widest window is bounded from this many atoms.
_PROBES = 256


def least_gain(
    masses: Ints, floors: Indices, cuts: Indices, tails: Ints, harmed: int, work: int
) -> int:
    """Return the value of Algorithm A."""
    return _least.sized(work)(masses, floors.view(np.uint32), cuts.view(np.uint32), tails, harmed)


def greatest_gain(
    masses: Ints, floors: Indices, cuts: Indices, tails: Ints, harmed: int, work: int
) -> int:
    """Return the value of Algorithm B. If any mass may be harmed, no cut is below its floor."""
    if len(tails) > 16 * len(masses):
        # The loop visits every tail, and only those at a floor or a cut matter.
        kept, places = np.unique(np.concatenate([floors, cuts]), return_inverse=True)
        floors, cuts = places.astype(np.int32).reshape(2, -1)
        tails = tails[kept]
    # The table is a ring, with room for the windows of any two neighbouring atoms.
    stride = len(masses) // _PROBES + 1
    tops = np.maximum(*(np.append(ends[stride::stride], ends[-1]) for ends in (floors, cuts)))
    table = np.zeros(2 ** int((tops - floors[::stride]).max()).bit_length(), np.int64)
    return _greatest.sized(work)(
        masses, floors.view(np.uint32), cuts.view(np.uint32), tails, harmed, table
    )


def greatest_gain_with_falls(
    masses: Ints, floors: Indices, cuts: Indices, tails: Ints, harmed: int, work: int
) -> Fraction:
    """Return the greatest gain where a small fall counts as one, as it does for a negative k.

    Let floors and cuts change places. `greatest_gain` then gives the most mass that is unharmed if
    a mass `failing` may fail to gain. That is concave and piecewise linear in `failing`, so
    Newton's method climbs in a few steps to the least one that leaves no more than `harmed`.
    """
    # A cut above its floor is lowered to it, which can only add to the gain.
    cuts = np.minimum(cuts, floors)
    # The answer need not be whole, so it is sought in the finest unit that fits.
    scale = max(GRID // int(tails[0]), 1)
    masses, tails, total = masses * scale, tails * scale, total_of(masses) * scale
    needed = total - harmed * scale
    # This much fails in every coupling: it is Makarov's bound.
    failing = max(greatest_excess(masses, cuts, tails, work)[0], 0)
    while (unharmed := greatest_gain(masses, cuts, floors, tails, failing, work)) < needed:
        slope = greatest_gain(masses, cuts, floors, tails, failing + 1, work) - unharmed
        failing += max((needed - unharmed) // slope, 1)
    return Fraction(total - failing, scale)


@Kernel
def _least(masses: StridedInts, floors: Unsigned, cuts: Unsigned, tails: Ints, harmed: int) -> int:
    # Each x takes the first free units that are no gain. What it cannot place there gains.
    # Harm spares some of that, but not what would gain with every unit in reach: Makarov's bound.
    gain = used = seen = lead = 0
    i = len(masses)
    while i > 0:
        i -= 1
        reach, above, mass = tails[floors[i]], tails[cuts[i]], masses[i]
        lead = lead if lead > above - seen else above - seen
        above = above if above < reach else reach
        seen += mass
        wanted = (used if used > above else above) + mass
        used = wanted if wanted < reach else reach
        gain += wanted - used
    return int(max(gain - harmed, lead + seen - tails[0], 0))


@Kernel
def _greatest(
    masses: StridedInts, floors: Unsigned, cuts: Unsigned, tails: Ints, harmed: int, table: IntsOut
) -> int:
    # Of the mass `seen` from this x up, `failed` cannot gain. What had failed by an earlier x takes
    # units within that x's reach, unless it is harmed, and so blocks some of those that gain now.
    # The worst such x gives a maximum over the window from floor to cut. It is the greater of
    # `recent`, for floors up to `edge`, and the table's running maximum past it. Up to the edge
    # the table has what had failed at each floor, and is converted when the cut falls to the edge.
    # What an earlier turn of the ring left there is no more than had failed, so it does no harm.
    seen = failed = carried = recent = 0
    i, ring = len(masses), (len(table) - 1) & 0xFFFFFFFF
    edge = max(floors[i - 1], cuts[i - 1])
    while i > 0:
        i -= 1
        floor, cut = floors[i], cuts[i]
        reach = tails[floor]
        if cut > edge:
            older = table[cut & ring]
        else:
            taken = failed - harmed if failed > harmed else 0
            older = recent = taken - reach
            if cut > floor:
                # A counted loop would be unrolled, and its choices made into branches.
                at, above = edge, tails[cut]
                while at > 0 and tails[at] < reach:
                    slot = at & ring
                    carried = carried if carried > table[slot] else table[slot]
                    table[slot] = carried - tails[at]
                    at -= 1
                while at >= 0 and tails[at] > above:
                    at += 1
                    slot = at & ring
                    table[slot] = older = older if older > table[slot] else table[slot]
            edge, carried = floor, taken
        seen += masses[i]
        short = seen + (older if older > recent else recent)
        failed = failed if failed > short else short
        table[floor & ring] = failed - harmed
        blocked = seen + older - harmed - reach
        recent = recent if recent > blocked else blocked
    return seen - failed
