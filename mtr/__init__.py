"""Sharp bounds on the share of subjects who gain more than k from a treatment that never harms."""

import importlib as _importlib
import typing as _typing

from mtr import _stored as _stored
from mtr._support.naming import public as _public

__version__ = "0.4.0"

# Each public name's module, which is loaded on the name's first use.
_HOMES = {
    "Approximation": "_framework.approximation.accuracy",
    "Approximator": "_framework.approximation.approximators",
    "AtomicMeasure": "_framework.measures.finite",
    "Bounds": "_framework.bounds.result",
    "Certificate": "_framework.strategies.certificate",
    "ComonotoneStrategy": "_framework.strategies.builtin",
    "Comparison": "_trial.report.comparisons.comparison",
    "ConvergenceError": "_framework.approximation.accuracy",
    "CostStrategy": "_framework.strategies.cost",
    "Coupling": "_framework.coupling",
    "CouplingStrategy": "_framework.strategies.base",
    "DensityMeasure": "_framework.measures.distributions.density",
    "DirectionalStrategy": "_framework.strategies.builtin",
    "DiscreteMeasure": "_framework.measures.finite",
    "DyadicApproximator": "_framework.approximation.approximators",
    "GreedyStrategy": "_framework.strategies.greedy",
    "InfStrategy": "_framework.strategies.builtin",
    "Level": "_framework.approximation.accuracy",
    "Measure": "_framework.measures.protocol",
    "MirroredStrategy": "_framework.strategies.wrappers",
    "NotOptimalError": "_framework.checking.counterexample",
    "PartialTreatmentStrategy": "_framework.strategies.wrappers",
    "Pool": "_framework.sweeps.multiset",
    "Report": "_trial.report.report",
    "StochasticOrderError": "_framework.measures.errors",
    "SumInfStrategy": "_framework.strategies.builtin",
    "SumSupStrategy": "_framework.strategies.builtin",
    "SupStrategy": "_framework.strategies.builtin",
    "Trial": "_trial.trial",
    "TrialWarning": "_trial.steps.alarms",
    "analyze": "_trial.analysis",
    "as_measure": "_framework.measures.conversion",
    "bounds": "_framework.bounds.shares",
    "certify": "_framework.strategies.certificate",
    "check_strategy": "_framework.checking.audit",
    "compare": "_trial.comparing",
    "confidence_interval": "_trial.two_samples",
    "cost_interval": "_trial.two_samples",
    "enforce_order": "_framework.measures.projection",
    "joint_cdf_bounds": "_framework.bounds.joint",
    "limit_threads": "_support.threads",
    "lowest_target": "_framework.bounds.joint",
    "markov_bound": "_framework.bounds.markov",
    "order_violation": "_framework.measures.order",
    "quantile_bounds": "_framework.bounds.quantiles",
}

if _typing.TYPE_CHECKING:
    from mtr._framework.approximation.accuracy import Approximation as Approximation
    from mtr._framework.approximation.accuracy import ConvergenceError as ConvergenceError
    from mtr._framework.approximation.accuracy import Level as Level
    from mtr._framework.approximation.approximators import Approximator as Approximator
    from mtr._framework.approximation.approximators import DyadicApproximator as DyadicApproximator
    from mtr._framework.bounds.joint import joint_cdf_bounds as joint_cdf_bounds
    from mtr._framework.bounds.joint import lowest_target as lowest_target
    from mtr._framework.bounds.markov import markov_bound as markov_bound
    from mtr._framework.bounds.quantiles import quantile_bounds as quantile_bounds
    from mtr._framework.bounds.result import Bounds as Bounds
    from mtr._framework.bounds.shares import bounds as bounds
    from mtr._framework.checking.audit import check_strategy as check_strategy
    from mtr._framework.checking.counterexample import NotOptimalError as NotOptimalError
    from mtr._framework.coupling import Coupling as Coupling
    from mtr._framework.measures.conversion import as_measure as as_measure
    from mtr._framework.measures.distributions.density import DensityMeasure as DensityMeasure
    from mtr._framework.measures.errors import StochasticOrderError as StochasticOrderError
    from mtr._framework.measures.finite import AtomicMeasure as AtomicMeasure
    from mtr._framework.measures.finite import DiscreteMeasure as DiscreteMeasure
    from mtr._framework.measures.order import order_violation as order_violation
    from mtr._framework.measures.projection import enforce_order as enforce_order
    from mtr._framework.measures.protocol import Measure as Measure
    from mtr._framework.strategies.base import CouplingStrategy as CouplingStrategy
    from mtr._framework.strategies.builtin import ComonotoneStrategy as ComonotoneStrategy
    from mtr._framework.strategies.builtin import DirectionalStrategy as DirectionalStrategy
    from mtr._framework.strategies.builtin import InfStrategy as InfStrategy
    from mtr._framework.strategies.builtin import SumInfStrategy as SumInfStrategy
    from mtr._framework.strategies.builtin import SumSupStrategy as SumSupStrategy
    from mtr._framework.strategies.builtin import SupStrategy as SupStrategy
    from mtr._framework.strategies.certificate import Certificate as Certificate
    from mtr._framework.strategies.certificate import certify as certify
    from mtr._framework.strategies.cost import CostStrategy as CostStrategy
    from mtr._framework.strategies.greedy import GreedyStrategy as GreedyStrategy
    from mtr._framework.strategies.wrappers import MirroredStrategy as MirroredStrategy
    from mtr._framework.strategies.wrappers import (
        PartialTreatmentStrategy as PartialTreatmentStrategy,
    )
    from mtr._framework.sweeps.multiset import Pool as Pool
    from mtr._support.threads import limit_threads as limit_threads
    from mtr._trial.analysis import analyze as analyze
    from mtr._trial.comparing import compare as compare
    from mtr._trial.report.comparisons.comparison import Comparison as Comparison
    from mtr._trial.report.report import Report as Report
    from mtr._trial.steps.alarms import TrialWarning as TrialWarning
    from mtr._trial.trial import Trial as Trial
    from mtr._trial.two_samples import confidence_interval as confidence_interval
    from mtr._trial.two_samples import cost_interval as cost_interval
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mtr' has no attribute {name!r}")
        globals()[name] = _public(getattr(_importlib.import_module(f"mtr.{_HOMES[name]}"), name))
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})
