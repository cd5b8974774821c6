"""Sharp bounds on the share of subjects who gain more than k from a treatment that never harms."""

from mtr._bounds.result import Bounds
from mtr._bounds.shares import bounds
from mtr._coupling import Coupling
from mtr._inference.intervals import confidence_interval
from mtr._measures.conversion import as_measure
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
from mtr._strategies.greedy import GreedyStrategy
from mtr._strategies.wrappers import MirroredStrategy, PartialTreatmentStrategy
from mtr._sweeps.multiset import Pool
from mtr._trial.analysis import analyze
from mtr._trial.report import Report

__version__ = "0.1.0"

__all__ = [
    "AtomicMeasure",
    "Bounds",
    "Certificate",
    "ComonotoneStrategy",
    "Coupling",
    "CouplingStrategy",
    "DirectionalStrategy",
    "DiscreteMeasure",
    "GreedyStrategy",
    "InfStrategy",
    "Measure",
    "MirroredStrategy",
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
    "confidence_interval",
    "enforce_order",
    "limit_threads",
    "order_violation",
]
