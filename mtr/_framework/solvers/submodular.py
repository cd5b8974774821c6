"""Costs that a sweep optimizes at any size, and the test that a cost is one.

A cost is submodular if c(x₁, y₁) + c(x₂, y₂) ≤ c(x₁, y₂) + c(x₂, y₁) whenever x₁ < x₂ and y₁ < y₂.
On arms of equal mass it is least under the comonotone coupling. It is greatest under the
directional one (Nutz and Wang, 2022), which is the countermonotone one if any x may take any y.
"""

import numpy as np

from mtr._framework.measures.arms import Arms
from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.solvers.extremes import Cost
from mtr._framework.solvers.optimum import ForbiddenError
from mtr._framework.sweeps.ladder import Ladder
from mtr._framework.sweeps.rules import Rule
from mtr._support.arrays import Floats, Ints

_BOXES = 2**14
# A difference of costs below this share of their size is rounding.
_ROUNDING = 1e-10


def mixed_differences(cost: Cost, boxes: Floats) -> Floats:
    """Return c(x₁, y₁) + c(x₂, y₂) − c(x₁, y₂) − c(x₂, y₁), or 0 where that is only rounding.

    The rows of `boxes` are x₁, x₂, y₁ and y₂. A box with a forbidden corner gives NaN or ±inf.
    """
    x, y = boxes[[0, 1, 0, 1]], boxes[[2, 3, 3, 2]]
    corners = cost(x.ravel(), y.ravel()).reshape(x.shape)
    sizes = np.where(corners < np.inf, np.abs(corners), 0)
    # Outcomes far from zero, beside their spread, leave a cost fewer digits.
    rounding = _ROUNDING + 16 * np.spacing(np.abs(boxes).max()) / np.ptp(boxes)
    noise = rounding * (sizes.max(axis=0) + np.quantile(sizes[2], 0.9))
    with np.errstate(invalid="ignore"):
        mixed = (corners[0] - corners[2]) + (corners[1] - corners[3])
    return np.where(np.abs(mixed) <= noise, 0.0, mixed)


def swept_chains(arms: Arms, cost: Cost, maximize: bool) -> tuple[Floats, Ints] | None:
    """Return the optimum of a submodular cost as `cheapest_chains` does, if a sweep gives it."""
    control = arms.arms[0]
    if control.total != arms.arms[-1].total:
        return None
    rule = Rule.SMALLEST if maximize else Rule.LARGEST
    points, amounts = Ladder(arms).chains(rule, np.zeros(len(control), np.int32))
    if not (forbidden := cost(points[:, 0], points[:, -1]) == np.inf).any():
        return points, amounts
    if maximize:
        return None
    raise ForbiddenError(
        "No coupling avoids the pairs whose cost is inf: the cost is submodular, and even the "
        f"coupling by rank gives them a mass of {arms.to_mass(amounts[forbidden].sum()):.3g}. Give "
        "more pairs a finite cost."
    )


def false_box(
    mu: DiscreteMeasure, nu: DiscreteMeasure, cost: Cost, monotone: bool
) -> Floats | None:
    """Return outcomes x₁, x₂, y₁, y₂ that show a cost not to be submodular, if a search finds any.

    It takes a seeded sample of boxes of all sizes, half of them with a corner at equal ranks. Any
    box is a sum of those between neighbouring atoms, and it takes all of these if they are few.
    """
    x, y = mu.locations, nu.locations
    if not (neighbours := (len(x) - 1) * (len(y) - 1)):
        return None
    rng, sizes = np.random.default_rng(0), np.array([[len(x)], [len(y)]])
    spans = (sizes ** rng.random((2, min(16 * neighbours, _BOXES)))).astype(np.intp)
    i, j = rng.integers(sizes - spans)
    same_rank = nu.masses.cumsum().searchsorted(mu.masses.cumsum()[i[::2]])
    j[::2] = np.minimum(same_rank, len(y) - 1 - spans[1, ::2])
    boxes = np.array([x[i], x[i + spans[0]], y[j], y[j + spans[1]]])
    if neighbours <= _BOXES:
        i, j = np.indices((len(x) - 1, len(y) - 1)).reshape(2, -1)
        boxes = np.hstack([boxes, [x[i], x[i + 1], y[j], y[j + 1]]])
    if monotone:
        boxes = boxes[:, boxes[1] <= boxes[2]]
    if not boxes.size:
        return None
    mixed = np.nan_to_num(mixed_differences(cost, boxes))
    return boxes[:, mixed.argmax()] if mixed.max() > 0 else None
