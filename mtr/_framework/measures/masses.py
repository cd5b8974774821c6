"""Exact masses: a measure's as multiples of one unit, and several measures' on a common unit.

Sweeps subtract masses, and floats would leave dust that strands atoms. So sweeps get integers.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Frozen, Ints
from mtr._support.checks import as_vector, require_finite
from mtr._support.naming import stored

# Sweeps add two totals, and the sum must fit in an int64.
GRID = 2**61
# The share of a total that arithmetic on float64 masses may be off by.
ROUNDING = 256 * float(np.finfo(np.float64).eps)

_LARGEST_DENOMINATOR = 10**7


@stored
@attrs.frozen(eq=False, getstate_setstate=False)
class Masses:
    """Masses ``amounts * unit``, good to a relative `tolerance`.

    The amounts are integers where the masses are plain fractions, and floats otherwise.
    """

    amounts: NDArray[Any]
    unit: Fraction
    tolerance: float = 0.0

    @classmethod
    def read(cls, values: Any, length: int, name: str, *, tolerance: float = ROUNDING) -> Self:
        """Check a user's masses or weights, one for each of `length` places."""
        masses = require_finite(as_vector(values, name), name)
        if len(masses) != length:
            raise ValueError(
                f"The lengths differ: there are {length:,} values and {len(masses):,} {name}. "
                "Pass one for each value."
            )
        if masses.min() < 0:
            raise ValueError(
                f"{name} has a negative entry, {masses.min():g}, at position {masses.argmin()}. "
                "Each must be zero or more."
            )
        if masses.max() == 0:
            raise ValueError(f"{name} are all zero. At least one must be positive.")
        if (dtype := np.asarray(values).dtype).kind == "f":
            tolerance = max(tolerance, 4 * float(np.finfo(dtype).eps))
        if denominator := _denominator(masses):
            counts = np.rint(masses * denominator).astype(np.int64)
            return cls(counts, Fraction(1, denominator), 0.0 if dtype.kind in "iub" else tolerance)
        # A power of two scales exactly, and keeps sums clear of overflow.
        exponent = math.frexp(masses.max())[1]
        return cls(np.ldexp(masses, -exponent), Fraction(2) ** exponent, tolerance)

    def bounded(self) -> Self:
        """Return the masses, unless their sum would overflow."""
        if self.total() > float(np.finfo(np.float64).max):
            raise ValueError("The masses sum to more than a float can hold. Scale them down.")
        return self

    @property
    def whole(self) -> bool:
        """Whether the amounts are integers."""
        return self.amounts.dtype.kind == "i"

    def total(self) -> Fraction:
        """Return the sum of the masses."""
        return Fraction(total_of(self.amounts)) * self.unit

    def scaled(self, amounts: NDArray[Any]) -> Floats:
        """Return amounts as masses, correctly rounded if the fractions are small enough."""
        top, bottom = self.unit.as_integer_ratio()
        if max(top, bottom) < 2**63:
            return np.asarray(amounts * float(top) / float(bottom))
        return np.asarray(amounts * float(self.unit / 2) * 2)

    def with_amounts(self, amounts: NDArray[Any]) -> Self:
        """Return other amounts of the same unit."""
        return attrs.evolve(self, amounts=amounts)

    def normalized(self) -> Self:
        """Return the masses scaled to sum to one."""
        return attrs.evolve(self, unit=self.unit / self.total())


class Weighed(Frozen):
    """A base for the holders of exact masses, which go into a pickle as plain values."""

    _exact: Masses

    def __getstate__(self) -> dict[str, Any]:
        amounts, unit, tolerance = attrs.astuple(self._exact)
        # NumPy would write a repeated amount out in full, and the copy would not be a sample's.
        plain = (int(amounts[0]), len(amounts)) if is_repeated(amounts) else (amounts,)
        return {**vars(self), "_exact": (*plain, unit, tolerance)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # In 0.1.0's pickles they are an object already.
        if isinstance(exact := state["_exact"], tuple):
            exact = _repeated_masses(*exact) if len(exact) == 4 else Masses(*exact)
        self._assign(**{**state, "_exact": exact})


def repeated(amount: int, length: int) -> Ints:
    """Return one amount many times over, in no memory."""
    return np.broadcast_to(np.int64(amount), length)


def _repeated_masses(amount: int, length: int, unit: Fraction, tolerance: float) -> Masses:
    return Masses(repeated(amount, length), unit, tolerance)


def is_repeated(amounts: NDArray[Any]) -> bool:
    """Tell whether `repeated` made this array."""
    return amounts.strides == (0,) and amounts.size > 0


def total_of(amounts: NDArray[Any]) -> Any:
    """Return the sum of amounts, as a Python number."""
    return int(amounts[0]) * len(amounts) if is_repeated(amounts) else amounts.sum().item()


def common_multiples(arms: Sequence[Masses]) -> tuple[list[Ints], Fraction] | None:
    """Return exact integer masses and their unit, if any unit is coarse enough to hold them."""
    if not all(arm.whole for arm in arms):
        return None
    unit = Fraction(
        math.gcd(*(arm.unit.numerator for arm in arms)),
        math.lcm(*(arm.unit.denominator for arm in arms)),
    )
    # Past this size a single unit is within rounding, so equal tails could differ by some.
    if any(
        arm.total() / unit * max(Fraction(arm.tolerance), Fraction(1, GRID)) >= 1 for arm in arms
    ):
        return None
    multiples = []
    for arm in arms:
        factor = int(arm.unit / unit)
        if is_repeated(arm.amounts):
            multiples.append(repeated(int(arm.amounts[0]) * factor, len(arm.amounts)))
        else:
            multiples.append(arm.amounts * factor)
    return multiples, unit


def grid_tails(arms: Sequence[Masses]) -> tuple[list[Ints], Fraction]:
    """Return each arm's mass from each atom up, and a final zero, on a fine grid, and its unit.

    Tails are rounded, not masses, so errors do not add up. Tails of neighbouring arms that agree
    to within the arms' tolerance are made equal.
    """
    totals = [arm.total() for arm in arms]
    unit = Fraction(2) ** math.frexp(max(totals))[1] / GRID
    amounts = [arm.amounts * float(arm.unit / unit) for arm in arms]
    if totals[-1] > 2**8 * totals[-2]:
        # No atom gives more than the arm before it holds, and the rest would coarsen the grid.
        capped = np.minimum(arms[-1].scaled(arms[-1].amounts) / float(totals[-2]), 1 + 2**-20)
        unit = max(*totals[:-1], totals[-2] * Fraction(capped.sum())) * 2 / GRID
        amounts = [arm.amounts * float(arm.unit / unit) for arm in arms[:-1]]
        amounts.append(capped * float(totals[-2] / unit))
    tolerance = max(ROUNDING, *(arm.tolerance for arm in arms))
    tails: list[Ints] = []
    for masses in amounts:
        whole = np.floor(masses[::-1])
        rest = np.rint(np.cumsum(masses[::-1] - whole))
        rising = np.append(0, np.cumsum(whole.astype(np.int64)) + rest.astype(np.int64))
        tails.append((_snap(rising, tails[-1][::-1], tolerance) if tails else rising)[::-1])
    return tails, unit


def _snap(values: Ints, levels: Ints, tolerance: float) -> Ints:
    """Move each value to its nearest level, if that is close. Both arrays are sorted."""
    after = np.clip(np.searchsorted(levels, values), 1, len(levels) - 1)
    low, high = levels[after - 1], levels[after]
    nearest = np.where(values - low < high - values, low, high)
    snapped = np.where(np.abs(nearest - values) <= tolerance * nearest, nearest, values)
    if abs(values[-1] - levels[-1]) <= tolerance * levels[-1]:
        snapped[values == values[-1]] = levels[-1]
    return np.asarray(np.minimum(snapped, snapped[-1]))


def _denominator(masses: Floats) -> int | None:
    """Return the least denominator of masses such as 0.1 or 1/3, if it is small."""
    denominator = 1
    while denominator <= _LARGEST_DENOMINATOR and masses.max() < GRID / denominator:
        scaled = masses * denominator
        off = np.flatnonzero(np.abs(scaled - np.rint(scaled)) > scaled * 2.0**-51)
        if not off.size:
            return denominator if scaled.sum() < GRID else None
        fraction = Fraction(masses[off[0]]).limit_denominator(_LARGEST_DENOMINATOR)
        if denominator % fraction.denominator == 0:
            return None
        denominator = math.lcm(denominator, fraction.denominator)
    return None
