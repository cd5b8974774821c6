"""Measures of SciPy's laws, put right as a pickle or a deep copy opens."""

import sys
import warnings

from mtr._framework.measures.distributions.continuous import MISFIT, from_continuous
from mtr._framework.measures.distributions.formulas import is_misread, nested
from mtr._framework.measures.distributions.tails import Tails


def mended(measure: Tails) -> Tails:
    """Give a measure's law back its parameters, and return it with any mass that it had lost."""
    law = getattr(measure.pdf, "__self__", None)
    if law is None or not type(law).__module__.startswith("scipy.stats."):
        return measure
    for part in filter(is_misread, nested(law)):
        part.__class__ = sys.modules["scipy.stats"].Normal
        part.reset_cache()
    # Release 0.1.0 stored whatever mass a scan of the density found.
    lost = abs(measure.mass - 1) > MISFIT + measure._error
    if lost and hasattr(law, "support") and tuple(law.support()) == measure.support:
        try:
            return from_continuous(law, measure.support, "a stored measure")
        except ValueError as error:
            warnings.warn(str(error), RuntimeWarning, stacklevel=3)
    return measure
