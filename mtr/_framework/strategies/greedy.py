"""Strategies that go down the control arm and choose a partner for each atom."""

from __future__ import annotations

import functools
import inspect
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypeVar, get_args

import attrs
import numpy as np

from mtr._framework.coupling import Coupling
from mtr._framework.measures.arms import Arms
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.masses import Masses
from mtr._framework.measures.protocol import plain
from mtr._framework.strategies.base import ChainStrategy, class_default, inherits
from mtr._framework.strategies.evaluation import UndefinedError, evaluate
from mtr._framework.sweeps.engine import Engine
from mtr._framework.sweeps.ladder import Ladder
from mtr._framework.sweeps.multiset import Pool, sweep_multisets
from mtr._framework.sweeps.rules import Rule
from mtr._support import checks, ties
from mtr._support.arrays import Floats, Indices
from mtr._support.naming import public

EngineName: TypeAlias = Literal["auto", "multiset", "sweep"]
_ENGINES = get_args(EngineName)
# Up to this many atoms either engine answers at once, and "auto" takes the definition.
_SMALL = 32

_Select = TypeVar("_Select", bound=Callable[..., Any])
# Keyed by the function itself, so that no override or decorated copy is taken for the original.
_RULES: dict[object, Rule] = {}


def same_as(rule: Rule) -> Callable[[_Select], _Select]:
    """Declare that a `select` makes the same choices as a rule of the array engine."""

    def register(select: _Select) -> _Select:
        _RULES[select] = rule
        return select

    return register


def as_k(k: Any) -> float:
    """Convert a strategy's k."""
    return checks.as_number(k, "k")


def _as_inclusive(inclusive: Any) -> bool:
    return checks.as_flag(inclusive, "inclusive")


def _check_k(strategy: GreedyStrategy, _: object, k: float) -> None:
    """Refuse a negative k where it is the gain. A threshold of its own may use any k."""
    if inherits(strategy, GreedyStrategy, "threshold"):
        checks.require_gain(k)


def _check_engine(_strategy: object, _field: object, engine: str) -> None:
    if engine not in _ENGINES:
        raise ValueError(f"engine is {engine!r}. Pass one of {', '.join(map(repr, _ENGINES))}.")


def _let_the_class_give_k(kind: Any) -> None:
    """Make the constructor that attrs wrote for a subclass fall back on a class attribute k.

    A default on the field would do the same, but would forbid later fields that have none.
    """
    init = vars(kind).get("__init__")
    if init is None or "__attrs_attrs__" not in vars(kind) or hasattr(init, "__wrapped__"):
        return
    signature = inspect.signature(init)
    k = signature.parameters.get("k")
    if k is None or k.default is not k.empty or not attrs.fields(kind).k.inherited:
        return

    @functools.wraps(init)
    def construct(self: Any, *arguments: Any, **options: Any) -> None:
        given = signature.bind_partial(self, *arguments, **options).arguments
        if "k" not in given and hasattr(self, "k"):
            options["k"] = self.k
        init(self, *arguments, **options)

    kind.__init__ = construct


@public
@attrs.define(slots=False, init=False, eq=False, repr=False)
class GreedyStrategy(ChainStrategy):
    """A sweep from the largest x down, in which `select` picks each x's partner.

    Each step moves as much mass as both atoms have left, so any masses are coupled exactly.
    Override `select` for a new rule, and `threshold` for a new meaning of "gain".

    Parameters
    ----------
    k
        The gain that is worthwhile.
    inclusive
        Whether a y exactly at the threshold counts as a gain.
    engine
        ``"multiset"`` calls `select` at O(log n) a step. ``"sweep"`` runs a built-in rule on
        arrays, in near-linear time. Both give the same coupling, and ``"auto"`` chooses.

    Notes
    -----
    An argument that is left out comes from the class attribute of its name. Those are
    ``inclusive = False`` and ``engine = "auto"``, unless a subclass sets others.

    Examples
    --------
    >>> class Nearest(mtr.GreedyStrategy):
    ...     def select(self, x, pool):
    ...         return pool.smallest()
    >>> Nearest(k=1).value([1, 2, 3, 4], [2, 3, 4, 5])
    0.25
    """

    k: float = attrs.field(converter=as_k, validator=_check_k)
    # As keywords, these let an attrs subclass add fields that have no default.
    inclusive: bool = attrs.field(
        default=class_default("inclusive", False), converter=_as_inclusive, kw_only=True
    )
    engine: EngineName = attrs.field(
        default=class_default("engine", "auto"), validator=_check_engine, kw_only=True
    )

    def __init__(
        self,
        k: float | None = None,
        inclusive: bool | None = None,
        *,
        engine: EngineName | None = None,
    ) -> None:
        for name, value in {"k": k, "inclusive": inclusive, "engine": engine}.items():
            if value is not None:
                setattr(self, name, value)
        if not hasattr(self, "k"):
            raise TypeError(f"{type(self).__name__} needs k. Pass it as the first argument.")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _let_the_class_give_k(cls)

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        # Without slots, attrs writes the constructor only after the class is made.
        _let_the_class_give_k(cls)

    def threshold(self, x: Floats) -> Floats:
        """Return the value that y must pass to be a gain, on arrays: x + k."""
        return x + self.k

    @abstractmethod
    def select(self, x: float, pool: Pool) -> float | None:
        """Return the location in `pool` that x takes next."""

    def cost(self, x: Floats, y: Floats) -> Any:
        """Return 1 where y is above x's threshold, by the tie rule, and 0 elsewhere."""
        self._check_settings()
        x, y = checks.as_points(x, "x"), checks.as_points(y, "y")
        thresholds = self._thresholds(x.ravel()).reshape(x.shape)
        return plain(ties.clears(x, y, thresholds, self.inclusive))

    @property
    def _rule(self) -> Rule | None:
        """The array engine's rule, unless `select` is the user's."""
        # Whatever runs a strategy starts by asking for its rule.
        self._check_settings()
        return _RULES.get(getattr(self.select, "__func__", None))

    @property
    def _aims(self) -> bool:
        """Whether `select` is the inf's or the sup's, or overrides one and so may call it."""
        rules = [_RULES.get(vars(kind).get("select")) for kind in type(self).__mro__]
        return any(rule and rule.aimed for rule in ([self._rule] if self._rule else rules))

    def _check_settings(self) -> None:
        # Class attributes, and fields that a subclass declares again, have met no validator.
        _as_inclusive(self.inclusive)
        _check_engine(self, None, self.engine)
        if inherits(self, GreedyStrategy, "threshold"):
            checks.require_gain(as_k(self.k))

    def _threshold_at(self, x: float) -> float:
        if getattr(self.threshold, "__func__", None) is GreedyStrategy.threshold:
            return float(x + self.k)
        return float(self._thresholds(np.array([x]))[0])

    def _thresholds(self, x: Floats) -> Floats:
        if inherits(self, GreedyStrategy, "threshold"):
            return self.threshold(x)
        values = evaluate(self, "threshold", x)
        if np.isnan(values).any():
            raise UndefinedError(
                f"{type(self).__name__}.threshold is NaN at x = {x[np.isnan(values).argmax()]:g}. "
                "Define it there."
            )
        return values

    def _cuts(self, arms: Arms) -> Indices:
        cuts = arms.cuts(self._thresholds(arms.arms[0].locations), self.inclusive)
        if len(arms.arms) > 2 and self._aims:
            steps = np.diff(cuts)
            if (steps < 0).any() and (steps > 0).any():
                raise ValueError(
                    f"{type(self).__name__}.threshold both rises and falls over the control arm. "
                    "With dose arms the sweep is optimal only for a monotone threshold. Write the "
                    "cost as a CostStrategy."
                )
        return cuts

    def _array_rule(self) -> Rule | None:
        if self._rule is None and self.engine == "sweep":
            raise ValueError(
                f'{type(self).__name__} has its own select, which engine="sweep" would bypass. '
                'Use engine="auto" or engine="multiset".'
            )
        return None if self.engine == "multiset" else self._rule

    def _couple(self, arms: Sequence[FiniteMeasure]) -> Coupling:
        rule, ready = self._array_rule(), Arms.of(arms, distinct=True)
        cuts = self._cuts(ready) if self._rule or self._aims else None
        if rule is None or cuts is None or (self.engine == "auto" and ready.size <= _SMALL):
            points, amounts = sweep_multisets(ready, self.select, type(self).__name__)
        else:
            points, amounts = Ladder(ready).chains(rule, cuts)
        return Coupling._of(points, Masses(amounts, ready.unit, ready.tolerance))

    def _value(self, arms: Sequence[FiniteMeasure]) -> float:
        rule = self._array_rule()
        if rule is None or not inherits(self, GreedyStrategy, "cost"):
            return super()._value(arms)
        ready = Arms.of(arms)
        return Engine(ready).values([rule], self._cuts(ready))[0]

    def _reflection(self) -> ChainStrategy:
        # Negating both arms and swapping them leaves y - x as it is.
        return (
            self if inherits(self, GreedyStrategy, "threshold", "cost") else super()._reflection()
        )


# attrs takes a field's default off the class, and a constructor need not set these.
GreedyStrategy.inclusive = False
GreedyStrategy.engine = "auto"
