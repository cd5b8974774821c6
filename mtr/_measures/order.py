"""How far arms are from stochastic order."""

import itertools

from mtr._measures.arms import compare, integer_arms
from mtr._measures.conversion import as_finite
from mtr._measures.protocol import MeasureLike


def order_violation(*arms: MeasureLike) -> float:
    """Return the most by which an earlier arm's survival function passes a later arm's.

    It is 0.0 exactly when each arm is stochastically below the next, which is when a coupling
    with Y ≥ X exists. A difference that rounding explains does not count.

    Parameters
    ----------
    *arms
        Two or more samples, measures or distributions, from control to full treatment.

    Examples
    --------
    >>> mtr.order_violation([1, 2], [2, 3]), mtr.order_violation([0, 3], [1, 2])
    (0.0, 0.5)
    """
    if len(arms) < 2:
        raise TypeError(f"An order needs two or more arms, not {len(arms)}. Pass each separately.")
    integers, unit, tolerance = integer_arms(as_finite(arms, "order_violation"))
    neighbours = itertools.pairwise(integers)
    if all(compare(a, b)[1] <= tolerance * a.total for a, b in neighbours):
        return 0.0
    return float(max(compare(a, b)[1] for a, b in itertools.combinations(integers, 2)) * unit)
