"""Sharp bounds on the share of subjects who gain more than k from a treatment that never harms."""

import importlib as _importlib
import typing as _typing

from mtr import _stored as _stored
from mtr._runtime.naming import public as _public

__version__ = "0.2.0"

# Each public name's module, which is loaded on the name's first use.
_HOMES = {
    "Approximation": "_approximation.accuracy",
    "Approximator": "_approximation.approximators",
    "AtomicMeasure": "_measures.finite",
    "Bounds": "_bounds.result",
    "Certificate": "_strategies.certificate",
    "ComonotoneStrategy": "_strategies.builtin",
    "ConvergenceError": "_approximation.accuracy",
    "CostStrategy": "_strategies.cost",
    "Coupling": "_coupling",
    "CouplingStrategy": "_strategies.base",
    "DensityMeasure": "_measures.distributions.density",
    "DirectionalStrategy": "_strategies.builtin",
    "DiscreteMeasure": "_measures.finite",
    "DyadicApproximator": "_approximation.approximators",
    "GreedyStrategy": "_strategies.greedy",
    "InfStrategy": "_strategies.builtin",
    "Level": "_approximation.accuracy",
    "Measure": "_measures.protocol",
    "MirroredStrategy": "_strategies.wrappers",
    "NotOptimalError": "_checking.counterexample",
    "PartialTreatmentStrategy": "_strategies.wrappers",
    "Pool": "_sweeps.multiset",
    "Report": "_trial.report",
    "StochasticOrderError": "_measures.errors",
    "SumInfStrategy": "_strategies.builtin",
    "SumSupStrategy": "_strategies.builtin",
    "SupStrategy": "_strategies.builtin",
    "analyze": "_trial.analysis",
    "as_measure": "_measures.conversion",
    "bounds": "_bounds.shares",
    "certify": "_strategies.certificate",
    "check_strategy": "_checking.audit",
    "confidence_interval": "_inference.intervals",
    "enforce_order": "_measures.projection",
    "joint_cdf_bounds": "_bounds.joint",
    "limit_threads": "_runtime.threads",
    "lowest_target": "_bounds.joint",
    "markov_bound": "_bounds.markov",
    "order_violation": "_measures.order",
    "quantile_bounds": "_bounds.quantiles",
}

if _typing.TYPE_CHECKING:
    from mtr._approximation.accuracy import Approximation as Approximation
    from mtr._approximation.accuracy import ConvergenceError as ConvergenceError
    from mtr._approximation.accuracy import Level as Level
    from mtr._approximation.approximators import Approximator as Approximator
    from mtr._approximation.approximators import DyadicApproximator as DyadicApproximator
    from mtr._bounds.joint import joint_cdf_bounds as joint_cdf_bounds
    from mtr._bounds.joint import lowest_target as lowest_target
    from mtr._bounds.markov import markov_bound as markov_bound
    from mtr._bounds.quantiles import quantile_bounds as quantile_bounds
    from mtr._bounds.result import Bounds as Bounds
    from mtr._bounds.shares import bounds as bounds
    from mtr._checking.audit import check_strategy as check_strategy
    from mtr._checking.counterexample import NotOptimalError as NotOptimalError
    from mtr._coupling import Coupling as Coupling
    from mtr._inference.intervals import confidence_interval as confidence_interval
    from mtr._measures.conversion import as_measure as as_measure
    from mtr._measures.distributions.density import DensityMeasure as DensityMeasure
    from mtr._measures.errors import StochasticOrderError as StochasticOrderError
    from mtr._measures.finite import AtomicMeasure as AtomicMeasure
    from mtr._measures.finite import DiscreteMeasure as DiscreteMeasure
    from mtr._measures.order import order_violation as order_violation
    from mtr._measures.projection import enforce_order as enforce_order
    from mtr._measures.protocol import Measure as Measure
    from mtr._runtime.threads import limit_threads as limit_threads
    from mtr._strategies.base import CouplingStrategy as CouplingStrategy
    from mtr._strategies.builtin import ComonotoneStrategy as ComonotoneStrategy
    from mtr._strategies.builtin import DirectionalStrategy as DirectionalStrategy
    from mtr._strategies.builtin import InfStrategy as InfStrategy
    from mtr._strategies.builtin import SumInfStrategy as SumInfStrategy
    from mtr._strategies.builtin import SumSupStrategy as SumSupStrategy
    from mtr._strategies.builtin import SupStrategy as SupStrategy
    from mtr._strategies.certificate import Certificate as Certificate
    from mtr._strategies.certificate import certify as certify
    from mtr._strategies.cost import CostStrategy as CostStrategy
    from mtr._strategies.greedy import GreedyStrategy as GreedyStrategy
    from mtr._strategies.wrappers import MirroredStrategy as MirroredStrategy
    from mtr._strategies.wrappers import PartialTreatmentStrategy as PartialTreatmentStrategy
    from mtr._sweeps.multiset import Pool as Pool
    from mtr._trial.analysis import analyze as analyze
    from mtr._trial.report import Report as Report
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mtr' has no attribute {name!r}")
        globals()[name] = _public(getattr(_importlib.import_module(f"mtr.{_HOMES[name]}"), name))
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})
