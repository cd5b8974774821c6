"""Outcomes of which less is better.

Each arm is negated, and the arms keep their order. A fall of more than k is then a rise of more
than k, and control is still the arm that is coupled in full. Errors are turned back.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence

import attrs

from mtr._framework.measures.conversion import all_finite
from mtr._framework.measures.distributions.laws import Law
from mtr._framework.measures.distributions.survey import as_laws
from mtr._framework.measures.errors import StochasticOrderError
from mtr._framework.measures.finite import FiniteMeasure
from mtr._framework.measures.harm import least_harm
from mtr._framework.measures.order import in_order
from mtr._framework.measures.protocol import Measure


def oriented_measures(measures: list[FiniteMeasure], lower_is_better: bool) -> list[FiniteMeasure]:
    """Return finite arms on a scale where higher is better."""
    return [measure._reflected() for measure in measures] if lower_is_better else measures


def oriented_laws(
    measures: Sequence[Measure], lower_is_better: bool, monotone: bool, tol: float
) -> list[Law]:
    """Return any arms on a scale where higher is better. If `monotone`, they must be in order."""
    laws = [attrs.evolve(law, reflected=lower_is_better) for law in as_laws(measures)]
    return in_order(laws, tol) if monotone else laws


@contextlib.contextmanager
def errors_in_own_sign(
    measures: Sequence[Measure], lower_is_better: bool, harmed: float
) -> Iterator[None]:
    """Restate what goes wrong with negated arms in terms of `measures`, as the user gave them.

    `harmed` is the share that may be harmed.
    """
    try:
        yield
    except StochasticOrderError as error:
        if not lower_is_better:
            raise
        raise _restated(error, measures, harmed) from None
    except RuntimeError as error:
        # Loaded here, so that samples never wait for it.
        from mtr._framework.approximation.accuracy import ConvergenceError

        if lower_is_better and isinstance(error, ConvergenceError):
            best = error.approximation
            error.approximation = attrs.evolve(best, coupling=best.coupling._negated())
        raise


def _restated(
    error: StochasticOrderError, measures: Sequence[Measure], harmed: float
) -> StochasticOrderError:
    names = ["control", *(f"partials[{dose}]" for dose in range(len(measures) - 2)), "treated"]
    # The mass above -t among the negated outcomes is the mass below t, and not at it.
    limit = 0.0 - error.location
    location = math.nextafter(limit, -math.inf) if limit < math.inf else -math.inf
    below = [m.cdf(location) if limit < math.inf else m.mass for m in measures]
    pairs = itertools.combinations(range(len(measures)), 2)
    earlier, later = max(pairs, key=lambda pair: below[pair[0]] - below[pair[1]])
    if limit == math.inf:
        message = (
            f"The arms cannot be coupled: {names[earlier]} has more mass than {names[later]} "
            f"({below[earlier]:.6g} against {below[later]:.6g}). Scale the arms to one mass."
        )
        return StochasticOrderError(message, error.violation, location)
    doses = "*partials[::-1], " if len(measures) > 2 else ""
    message = (
        "The arms are not in stochastic order, so no coupling has Y <= X, as lower_is_better "
        f"assumes: {names[earlier]} has {error.violation:.3g} more mass below {limit:.12g} than "
        f"{names[later]} has. Check that control comes first and that a lower outcome is better. "
        f"If the arms cross only by chance, mtr.enforce_order(treated, {doses}control) gives the "
        "nearest ordered ones, in that order."
    )
    if not math.isnan(error.mass):
        message += f" The crossing holds a mass of {error.mass:.3g}."
    if not doses:
        if all_finite(measures):
            message += f" {least_harm(error.violation / measures[0].mass, harmed)}"
        else:
            message += " To allow harm, pass monotone=False."
    return StochasticOrderError(message, error.violation, location, error.mass)
