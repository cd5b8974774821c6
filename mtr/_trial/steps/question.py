"""What is asked of a trial: the options that are not about its table, checked before it is read."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, Self

import attrs
import numpy as np

from mtr._framework.bounds.assumptions import as_dependence, as_harmed
from mtr._support import checks
from mtr._trial.estimands.assumptions.assumption import Assumption
from mtr._trial.estimands.assumptions.choice import assumption_of
from mtr._trial.estimands.gains.choice import GainRequest
from mtr._trial.intervals.choice import MethodName, as_method_name
from mtr._trial.learning.user_model import REGRESSOR

MAX_KS = 1_000
_SHARES = (0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 1.0)
_MOST_SHARES = 101
_CORRELATIONS, _MOST_CORRELATION = (0.0, 0.5, 0.8), 0.9
_DEFAULTS = {"confidence": 0.95, "harmed": 0.0, "attrition": "ignore", "method": "auto"}
_MOST_CONFOUNDING = 1_000


def as_confidence(value: Any) -> float:
    """Return a level strictly between 0 and 1."""
    level = checks.as_number(value, "confidence")
    if not 0 < level < 1:
        hint = f"{level / 100:g} for {level:g}%" if 50 <= level < 100 else "0.95 for 95%"
        raise ValueError(f"confidence is {level:g}. Pass a number between 0 and 1, such as {hint}.")
    return level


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


def _as_model(model: object) -> Any:
    return REGRESSOR.checked(model)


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


def _as_correlations(correlation: Any) -> tuple[float, ...]:
    values = _as_list(correlation, "correlation")
    if not all(-1 < value <= _MOST_CORRELATION for value in values):
        raise ValueError(
            f"correlation is {reprlib.repr(list(values))}. Pass rank correlations above -1 and up "
            f"to {_MOST_CORRELATION}, beyond which a scenario has no reliable interval."
        )
    return values


def _as_levels(quantiles: Any) -> tuple[float, ...]:
    values = _as_list(quantiles, "quantiles")
    if not all(0 < value < 1 for value in values):
        raise ValueError(
            f"quantiles is {reprlib.repr(list(values))}. Pass levels between 0 and 1, such as 0.5 "
            "for the median gain."
        )
    return values


def _as_list(given: Any, name: str) -> tuple[float, ...]:
    """Return the distinct numbers in the order given. None and an empty list ask for nothing."""
    if given is None or (isinstance(given, list | tuple) and not given):
        return ()
    if isinstance(given, bool | np.bool_):
        raise TypeError(f"{name} is {given}. Pass a number or a list of them, such as [0.5, 0.75].")
    values = tuple(dict.fromkeys((checks.as_numbers(given, name).ravel() + 0.0).tolist()))
    if len(values) > _MOST_SHARES:
        raise ValueError(f"{name} has {len(values):,} values. Pass up to {_MOST_SHARES}.")
    return values


def _as_confounding(confounding: Any) -> float | None:
    odds = None if confounding is None else checks.as_number(confounding, "confounding")
    if odds is not None and not 1 <= odds <= _MOST_CONFOUNDING:
        raise ValueError(
            f"confounding is {odds:g}. Pass a factor from 1 to {_MOST_CONFOUNDING:,}, such as 1.5 "
            "if a hidden cause may multiply or divide the odds of treatment by up to 1.5."
        )
    return odds


def _as_ladder(ladder: object) -> bool:
    return checks.as_flag(ladder, "ladder")


def _as_unit(unit: object) -> str | None:
    if unit is not None and not (isinstance(unit, str) and unit.strip()):
        raise ValueError(
            f"unit is {reprlib.repr(unit)}. Pass a text such as 'mm', or leave it out."
        )
    return unit


def _as_labels(labels: object) -> dict[str, str]:
    if labels is None:
        return {}
    if not isinstance(labels, Mapping) or not all(isinstance(t, str) for t in labels.values()):
        raise TypeError(
            f"labels is {reprlib.repr(labels)}. Pass a dict from the name of a column or an arm to "
            "its text, such as {'V5': 'pocket depth (mm)'}."
        )
    if blank := [name for name, text in labels.items() if not text.strip()]:
        raise ValueError(f"The label for {blank[0]!r} is empty. Give it a text, or leave it out.")
    return {str(name): text for name, text in labels.items()}


@attrs.frozen(eq=False, kw_only=True)
class TrialQuestion:
    """The arguments of `Trial.analyze`. `sensitivity` is the shares themselves, in rising order."""

    gain: GainRequest
    confidence: float = attrs.field(converter=as_confidence)
    rng: int | None = attrs.field(converter=_as_seed)
    model: Any = attrs.field(converter=_as_model)
    harmed: float = attrs.field(converter=as_harmed)
    dependence: str | None = attrs.field(converter=as_dependence)
    ladder: bool = attrs.field(converter=_as_ladder)
    correlation: tuple[float, ...] = attrs.field(converter=_as_correlations)
    quantiles: tuple[float, ...] = attrs.field(converter=_as_levels)
    confounding: float | None = attrs.field(converter=_as_confounding)
    unit: str | None = attrs.field(converter=_as_unit)
    attrition: str = attrs.field(converter=_as_attrition)
    sensitivity: tuple[float, ...] = attrs.field(converter=_as_shares)
    method: MethodName = attrs.field(converter=as_method_name)
    labels: dict[str, str] = attrs.field(converter=_as_labels)

    @classmethod
    def of(cls, k: Any, relative: Any, inclusive: Any, lower_is_better: Any, **rest: Any) -> Self:
        """Check the arguments as a user passed them."""
        gain = GainRequest.of(k, inclusive, lower_is_better, relative)
        if gain.ks.size > MAX_KS:
            raise ValueError(
                f"k has {gain.ks.size:,} values, over the limit of {MAX_KS:,}. Pass fewer: the "
                "plot shows the values between them."
            )
        checks.require_moderate(gain.ks, "k")
        question = cls(gain=attrs.evolve(gain, ks=gain.ks.ravel() + 0.0), **rest)
        gain.require_possible(question.harmed)
        return question

    @property
    def assumption(self) -> Assumption:
        """What is asked to be assumed."""
        return assumption_of(self.harmed, self.dependence)

    @property
    def scenarios(self) -> tuple[float, ...]:
        """The rank correlations of the scenarios."""
        return self.correlation or (_CORRELATIONS if self.ladder else ())

    @property
    def trim(self) -> bool:
        """Whether attrition is trimmed."""
        return self.attrition == "trim"

    def options(self) -> dict[str, Any]:
        """Return the arguments that repeat the question, as `recorded` does."""
        gain, rest = self.gain, attrs.asdict(self, recurse=False)
        del rest["gain"]
        return recorded(
            {
                "k": gain.ks if gain.strategy is None else type(gain.strategy).__name__,
                "relative": gain.relative,
                "lower_is_better": gain.lower_is_better,
                "inclusive": gain.inclusive,
                **rest,
                "model": None if self.model is None else type(self.model).__name__,
                "sensitivity": self.sensitivity == _SHARES or self.sensitivity,
            }
        )


QUESTION_KEYWORDS = (
    *("k", "relative", "inclusive", "lower_is_better"),
    *(field.name for field in attrs.fields(TrialQuestion) if field.name != "gain"),
)


def recorded(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that differ from their defaults, as JSON values."""
    plain = {name: _plain(value) for name, value in arguments.items()}
    return {
        name: value
        for name, value in plain.items()
        if (value is not False or name == "fill")
        and value not in (None, [], {}, _DEFAULTS.get(name))
    }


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
