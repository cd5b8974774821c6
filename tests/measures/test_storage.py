"""Pickles round-trip, and those that any release wrote still open and still work.

Files under stored/ are never rewritten. A release that changes what is pickled adds its own,
with the oldest NumPy, whose pickles every later one reads. After ``make oldest``:

    build/oldest/bin/python -c "from tests.measures.test_storage import store; store()"
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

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


def report(doses=(0, 1), rows=40, shift=1.5, **options):
    """A trial whose outcomes come from a formula, since random streams may change."""
    steps = np.arange(rows * len(doses))
    arm = np.repeat(doses, rows)
    table = {"y": steps * 37 % 23 / 2 + shift * arm, "t": arm, "w": 1 + steps % 3 / 2}
    table["n"] = 1 + steps % 4
    return mtr.analyze(table, outcome="y", arm="t", arms=doses, k=[0, 1, 4], **options)


REPORTS = {
    "report": report,
    "report_of_doses": lambda: report((0, 1, 2), weights="w", counts="n", confidence=0.9, rng=3),
    "report_of_few_rows": lambda: report(rows=6, shift=-1, lower_is_better=True, inclusive=True),
}
BUILDERS = {
    "result": lambda: report(rows=6).results[1],
    "arm": lambda: report().arms[0],
    "approximation": lambda: mtr.Approximator(mtr.SupStrategy(3)).run(X, Y),
    "approximator": lambda: mtr.Approximator(mtr.InfStrategy(3), tol=1e-4),
    "dyadic_approximator": lambda: mtr.DyadicApproximator(mtr.SupStrategy(3), tol=0.1),
    "continuous_law": lambda: mtr.as_measure(stats.expon(scale=2)),
    "lattice_law": lambda: mtr.as_measure(stats.poisson(2)),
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
    folder.mkdir(exist_ok=True)
    for name, build in (BUILDERS | REPORTS).items():
        if not (path := folder / f"{name}.pickle").exists():
            path.write_bytes(pickle.dumps(thing := build(), protocol=4))
            if name in REPORTS:
                path.with_suffix(".json").write_text(json.dumps(thing.to_dict(), indent=1) + "\n")


def behaviour(thing):
    """What an object answers. Equality alone would miss private state that has been lost."""
    if isinstance(thing, mtr.DensityMeasure):
        return thing.support, np.round([thing.cdf([0.5, 1]), thing.quantile([0.09, 0.49])], 8)
    if isinstance(thing, mtr.Measure) and np.isinf(thing.support[1]):
        return thing.support, np.round([*thing.sf(X), thing.quantile(0.4)], 8)
    if isinstance(thing, mtr.Approximator):
        return thing, thing.run(X, Y).value
    if isinstance(thing, mtr.Approximation):
        return thing.value, thing.error, thing.levels, behaviour(thing.coupling)
    if isinstance(thing, mtr.Measure):
        projected = mtr.enforce_order(thing, [-1, 9])[0]
        return thing, thing.sf(X), mtr.bounds(thing, Y, 3), projected
    if isinstance(thing, mtr.Coupling):
        return thing, thing.probability(3), thing.marginal(1)
    if isinstance(thing, mtr.Certificate):
        return thing, thing.bound(X, Y), str(thing)
    if isinstance(thing, mtr.CouplingStrategy):
        return thing, thing.maximize, thing.value(X, Y), thing.couple(X, Y)
    return thing._asdict()


def assert_same(opened, fresh):
    assert type(opened) is type(fresh)
    np.testing.assert_equal(behaviour(opened), behaviour(fresh))


@pytest.mark.parametrize("name", BUILDERS)
def test_a_used_object_survives_a_round_trip(name):
    behaviour(thing := BUILDERS[name]())
    assert_same(pickle.loads(pickle.dumps(thing)), thing)


def each_stored(names):
    paths = [path for path in sorted(STORED.glob("*/*.pickle")) if path.stem in names]
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}-{p.stem}")


def assert_holds(found, stored):
    """Later releases may add keys, and must keep every value."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value)
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair)
    else:
        assert found == stored


@each_stored(REPORTS)
def test_a_stored_report_gives_its_figures_prints_and_plots(path):
    stored = json.loads(path.with_suffix(".json").read_text())
    opened = pickle.loads(path.read_bytes())
    for thing in opened, pickle.loads(pickle.dumps(opened)):
        assert type(thing) is mtr.Report
        assert_holds(thing.to_dict(), stored)
        assert f"{stored['results'][1]['interval'][1]:.1%}".replace("100.0", "100") in str(thing)
        upper = thing.plot(Figure().subplots()).patches[0].get_data()
        for result in stored["results"]:
            side = "left" if stored["inclusive"] else "right"
            step = np.searchsorted(upper.edges, result["k"], side) - 1
            assert step < 0 or upper.values[step] == pytest.approx(result["upper"])


@each_stored(BUILDERS)
def test_a_stored_pickle_opens_and_answers_as_a_new_object_does(path):
    assert_same(pickle.loads(path.read_bytes()), BUILDERS[path.stem]())


def test_every_exported_measure_and_strategy_is_stored():
    assert {path.stem for path in STORED.glob("*/*.pickle")} == {*BUILDERS, *REPORTS}
    covered = {kind for build in BUILDERS.values() for kind in type(build()).__mro__}
    for name in mtr.__all__:
        if name.endswith(("Measure", "Strategy")) and name != "Measure":
            assert getattr(mtr, name) in covered


def test_a_pickled_sample_holds_little_but_its_values():
    assert len(pickle.dumps(mtr.AtomicMeasure(np.arange(10_000)))) < 81_000
