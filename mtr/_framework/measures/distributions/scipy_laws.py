"""SciPy's distributions and its estimates of one, as measures. SciPy is never imported here."""

import functools
import math
import sys
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mtr._framework.measures.distributions.continuous import from_continuous, tabulated
from mtr._framework.measures.distributions.density import DensityMeasure
from mtr._framework.measures.distributions.functions import Function
from mtr._framework.measures.distributions.mean import NO_MEAN
from mtr._framework.measures.finite import DiscreteMeasure
from mtr._framework.measures.masses import Masses
from mtr._framework.measures.protocol import Measure, as_levels, plain, summary_of
from mtr._support import ties
from mtr._support.arrays import Floats
from mtr._support.checks import as_points
from mtr._support.naming import stored
from mtr._support.summaries import Summarized, Summary

_MAX_LISTED = 2**20
_MAX_SUMMED = 2**22
_MAX_SEEDS = 2**18
# SciPy computes some pmfs from log-gamma functions, which lose this much.
_PMF_TOLERANCE = 1e-11
_ESTIMATES = "gaussian_kde", "ECDFResult", "EmpiricalDistributionFunction"


@stored
@attrs.frozen(slots=False)
class LatticeMeasure(Summarized):
    """A SciPy distribution on too many integers to list, shifted by `loc`."""

    law: Any
    loc: float
    # SciPy sums the pmf anew for each point where a law has no cdf of its own.
    summed: bool = False

    mass = 1.0

    @functools.cached_property
    def support(self) -> tuple[float, float]:
        """The first and last atoms."""
        low, high = self.place(self.law.support()).tolist()
        return low, high

    @property
    def horizon(self) -> float:
        """The point past which the cdf is too slow to use."""
        if self.summed and self._sums[1][-1] > 0:
            return self.support[0] + len(self._sums[0]) - 2
        return math.inf

    def place(self, n: ArrayLike) -> Floats:
        """Return where the atoms of the integers n lie."""
        return ties.shifted(n, self.loc)

    def atoms(self, start: float, stop: float) -> Floats:
        """Return the atoms in a range, or the most central if they are very many."""
        low, high = np.clip([start, stop], *self.support) - self.loc
        if high - low > _MAX_SEEDS:
            middle = self.quantile(0.5) - self.loc
            low = max(low, min(middle - _MAX_SEEDS // 2, high - _MAX_SEEDS))
        atoms = self.place(np.arange(np.floor(low) - 1, min(np.ceil(high), low + _MAX_SEEDS) + 1))
        return np.asarray(atoms[1:][-np.diff(self.sf(atoms)) > 1e-17])

    def cdf(self, t: ArrayLike) -> Any:
        """Return the mass at or below t."""
        return self._tail(t, 0)

    def sf(self, t: ArrayLike) -> Any:
        """Return the mass above t."""
        return self._tail(t, 1)

    def quantile(self, u: ArrayLike) -> Any:
        """Return the least atom with ``cdf(t) >= u``."""
        inverse = _method(self.law, "icdf", "ppf")
        return plain(np.maximum(self.place(inverse(as_levels(u, 1.0))), self.support[0]))

    def mean(self) -> float:
        """Return the mean outcome. It raises `ValueError` if there is none."""
        if not math.isfinite(mean := float(self.law.mean())):
            raise ValueError(NO_MEAN)
        return mean + self.loc

    def _summary(self) -> Summary:
        return summary_of(self, "A discrete distribution")

    def _tail(self, t: ArrayLike, side: int) -> Any:
        points = as_points(t, "t")
        # Subtracting loc from the place of an atom need not give its integer.
        n = np.floor(points - self.loc)
        n = n + (self.place(n + 1) <= points) - (self.place(n) > points)
        function = _method(self.law, "ccdf", "sf") if side else self.law.cdf
        if not self.summed:
            return plain(function(n))
        table = self._sums[side]
        result = np.array(
            table[np.clip(n - self.law.support()[0] + 1, 0, len(table) - 1).astype(int)]
        )
        if (far := points > self.horizon).any():
            result[far] = function(n[far])
        return plain(result)

    @functools.cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        size = 256
        while True:
            masses = self.law.pmf(self.law.support()[0] + np.arange(size))
            beyond = 1 - masses.sum()
            if size == _MAX_SUMMED or (beyond < 1e-12 and masses[size // 2 :].sum() < 1e-17):
                break
            size *= 4
        above = np.append(np.cumsum(masses[::-1])[::-1], 0) + (beyond if beyond > 1e-12 else 0)
        return np.append(0, np.cumsum(masses)), above


def from_scipy(obj: Any, name: str) -> Measure | None:
    """Return a SciPy distribution as a measure, or None for any other object."""
    stats = sys.modules.get("scipy.stats")
    if stats is None:
        return None
    families = stats.rv_continuous, stats.rv_discrete
    if isinstance(obj, families):
        if obj.numargs:
            raise TypeError(
                f"{name} is the family {obj.name}, with no parameters. Call it with {obj.shapes}."
            )
        obj = obj()
    family = getattr(obj, "dist", None)
    if not isinstance(family, families):
        family = None
        if not all(hasattr(obj, method) for method in ("icdf", "ccdf", "pdf", "support")):
            return None
        if isinstance(obj, type):
            raise TypeError(f"{name} is the class {obj.__name__}. Call it to get a distribution.")
    support = _support(obj, name)
    if isinstance(family, stats.rv_discrete):
        return _frozen_discrete(obj, family, type(family)._cdf is stats.rv_discrete._cdf)
    # The newer continuous laws have a pmf too, and only their ancestry tells them apart.
    if any(kind.__name__ == "DiscreteDistribution" for kind in type(obj).__mro__):
        return _lattice(obj, 0.0, summed=False)
    return DensityMeasure._of(from_continuous(obj, support, name))


def _method(law: Any, newer: str, frozen: str) -> Function:
    method: Function = getattr(law, newer if hasattr(law, newer) else frozen)
    return method


def _support(law: Any, name: str) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        low, high = law.support()
    parameters = (*getattr(law, "args", ()), *getattr(law, "kwds", {}).values())
    # The one parameter of a Poisson binomial law is itself a vector.
    vector = getattr(getattr(law, "dist", None), "name", "") == "poisson_binom"
    if np.ndim(low) or np.ndim(high) or (not vector and any(map(np.ndim, parameters))):
        raise ValueError(
            f"{name} has array parameters, so it is many distributions. Pass one, with a single "
            "number for each parameter."
        )
    if not low <= high or low == math.inf or high == -math.inf:
        raise ValueError(
            f"{name} has invalid parameters: SciPy gives its support as ({low}, {high}). Check "
            "them, and that any scale is positive."
        )
    with np.errstate(all="ignore"):
        if not vector and math.inf in map(abs, parameters) and not np.isfinite(law.median()):
            raise ValueError(f"{name} has invalid parameters: one is infinite. Pass finite ones.")
    return float(low), float(high)


def _frozen_discrete(law: Any, family: Any, summed: bool) -> Measure:
    shapes, rest = law.args[: family.numargs], law.args[family.numargs :]
    keywords = dict(law.kwds)
    loc = float(keywords.pop("loc", rest[0] if rest else 0))
    if hasattr(family, "xk"):
        return _from_pmf(ties.shifted(as_points(family.xk, "xk"), loc), family.pk)
    return _lattice(family(*shapes, **keywords), loc, summed)


def _lattice(law: Any, loc: float, summed: bool) -> Measure:
    low, high = map(float, law.support())
    if high - low >= _MAX_LISTED:
        return LatticeMeasure(law, loc, summed and math.isfinite(low))
    atoms = np.arange(low, high + 1)
    return _from_pmf(ties.shifted(atoms, loc), law.pmf(atoms))


def _from_pmf(atoms: Floats, pmf: Floats) -> DiscreteMeasure:
    """Return atoms with computed probabilities as a measure whose mass is exactly 1."""
    # Zeros go first, since they change how the sum is rounded.
    atoms, pmf = atoms[pmf != 0], pmf[pmf != 0]
    exact = Masses.read(pmf, len(atoms), "masses", tolerance=_PMF_TOLERANCE)
    if abs(exact.total() - 1) > 1e-4:
        raise ValueError(
            f"The distribution's pmf sums to {float(exact.total()):g}, not 1. For other masses, "
            "use DiscreteMeasure."
        )
    return DiscreteMeasure._of(atoms, exact.normalized())


def is_estimate(obj: Any) -> bool:
    """Tell whether an object is a `gaussian_kde`, an `ecdf` or one of its two curves."""
    return any(
        kind.__name__ in _ESTIMATES and kind.__module__.startswith("scipy.")
        for kind in type(obj).__mro__
    )


def from_estimate(obj: Any, name: str) -> Measure:
    """Return such an object as a measure."""
    if hasattr(obj, "dataset"):
        return _from_kernels(obj, name)
    return _from_steps(getattr(obj, "cdf", obj), name)


def _from_kernels(kde: Any, name: str) -> Measure:
    if kde.d != 1:
        raise ValueError(f"{name} is a density of {kde.d} variables. Fit it to the outcome alone.")
    # Panels a few kernels wide, out to where a kernel has nothing left, cannot miss an outlier.
    width = 2 * math.sqrt(kde.covariance[0, 0])
    centres = np.unique(np.rint(kde.dataset[0] / width))
    landmarks = np.unique(centres[:, None] + np.arange(-7, 8)) * width
    return DensityMeasure._of(tabulated(kde.pdf, (-math.inf, math.inf), landmarks, name))


def _from_steps(curve: Any, name: str) -> Measure:
    places = as_points(curve.quantiles, name)
    if not places.size or not np.isfinite(places).all():
        raise ValueError(f"{name} is the ecdf of no values, or of infinite ones. Pass finite ones.")
    # A cdf starts from 0, and a survival function from 1.
    masses = np.abs(np.diff(curve.probabilities, prepend=curve.evaluate(-math.inf)))
    if (rest := 1 - masses.sum()) > 1e-9:
        raise ValueError(
            f"{name} leaves {rest:.3g} of its mass beyond its last value, {places[-1]:g}, which is "
            "censored. Say where that mass lies, with DiscreteMeasure(locations, masses)."
        )
    return _from_pmf(places, masses)
