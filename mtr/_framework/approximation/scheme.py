"""The default scheme: one level of it, and that level's error.

Cells are split until every cdf is straight on each, to within the level's `bend`. For straight
cdfs the best proof has its ends on the grid, so a level can miss only what the cdfs bend at the
ends of that proof. The error is worked out from that, and not from how far levels agree.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self

import attrs
import numpy as np

from mtr._framework.approximation import sup_proof
from mtr._framework.approximation.cells import CellArms, as_cuts
from mtr._framework.approximation.levels import COARSE, CROSSING, Estimate
from mtr._framework.approximation.question import Form, Question
from mtr._framework.measures.arms import Arms
from mtr._framework.measures.distributions.curves import Cells, Curves
from mtr._framework.measures.distributions.laws import Law
from mtr._framework.measures.distributions.partition import Partition, halvings_for
from mtr._framework.sweeps.engine import Engine
from mtr._framework.sweeps.rules import Rule
from mtr._support import ties
from mtr._support.arrays import Bools, Floats, Indices, run_starts

TAILS = "a tail is too heavy to cover"
ROUNDING = "floats are too sparse there (subtract a constant, or rescale)"
LINKS = "k is too small beside the spread for every link of the proof to be followed"
DOUBT = "the distributions are too close, or their atoms too many, to tell where a gain is possible"


class _Layout(NamedTuple):
    """A grid as a finite problem, with the threshold at the two ends of each cell."""

    grid: Partition
    cells: CellArms
    ends: tuple[Floats, Floats]
    arms: Arms


class Scheme:
    """Levels of one question on ordered laws, or on any two if not `monotone`."""

    def __init__(self, question: Question, laws: Sequence[Law], *, monotone: bool = True) -> None:
        self.mass = laws[0].mass
        self._question, self._laws, self._monotone = question, laws, monotone
        grid = Partition.covering(Curves(laws, self._lowest_gain), question.unit)
        # The last curve jumps where a threshold meets an atom, and a thin cell holds each jump.
        marks = np.append(laws[-1].kinks(), laws[-1].atoms(grid.edges[0], grid.edges[-1]))
        sources = question.sources(marks)
        blur = ties.margin(sources, marks[: len(sources)]) / 2
        self._grid = grid.adding(np.concatenate([sources - blur, sources + blur]))
        # What both ends share at the last level.
        self._level, self._errors = -1.0, dict[str, float]()
        self._layout: _Layout | None = None

    def for_rule(self, rule: Rule) -> Self:
        """Return the scheme for the other end, with the grid as refined so far."""
        other = copy.copy(self)
        other._question = attrs.evolve(self._question, rule=rule)
        return other

    def estimate(self, level: float) -> Estimate:
        """Refine to a level and solve it. Each level bends a quarter as much as the last."""
        question, mass, level = self._question, self.mass, max(level, self._level)
        bend, share = mass * 4.0 ** -(level + 4), 2.0 ** -min(level + 6, 10)

        def needed(cells: Cells) -> Floats:
            halvings = halvings_for(cells, bend, share)
            if self._gain:
                halvings[sup_proof.unsettled(cells, bend) & (halvings == 0)] = 1
            return halvings

        grid, shared, layout = self._grid, self._errors, self._layout
        if level > self._level:
            grid, layout = grid.halved(needed, question.unit), None
            shared = {COARSE: _turning_error(grid.cells, bend), TAILS: 2 * grid.uncovered}
            shared[CROSSING] = self._laws[0].crossed
            shared[ROUNDING] = self._rounding_error(grid.cells)
        straight, errors, held, sources = grid, dict(shared), 0.0, grid.edges
        if self._gain and question.k > 0 and not (self._laws[0].atomic or self._laws[-1].atomic):
            grid = sup_proof.repeated(grid, question.k, bend)
            cells = grid.cells
            short = sup_proof.short(cells)
            long = short & sup_proof.wide(cells, question.k)
            held, errors[LINKS] = sup_proof.long_chains(cells[long], question.k)
            # A chain loses a light cell's mass at each step by which the grid coarsens.
            errors[COARSE] += sup_proof.phase_error(cells, question.k) + 12 * bend * short.any()
            sources = grid.edges[~np.append(long, False)]
        if self._gain:
            errors[DOUBT] = sup_proof.doubtful_mass(straight.cells, question.k)
        if grid is straight and len(sources) == len(grid.edges):
            used = layout = layout or self._laid_out(grid, sources)
        else:
            used = self._laid_out(grid, sources)
        # A level with too many cells leaves no trace, so a coarser one can be tried after it.
        self._level, self._grid, self._errors, self._layout = level, straight, shared, layout
        return self._solve(used, held, errors)

    @property
    def _sup(self) -> bool:
        return self._question.rule is Rule.SUP

    @property
    def _gain(self) -> bool:
        """Whether this is the sup of a gain under Y ≥ X, whose proof is a chain."""
        return self._monotone and self._sup and self._question.form is Form.GAIN

    def _threshold(self, x: Floats) -> Floats:
        return self._question.threshold(x, self._laws[0].support)

    def _gains(self, x: Floats, y: Floats) -> Bools:
        return ties.clears(x, y, self._threshold(x), self._question.inclusive)

    def _lowest_gain(self, x: Floats) -> Floats:
        return np.maximum(self._threshold(x), x) if self._monotone else self._threshold(x)

    def _with_images(self, grid: Partition, points: Floats) -> Partition:
        """Add the points' thresholds as edges. Each dose arm can lengthen a proof by a step."""
        images, ahead, behind = [], points, points
        for step in range(len(self._laws) - 1):
            images.append(ahead := self._threshold(ahead[np.isfinite(ahead)]))
            if step:
                images.append(behind := self._question.sources(behind))
        new = np.sort(np.concatenate(images))
        new = new[np.isfinite(new)]
        blur = ties.margin(new, self._question.k) / 2
        edges = grid.edges
        fresh = edges.take(edges.searchsorted(new - blur), mode="clip") > new + blur
        return grid.adding(new[fresh & (np.diff(new, prepend=-np.inf) > blur)])

    def _laid_out(self, grid: Partition, sources: Floats) -> _Layout:
        grid = self._with_images(grid, sources)
        question, cells = self._question, CellArms.of(grid)
        ends = self._threshold(cells.low), self._threshold(cells.high)
        if question.other is not None:
            steps = np.diff(ends[1][np.isfinite(ends[1])])
            if (steps > 0).any() and (steps < 0).any():
                raise ValueError(
                    "The threshold both rises and falls, and on distributions it must be "
                    "monotone. Couple samples, or the results of DensityMeasure.discretize."
                )
        return _Layout(grid, cells, ends, cells.paired(self._monotone))

    def _solve(self, layout: _Layout, held: float, errors: dict[str, float]) -> Estimate:
        question, (grid, cells, ends, arms) = self._question, layout
        engine = Engine(arms)

        def cuts_for(surely: bool) -> Indices:
            first = cells.first_gains(ends, question.inclusive, surely=surely)
            if self._gain:
                stuck = np.flatnonzero(grid.cells.pinned)
                first[stuck] = np.maximum(first[stuck], stuck + 1)
            if self._monotone:
                first[cells.always_gains(ends, question.inclusive)] = 0
            return as_cuts(arms.arms[0], arms.arms[-1], first)

        cuts = cuts_for(not self._sup)
        [value] = engine.values([question.rule], cuts)
        if self._sup and question.other is not None:
            # No grid repeats under an unknown threshold, so the sup is bracketed instead.
            errors[COARSE] += value - engine.values([question.rule], cuts_for(True))[0]
        return Estimate(
            len(cells.low),
            min(max(value - held, 0.0), self.mass),
            errors,
            lambda: cells.coupling(arms, question.rule, cuts, self._gains),
        )

    def _rounding_error(self, cells: Cells) -> float:
        """Return the most mass, atoms aside, that lies within a tie of both an x and its image."""
        with np.errstate(over="ignore"):
            densities = cells.masses[0] / (cells.high - cells.low)
        x = cells.high[np.argpartition(densities, -min(32, len(densities)))[-32:]]
        y = self._threshold(x)
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        blur = ties.margin(x, y) + np.spacing(np.abs(x))
        both = np.minimum(_mass_near(self._laws[0], x, blur), _mass_near(self._laws[-1], y, blur))
        return 2 * float(both.max(initial=0))


def _mass_near(law: Law, t: Floats, radius: Floats) -> Floats:
    """Return the mass within a radius on one side of t, judged from two rings just outside it."""
    offsets = np.array([[-4], [-2], [-1], [1], [2], [4]]) * radius
    tails = law.reached((t + offsets).ravel(), False).reshape(offsets.shape)
    rings = np.maximum(np.diff(tails, axis=0), 0)
    # A ring outweighs the wider one around it only if it holds an atom.
    outer = rings[[0, 4]]
    inner = np.minimum(rings[[1, 3]], outer)
    # Under a power law the rings shrink geometrically toward t, and this is their sum.
    return np.asarray((inner**2 / np.maximum(outer - inner, inner / 16 + 1e-300)).max(axis=0))


def _turning_error(cells: Cells, bend: float) -> float:
    """Return what the bends can cost: a proof ends only where a difference of curves turns."""
    # Jumps lie on the grid, so turns at them cost nothing.
    masses = np.abs(
        cells.masses.compress(~cells.points & (cells.high - cells.low > 2 * cells.blur), 1)
    )
    error = 4 * bend
    for steps in (*np.diff(masses[:-1], axis=0), masses[-1] - masses[0]):
        if (steps := steps[steps != 0]).size:
            swings = np.abs(np.add.reduceat(steps, run_starts(steps > 0)))
            error += float(np.minimum(swings, 2 * bend).sum())
    # Discrete laws leave next to no mass off the grid, and each cell can use it only once.
    return min(error, float(masses.sum()) * len(cells.low))
