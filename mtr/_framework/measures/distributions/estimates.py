"""SciPy's estimates of a distribution from a sample, as measures."""

import math
from typing import Any

import numpy as np

from mtr._framework.measures.distributions.continuous import tabulated
from mtr._framework.measures.distributions.density import DensityMeasure
from mtr._framework.measures.distributions.scipy_laws import from_pmf
from mtr._framework.measures.protocol import Measure
from mtr._support.checks import as_points

_KINDS = "gaussian_kde", "ECDFResult", "EmpiricalDistributionFunction"


def is_estimate(obj: Any) -> bool:
    """Tell whether an object is a `gaussian_kde`, an `ecdf` or one of its two curves."""
    return any(
        kind.__name__ in _KINDS and kind.__module__.startswith("scipy.")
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
    return from_pmf(places, masses)
