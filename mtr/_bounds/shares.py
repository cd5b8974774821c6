"""Bounds on the share of subjects who gain more than k."""

from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from mtr._bounds.result import Bounds, collect
from mtr._measures.arms import Arms, integer_arms
from mtr._measures.conversion import all_finite, as_chain
from mtr._measures.distributions.laws import Law
from mtr._measures.distributions.survey import as_laws
from mtr._measures.order import ordered_laws
from mtr._measures.protocol import MeasureLike
from mtr._numbers import checks
from mtr._runtime.threads import thread_map
from mtr._sweeps.engine import Engine
from mtr._sweeps.rules import Rule

_ENDS = (Rule.INF, Rule.SUP)


def bounds(
    control: MeasureLike,
    treated: MeasureLike,
    k: ArrayLike,
    *,
    partials: Iterable[MeasureLike] = (),
    inclusive: bool = False,
    monotone: bool = True,
    tol: float = 1e-6,
) -> Bounds:
    """Return the least and greatest share of subjects who can have gained more than k.

    On samples and finite measures the bounds are exact, and take about as long as sorting. They
    carry no sampling error: `confidence_interval` adds that.

    Parameters
    ----------
    control, treated
        The outcomes without and with treatment: samples, measures or SciPy distributions.
    k
        The gain that is worthwhile, or an array of them.
    partials
        Dose arms between control and full treatment, from the least dose to the greatest.
    inclusive
        Count a gain of exactly k.
    monotone
        Assume that treatment never harms. Without that, the bounds are Makarov's, k may be
        negative, and the arms may cross.
    tol
        The error allowed for distributions. See `Approximator`.

    Raises
    ------
    StochasticOrderError
        If an arm is not stochastically below the next. See `enforce_order`.
    ConvergenceError
        If distributions cannot be resolved to `tol`.

    References
    ----------
    Côté and Wang, *Probability of worthwhile effect of monotone-response treatments*.

    Examples
    --------
    >>> mtr.bounds([1, 2, 3, 4], [2, 3, 4, 5], k=0)
    Bounds(lower=0.25, upper=1.0)
    >>> mtr.bounds([1, 2, 3, 4], [2, 3, 4, 5], k=[1, 2]).upper
    array([0.5 , 0.25])
    """
    ks = checks.as_numbers(k, "k")
    inclusive, tol = checks.as_flag(inclusive, "inclusive"), checks.as_positive(tol, "tol")
    measures, gains = as_chain(control, partials, treated), ks.ravel().tolist()
    if monotone := checks.as_flag(monotone, "monotone"):
        checks.require_gain(ks)
    elif len(measures) > 2:
        raise ValueError(
            "Dose arms say nothing unless a higher dose never harms. Leave out partials, or "
            "monotone=False."
        )
    if finite := all_finite(measures):
        arms = Arms.of(finite) if monotone else Arms.unordered(*integer_arms(finite))
        return collect(_sweep(arms, gains, inclusive), ks.shape)
    laws = ordered_laws(measures) if monotone else as_laws(measures)
    return collect([_approximate(laws, k, inclusive, monotone, tol) for k in gains], ks.shape)


def _approximate(
    laws: Sequence[Law], k: float, inclusive: bool, monotone: bool, tol: float
) -> list[float]:
    # Loaded here, so that samples never wait for these modules.
    from mtr._approximation.levels import converge
    from mtr._approximation.question import Question
    from mtr._approximation.scheme import Scheme

    scheme = Scheme(Question(Rule.SUP, k, inclusive), laws, monotone=monotone)
    sup = converge(scheme, tol, f"The upper bound at k = {k:g}")
    # The sup needs the finer grid, so the inf can start on it.
    inf = converge(scheme.for_rule(Rule.INF), tol, f"The lower bound at k = {k:g}", sup.level)
    # Each end errs outward except by rounding, which could leave equal ends reversed.
    return sorted([inf.value, sup.value])


def _sweep(arms: Arms, ks: list[float], inclusive: bool) -> list[list[float]]:
    engine = Engine(arms, len(ks))

    def both(k: float) -> list[float]:
        return engine.values(_ENDS, arms.cuts(arms.arms[0].locations + k, inclusive, engine.work))

    return thread_map(both, ks, arms.size)
