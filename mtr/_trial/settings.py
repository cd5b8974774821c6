"""The options of `analyze` that are not about the table, checked before it is read."""

import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mtr._framework.bounds.shares import as_harmed
from mtr._support import checks
from mtr._support.arrays import Floats
from mtr._trial.intervals.crossfit.outcome_model import as_model
from mtr._trial.intervals.two_samples import as_confidence

MAX_KS = 1_000
_SHARES = (0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 1.0)
_MOST_SHARES = 101
_DEFAULTS = {
    "lower_is_better": False,
    "inclusive": False,
    "confidence": 0.95,
    "harmed": 0.0,
    "attrition": "ignore",
    "sensitivity": False,
}


def _as_ks(k: Any) -> Floats:
    ks = checks.as_numbers(k, "k").ravel() + 0.0
    if len(ks) > MAX_KS:
        raise ValueError(
            f"k has {len(ks):,} values, over the limit of {MAX_KS:,}. Pass fewer: the plot shows "
            "the values between them."
        )
    checks.require_gain(ks)
    checks.require_moderate(ks, "k")
    return ks


def _as_seed(rng: object) -> int | None:
    """Fix the draws now, so that a report can say how to repeat them."""
    if rng is None:
        return None
    if isinstance(rng, numbers.Integral):
        return checks.as_count(rng, "The seed")
    if not isinstance(rng, np.random.Generator):
        raise TypeError(
            f"rng is {reprlib.repr(rng)}. Pass a whole number or a numpy.random.Generator."
        )
    return int(rng.integers(2**63))


def _as_attrition(attrition: object) -> str:
    if not isinstance(attrition, str) or attrition not in ("ignore", "trim"):
        raise ValueError(f'attrition is {reprlib.repr(attrition)}. Pass "ignore" or "trim".')
    return attrition


def _as_shares(sensitivity: Any) -> tuple[float, ...]:
    if sensitivity is None or isinstance(sensitivity, bool | np.bool_):
        return _SHARES if sensitivity else ()
    shares = np.unique(checks.as_numbers(sensitivity, "sensitivity")).tolist()
    if len(shares) > _MOST_SHARES or not 0 <= shares[0] <= shares[-1] <= 1:
        raise ValueError(
            f"sensitivity is {reprlib.repr(shares)}. Pass True, or up to {_MOST_SHARES} shares "
            "harmed from 0 to 1, such as 0.05 for 5%."
        )
    return tuple(share + 0.0 for share in shares)


def _as_lower_is_better(value: Any) -> bool:
    return checks.as_flag(value, "lower_is_better")


def _as_inclusive(value: Any) -> bool:
    return checks.as_flag(value, "inclusive")


@attrs.frozen(eq=False, kw_only=True)
class Settings:
    """The arguments of the same names. `sensitivity` is the shares themselves, in rising order."""

    k: Floats = attrs.field(converter=_as_ks)
    lower_is_better: bool = attrs.field(converter=_as_lower_is_better)
    inclusive: bool = attrs.field(converter=_as_inclusive)
    confidence: float = attrs.field(converter=as_confidence)
    rng: int | None = attrs.field(converter=_as_seed)
    model: Any = attrs.field(converter=as_model)
    harmed: float = attrs.field(converter=as_harmed)
    attrition: str = attrs.field(converter=_as_attrition)
    sensitivity: tuple[float, ...] = attrs.field(converter=_as_shares)

    @property
    def trim(self) -> bool:
        """Whether attrition is trimmed."""
        return self.attrition == "trim"

    @property
    def sign(self) -> float:
        """The factor that makes a higher outcome the better, and turns it back."""
        return -1.0 if self.lower_is_better else 1.0

    def options(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """Return the arguments that repeat the analysis, given those that read its table."""
        given = {**table, **attrs.asdict(self, recurse=False)}
        given["model"] = None if self.model is None else type(self.model).__name__
        given["sensitivity"] = self.sensitivity == _SHARES or self.sensitivity
        options = {name: _plain(value) for name, value in given.items()}
        return {n: v for n, v in options.items() if v not in (None, [], {}, _DEFAULTS.get(n))}


def _plain(value: Any) -> Any:
    """Return an argument as the lists, dicts, text and numbers that JSON has."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    listed = isinstance(value, Iterable) and not isinstance(value, bytes)
    return [_plain(item) for item in value] if listed else str(value)
