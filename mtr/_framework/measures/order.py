"""How far arms are from stochastic order."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

import attrs
import numpy as np

from mtr._framework.measures.arms import Arm, Arms, compare, integer_arms
from mtr._framework.measures.conversion import all_finite, as_measures
from mtr._framework.measures.distributions.crossing import crossed_mass, find_crossing
from mtr._framework.measures.distributions.laws import AGREEMENT, Law
from mtr._framework.measures.distributions.pooling import pooled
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


def ordered_laws(
    measures: Sequence[Measure], *, mirrored: bool = False, tol: float = AGREEMENT
) -> list[Law]:
    """Return measures as laws, or raise `StochasticOrderError`."""
    laws = as_laws(measures, mirrored=mirrored)
    if not mirrored and (finite := all_finite(measures)):
        Arms.of(finite)
        return laws
    return in_order(laws, tol)


def in_order(laws: list[Law], tol: float) -> list[Law]:
    """Return laws that do not cross, or raise `StochasticOrderError`.

    A crossing that holds at most half of `tol`, as a share of the mass, is undone as
    `enforce_order` would undo it. Each law then has the mass of the crossing as `crossed`.
    """
    if (error := find_crossing(laws)) is None:
        return laws
    if any(a.mass > b.mass * (1 + AGREEMENT) for a, b in itertools.pairwise(laws)):
        raise error._for_distributions()
    # The worst crossing may lie beyond any grid.
    crossed, reflected = max(crossed_mass(laws), error.violation), laws[0].reflected
    # Pooling orders the masses above each point. With spare mass, those below may still cross.
    if crossed > tol / 2 * laws[0].mass or (reflected and laws[0].mass != laws[-1].mass):
        raise error._for_distributions(crossed)
    rising = [law.measure for law in (laws[::-1] if reflected else laws)]
    ordered = as_laws(pooled(rising, np.ones(len(laws))), mirrored=reflected)
    return [attrs.evolve(law, crossed=crossed) for law in ordered]
