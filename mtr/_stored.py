"""Where pickles find the private classes that they hold, and the modules that have gone.

New pickles name a class as `mtr.Name` or `mtr._stored.Name`, so a move changes one line of a table.
Those of 0.1.0 name the module that defined it. Such a module must still define or import the
class, or be gone and listed here.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

# The module of each private class. Its name, its fields and any method that is held as a
# callback are part of the format.
HOMES = {
    "ArmSize": "_trial.report.results",
    "Description": "_trial.report.results",
    "Design": "_trial.report.results",
    "Estimator": "_trial.intervals.curve",
    "ForbiddenError": "_framework.solvers.optimum",
    "Integral": "_framework.measures.distributions.integration",
    "LatticeMeasure": "_framework.measures.distributions.scipy_laws",
    "Masses": "_framework.measures.masses",
    "Names": "_trial.design.sample",
    "Note": "_support.notes",
    "NoteLevel": "_support.notes",
    "PooledMeasure": "_framework.measures.distributions.pooling",
    "Result": "_trial.report.results",
    "Rows": "_trial.design.rows",
    "Sample": "_trial.design.sample",
    "Sensitivity": "_trial.report.results",
    "Tails": "_framework.measures.distributions.tails",
    "TooManyCellsError": "_framework.measures.distributions.partition",
    "UndefinedError": "_framework.strategies.evaluation",
    "_Counts": "_framework.strategies.certificate",
    "_GivenCdf": "_framework.measures.distributions.density",
    "_WeightedSum": "_framework.measures.distributions.continuous",
    "_repeated_masses": "_framework.measures.masses",
}

# The modules that pickles of 0.1.0 name, by folder. Each answers for every public name, and for
# every name above.
_MODULES_OF_0_1 = {
    "mtr": "_coupling",
    "mtr._approximation": "approximators results",
    "mtr._bounds": "joint markov quantiles result shares",
    "mtr._inference": "intervals rows",
    "mtr._measures": "conversion errors finite masses order projection protocol",
    "mtr._measures.distributions": "continuous density integration partition scipy_laws",
    "mtr._runtime": "threads",
    "mtr._strategies": "base builtin certificate checking cost counterexample evaluation greedy "
    "wrappers",
    "mtr._strategies.program": "optimum",
    "mtr._sweeps": "multiset",
    "mtr._trial": "estimates results",
}


def __getattr__(name: str) -> object:
    if name not in HOMES and name not in sys.modules["mtr"].__all__:
        raise AttributeError(f"mtr stores nothing called {name!r}. A later release may: upgrade.")
    return getattr(importlib.import_module(f"mtr.{HOMES[name]}" if name in HOMES else "mtr"), name)


class _OldEstimator:
    """What a report of 0.1.0 keeps for its plot. It turns into today's class as it opens."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        intervals = importlib.import_module("mtr._trial.intervals.two_samples")
        arms = {arm: state[arm] for arm in ("control", "treated")}
        banded = intervals.chosen_method(**arms) == "band"
        scorer: dict[str, Any] = {
            arm: {field: getattr(rows, field) for field in ("locations", "counts", "weights")}
            for arm, rows in arms.items()
        }
        scorer["entropy"] = None if banded else intervals.entropy_of(state["seed"])
        # The measures are in order already, so their sizes are never used.
        observed = state["measures"], [1] * len(state["measures"])
        kept = {name: state[name] for name in ("inclusive", "confidence")}
        self.__class__ = importlib.import_module("mtr._trial.intervals.curve").Estimator
        self.__setstate__(dict(kept, observed=observed, scorer=scorer, harmed=0.0, estimated=False))


for _folder, _modules in _MODULES_OF_0_1.items():
    for _old in (f"{_folder}.{module}" for module in _modules.split()):
        sys.modules[_old] = ModuleType(_old)
        vars(sys.modules[_old])["__getattr__"] = __getattr__
vars(sys.modules["mtr._trial.estimates"])["Estimator"] = _OldEstimator
