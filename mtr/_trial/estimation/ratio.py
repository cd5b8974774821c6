"""A ratio of two differences between the arms, such as a mean gain over the share of compliers."""

import math

from mtr._trial.estimation.aipw import AipwEstimate
from mtr._trial.estimation.variance import ClusterRobust


def fieller_interval(
    gain: AipwEstimate, take_up: AipwEstimate, variance: ClusterRobust, confidence: float
) -> tuple[float, float] | None:
    """Return the θ for which (gain − θ take-up)² ≤ t² var(gain − θ take-up), if they are bounded.

    With θ measured from the estimate as d, and u the influence there, that is a d² + 2 b d ≤ c.
    """
    estimate = float(gain.value / take_up.value)
    u = gain.influence - estimate * take_up.influence
    t_squared = variance.t_quantile(u, confidence) ** 2
    a = float(take_up.value) ** 2 - t_squared * variance.covariance(
        take_up.influence, take_up.influence
    )
    b = t_squared * variance.covariance(u, take_up.influence)
    c = t_squared * variance.covariance(u, u)
    if a <= 0:
        return None
    root = math.sqrt(b * b + a * c)
    return estimate + (-b - root) / a, estimate + (-b + root) / a
