"""Where pickles find the private classes that they hold, and the modules that have gone.

New pickles name a class as `mtr.Name` or `mtr._stored.Name`, so a move changes one line of a table.
Those of 0.1.0 name the module that defined it. Such a module must still define or import the
class, or be gone and listed here.
"""

import importlib
import sys
from types import ModuleType

# The module of each private class. Its name, its fields and any method that is held as a
# callback are part of the format.
HOMES = {
    "Account": "_trial.sample.account",
    "ArmSize": "_trial.report.results",
    "Band": "_trial.intervals.band",
    "BoundsCurve": "_trial.intervals.curve",
    "CheckedSample": "_trial.steps.checked",
    "ComplierScoring": "_trial.estimands.populations.compliers",
    "Confounded": "_trial.intervals.confounding",
    "Confounding": "_trial.report.results",
    "Description": "_trial.sample.description",
    "Design": "_trial.report.results",
    "DesignCrossFit": "_trial.intervals.crossfit.design_crossfit",
    "Difference": "_trial.estimands.gains.difference",
    "EndArms": "_trial.estimation.end_arms",
    "EqualChances": "_trial.design.weighting",
    "EstimatedChances": "_trial.design.observational",
    "Estimator": "_trial.intervals.migration",
    "ExactLimits": "_trial.intervals.exact.limits",
    "ExactLowerEnd": "_trial.intervals.exact.mixed",
    "Exhibit": "_trial.sample.account",
    "ForbiddenError": "_framework.solvers.optimum",
    "GainQuantile": "_trial.report.results",
    "FoldRegression": "_trial.estimation.score_regression",
    "Groups": "_trial.report.comparisons.groups",
    "IidCrossFit": "_trial.intervals.crossfit.iid_crossfit",
    "Integral": "_framework.measures.distributions.integration",
    "KnownChances": "_trial.design.weighting",
    "LatticeMeasure": "_framework.measures.distributions.scipy_laws",
    "LeftOutRegression": "_trial.estimation.score_regression",
    "LimitedHarm": "_trial.estimands.assumptions.harm",
    "Masses": "_framework.measures.masses",
    "MeanGain": "_trial.intervals.mean_gain",
    "Names": "_trial.sample.sample",
    "NoInterval": "_trial.intervals.method",
    "Note": "_support.notes",
    "NoteLevel": "_support.notes",
    "ObservedArms": "_trial.estimands.observed",
    "OwnThreshold": "_trial.estimands.gains.own_threshold",
    "PooledMeasure": "_framework.measures.distributions.pooling",
    "PositiveDependence": "_trial.estimands.assumptions.dependence",
    "Predictions": "_trial.learning.predictions",
    "Ratio": "_trial.estimands.gains.ratio",
    "Result": "_trial.report.results",
    "Rung": "_trial.report.results",
    "RungWords": "_trial.report.results",
    "Sample": "_trial.sample.sample",
    "Scenario": "_trial.report.results",
    "ScoreMeans": "_trial.intervals.means",
    "Scoring": "_trial.estimands.populations.scoring",
    "Sensitivity": "_trial.report.results",
    "SortedArm": "_trial.sample.sorted_arm",
    "Statement": "_trial.sample.account",
    "StratumShares": "_trial.design.weighting",
    "Tails": "_framework.measures.distributions.tails",
    "TooManyCellsError": "_framework.measures.distributions.partition",
    "TrimmedScoring": "_trial.estimands.populations.always_seen",
    "TwoValues": "_trial.intervals.two_values",
    "Unadjusted": "_trial.design.observational",
    "UndefinedError": "_framework.strategies.evaluation",
    "Vocabulary": "_trial.steps.labelling",
    "WithCovariates": "_trial.intervals.covariates",
    "Workings": "_trial.report.results",
    "_Counts": "_framework.strategies.certificate",
    "_GivenCdf": "_framework.measures.distributions.density",
    "_WeightedSum": "_framework.measures.distributions.continuous",
    "_repeated_masses": "_framework.measures.masses",
}

# The classes that now do the work of ones that earlier pickles name.
_SUCCESSORS = {"PseudoValueScoring": "Scoring", "Rows": "SortedArm"}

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
    name = _SUCCESSORS.get(name, name)
    if name not in HOMES and name not in sys.modules["mtr"].__all__:
        raise AttributeError(f"mtr stores nothing called {name!r}. A later release may: upgrade.")
    return getattr(importlib.import_module(f"mtr.{HOMES[name]}" if name in HOMES else "mtr"), name)


for _folder, _modules in _MODULES_OF_0_1.items():
    for _old in (f"{_folder}.{module}" for module in _modules.split()):
        sys.modules[_old] = ModuleType(_old)
        vars(sys.modules[_old])["__getattr__"] = __getattr__
