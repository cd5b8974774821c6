"""Users' numbers, checked and turned into float64 where they enter."""

import numbers
import operator
import reprlib
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats
from mtr._support.decimals import widen
from mtr._support.ties import LARGEST_EXACT_INTEGER

_KINDS = {"U": "text", "S": "text", "T": "text", "c": "complex numbers", "M": "dates"}
_LARGEST = 1e300
_NARROW = (np.float16, np.float32)
_NOT_REAL = (complex, np.complexfloating, np.timedelta64)


def as_floats(values: Any, name: str) -> Floats:
    """Return numbers of any shape as float64. The result may be the caller's own array."""
    array, narrow = _read(values, name)
    return widen([array], narrow)[0] if narrow else array


def as_alike(arms: Sequence[Any], names: Sequence[str]) -> list[Floats]:
    """Return several arms as float64, such that a value which they share stays shared.

    One arm may show that a narrow float is a decimal where another, taken alone, would not.
    """
    read = [_read(arm, name) for arm, name in zip(arms, names, strict=True)]
    arrays, narrow = [array for array, _ in read], [part for _, parts in read for part in parts]
    return widen(arrays, narrow) if narrow else arrays


def _read(values: Any, name: str) -> tuple[Floats, list[NDArray[Any]]]:
    """Return the numbers, and those of them that came in each narrow type."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values. Leave them out with .compressed().")
    if isinstance(values, Mapping | Set | Iterator):
        raise TypeError(f"{name} is a {type(values).__name__}. Pass a list, an array or a Series.")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} has rows of unequal length. Pass plain numbers.") from error
    kind = array.dtype.kind
    if isinstance(values, list | tuple) and _is_blurred(values, array):
        return _from_objects(np.array(values, dtype=object), name)
    if kind == "O":
        return _from_objects(array, name)
    if kind not in "fiub":
        found = _KINDS.get(kind, f"values of type {array.dtype}")
        sample = f", such as {reprlib.repr(array.flat[0].item())}" if array.size else ""
        raise TypeError(f"{name} holds {found}{sample}. Convert it to real numbers first.")
    if kind in "iu" and array.itemsize == 8 and array.size:
        _check_integer(max(int(array.min()), int(array.max()), key=abs), name)
    narrow = [array.astype(array.dtype.type, copy=False)] if array.dtype.type in _NARROW else []
    return array.astype(np.float64, copy=False), narrow


def as_vector(values: Any, name: str) -> Floats:
    """Return a non-empty, one-dimensional float64 array. It may hold NaN or infinity."""
    array = as_floats(values, name)
    if array.ndim == 0:
        raise ValueError(f"{name} is a single number. Pass a one-dimensional sequence of them.")
    if array.ndim > 1:
        raise ValueError(
            f"{name} is a matrix of shape {array.shape}. Pass one column of it, as a "
            "one-dimensional array."
        )
    if not array.size:
        raise ValueError(f"{name} is empty. Pass at least one value.")
    return array


def require_finite(array: Floats, name: str) -> Floats:
    """Return the array, unless it holds NaN or infinity."""
    bad = np.flatnonzero(~np.isfinite(array))
    if not bad.size:
        return array
    found = "NaN" if np.isnan(array.flat[bad[0]]) else "an infinite value"
    if array.ndim == 0:
        raise ValueError(f"{name} is {found}. Pass a finite number.")
    raise ValueError(
        f"{name} has {found} at position {bad[0]} ({bad.size:,} of {array.size:,} values are "
        "not finite). Leave such values out, or replace them."
    )


def require_moderate(values: Floats, name: str) -> None:
    """Refuse outcomes or gains whose sums and differences could overflow."""
    if (largest := max(values.max(), -values.min())) > _LARGEST:
        raise ValueError(
            f"{name} has a value of size {largest:g}, over the limit of {_LARGEST:g}. If it is a "
            "code for a missing value, leave it out."
        )


def as_points(values: Any, name: str) -> Floats:
    """Return places at which to evaluate a function: any shape, infinity too, but no NaN."""
    array = as_floats(values, name)
    if np.isnan(array).any():
        raise ValueError(f"{name} holds NaN. Pass numbers.")
    return array


def as_number(value: Any, name: str) -> float:
    """Return one finite number."""
    array = as_floats(value, name)
    if array.ndim:
        raise TypeError(f"{name} is an array of shape {array.shape}. Pass a single number.")
    return float(require_finite(array, name))


def as_positive(value: Any, name: str) -> float:
    """Return one finite number above zero."""
    number = as_number(value, name)
    if number <= 0:
        raise ValueError(f"{name} is {number:g}. It must be positive.")
    return number


def as_count(value: Any, name: str) -> int:
    """Return a whole number, zero or more."""
    if not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} is {reprlib.repr(value)}. Pass a whole number.")
    if (count := operator.index(value)) < 0:
        raise ValueError(f"{name} is negative ({count}). Pass 0 or more.")
    return count


def as_flag(value: Any, name: str) -> bool:
    """Return True or False. Text is refused, since "false" would count as true."""
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} is {reprlib.repr(value)}. Pass True or False.")
    return bool(value)


def as_numbers(values: Any, name: str) -> Floats:
    """Return one finite number, as an array of no dimensions, or a vector of them."""
    array = as_floats(values, name)
    return require_finite(as_vector(array, name) if array.ndim else array, name)


def require_gain(k: float | Floats) -> None:
    """Refuse a negative k, which under Y >= X nearly always means that lower is better."""
    if (least := np.min(k)) < 0:
        raise ValueError(
            f"k is negative ({least:g}), but nobody loses when treatment never harms. If a lower "
            "outcome is better, give the size of the fall as a positive k, with "
            "lower_is_better=True (--lower-is-better). A strategy has no such option, so negate "
            "its outcomes. To ask about losses, allow some harm with harmed (--harmed)."
        )


def _is_blurred(values: list[Any] | tuple[Any, ...], array: NDArray[Any]) -> bool:
    """Tell whether giving a list one dtype may have changed what some of its items stand for."""
    if array.dtype.kind != "f":
        return array.dtype.kind in "US"
    if array.itemsize >= 8 and (np.abs(array) >= LARGEST_EXACT_INTEGER).any():
        return True
    types = set(map(type, values))
    return len(types) > 1 and not types.isdisjoint(_NARROW)


def _check_integer(value: int, name: str) -> None:
    if abs(value) > LARGEST_EXACT_INTEGER:
        shown = value if value.bit_length() < 128 else f"of {value.bit_length()} bits"
        raise ValueError(
            f"{name} holds the integer {shown}, too large for a float to hold exactly (the limit "
            "is 2**53). Subtract a common offset, or use a coarser unit."
        )


def _from_objects(array: NDArray[Any], name: str) -> tuple[Floats, list[NDArray[Any]]]:
    result = np.empty(array.size)
    for position, value in enumerate(array.flat):
        # Decimal is a Number, but is registered as neither Real nor Complex.
        if isinstance(value, _NOT_REAL) or not isinstance(value, numbers.Number | np.bool_):
            found = "text" if isinstance(value, str | bytes) else "a missing or non-numeric value"
            where = f" at position {position}" if array.ndim else ""
            raise TypeError(
                f"{name} holds {found}{where}: {reprlib.repr(value)}. Pass numbers, in a list, "
                "an array or a Series."
            )
        number: Any = value
        if not isinstance(value, float | np.floating) and _is_whole(number):
            _check_integer(int(number), name)
        result[position] = number
    parts = (np.array([v for v in array.flat if isinstance(v, kind)], kind) for kind in _NARROW)
    return result.reshape(array.shape), [part for part in parts if part.size]


def _is_whole(number: Any) -> bool:
    try:
        return bool(number == int(number))
    except (ValueError, OverflowError):
        return False
