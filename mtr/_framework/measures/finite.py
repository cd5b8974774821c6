"""Measures with finitely many atoms."""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.measures.masses import Masses, Weighed, is_repeated, repeated
from mtr._framework.measures.protocol import Rounding, as_levels, plain, rounds_up
from mtr._support.arrays import BY_VALUE, Floats, read_only, run_starts
from mtr._support.checks import as_count, as_points, as_positive, as_vector, require_finite
from mtr._support.naming import public
from mtr._support.phrases import counted
from mtr._support.summaries import Summarized, Summary, brief

MAX_ATOMS = 2**25


class FiniteMeasure(Weighed, Summarized):
    """Sorted locations, each with a positive mass."""

    locations: Floats
    # The number of rows behind the measure, where it is a sample.
    _rows: int | None

    # Measures compare by value, as arrays do, so equal ones must not hash by identity.
    __hash__ = None  # type: ignore[assignment]

    @property
    def mass(self) -> float:
        """The total mass."""
        return float(self._exact.total())

    @property
    def support(self) -> tuple[float, float]:
        """The first and last locations."""
        return float(self.locations[0]), float(self.locations[-1])

    def cdf(self, t: ArrayLike) -> Any:
        """Return the mass at or below t, in O(log n) after the first call."""
        return plain(self._below[np.searchsorted(self.locations, as_points(t, "t"), "right")])

    def sf(self, t: ArrayLike) -> Any:
        """Return the mass above t, in O(log n) after the first call."""
        return plain(self._above[np.searchsorted(self.locations, as_points(t, "t"), "right")])

    def quantile(self, u: ArrayLike) -> Any:
        """Return the least location with ``cdf(t) >= u``, for u from 0 to `mass`."""
        levels = as_levels(u, self.mass) * (1 - 2.0**-51)
        return plain(self.locations[np.searchsorted(self._below[1:-1], levels)])

    def mean(self) -> float:
        """Return the mean outcome, per unit of mass."""
        amounts = self._exact.amounts
        return float((self.locations * (amounts / amounts.sum())).sum())

    def atomize(self, level: int, rounding: Rounding) -> AtomicMeasure:
        """Round each location's mass to a whole number of atoms of size ``2**-level``.

        Parameters
        ----------
        level
            The paper's r. The result may have up to 2**25 atoms.
        rounding
            ``"down"`` or ``"up"``. For the inf, the paper rounds μ down and ν up.

        Examples
        --------
        >>> mtr.DiscreteMeasure([0, 1], [0.3, 0.7]).atomize(2, "down").locations
        array([0., 1., 1.])
        """
        if as_count(level, "level") + math.log2(self.mass) > math.log2(MAX_ATOMS):
            raise ValueError(
                f"Level {level} would make more atoms than the limit of {MAX_ATOMS:,}. Use a "
                "lower level, or none: the strategies take any masses exactly."
            )
        locations, counts = self._atom_counts(level, rounding)
        if not counts.any():
            raise ValueError(f"At level {level} every mass rounds down to zero. Use a higher one.")
        return AtomicMeasure(np.repeat(locations, counts.astype(np.int64)), 2.0**-level)

    def _atom_counts(self, level: int, rounding: Rounding) -> tuple[Floats, Floats]:
        merged = self._merged()
        counts = np.ldexp(merged.masses, level)
        # A mass within rounding of a whole count is that count, whichever way it errs.
        nearest = np.rint(counts)
        counts = np.where(np.abs(counts - nearest) <= counts * 2.0**-50, nearest, counts)
        return merged.locations, np.ceil(counts) if rounds_up(rounding) else np.floor(counts)

    def _merged(self) -> DiscreteMeasure:
        if isinstance(self, DiscreteMeasure):
            return self
        return DiscreteMeasure._of(self.locations, self._exact)

    def _negated(self) -> DiscreteMeasure:
        reverse = self._exact.with_amounts(self._exact.amounts[::-1])
        return DiscreteMeasure._of(0.0 - self.locations[::-1], reverse)

    def _reflected(self) -> FiniteMeasure:
        """Return the law of −X, in whichever class is quickest to build."""
        return self._negated()

    def _summary(self) -> Summary:
        merged, (low, high) = self._merged(), self.support
        return Summary.of_columns(
            f"{type(self).__name__} of mass {self.mass:.10g} on "
            f"{counted(len(merged.locations), 'location')}, from {low:.10g} to {high:.10g}",
            {"location": merged.locations, "mass": merged.masses},
        )

    @functools.cached_property
    def _below(self) -> Floats:
        return self._running(self._exact.amounts)

    @functools.cached_property
    def _above(self) -> Floats:
        return self._running(self._exact.amounts[::-1])[::-1]

    def _running(self, amounts: Any) -> Floats:
        sums = np.minimum(self._exact.scaled(np.append(0, np.cumsum(amounts))), self.mass)
        sums[-1] = self.mass
        return sums


@public
@attrs.frozen(init=False, slots=False, unsafe_hash=False)
class AtomicMeasure(FiniteMeasure):
    """Atoms of one size, as in a sample. Building one takes one sort.

    Parameters
    ----------
    locations
        Where the atoms are, in any order. Repeats are allowed. They are kept sorted.
    size
        The mass of each atom: ``1 / len(locations)`` by default.

    Examples
    --------
    >>> mtr.AtomicMeasure([3, 1, 1, 2]).cdf(1)
    0.5
    """

    locations: Floats = attrs.field(eq=BY_VALUE, repr=brief)
    size: float

    def __init__(self, locations: ArrayLike, size: float | None = None) -> None:
        self._fill(as_vector(locations, "locations"), size, "locations")

    @property
    def masses(self) -> Floats:
        """The mass of each atom."""
        return np.broadcast_to(self.size, len(self.locations))

    @classmethod
    def _of_sample(cls, values: Any, name: str) -> Self:
        measure = object.__new__(cls)
        measure._fill(as_vector(values, name), None, name)
        return measure

    def _reflected(self) -> AtomicMeasure:
        measure, locations = object.__new__(AtomicMeasure), 0.0 - self.locations[::-1]
        measure._assign(locations=locations, size=self.size, _exact=self._exact, _rows=self._rows)
        return measure

    def _fill(self, values: Floats, size: float | None, name: str) -> None:
        locations, rows = np.sort(values), len(values)
        # Sorting takes NaN and infinity to the ends.
        if not (math.isfinite(locations[0]) and math.isfinite(locations[-1])):
            require_finite(values, name)
        if size is None or as_positive(size, "size") == 1 / rows:
            exact = Masses(repeated(1, rows), Fraction(1, rows))
        else:
            one = Masses.read(np.reshape(size, 1), 1, "size")
            exact = Masses(repeated(1, rows), one.total(), one.tolerance).bounded()
        self._assign(locations=locations, size=float(exact.unit), _exact=exact, _rows=rows)


@public
@attrs.frozen(init=False, slots=False, unsafe_hash=False)
class DiscreteMeasure(FiniteMeasure):
    """Atoms of any masses, which are not rescaled.

    Parameters
    ----------
    locations
        Where the atoms are, in any order. They are kept sorted, and repeats are merged.
    masses
        One for each location, zero or more. A location with no mass is not an atom.

    Examples
    --------
    >>> measure = mtr.DiscreteMeasure([2, 0, 2], [0.1, 0.5, 0.2])
    >>> measure.locations, measure.masses, measure.mass
    (array([0., 2.]), array([0.5, 0.3]), 0.8)
    """

    locations: Floats = attrs.field(eq=BY_VALUE, repr=brief)
    masses: Floats = attrs.field(eq=BY_VALUE, repr=brief)

    def __init__(self, locations: ArrayLike, masses: ArrayLike) -> None:
        places = require_finite(as_vector(locations, "locations"), "locations")
        self._fill(places, Masses.read(masses, len(places), "masses").bounded(), None)

    @classmethod
    def from_sample(cls, values: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Return the law of a sample, scaled to mass 1.

        Parameters
        ----------
        values
            The outcomes.
        weights
            Sampling weights or frequencies, matched with `values` by position.
        """
        places = require_finite(as_vector(values, "values"), "values")
        if weights is None:
            exact = Masses(repeated(1, len(places)), Fraction(1))
        else:
            exact = Masses.read(weights, len(places), "weights")
        measure = cls._of(places, exact, len(places))
        # Scaling after the merge makes the total exactly 1.
        measure._fill(measure.locations, measure._exact.normalized(), len(places))
        return measure

    @classmethod
    def _of(cls, locations: Floats, exact: Masses, rows: int | None = None) -> Self:
        measure = object.__new__(cls)
        measure._fill(locations, exact, rows)
        return measure

    def _fill(self, locations: Floats, exact: Masses, rows: int | None) -> None:
        amounts = exact.amounts
        if (locations[1:] < locations[:-1]).any():
            if is_repeated(amounts):
                locations = np.sort(locations)
            else:
                order = np.argsort(locations)
                locations, amounts = locations[order], amounts[order]
        starts = run_starts(locations)
        amounts = np.add.reduceat(amounts, starts)
        kept = amounts > 0
        exact = exact.with_amounts(read_only(amounts[kept]))
        self._assign(
            locations=locations[starts[kept]],
            masses=exact.scaled(exact.amounts),
            _exact=exact,
            _rows=rows,
        )
