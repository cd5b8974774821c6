"""The least and the greatest cost over a pair of cells."""

from typing import NamedTuple

import numpy as np

from mtr._framework.solvers.extremes import Cost
from mtr._support.arrays import Floats

# Where a line is probed, as shares of its length.
_STEPS = np.linspace(0, 1, 5)[:, None]
_BLOCK = 2**14
_BISECTIONS = 12


class Boxes(NamedTuple):
    """Pairs of intervals, for x and for y. Each field has one entry for each pair."""

    x_low: Floats
    x_high: Floats
    y_low: Floats
    y_high: Floats


def cost_ranges(cost: Cost, boxes: Boxes) -> tuple[Floats, Floats]:
    """Return the least and the greatest cost over the part of each box that has y ≥ x.

    Both diagonals are probed. That finds the exact range of a cost that is monotone in x and in y
    there, and one diagonal spans the whole range of any function of y − x, y / x or x + y. The
    least is inf if the whole box is forbidden, and the greatest if any of it is.
    """
    least, most = np.empty((2, len(boxes.x_low)))
    for start in range(0, len(least), _BLOCK):
        block = slice(start, start + _BLOCK)
        x_low, x_high, y_low, y_high = (ends[block] for ends in boxes)
        # Where the intervals overlap, the falling diagonal stops at y = x.
        meeting = np.maximum(x_low, y_low) / 2 + np.minimum(x_high, y_high) / 2
        x_stop, y_stop = (np.where(y_low < x_high, meeting, end) for end in (x_high, y_low))
        rising = _range_along(cost, _line(x_low, x_high), _line(y_low, y_high))
        falling = _range_along(cost, _line(x_low, x_stop), _line(y_high, y_stop))
        least[block], most[block] = (
            np.minimum(rising[0], falling[0]),
            np.maximum(rising[1], falling[1]),
        )
    return least, most


def _line(start: Floats, stop: Floats) -> Floats:
    points: Floats = start + _STEPS * (stop - start)
    points[-1] = stop
    return points


def _range_along(cost: Cost, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the range of the cost along lines, whose points have the shape (probe, line).

    A kink or a turn between two probes can pass both. It does so by no more than the cost bends,
    and by no more than it changes in one step. The greatest step is left out of that, since it may
    be a jump, which the probes on its two sides have spanned already.
    """
    y = np.maximum(x, y)
    values = cost(x, y)
    least, most = values.min(axis=0), values.max(axis=0)
    with np.errstate(invalid="ignore"):
        steps = np.diff(values, axis=0)
        bends = np.diff(steps, axis=0)
        slope = np.where(most < np.inf, _second_greatest(*np.abs(steps)), 0)
    # Where a probe is forbidden the bends are NaN or infinite, and these two pass over NaN.
    least -= np.fmin(np.maximum(bends.max(axis=0), 0), slope)
    most += np.fmin(np.maximum(-bends.min(axis=0), 0), slope)
    if (most == np.inf).any():
        _reach_the_forbidden(cost, np.array([x, y]), values, least)
    return least, most


def _second_greatest(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    runner_up = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.maximum(runner_up, np.maximum(np.minimum(a, b), np.minimum(c, d))))


def _reach_the_forbidden(cost: Cost, points: Floats, values: Floats, least: Floats) -> None:
    """Lower `least` to the costs just short of where each line enters a forbidden region.

    `points` has the shape (x or y, probe, line).
    """
    allowed = values < np.inf
    probe, line = np.nonzero(allowed[:-1] != allowed[1:])
    first = allowed[probe, line]
    inside, outside = points[:, probe + ~first, line], points[:, probe + first, line]
    for _ in range(_BISECTIONS):
        middle = inside + (outside - inside) / 2
        found = cost(middle[0], middle.max(axis=0))
        np.minimum.at(least, line, found)
        inside = np.where(found < np.inf, middle, inside)
        outside = np.where(found < np.inf, outside, middle)
