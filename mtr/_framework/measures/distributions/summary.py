"""How a distribution is shown by `print` and in a notebook."""

import numpy as np

from mtr._framework.measures.protocol import Measure
from mtr._support.summaries import Summary

_SHARES = 0.05, 0.25, 0.5, 0.75, 0.95


def summary_of(measure: Measure, kind: str) -> Summary:
    """Return a line with a measure's mass and support, over a table of its quantiles."""
    low, high = measure.support
    quantiles = measure.quantile(measure.mass * np.array(_SHARES))
    # Rounding beside the largest shows the median of a centred law as 0, not as 1e-17.
    quantiles = np.where(abs(quantiles) < 1e-12 * abs(quantiles).max(), 0.0, quantiles)
    rows = [(f"{share:.0%}", f"{q:.6g}") for share, q in zip(_SHARES, quantiles, strict=True)]
    title = f"{kind}, of mass {measure.mass:.6g}, from {low:g} to {high:g}"
    return Summary(title, ("share", "quantile"), rows)
