"""SciPy's continuous laws with their tails: by their own cdf, or by a table where that is slow."""

import contextlib
import math
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mtr._framework.measures.distributions import formulas
from mtr._framework.measures.distributions.functions import Function, as_density
from mtr._framework.measures.distributions.tails import Tails
from mtr._support.arrays import Floats
from mtr._support.naming import stored

# Distances from a law's centre, in units of its scale.
_STEPS = np.exp2(np.append(np.arange(-1.0, 8), np.arange(8.0, 130, 4)))
# A table's mass may miss 1, and its cdf the law's own, by this much.
_MISFIT = 1e-8


@stored
@attrs.frozen
class _WeightedSum:
    functions: tuple[Function, ...]
    weights: tuple[float, ...]

    def __call__(self, t: Floats) -> Any:
        return sum(w * f(t) for f, w in zip(self.functions, self.weights, strict=True))


def from_continuous(law: Any, support: tuple[float, float], name: str) -> Tails:
    """Return a continuous law of either family with its tails."""
    if any(map(formulas.is_misread, formulas.nested(law))):
        raise ValueError(
            f"{name} holds a stats.Normal that has been pickled or copied, after which SciPy "
            "ignores its mu and sigma. Build it anew, or pickle mtr.as_measure(law) instead."
        )
    if parts := getattr(law, "components", ()):
        measures = [from_continuous(part, _ends(part), name) for part in parts]
        return _mixture(law, support, measures)
    if frozen := hasattr(law, "dist"):
        _, centre, scale = formulas.parameters(law)
    else:
        low, centre, high = law.icdf(np.array([0.25, 0.5, 0.75]))
        scale = high - low
    landmarks = centre + scale * np.concatenate([-_STEPS[::-1], [0], _STEPS])
    tails = law.cdf, law.sf if frozen else law.ccdf
    # SciPy finds these cdfs by quadrature over the whole support, which can miss all of the mass.
    base = sys.modules["scipy.stats"].rv_continuous
    kinds = [type(part).__name__ for part in formulas.nested(law)]
    if type(law.dist)._cdf is base._cdf if frozen else "TruncatedDistribution" in kinds:
        return tabulated(law.pdf, support, landmarks, name)
    own = Tails(law.pdf, support, 1.0, *tails, 0.0)
    # Some formulas turn to quadrature only in a tail, so the points run well out into both.
    middle = np.clip(centre, *support)
    start, stop = np.clip([middle - 8 * scale, middle + 8 * scale], *support)
    points = np.linspace(start, stop, 26)[1:-1]
    if formulas.is_pointwise([*map(formulas.unwrapped, tails)], points):
        return _agreeing_table(own, landmarks) or own
    return own


def mended(measure: Tails) -> Tails:
    """Give an unpickled or copied measure back its law's parameters, and any mass that it lost."""
    law = getattr(measure.pdf, "__self__", None)
    if law is None or not type(law).__module__.startswith("scipy.stats."):
        return measure
    for part in filter(formulas.is_misread, formulas.nested(law)):
        part.__class__ = sys.modules["scipy.stats"].Normal
        part.reset_cache()
    # Release 0.1.0 stored whatever mass a scan of the density found.
    lost = abs(measure.mass - 1) > _MISFIT + measure._error
    if lost and hasattr(law, "support") and tuple(law.support()) == measure.support:
        try:
            return from_continuous(law, measure.support, "a stored measure")
        except ValueError as error:
            warnings.warn(str(error), RuntimeWarning, stacklevel=3)
    return measure


def tabulated(pdf: Function, support: tuple[float, float], landmarks: Floats, name: str) -> Tails:
    """Integrate a density of mass 1 between landmarks, or failing that by a full scan."""
    with contextlib.suppress(ValueError):
        return _table(pdf, support, landmarks, name)
    return _table(pdf, support, None, name)


def _agreeing_table(own: Tails, landmarks: Floats) -> Tails | None:
    try:
        table = _table(own.pdf, own.support, landmarks, "The law")
    except ValueError:
        return None
    levels = np.array([0.1, 0.5, 0.9])
    misfit = np.abs(own.cdf(table.quantile(levels)) - levels).max()
    return table if misfit <= _MISFIT + table._error else None


def _table(
    pdf: Function, support: tuple[float, float], landmarks: Floats | None, name: str
) -> Tails:
    # Loaded on use, so that samples never wait for its tables.
    from mtr._framework.measures.distributions.integration import Integral

    table = Integral.of(as_density(pdf), support, landmarks)
    mass = float(table.masses.sum())
    if not abs(mass - 1) <= _MISFIT + table.error:
        raise ValueError(
            f"The density of {name} integrates to {mass:.9g}, not 1: it is not normalized, or has "
            "a narrow peak that was not found. Pass DensityMeasure(pdf, support, cdf), or leave "
            "out the cdf if that mass is right."
        )
    error = max(table.error, abs(mass - 1)) + 4e-15
    table = attrs.evolve(table, masses=table.masses / mass, series=table.series / mass)
    return Tails(pdf, support, 1.0, table.below, table.above, error)


def _mixture(law: Any, support: tuple[float, float], parts: Sequence[Tails]) -> Tails:
    weights = tuple(map(float, law.weights))
    return Tails(
        law.pdf,
        support,
        # SciPy lets weights miss 1 by far more than rounding.
        round(math.fsum(weights), 12),
        _WeightedSum(tuple(part.cdf for part in parts), weights),
        _WeightedSum(tuple(part.sf for part in parts), weights),
        math.fsum(weight * part._error for weight, part in zip(weights, parts, strict=True)),
        kinks=tuple(end for part in parts for end in part.support),
    )


def _ends(law: Any) -> tuple[float, float]:
    low, high = map(float, law.support())
    return low, high
