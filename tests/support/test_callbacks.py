"""A function that is written for one number is told how to take arrays."""

import math

import numpy as np
import pytest
from scipy import stats

import mtr

X, Y = [0, 1, 2], [1, 2, 4]
FOR_ONE_NUMBER = {
    "max": lambda v: max(v, 1),
    "if": lambda v: v if v > 1 else 1,
    "math": lambda v: math.exp(v),
}
ADVICE = r"is written for one number .* np\.maximum.* np\.where"
USES = {
    "value": lambda strategy: strategy.value(X, Y),
    "couple": lambda strategy: strategy.couple(X, Y),
    "doses": lambda strategy: mtr.PartialTreatmentStrategy(strategy, [Y]).value(X, Y),
    "check": mtr.check_strategy,
    "expect": lambda strategy: mtr.InfStrategy(0).couple(X, Y).expect(strategy.cost),
}


@pytest.fixture(params=FOR_ONE_NUMBER.values(), ids=FOR_ONE_NUMBER)
def scalar(request):
    return request.param


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_cost_for_one_number_gets_advice(scalar, use):
    class Own(mtr.CostStrategy):
        def cost(self, x, y):
            return scalar(y - x)

    with pytest.raises(TypeError, match=rf"^(Own\.cost|The function) {ADVICE}"):
        use(Own())


@pytest.mark.parametrize(
    "use",
    [*USES.values(), lambda strategy: mtr.Approximator(strategy).run(stats.norm(), stats.norm(1))],
    ids=[*USES, "approximate"],
)
def test_a_threshold_for_one_number_gets_advice(scalar, use):
    class Own(mtr.InfStrategy):
        def threshold(self, x):
            return scalar(x)

    with pytest.raises(ValueError, match=rf"^Own\.threshold {ADVICE}"):
        use(Own(1))


def test_another_failure_is_left_as_it_is():
    def picky(x, y):
        if np.any(x > 1):
            raise ValueError("x is too large")
        return y

    with pytest.raises(ValueError, match=r"^x is too large") as caught:
        mtr.InfStrategy(0).couple(X, Y).expect(picky)
    assert type(caught.value) is ValueError
