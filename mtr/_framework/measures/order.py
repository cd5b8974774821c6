"""How far arms are from stochastic order."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

from mtr._framework.measures.arms import Arm, Arms, compare, integer_arms
from mtr._framework.measures.conversion import all_finite, as_measures
from mtr._framework.measures.distributions.crossing import find_crossing
from mtr._framework.measures.distributions.laws import Law
from mtr._framework.measures.distributions.survey import as_laws
from mtr._framework.measures.protocol import Measure, MeasureLike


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
    measures = as_measures(arms)
    if (finite := all_finite(measures)) is None:
        error = find_crossing(as_laws(measures))
        return error.violation if error else 0.0
    return violation_of(*integer_arms(finite))


def violation_of(arms: Sequence[Arm], unit: Fraction, tolerance: float) -> float:
    """Return `order_violation` for arms with integer masses."""
    if all(compare(a, b)[1] <= tolerance * a.total for a, b in itertools.pairwise(arms)):
        return 0.0
    return float(max(compare(a, b)[1] for a, b in itertools.combinations(arms, 2)) * unit)


def ordered_laws(measures: Sequence[Measure], *, mirrored: bool = False) -> list[Law]:
    """Return measures as laws, or raise `StochasticOrderError`."""
    laws = as_laws(measures, mirrored=mirrored)
    if not mirrored and (finite := all_finite(measures)):
        Arms.of(finite)
    elif error := find_crossing(laws):
        raise error
    return laws
