"""The built-in rules on arrays, for any number of arms and any thresholds.

All arms share one numbering, with a sentinel on each side of each arm. "The next atom that has
mass left" is a union-find in each direction. Atoms are numbered without a sign, which spares
the compiled loop a test for a negative index at every step.
"""

from __future__ import annotations

import numpy as np

from mtr._framework.measures.arms import Arms
from mtr._framework.measures.ranks import ranks
from mtr._framework.sweeps.rules import Rule
from mtr._support.arrays import Floats, Indices, Ints
from mtr._support.compiler import IntsOut, Kernel, Unsigned, UnsignedOut


class Ladder:
    """The links between neighbouring arms, built once for any number of sweeps."""

    def __init__(self, arms: Arms, work: int = 0) -> None:
        self._arms = arms.arms
        self._work = max(work, arms.size)
        self._starts = np.cumsum([1, *(len(arm) + 1 for arm in arms.arms)]).tolist()
        # Each atom's floor in the next arm, and its ceiling in the one before.
        self._up = np.zeros(self._starts[-2], np.uint32)
        self._down = np.zeros(self._starts[-1] if len(arms.arms) > 2 else 0, np.uint32)
        for index, floors in enumerate(arms.floors):
            self._up[self._span(index)] = floors + self._starts[index + 1]
            if index:
                lower, upper = arms.arms[index : index + 2]
                below = ranks(lower.locations, upper.locations, ties=True, work=self._work)
                self._down[self._span(index + 1)] = below + (self._starts[index] - 1)

    def gain(self, rule: Rule, cuts: Indices) -> int:
        """Return the mass that the rule takes to or past each x's cut."""
        return self._run(rule, cuts, 1)[0]

    def chains(self, rule: Rule, cuts: Indices) -> tuple[Floats, Ints]:
        """Return the chains that the rule makes, from the least x up, and their masses."""
        # Every step uses up an atom.
        _, steps, atoms, masses = self._run(rule, cuts, self._starts[-1])
        locations = np.zeros(self._starts[-1])
        for index, arm in enumerate(self._arms):
            locations[self._span(index)] = arm.locations
        width = len(self._arms)
        points = locations.take(atoms[len(atoms) - steps * width :]).reshape(steps, width)
        return points, masses[len(masses) - steps :]

    def _span(self, index: int) -> slice:
        return slice(self._starts[index], self._starts[index + 1] - 1)

    def _run(self, rule: Rule, cuts: Indices, rows: int) -> tuple[int, int, Unsigned, Ints]:
        size, width = self._starts[-1], len(self._arms)
        left = np.zeros(size, np.int64)
        for index, arm in enumerate(self._arms):
            left[self._span(index)] = arm.masses
        ahead, behind = np.arange(size, dtype=np.uint32), np.arange(size, dtype=np.uint32)
        atoms, masses = np.empty(rows * width, np.uint32), np.empty(rows, np.int64)
        links = self._up, self._down, ahead, behind
        gain, steps = _sweep.sized(self._work)(
            rule.largest, rule.aimed, width, self._starts[-2], cuts, left, *links, atoms, masses
        )
        return gain, steps, atoms, masses


@Kernel
def _sweep(
    largest: bool,
    aimed: bool,
    width: int,
    first_y: int,
    cuts: Indices,
    left: IntsOut,
    up: Unsigned,
    down: Unsigned,
    ahead: UnsignedOut,
    behind: UnsignedOut,
    atoms: UnsignedOut,
    masses: IntsOut,
) -> tuple[int, int]:
    def find(parents: UnsignedOut, start: int) -> int:
        atom: int = parents[start]
        while parents[atom] != atom:
            parents[atom] = parents[parents[atom]]
            atom = parents[atom]
        parents[start] = atom
        return atom

    last_y = len(left) - 2
    # Chains are written from the end back. With room for only one, each overwrites the last.
    row, advance = len(masses) - 1, min(len(masses) - 1, 1)
    gain = steps = 0
    x = len(cuts)
    while x > 0:
        lowest = x
        for _ in range(1, width):
            lowest = find(ahead, up[lowest])
        cut = first_y + cuts[x - 1]
        if largest:
            y = find(behind, cut - 1) if aimed else 0
            if y < lowest:
                y = last_y = find(behind, last_y)
        else:
            y = find(ahead, max(cut, lowest)) if aimed else lowest
            if y > last_y:
                y = lowest

        base = row * width
        atoms[base], atoms[base + width - 1] = x, y
        atom, moved = y, min(left[x], left[y])
        for arm in range(width - 2, 0, -1):
            atom = find(behind, down[atom])
            atoms[base + arm] = atom
            moved = min(moved, left[atom])
        for arm in range(1, width):
            atom = atoms[base + arm]
            left[atom] -= moved
            spent = left[atom] == 0
            ahead[atom], behind[atom] = atom + spent, atom - spent
        masses[row] = moved
        gain += moved * (y >= cut)
        left[x] -= moved
        x -= left[x] == 0
        row -= advance
        steps += 1
    return gain, steps
