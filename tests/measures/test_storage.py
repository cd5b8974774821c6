"""Pickles round-trip, and those that any release wrote still open and still work.

Files under stored/ are never rewritten. A release that changes what is pickled adds its own,
with the oldest NumPy, whose pickles every later one reads. After ``make oldest``:

    build/oldest/bin/python -c "from tests.measures.test_storage import store; store()"
"""

import pickle
from pathlib import Path

import numpy as np
import pytest

import mtr

STORED = Path(__file__).parent / "stored"
X, Y = [0, 0.5, 2, 4, 4.5], [3.5, 4, 5.5, 6, 7]


class SquaredGain(mtr.CostStrategy):
    def cost(self, x, y):
        return (y - x) ** 2


class Nearest(mtr.GreedyStrategy):
    def select(self, x, pool):
        return pool.smallest()


def triangle(t):
    return 2 * t


def dosed():
    return mtr.PartialTreatmentStrategy(mtr.SupStrategy(3), [[1, 2, 3, 5, 5]])


BUILDERS = {
    "sample": lambda: mtr.AtomicMeasure(X),
    "atomic": lambda: mtr.AtomicMeasure(X, size=0.1),
    "discrete": lambda: mtr.DiscreteMeasure([0, 1], [0.3, 0.7]),
    "weighted": lambda: mtr.DiscreteMeasure.from_sample([0, 1], np.sqrt([2, 3])),
    "density": lambda: mtr.DensityMeasure(triangle, (0, 1), np.square),
    "coupling": lambda: dosed().couple(X, Y),
    "bounds": lambda: mtr.bounds(X, Y, 3),
    "many_bounds": lambda: mtr.bounds(X, Y, [1, 3]),
    "inf_certificate": lambda: mtr.certify(mtr.InfStrategy(3), X, Y),
    "sup_certificate": lambda: mtr.certify(mtr.SupStrategy(3), X, Y),
    "inf": lambda: mtr.InfStrategy(3, inclusive=True),
    "sup": lambda: mtr.SupStrategy(3, engine="sweep"),
    "sum_inf": lambda: mtr.SumInfStrategy(7),
    "sum_sup": lambda: mtr.SumSupStrategy(7),
    "comonotone": lambda: mtr.ComonotoneStrategy(3),
    "directional": lambda: mtr.DirectionalStrategy(),
    "partial_treatment": dosed,
    "mirrored": lambda: mtr.MirroredStrategy(dosed()),
    "own_rule": lambda: Nearest(3),
    "own_cost": lambda: SquaredGain(maximize=True),
}


def store():
    folder = STORED / mtr.__version__
    folder.mkdir(parents=True)
    for name, build in BUILDERS.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(build(), protocol=4))


def behaviour(thing):
    """What an object answers. Equality alone would miss private state that has been lost."""
    if isinstance(thing, mtr.DensityMeasure):
        return thing.support, np.round([thing.cdf([0.5, 1]), thing.quantile([0.09, 0.49])], 8)
    if isinstance(thing, mtr.Measure):
        projected = mtr.enforce_order(thing, [-1, 9])[0]
        return thing, thing.sf(X), mtr.bounds(thing, Y, 3), projected
    if isinstance(thing, mtr.Coupling):
        return thing, thing.probability(3), thing.marginal(1)
    if isinstance(thing, mtr.Certificate):
        return thing, thing.bound(X, Y), str(thing)
    if isinstance(thing, mtr.CouplingStrategy):
        return thing, thing.maximize, thing.value(X, Y), thing.couple(X, Y)
    return thing.lower, thing.upper


def assert_same(opened, fresh):
    assert type(opened) is type(fresh)
    np.testing.assert_equal(behaviour(opened), behaviour(fresh))


@pytest.mark.parametrize("name", BUILDERS)
def test_a_used_object_survives_a_round_trip(name):
    behaviour(thing := BUILDERS[name]())
    assert_same(pickle.loads(pickle.dumps(thing)), thing)


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("*/*.pickle")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_stored_pickle_opens_and_answers_as_a_new_object_does(path):
    assert_same(pickle.loads(path.read_bytes()), BUILDERS[path.stem]())


def test_every_exported_measure_and_strategy_is_stored():
    assert {path.stem for path in STORED.glob("*/*.pickle")} == set(BUILDERS)
    covered = {kind for build in BUILDERS.values() for kind in type(build()).__mro__}
    for name in mtr.__all__:
        if name.endswith(("Measure", "Strategy")) and name != "Measure":
            assert getattr(mtr, name) in covered


def test_a_pickled_sample_holds_little_but_its_values():
    assert len(pickle.dumps(mtr.AtomicMeasure(np.arange(10_000)))) < 81_000
