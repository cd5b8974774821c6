"""Sharp bounds on the share of subjects who gain more than k from a treatment that never harms."""

from mtr._approximation.approximators import Approximator, DyadicApproximator
from mtr._approximation.results import Approximation, ConvergenceError, Level
from mtr._bounds.joint import joint_cdf_bounds, lowest_target
from mtr._bounds.markov import markov_bound
from mtr._bounds.quantiles import quantile_bounds
from mtr._bounds.result import Bounds
from mtr._bounds.shares import bounds
from mtr._coupling import Coupling
from mtr._inference.intervals import confidence_interval
from mtr._measures.conversion import as_measure
from mtr._measures.density import DensityMeasure
from mtr._measures.errors import StochasticOrderError
from mtr._measures.finite import AtomicMeasure, DiscreteMeasure
from mtr._measures.order import order_violation
from mtr._measures.projection import enforce_order
from mtr._measures.protocol import Measure
from mtr._runtime.threads import limit_threads
from mtr._strategies.base import CouplingStrategy
from mtr._strategies.builtin import (
    ComonotoneStrategy,
    DirectionalStrategy,
    InfStrategy,
    SumInfStrategy,
    SumSupStrategy,
    SupStrategy,
)
from mtr._strategies.certificate import Certificate, certify
from mtr._strategies.checking import check_strategy
from mtr._strategies.cost import CostStrategy
from mtr._strategies.counterexample import NotOptimalError
from mtr._strategies.greedy import GreedyStrategy
from mtr._strategies.wrappers import MirroredStrategy, PartialTreatmentStrategy
from mtr._sweeps.multiset import Pool
from mtr._trial.analysis import analyze
from mtr._trial.report import Report

__version__ = "0.1.0"

__all__ = [
    "Approximation",
    "Approximator",
    "AtomicMeasure",
    "Bounds",
    "Certificate",
    "ComonotoneStrategy",
    "ConvergenceError",
    "CostStrategy",
    "Coupling",
    "CouplingStrategy",
    "DensityMeasure",
    "DirectionalStrategy",
    "DiscreteMeasure",
    "DyadicApproximator",
    "GreedyStrategy",
    "InfStrategy",
    "Level",
    "Measure",
    "MirroredStrategy",
    "NotOptimalError",
    "PartialTreatmentStrategy",
    "Pool",
    "Report",
    "StochasticOrderError",
    "SumInfStrategy",
    "SumSupStrategy",
    "SupStrategy",
    "analyze",
    "as_measure",
    "bounds",
    "certify",
    "check_strategy",
    "confidence_interval",
    "enforce_order",
    "joint_cdf_bounds",
    "limit_threads",
    "lowest_target",
    "markov_bound",
    "order_violation",
    "quantile_bounds",
]
