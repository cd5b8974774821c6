"""The figures in a report."""

from typing import NamedTuple

from mtr._bounds.result import Bounds
from mtr._runtime.naming import stored


@stored
class ArmSize(NamedTuple):
    """An arm's label, and the number of rows used, with counts summed."""

    label: str
    size: int


@stored
class Result(NamedTuple):
    """The sample bounds and the confidence interval at one k."""

    k: float
    lower: float
    upper: float
    interval: Bounds
