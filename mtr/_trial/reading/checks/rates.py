"""Rows with a count whose outcome is the rate or the mean of their subjects, and not each one's."""

import numpy as np

from mtr._support.arrays import Floats
from mtr._support.notes import Note, alarm, doubt
from mtr._support.phrases import quoted
from mtr._trial.reading.checks.column_names import is_named_for_rates
from mtr._trial.sample.sample import Sample

_MOST_ROWS = 2000


def note_rates(sample: Sample) -> list[Note]:
    """Raise an alarm for a table of rates, and note one that may hold means."""
    if sample.count is None:
        return []
    part = sample.take(np.flatnonzero(sample.seen)[:: sample.seen.sum() // _MOST_ROWS | 1])
    values, counts, control = part.outcome, part.subjects.astype(float), part.arm == 0
    is_large, all_are_large = np.median(counts) >= 10, counts.min() >= 30
    # A table of frequencies lists much the same outcomes in each arm. Means seldom meet.
    shared = np.isin(values[control], values[~control]).sum() / max(control.sum(), 1)
    are_means = is_large and shared < (0.8 if all_are_large else 0.5) and np.median(values % 1) > 0
    # Many rows of many subjects each may be percentages, though they are rounded too far to tell.
    is_rate = are_means and values.max() <= (100 if len(values) >= 10 and all_are_large else 1)
    is_rate |= _are_successes(values, counts) or _are_successes(values / 100, counts)
    is_rate &= values.min() >= 0
    if not (is_rate or are_means or (is_large and is_named_for_rates(sample.names.outcome))):
        return []
    text = (
        f"Column {quoted(sample.names.outcome)} looks like a rate or a mean over each row's "
        f"{quoted(sample.names.counts)}, but every one of those subjects was taken to have that "
        "very outcome. For a rate, make two rows of each: the outcome 1 with the count of "
        "successes, and the outcome 0 with the count of failures. A mean cannot give the bounds, "
        "which need the subjects' own outcomes."
    )
    return [(alarm if is_rate else doubt)("rates_as_outcomes", text)]


def _are_successes(rates: Floats, counts: Floats) -> bool:
    """Whether every rate is a whole number over its count, as several would not be over another."""
    rates = rates.clip(-1, 2)
    decimals = next((d for d in range(7) if np.allclose(rates.round(d), rates, 0, 1e-12)), 6)
    fits, fits_another = (
        np.abs((rates * n).round() / n - rates) <= 0.501 * 10.0**-decimals
        for n in (counts, counts + 1)
    )
    return bool(fits.all() and rates.max() <= 1) and len(np.unique(rates[~fits_another])) >= 5
