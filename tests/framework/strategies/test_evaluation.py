"""A threshold or cost must give each element a value of its own."""

import numpy as np
import pytest

import mtr
from mtr._framework.strategies import evaluation

X, Y = [0, 1, 2], [1, 3, 6]


def with_method(base, name, function):
    return type("Own", (base,), {name: staticmethod(function)})


class Logged(mtr.MirroredStrategy):
    def couple(self, mu, nu):
        return super().couple(mu, nu)


@pytest.mark.parametrize(
    "cost",
    [
        lambda x, y: np.max([y - x - 1, 0 * x]),
        lambda x, y: np.mean((y - x) ** 2),
        lambda x, y: np.any(y - x > 1),
        lambda x, y: y - x.mean(),
        lambda x, y: (y - x) / y.max(),
    ],
)
@pytest.mark.parametrize("base", [mtr.CostStrategy, mtr.ComonotoneStrategy])
def test_a_cost_that_reduces_its_arrays_is_refused(base, cost):
    strategy = with_method(base, "cost", cost)()
    forms = [strategy, mtr.PartialTreatmentStrategy(strategy, [X])]
    if base is mtr.CostStrategy:
        forms += [mtr.MirroredStrategy(strategy), Logged(strategy)]
    for form in forms:
        with pytest.raises(ValueError, match=r"Own\.cost is not elementwise.*np\.maximum"):
            form.value(X, Y)


def test_a_reduction_that_only_one_pair_betrays_is_refused():
    x = np.arange(10_000.0)
    y = x + 0.5 * (x != 4321)
    strategy = with_method(mtr.ComonotoneStrategy, "cost", lambda x, y: np.max(y - x))()
    with pytest.raises(ValueError, match="x = 4321, y = 4321 it gives 0 alone"):
        strategy.value(x, y)


@pytest.mark.parametrize(
    "threshold",
    [lambda x: x + x.std(), np.median, np.cumsum, lambda x: x - x.min() + 1, lambda x: x[::-1]],
)
@pytest.mark.parametrize("engine", ["auto", "multiset", "sweep"])
@pytest.mark.parametrize("offset", [0, 1e10])
def test_a_threshold_that_depends_on_other_outcomes_is_refused(threshold, engine, offset):
    strategy = with_method(mtr.InfStrategy, "threshold", threshold)(0, engine=engine)
    for use in strategy.value, strategy.couple:
        with pytest.raises(ValueError, match=r"Own\.threshold is not elementwise"):
            use(np.add(X, offset), np.add(Y, offset))


def test_constants_are_taken():
    assert with_method(mtr.CostStrategy, "cost", lambda x, y: 7)().value(X, Y) == pytest.approx(7)
    assert with_method(mtr.InfStrategy, "threshold", lambda x: 2)(0).value(X, Y) == 2 / 3


def test_rounding_that_differs_with_the_length_is_taken():
    cost = with_method(mtr.CostStrategy, "cost", lambda x, y: y - x + 1e-15 * (len(x) > 1))
    assert cost().value(X, Y) == pytest.approx(7 / 3)


@pytest.mark.parametrize("kind", [mtr.InfStrategy, mtr.SumSupStrategy])
@pytest.mark.parametrize("engine", ["multiset", "sweep"])
def test_built_in_methods_are_not_tried_again(monkeypatch, kind, engine):
    monkeypatch.delattr(evaluation, "_require_elementwise")
    assert mtr.PartialTreatmentStrategy(kind(0.5, engine=engine), [Y]).value(X, Y) > 0
