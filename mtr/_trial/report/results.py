"""The figures in a report."""

from typing import Any, Literal, NamedTuple, TypedDict

from mtr._framework.bounds.result import Bounds
from mtr._support.naming import stored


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


@stored
class Description(NamedTuple):
    """An arm's rows with and without an outcome, and that outcome's figures in its own sign.

    With weights or a design, each row counts by its weight in the analysis. `sd` is then the root
    of n / (n − 1) times the weighted mean square deviation, with Kish's effective n, and `median`
    lies midway where the weight splits evenly. `sd` is None for a single row.
    """

    label: str
    size: int
    missing: int
    mean: float
    sd: float | None
    median: float


@stored
class Sensitivity(NamedTuple):
    """The results and estimates if at most this share is harmed, or None if the data refute it."""

    harmed: float
    results: tuple[Result, ...] | None
    estimates: tuple[Bounds, ...] | None


@stored
class Design(NamedTuple):
    """The columns that say how treatment was assigned, and what was known beforehand."""

    strata: tuple[str, ...] = ()
    clusters: str | None = None
    propensity: str | None = None
    covariates: tuple[str, ...] = ()


class Facts(TypedDict, total=False):
    """How the figures were reached. A report says nothing of a fact that it lacks."""

    # The keywords of `analyze` that differ from their defaults, and k, as JSON values. `model` is
    # a class's name, and `rng` a whole number.
    options: dict[str, Any]
    # "none" where the interval is [0, 1] for want of units.
    method: Literal["crossfit", "band", "none"]
    splits: int
    # How many of each were analysed, or 0.
    strata: int
    clusters: int
    # Whether some clusters hold both arms.
    mixed_clusters: bool
    # Whether rows have sampling weights.
    weighted: bool
    # Whether a model was fitted, to covariates or to strata.
    predicted: bool
    # The class of a user's model, or None for the built-in ridge.
    model: str | None
    # The notes on strata and dose arms that the design leaves out, each starting "Left out".
    left_out: tuple[str, ...]
    # An ordinal outcome's labels, by their score.
    levels: tuple[str, ...]
    # It differs from the report's `harmed` where the data refute it.
    asked_harmed: float
    # The end arm whose outcome is seen more often, where attrition is trimmed.
    fuller_arm: str | None
    # The least share harmed that the samples allow, with no regard to chance.
    lowest_harmed: float
