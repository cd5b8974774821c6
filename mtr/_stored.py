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
    "ArmSize": "_trial.figures",
    "Description": "_trial.figures",
    "Design": "_trial.figures",
    "Estimator": "_trial.estimator",
    "ForbiddenError": "_program.optimum",
    "Integral": "_measures.distributions.integration",
    "LatticeMeasure": "_measures.distributions.scipy_laws",
    "Result": "_trial.figures",
    "Sensitivity": "_trial.figures",
    "TooManyCellsError": "_measures.distributions.partition",
    "UndefinedError": "_strategies.evaluation",
    "_Counts": "_strategies.certificate",
    "_GivenCdf": "_measures.distributions.density",
    "_WeightedSum": "_measures.distributions.continuous",
}

# Each of these answers for every public name, and every name above.
_GONE = (
    "_approximation.results",
    "_strategies.checking",
    "_strategies.counterexample",
    "_strategies.program.optimum",
    "_trial.estimates",
    "_trial.results",
)


def __getattr__(name: str) -> object:
    if name not in HOMES and name not in sys.modules["mtr"].__all__:
        raise AttributeError(f"mtr stores nothing called {name!r}. A later release may: upgrade.")
    return getattr(importlib.import_module(f"mtr.{HOMES[name]}" if name in HOMES else "mtr"), name)


class _OldEstimator:
    """What a report of 0.1.0 keeps for its plot. It turns into today's class as it opens."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        intervals = importlib.import_module("mtr._inference.intervals")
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
        self.__class__ = importlib.import_module("mtr._trial.estimator").Estimator
        self.__setstate__(dict(kept, observed=observed, scorer=scorer, harmed=0.0, estimated=False))


for _old in _GONE:
    sys.modules[f"mtr.{_old}"] = ModuleType(f"mtr.{_old}")
    vars(sys.modules[f"mtr.{_old}"])["__getattr__"] = __getattr__
vars(sys.modules["mtr._trial.estimates"])["Estimator"] = _OldEstimator
