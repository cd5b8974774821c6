"""The sizes at which the default turns from an exact lower end to a cross-fitted one.

They come from the mean widths that `benchmarks/test_exact.py` measures. The rule reads the arms'
sizes and the ties within each, and never either method's answer.
"""

from mtr._trial.intervals.exact.limits import ExactLimits
from mtr._trial.sample.sorted_arm import SortedArm

# The lower end is exact while the harmonic mean of the arms' sizes is under these.
WITH_TWO_VALUES, WITH_FEW_TIES, WITH_MANY_TIES = 50, 28, 13
# An arm has many ties if more than this share of its pairs of rows are equal.
_MANY_TIES = 0.25


def prefers_exact_lower_end(exact: ExactLimits) -> bool:
    """Tell whether an exact lower end is on average about as high as a cross-fitted one, or higher.

    The Kolmogorov–Smirnov limit pays for every threshold that a continuous outcome could offer.
    Cross-fitting pays only for those that there are, and so overtakes it sooner where ties abound.
    """
    m, n = exact.control.size, exact.treated.size
    if exact.has_two_values:
        switch = WITH_TWO_VALUES
    elif max(_tied_share(exact.control), _tied_share(exact.treated)) > _MANY_TIES:
        switch = WITH_MANY_TIES
    else:
        switch = WITH_FEW_TIES
    return 2 * m * n < switch * (m + n)


def _tied_share(arm: SortedArm) -> float:
    return float((arm.counts * (arm.counts - 1)).sum()) / (arm.size * (arm.size - 1))
