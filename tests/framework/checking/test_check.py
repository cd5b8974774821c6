"""check_strategy passes right rules, and catches wrong ones with a case that can be pasted."""

import pickle
import textwrap

import attrs
import numpy as np
import pytest

import mtr
from tests import oracle

FEW = 25


class Nearest(mtr.GreedyStrategy):
    def select(self, x, pool):
        return pool.smallest()


class MissesTies(mtr.InfStrategy):
    def select(self, x, pool):
        y = pool.largest(below=self.threshold(x))
        return pool.largest() if y is None else y


class MissesZero(mtr.InfStrategy):
    def select(self, x, pool):
        return pool.largest(at_most=self.threshold(x)) or pool.largest()


class RelativeGain(mtr.InfStrategy):
    def threshold(self, x):
        return x * (1 + self.k)


class NearestRelative(Nearest):
    threshold = RelativeGain.threshold


class NearestSum(Nearest):
    def threshold(self, x):
        return self.k - x


class NearestPastMargin(Nearest):
    def __init__(self, margin):
        self.margin = margin

    def cost(self, x, y):
        return y - x > self.margin

    def threshold(self, x):
        return x


class ByRank(mtr.ComonotoneStrategy):
    """Optimal for its convex cost, unless there is spare mass."""

    maximize = False

    def cost(self, x, y):
        return (y - x) ** 2


class LogGain(mtr.SupStrategy):
    def threshold(self, x):
        return np.exp(np.log(x) + self.k)


class Capped(mtr.CostStrategy):
    def cost(self, x, y):
        return np.where(y - x > 2, np.inf, np.sqrt(y - x))


class Direct(mtr.CouplingStrategy):
    """A strategy with a couple of its own: the inf coupling, after an edit."""

    def __init__(self, edit):
        self.edit = edit

    def cost(self, x, y):
        return mtr.InfStrategy(1).cost(x, y)

    def couple(self, mu, nu):
        best = mtr.InfStrategy(1).couple(mu, nu)
        return mtr.Coupling(*self.edit(best.points, best.masses))


def failure(strategy, **options):
    with pytest.raises(mtr.NotOptimalError) as caught:
        mtr.check_strategy(strategy, **options)
    return caught.value


def run_pasted(error, **names):
    exec(textwrap.dedent(str(error).partition("\n")[2]), globals() | {"np": None} | names)


@pytest.mark.parametrize(
    "strategy",
    [
        mtr.InfStrategy(0.3),
        mtr.SupStrategy(5000, inclusive=True),
        mtr.SumSupStrategy(-7),
        mtr.DirectionalStrategy(),
        mtr.MirroredStrategy(mtr.PartialTreatmentStrategy(mtr.SupStrategy(1), [[1], [2]])),
        RelativeGain(0.2),
        LogGain(0.1),
        mtr.MirroredStrategy(Capped(maximize=True)),
        Direct(lambda points, masses: (points, masses)),
    ],
    ids=lambda strategy: type(strategy).__name__,
)
def test_an_optimal_strategy_passes(strategy):
    assert mtr.check_strategy(strategy, cases=FEW) is None


@pytest.mark.parametrize("k", [1e-7, 0.3, 5000])
@pytest.mark.parametrize(
    "kind", [Nearest, MissesTies, NearestRelative, NearestSum, NearestPastMargin]
)
def test_a_wrong_rule_is_caught_at_any_scale_with_a_small_case_that_fails_when_pasted(kind, k):
    error = failure(kind(k))
    assert len(error.mu.locations) <= 3
    assert len(error.nu.locations) <= 4
    with pytest.raises(AssertionError):
        run_pasted(error)


def test_a_rule_that_is_wrong_only_at_zero_is_caught():
    assert 0 in failure(MissesZero(1)).nu.locations


@pytest.mark.parametrize("doses", [0, 1, 2])
@pytest.mark.parametrize("mirror", [False, True])
def test_the_counterexample_of_a_wrapper_is_one_by_the_oracle(doses, mirror):
    strategy = mtr.PartialTreatmentStrategy(Nearest(20), [[0]] * doses)
    strategy = mtr.MirroredStrategy(strategy) if mirror else strategy
    before = repr(strategy)
    error = failure(strategy, outcomes=range(0, 60, 10))
    arms = [(arm.locations, arm.masses) for arm in (error.mu, *error.partials, error.nu)]
    assert len(error.partials) == doses
    assert error.optimum == pytest.approx(oracle.optimum(arms, oracle.gain(20), full=-mirror))
    assert error.value > error.optimum
    assert repr(strategy) == before
    with pytest.raises(AssertionError):
        run_pasted(error)


def test_the_pasted_case_passes_once_the_rule_is_right():
    run_pasted(str(failure(Nearest(1), doses=1)).replace("Nearest(", "mtr.InfStrategy("))


def test_spare_mass_is_tried_unless_it_is_turned_off():
    error = failure(ByRank())
    assert error.nu.mass > error.mu.mass
    mtr.check_strategy(ByRank(), cases=FEW, spare=False)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda points, masses: (points, masses / 2), "leaves mass uncoupled"),
        (lambda points, masses: (points, masses * 2), "do not have"),
        (lambda points, masses: (points + 0.01, masses), "do not have"),
        (lambda points, masses: (points - [0, 99], masses), "y below its x"),
    ],
)
def test_a_result_that_is_no_coupling_of_the_arms_is_caught(edit, words):
    error = failure(Direct(edit))
    assert words in str(error)
    pasted = str(error).replace("...  # Put your Direct here", "Direct(edit)  #")
    with pytest.raises(AssertionError):
        run_pasted(pasted, edit=edit)
    run_pasted(pasted, edit=lambda points, masses: (points, masses))


def test_the_value_and_the_coupling_are_each_checked():
    class WrongValue(mtr.InfStrategy):
        def value(self, mu, nu):
            return np.nan

    class RightValue(Nearest):
        def value(self, mu, nu):
            return mtr.InfStrategy(self.k).value(mu, nu)

    assert "gets nan" in str(failure(WrongValue(1)))
    assert "couple(mu, nu).expect" in str(failure(RightValue(1)))


def test_the_failure_is_repeatable_and_pickles():
    error = failure(Nearest(1))
    copy = pickle.loads(pickle.dumps(error))
    assert str(copy) == str(error) == str(failure(Nearest(1)))
    assert (copy.mu, copy.optimum) == (error.mu, error.optimum)


def test_cases_that_cannot_tell_right_from_wrong_are_no_pass():
    with pytest.raises(ValueError, match="shows nothing"):
        mtr.check_strategy(Nearest(100), outcomes=[1, 2, 3], cases=5)
    with pytest.raises(ValueError, match="threshold is NaN"):
        mtr.check_strategy(LogGain(1), outcomes=[-1, -2], cases=5)


def test_a_rules_own_error_comes_with_the_arms():
    class Broken(mtr.GreedyStrategy):
        def select(self, x, pool):
            return pool.smallest(above=np.inf)

    with pytest.raises(ValueError, match=r"(?s)Broken\.select returned None.*these arms"):
        mtr.check_strategy(Broken(1))


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="Pass an instance"):
        mtr.check_strategy(mtr.InfStrategy)
    for name, bad in ("cases", 0), ("doses", -1), ("outcomes", [np.nan]):
        with pytest.raises(ValueError, match=name):
            mtr.check_strategy(mtr.InfStrategy(1), **{name: bad})


MARGIN = 7e7


class SmallLiteral(Nearest):
    def cost(self, x, y):
        return y > x + 0.01


class ClassAttribute(Nearest):
    margins = (5e-6,)

    def cost(self, x, y):
        return y > x + self.margins[0]


class ModuleConstant(Nearest):
    def cost(self, x, y):
        return y > x + MARGIN


class Computed(Nearest):
    def cost(self, x, y):
        return y > x + float("50")


class ShunsFarOutcomes(mtr.InfStrategy):
    def select(self, x, pool):
        return pool.smallest() if pool.largest() > x + 50 else super().select(x, pool)


class WrongInABand(mtr.InfStrategy):
    def select(self, x, pool):
        return pool.smallest() if 120 < x < 140 else super().select(x, pool)


@pytest.mark.parametrize(
    "kind", [SmallLiteral, ClassAttribute, ModuleConstant, Computed, ShunsFarOutcomes, WrongInABand]
)
def test_a_wrong_rule_is_caught_at_a_scale_that_is_not_k(kind):
    with pytest.raises(AssertionError):
        run_pasted(failure(kind(1)))


class Halved(Nearest):
    def __init__(self, k):
        super().__init__(k / 2)


class Renamed(Nearest):
    def __init__(self, *margins):
        self.k, self.limits = sum(margins), {"far": (np.inf,), "near": np.float32(0.1)}


@attrs.frozen(eq=False)
class Polynomial(Nearest):
    coefficients: np.ndarray

    def threshold(self, x):
        return np.polyval(self.coefficients, x)


class Undosed(mtr.PartialTreatmentStrategy):
    def __init__(self, inner):
        super().__init__(inner, [])


def changed(strategy):
    strategy.note = "set later"
    return strategy


@pytest.mark.parametrize(
    "strategy",
    [
        Halved(8),
        Renamed(1, 2),
        Polynomial(0, np.array([1, 1 / 3])),
        changed(Nearest(1)),
        Undosed(Halved(8)),
        mtr.MirroredStrategy(Renamed(3)),
    ],
    ids=lambda strategy: type(strategy).__name__,
)
def test_the_pasted_case_rebuilds_the_strategy_whatever_its_constructor(strategy):
    error = failure(strategy)
    with pytest.raises(AssertionError):
        run_pasted(error)
    run_pasted(str(error).rpartition("assert")[0] + "assert strategy == given", given=strategy)


def test_a_result_of_the_wrong_type_is_caught():
    class Bare(mtr.InfStrategy):
        def couple(self, mu, nu):
            return super().couple(mu, nu).points

    with pytest.raises(AssertionError):
        run_pasted(failure(Bare(1)), Bare=Bare)
