"""The three ways to subclass, in every style of class."""

import dataclasses
import pickle

import attrs
import numpy as np
import pytest

import mtr
from mtr._framework.strategies import greedy
from tests import oracle
from tests.cases import measures, staged

ARMS = [
    ([1, 2, 3, 5], [2, 1, 3, 1]),
    ([2, 3, 4, 7], [1, 3, 2, 2]),
    ([2, 4, 6, 7, 10], [1, 3, 2, 1, 2]),
]


class Ratio(mtr.SupStrategy):
    def threshold(self, x):
        return self.factor * x + self.k


class Rule(mtr.GreedyStrategy):
    def threshold(self, x):
        return self.factor * x + self.k

    def select(self, x, pool):
        y = pool.smallest(above=self.threshold(x))
        return pool.smallest() if y is None else y


class Cost(mtr.CostStrategy):
    def cost(self, x, y):
        return y > self.factor * x


def styles(base):
    """Yield a strategy of each style for the greatest mass with y > 2x."""
    arguments = () if base is Cost else (0,)

    class ClassAttributes(base):
        factor, k, maximize = 2, 0, True

    class WithSuper(base):
        maximize = True

        def __init__(self, factor):
            super().__init__(*arguments)
            self.factor = factor

    class WithoutSuper(base):
        def __init__(self, factor):
            self.factor, self.k, self.maximize = factor, 0, True

    @attrs.define
    class Fields(base):
        factor: float
        maximize = True

    @attrs.frozen
    class FrozenFields(base):
        factor: float = 2
        maximize: bool = True

    @attrs.define(slots=False)
    class UnslottedFields(base):
        factor: float
        maximize = True

    class ChildOfFields(Fields):
        pass

    @dataclasses.dataclass(frozen=True)
    class Dataclass(base):
        factor: float
        k: float = 0
        maximize = True

    yield from (ClassAttributes(), WithSuper(2), WithoutSuper(2), Dataclass(2))
    for kind in Fields, FrozenFields, UnslottedFields, ChildOfFields:
        yield kind(*arguments, 2)


def importable(strategy, base):
    """Give a local class a name in this module, where pickle looks for it."""
    kind = type(strategy)
    kind.__name__ = kind.__qualname__ = base.__name__ + kind.__name__
    globals()[kind.__name__] = kind
    return pytest.param(strategy, id=kind.__name__)


STYLES = [importable(strategy, base) for base in (Ratio, Rule, Cost) for strategy in styles(base)]


@pytest.mark.parametrize("strategy", STYLES)
@pytest.mark.parametrize("arms", [ARMS[::2], ARMS], ids=["two arms", "a dose arm"])
def test_every_style_reaches_the_optimum_before_and_after_pickling(strategy, arms):
    best = oracle.optimum(arms, lambda x, y: y > 2 * x, maximize=True)
    assert best > oracle.optimum(arms, lambda x, y: y > 2 * x)
    strategy, mu, nu = staged(strategy, arms)
    copy = pickle.loads(pickle.dumps(strategy))
    assert copy == strategy
    assert copy.maximize
    assert strategy.value(mu, nu) == copy.couple(mu, nu).expect(copy.cost) == pytest.approx(best)


@pytest.mark.parametrize("strategy", STYLES)
def test_every_style_prints_as_a_call_that_rebuilds_it(strategy):
    assert eval(repr(strategy)) == strategy


def test_attributes_of_a_plain_subclass_count_in_equality():
    class Power(mtr.CostStrategy):
        def __init__(self, powers):
            self.powers = np.array(powers)

        def cost(self, x, y):
            return x ** self.powers[0] * y ** self.powers[1]

    assert Power([1, 2]) == Power([1, 2]) != Power([1, 3])
    assert mtr.InfStrategy(1) == mtr.InfStrategy(1.0) != mtr.SupStrategy(1)


@pytest.mark.parametrize("decorate", [lambda kind: kind, attrs.define, attrs.frozen])
def test_class_attributes_are_defaults_that_arguments_override(decorate):
    @decorate
    class AtLeast(mtr.InfStrategy):
        inclusive = True
        engine = "multiset"

    assert (AtLeast(2).value([0], [2]), AtLeast(2).engine) == (1, "multiset")
    assert AtLeast(2, inclusive=False).value([0], [2]) == 0


@pytest.mark.parametrize(
    ("name", "bad"), [("k", -1), ("k", np.nan), ("k", "1"), ("inclusive", "no"), ("engine", "fast")]
)
def test_a_bad_class_attribute_is_refused(name, bad):
    kind = type("Fixed", (mtr.InfStrategy,), {"k": 1, name: bad})
    for use in kind.value, kind.cost, mtr.certify:
        with pytest.raises((TypeError, ValueError), match=f"^{name} "):
            use(kind(), [0], [2])


def test_a_missing_k_or_method_is_named():
    for kind, missing in (mtr.InfStrategy, "needs k"), (mtr.GreedyStrategy, "select"):
        with pytest.raises(TypeError, match=missing):
            kind()
    with pytest.raises(TypeError, match="cost"):
        mtr.CostStrategy()


def test_an_overridden_threshold_stays_on_arrays(monkeypatch):
    calls = []

    class Doubling(mtr.InfStrategy):
        def __init__(self):
            pass

        def threshold(self, x):
            calls.append(len(x))
            return 2 * x

    monkeypatch.delattr(greedy, "sweep_multisets")
    x = np.arange(1, 101)
    assert Doubling().value(x, 2 * x) == 0
    assert Doubling().couple(x, 2 * x).points.tolist() == np.column_stack([x, 2 * x]).tolist()
    assert calls.count(100) == 2
    assert len(calls) < 20


@pytest.mark.parametrize(
    "wrap",
    [lambda s: s, mtr.MirroredStrategy, lambda s: mtr.PartialTreatmentStrategy(s, [range(100)])],
)
@pytest.mark.parametrize("method", ["value", "couple"])
def test_an_overridden_select_is_called_at_every_step(wrap, method):
    calls = []

    class Watched(mtr.InfStrategy):
        def select(self, x, pool):
            calls.append(x)
            return super().select(x, pool)

    getattr(wrap(Watched(1)), method)(range(100), range(1, 101))
    assert len(calls) == 100


def test_a_select_set_on_the_instance_is_used_and_the_array_engine_refuses_it():
    strategy, x = mtr.InfStrategy(50), np.arange(100)
    strategy.select = lambda x, pool: pool.smallest()
    assert strategy.value(x, x + 50) == mtr.DirectionalStrategy(50).value(x, x + 50) > 0
    strategy.engine = "sweep"
    with pytest.raises(ValueError, match="would bypass"):
        strategy.value(x, x + 50)


def test_an_overridden_cost_is_what_value_reports():
    class MeanSquare(mtr.ComonotoneStrategy):
        def cost(self, x, y):
            return (y - x) ** 2

    assert MeanSquare().value(range(100), range(3, 103)) == pytest.approx(9)


@pytest.mark.parametrize("choice", [None, 3.5, 1, np.nan, "4", [4]], ids=repr)
def test_a_choice_outside_the_pool_names_the_class_and_the_x(choice):
    class Stubborn(mtr.GreedyStrategy):
        def select(self, x, pool):
            return choice

    with pytest.raises(ValueError, match=r"Stubborn\.select returned .* for x = 2\.0"):
        Stubborn(1).value([0, 2], [1, 4])


def test_what_is_not_known_to_be_optimal_is_refused_in_favour_of_a_cost():
    class Zigzag(mtr.SupStrategy):
        def threshold(self, x):
            return np.interp(x, [0, 4, 5, 6], [8, 0, 3, 8])

    class Watched(Zigzag):
        def select(self, x, pool):
            return super().select(x, pool)

    class ZigzagCost(mtr.CostStrategy):
        def cost(self, x, y):
            return Zigzag(0).cost(x, y)

    arms = [([0, 4, 5, 6], [1] * 4), ([3, 7, 11], [1, 2, 1]), ([3, 5, 7, 9, 11], [1, 1, 2, 1, 1])]
    mu, dose, nu = measures(arms)
    for kind in Zigzag, Watched:
        with pytest.raises(ValueError, match="CostStrategy"):
            mtr.PartialTreatmentStrategy(kind(0), [dose]).value(mu, nu)
    with pytest.raises(ValueError, match="CostStrategy"):
        mtr.MirroredStrategy(Zigzag(0))
    assert mtr.PartialTreatmentStrategy(ZigzagCost(maximize=True), [dose]).value(mu, nu) == 4


@pytest.mark.parametrize("decorate", [attrs.define, attrs.frozen])
def test_an_attrs_subclass_takes_k_from_its_class_unless_it_is_given(decorate):
    @decorate
    class Twenty(mtr.SupStrategy):
        k = 20

    @decorate
    class Ranked(mtr.ComonotoneStrategy):
        power: float

    @decorate
    class Redeclared(mtr.ComonotoneStrategy):
        k: float = 7

    @decorate
    class Unset(mtr.SupStrategy):
        pass

    class Thirty(Twenty):
        k = 30

    assert (Twenty().value([0], [20]), Twenty().value([0], [21])) == (0, 1)
    assert [Twenty(5).k, Twenty(k=6).k, Thirty().k, Redeclared().k] == [5, 6, 30, 7]
    assert [Ranked(power=2).k, Ranked(1, 2).k] == [0, 1]
    with pytest.raises(TypeError, match="'k'"):
        Unset()


@pytest.mark.parametrize("size", [1e-9, 0.1, 1e12, 1e14, 1e300])
def test_the_pool_ties_a_limit_as_the_array_sweep_does(size):
    ys = (3 * size + np.spacing(3 * size) * np.arange(-9, 10)).tolist()

    class Watched(mtr.InfStrategy):
        def select(self, x, pool):
            limit = x + self.k
            for inclusive, lower, upper in (False, "at_most", "above"), (True, "below", "at_least"):
                count = 19 - int(mtr.InfStrategy(self.k, inclusive).cost(x, ys).sum())
                assert pool.largest(**{lower: limit}) == ys[count - 1]
                assert pool.smallest(**{upper: limit}) == ys[count]
            assert (list(pool), len(pool), 0.0 in pool) == (ys, 19, False)
            return ys[0]

    arms = mtr.AtomicMeasure([size], size=1), mtr.AtomicMeasure([0, *ys], size=1)
    assert Watched(2 * size).couple(*arms).points.tolist() == [[size, ys[0]]]
