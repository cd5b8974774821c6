"""Pickles round-trip, and those that any release wrote still open and still work.

Files under stored/ are never rewritten. A release that changes what is pickled adds its own,
with the oldest NumPy, whose pickles every later one reads. After ``make oldest``:

    build/oldest/bin/python -c "from tests.released.test_storage import store; store()"
"""

import copy
import io
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mtr
from tests.process import run_python

STORED = Path(__file__).parent / "stored"
# The stored pickles find the subclasses below under this name.
sys.modules["tests.measures.test_storage"] = sys.modules[__name__]
X, Y = [0, 0.5, 2, 4, 4.5], [3.5, 4, 5.5, 6, 7]


class SquaredGain(mtr.CostStrategy):
    def cost(self, x, y):
        return (y - x) ** 2


class ConvexWithHarm(SquaredGain):
    submodular = True
    monotone = False


class Nearest(mtr.GreedyStrategy):
    def select(self, x, pool):
        return pool.smallest()


class Tagged(mtr.AtomicMeasure):
    def __init__(self, locations, tag):
        super().__init__(locations)
        object.__setattr__(self, "tag", tag)


class Doubled(mtr.InfStrategy):
    def threshold(self, x):
        return 2 * x + self.k


class Impossible(mtr.CostStrategy):
    def cost(self, x, y):
        return np.full(np.shape(x), np.inf)


class Undefined(mtr.InfStrategy):
    def threshold(self, x):
        return x * np.nan


def raised(function, *arguments):
    with pytest.raises((ValueError, RuntimeError, AssertionError)) as caught:
        function(*arguments)
    return caught.value


def used(measure):
    """Fill whatever the measure caches."""
    measure.cdf(1), measure.sf(1), measure.support
    return measure


def triangle(t):
    return 2 * t


def dosed():
    return mtr.PartialTreatmentStrategy(mtr.SupStrategy(3), [[1, 2, 3, 5, 5]])


def table_of(doses=(0, 1), rows=40, shift=1.5):
    """A trial whose outcomes come from a formula, since random streams may change."""
    steps = np.arange(rows * len(doses))
    arm = np.repeat(doses, rows)
    table = {"y": steps * 37 % 23 / 2 + shift * arm, "t": arm, "w": 1 + steps % 3 / 2}
    table |= {"n": 1 + steps % 4, "pair": steps % rows // 2, "home": steps // 2}
    table |= {"z": steps * 37 % 23 + steps % 5, "lossy": np.where(steps % 7, table["y"], np.nan)}
    return table | {"p": 0.4 + steps % 3 / 10, "took": arm * (steps % 5 > 0), "e": steps % 6 > 0}


def report(doses=(0, 1), rows=40, shift=1.5, **options):
    options = {"outcome": "y", "arm": "t", "arms": doses, "k": [0, 1, 4]} | options
    return mtr.analyze(table_of(doses, rows, shift), **options)


def trial(**options):
    return mtr.Trial(table_of(), outcome="y", arm="t", **options)


def binary_report():
    table = table_of(rows=100)
    return mtr.analyze(table | {"y": table["y"] > 6}, outcome="y", arm="t", k=0, covariates="z")


def comparison():
    """The last group lacks an arm, and is refused."""
    table = table_of() | {"site": np.append(np.arange(79) % 2, 2)}
    return mtr.compare(table, by="site", joint=True, outcome="y", arm="t", k=[0, 1])


REPORTS = {
    "report": report,
    "report_of_doses": lambda: report((0, 1, 2), weights="w", counts="n", confidence=0.9, rng=3),
    "report_of_few_rows": lambda: report(rows=6, shift=-1, lower_is_better=True, inclusive=True),
    "report_of_a_design": lambda: report(strata="pair", clusters="home", covariates="z"),
    "report_of_few_clusters": lambda: report(rows=8, shift=5, clusters="home"),
    "report_of_assumptions": lambda: report(
        outcome="lossy", attrition="trim", harmed=0.05, sensitivity=True
    ),
    "report_of_a_band": lambda: report(method="band", labels={"y": "score"}),
    "report_of_a_small_trial": lambda: report(rows=12, shift=4.25),
    "report_of_compliers": lambda: report(received="took"),
    "report_of_times": lambda: report(event="e", horizon=9),
    "report_of_a_ratio": lambda: report(relative=True, propensity="p", covariates="z"),
    "report_of_fitted_chances": lambda: report(rows=100, observational=True, covariates="z"),
    "report_of_no_adjustment": lambda: report(observational=True, weights="w"),
    "report_of_observed_compliers": lambda: report(
        rows=100, observational=True, covariates="z", received="took"
    ),
    "report_of_times_in_clusters": lambda: report(
        event="e", horizon=9, clusters="home", covariates="z", sensitivity=[0, 0.1, 1]
    ),
    "report_of_a_column_an_arm": lambda: mtr.analyze(
        {"a": X * 4, "b": Y * 4}, arms=["a", "b"], k=[0, 1, 4]
    ),
}
# These are compared with the JSON that they gave when they were stored.
STUDIES = {
    "trial": lambda: trial(strata="pair", weights="w"),
    "trial_of_plain_rows": trial,
    "trial_of_compliers": lambda: trial(received="took", propensity="p"),
    "trial_of_times": lambda: trial(event="e", horizon=9, observational=True),
    "trial_of_fitted_chances": lambda: trial(observational=True, covariates="z"),
    "trial_of_chosen_rows": lambda: trial(where={"n": [1, 2, 3]}, arms=[0.0, 1.0], clusters="home"),
    "trial_of_a_horizon": lambda: trial(event="e", horizon=7.5, weights="w"),
    "comparison": comparison,
    "report_of_a_threshold": lambda: report(k=Doubled(1)),
    "report_of_a_ladder": lambda: report(ladder=True, quantiles=[0.5], unit="mm", covariates="z"),
    "report_of_dependence": lambda: report(dependence="positive", harmed=1, clusters="home"),
    "report_of_a_hidden_cause": lambda: report(observational=True, covariates="z", confounding=1.2),
    "report_of_observed_times": lambda: report(
        rows=100, observational=True, covariates="pair", event="e", horizon=9
    ),
    "report_of_censored_compliers": lambda: report(received="took", event="e", horizon=9),
    "report_of_adjusted_outcomes": lambda: report(rows=12, covariates="z"),
    "report_of_two_values": binary_report,
}
BUILDERS = {
    "result": lambda: report(rows=6).results[1],
    "arm": lambda: report().arms[0],
    "approximation": lambda: mtr.Approximator(mtr.SupStrategy(3)).run(X, Y),
    "approximator": lambda: mtr.Approximator(mtr.InfStrategy(3), tol=1e-4),
    "dyadic_approximator": lambda: mtr.DyadicApproximator(mtr.SupStrategy(3), tol=0.1),
    "continuous_law": lambda: mtr.as_measure(stats.expon(scale=2)),
    "kernel_estimate": lambda: mtr.as_measure(stats.gaussian_kde(X)),
    "pooled_density": lambda: mtr.enforce_order(stats.norm(), stats.norm(0.5, 1.3))[0],
    "pooled_lattice": lambda: mtr.enforce_order(stats.nbinom(2, 0.5), stats.poisson(2.5))[0],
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
    "own_submodular_cost": lambda: ConvexWithHarm(maximize=True),
    "own_measure": lambda: Tagged(X, "site 1"),
    "level": lambda: mtr.Level(2, 10, 0.5, 0.25),
    "integrated_density": lambda: mtr.DensityMeasure(triangle, (0, 1)),
    "used_sample": lambda: used(mtr.AtomicMeasure(X)),
    "used_lattice_law": lambda: used(mtr.as_measure(stats.zipf(12.0))),
}
ERRORS = {
    "order_error": lambda: raised(mtr.bounds, Y, X, 1),
    "convergence_error": lambda: mtr.ConvergenceError("Too fine.", BUILDERS["approximation"]()),
    "not_optimal_error": lambda: raised(mtr.check_strategy, Nearest(3)),
    "forbidden_error": lambda: raised(Impossible().value, X, Y),
    "undefined_error": lambda: raised(Undefined(1).value, X, Y),
}
# A class or a function is pickled too, as when it is sent to another process.
EXPORTS = {"exports": lambda: {name: getattr(mtr, name) for name in mtr.__all__}}
EVERYTHING = BUILDERS | REPORTS | STUDIES | ERRORS | EXPORTS


def figures(thing):
    """A trial answers with today's folds and words, so only its sample's figures must last."""
    if not isinstance(thing, mtr.Trial):
        return thing.to_dict()
    values = [*thing.analyze(k=1).results[0][:3], *(arm.mean for arm in thing.descriptions)]
    return np.round(values, 9).tolist()


def store():
    folder = STORED / mtr.__version__
    folder.mkdir(exist_ok=True)
    for name, build in EVERYTHING.items():
        if not (path := folder / f"{name}.pickle").exists():
            path.write_bytes(pickle.dumps(thing := build(), protocol=4))
            if name in REPORTS | STUDIES:
                path.with_suffix(".json").write_text(json.dumps(figures(thing), indent=1) + "\n")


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
        return thing, thing.sf(X), mtr.bounds(thing, Y, 3), projected, vars(thing).get("tag")
    if isinstance(thing, mtr.Level):
        return thing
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
    assert_same(copy.copy(thing), thing)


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
            drawn = result["estimate"][1] if thing.design.covariates else result["upper"]
            # A cross-fitted estimate is read at the middle of its step.
            within = 0.05 if thing.design.covariates else 1e-9
            assert step < 0 or upper.values[step] == pytest.approx(drawn, abs=within)


@each_stored(STUDIES)
def test_a_stored_study_gives_its_figures_prints_and_plots(path):
    opened = pickle.loads(path.read_bytes())
    assert_holds(figures(opened), json.loads(path.with_suffix(".json").read_text()))
    assert "'y'" in str(opened)
    drawn = opened.analyze(k=1) if isinstance(opened, mtr.Trial) else opened
    assert drawn.plot(Figure().subplots()).has_data()


@each_stored(BUILDERS)
def test_a_stored_pickle_opens_and_answers_as_a_new_object_does(path):
    assert_same(pickle.loads(path.read_bytes()), BUILDERS[path.stem]())


@each_stored(ERRORS)
def test_a_stored_error_keeps_its_kind_its_message_and_its_attributes(path):
    opened, fresh = pickle.loads(path.read_bytes()), ERRORS[path.stem]()
    assert type(opened) is type(fresh)
    assert str(opened).encode() in path.read_bytes()
    assert vars(opened).keys() == vars(fresh).keys()


@each_stored(EXPORTS)
def test_stored_classes_and_functions_are_the_exported_ones(path):
    for name, thing in pickle.loads(path.read_bytes()).items():
        assert thing is getattr(mtr, name)


@pytest.mark.parametrize("name", EVERYTHING)
def test_a_new_pickle_names_no_private_module(name):
    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            assert module == "mtr._stored" or not module.startswith("mtr."), name
            return super().find_class(module, name)

    Watcher(io.BytesIO(pickle.dumps(EVERYTHING[name]()))).load()


def test_a_class_has_its_stable_path_before_its_name_is_first_used():
    misnamed = run_python(
        """
        import importlib, mtr
        print([
            name
            for path, homes in [("mtr", mtr._HOMES), ("mtr._stored", mtr._stored.HOMES)]
            for name, home in homes.items()
            if isinstance(kind := getattr(importlib.import_module(f"mtr.{home}"), name), type)
            if kind.__module__ != path
        ])
        """
    )
    assert misnamed == "[]"


def test_every_exported_measure_and_strategy_is_stored():
    assert {path.stem for path in STORED.glob("*/*.pickle")} == set(EVERYTHING)
    covered = {kind for build in BUILDERS.values() for kind in type(build()).__mro__}
    for name in mtr.__all__:
        if name.endswith(("Measure", "Strategy")) and name != "Measure":
            assert getattr(mtr, name) in covered


def test_a_pickled_sample_holds_little_but_its_values():
    assert len(pickle.dumps(mtr.AtomicMeasure(np.arange(10_000)))) < 81_000


class FarPeak(stats.rv_continuous):
    def _pdf(self, x):
        return 0.9 * stats.norm.pdf(x) + 0.1 * stats.norm.pdf(x, 12_345, 0.01)


def test_a_stored_law_whose_mass_cannot_be_found_opens_with_a_warning():
    stored = pickle.dumps(mtr.DensityMeasure(FarPeak()().pdf, (-np.inf, np.inf)))
    with pytest.warns(RuntimeWarning, match=r"integrates to 0\.9"):
        pickle.loads(stored)
