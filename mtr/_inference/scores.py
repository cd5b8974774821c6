"""Certificates as scores, and the search for the best on samples that may cross.

A certificate gives each control row a score and each treated row another. The difference of the
two means is at most the inf, or at most one less the sup, whichever rows chose the certificate.
"""

import math
from typing import Self

import attrs
import numpy as np

from mtr._inference.rows import Rows
from mtr._numbers import ties
from mtr._runtime.arrays import Floats, Ints, run_starts
from mtr._runtime.threads import thread_map
from mtr._sweeps.duals import inf_intervals, sup_intervals

# Intervals start and end on cells that hold this fraction of the price of one. Finer ends would
# gain next to nothing, and the search then costs the square root of the number of rows.
_CELL = 1 / 8
# Small samples are searched row by row.
_LARGEST_CELL = 2**-10


@attrs.frozen(eq=False)
class Score:
    """A step function: `levels[i]` for an outcome at or above i of the rising `edges`."""

    edges: Floats
    levels: Floats

    def mean(self, rows: Rows) -> float:
        """Return the rows' weighted mean score."""
        return float((rows.power_sums(self.edges)[0] * self.levels).sum()) / rows.total


@attrs.frozen(eq=False)
class Proof:
    """A certificate's scores for the two arms, and the price that the search paid for it."""

    control: Score
    treated: Score
    price: float


@attrs.frozen(eq=False)
class Search:
    """What the search for certificates on two arms shares across values of k.

    Control's rows stand in cells, from `lows` to `highs`. Masses are integers out of `scale`.
    """

    treated: Rows
    price: float
    lows: Floats
    highs: Floats
    masses: Ints
    reach: Ints
    scale: int
    work: int

    @classmethod
    def of(cls, control: Rows, treated: Rows, price: float, searches: int) -> Self:
        """Prepare for `searches` values of k. Each end of an interval that counts costs `price`."""
        firsts = _cell_starts(control, min(price * _CELL, _LARGEST_CELL) * control.total)
        stops = np.append(firsts[1:], len(control.locations))
        lows, highs = control.locations[firsts], control.locations[stops - 1]
        # Where arms cross, each sup interval can add the whole mass, and the sum must not overflow.
        scale = min(2**52, 2**61 // len(firsts))
        masses = np.diff(_on_grid(control.weight_before[stops] / control.total, scale), prepend=0)
        reach = _on_grid(treated.share_from(lows), scale)
        return cls(treated, price, lows, highs, masses, reach, scale, len(firsts) * searches)

    def inf(self, k: float, inclusive: bool) -> Proof:
        """Score 1 in each [a, b] for control, and in each [a, b + k] for the treated."""
        gains = _least_gain(self.highs, k, inclusive)
        _, firsts, lasts = inf_intervals(
            self.masses,
            self.reach,
            _on_grid(self.treated.share_from(gains), self.scale),
            penalty=2 * self._penalty,
            open_penalty=self._penalty,
            work=self.work,
        )
        starts = np.where(firsts < 0, -np.inf, self.lows[firsts])
        control, treated = _inside(starts, _next(self.highs[lasts])), _inside(starts, gains[lasts])
        return Proof(control, treated, self.price * (2 * len(firsts) - int((firsts < 0).sum())))

    def sup(self, k: float, inclusive: bool) -> Proof:
        """Score the number of a at or below a control row, and of b below a treated row."""
        gains = _least_gain(self.lows, k, inclusive)
        above = _on_grid(self.treated.share_from(gains), self.scale)
        _, firsts = sup_intervals(
            self.masses, self.reach, above, penalty=self._penalty, work=self.work
        )
        starts = self.lows[firsts]
        stops = np.minimum(gains[firsts], np.append(starts, np.inf)[1:])
        levels = np.arange(len(starts) + 1.0)
        return Proof(Score(starts, levels), Score(stops, levels), self.price * len(starts))

    @property
    def _penalty(self) -> int:
        # A price above the whole mass buys nothing more, and could overflow.
        return max(round(min(self.price, 2) * self.scale), 1)


def band_estimates(
    control: Rows, treated: Rows, ks: list[float], confidence: float, inclusive: bool
) -> tuple[Floats, Floats]:
    """Return the inf and one less the sup at each k, and margins that hold together at any size.

    By the Dvoretzky–Kiefer–Wolfowitz inequality, the errors of the two distribution functions sum
    to at most `slack` everywhere. So every certificate holds at once, if it pays that much for
    each pair of values that it reads from them.
    """
    spread = control.effective_size**-0.5 + treated.effective_size**-0.5
    slack = math.sqrt(math.log(4 / (1 - confidence)) / 2) * spread
    search = Search.of(control, treated, slack, len(ks))

    def proved(proof: Proof) -> tuple[float, float]:
        return proof.control.mean(control) - proof.treated.mean(treated), proof.price

    def both(k: float) -> list[tuple[float, float]]:
        return [proved(search.inf(k, inclusive)), proved(search.sup(k, inclusive))]

    found = np.array(thread_map(both, ks, search.work))
    return found[..., 0], found[..., 1]


def _cell_starts(rows: Rows, weight: float) -> Ints:
    """Return where each cell of about that weight starts. Equal outcomes share a cell."""
    places, before = rows.locations, rows.weight_before
    if rows.total >= weight * len(places):
        return run_starts(places)
    marks = np.searchsorted(before, np.arange(0, rows.total, weight), "right") - 1
    marked = places[np.minimum(marks, len(places) - 1)]
    starts = np.searchsorted(places, marked)
    stops = np.searchsorted(places, marked, "right")
    # An atom that fills a cell stands alone, so an interval can end on either side of it.
    heavy = (before[stops] - before[starts] >= weight) & (stops < len(places))
    return np.unique(np.concatenate([[0], starts, stops[heavy]]))


def _least_gain(x: Floats, k: float, inclusive: bool) -> Floats:
    """Return the least outcome, from x up, that is a gain over x by the tie rule."""
    with np.errstate(over="ignore"):
        edges = ties.edge(x, x + k, inclusive)
    return np.maximum(edges if inclusive else _next(edges), x)


def _next(values: Floats) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        return np.nextafter(values, np.inf)


def _inside(starts: Floats, stops: Floats) -> Score:
    """Score 1 in the union of the ranges from each start up to, but without, its stop."""
    edges = np.repeat(starts, 2)
    edges[1::2] = np.minimum(stops, np.append(starts, np.inf)[1:])
    return Score(edges, np.arange(len(edges) + 1.0) % 2)


def _on_grid(shares: Floats, scale: int) -> Ints:
    return np.rint(shares * scale).astype(np.int64)
