"""`mean` of the built-in measures."""

import numpy as np
import pytest
from scipy import stats

import mtr


@pytest.mark.parametrize(
    ("measure", "mean"),
    [
        ([1, 2, 6], 3),
        (mtr.DiscreteMeasure([0, 4], [3, 1]), 1),
        (mtr.DensityMeasure(lambda x: 6 * x, (0, 1)), 2 / 3),
        (mtr.DensityMeasure(lambda x: x**-2.1, (1, np.inf)), 11),
        (stats.norm(3e-9, 1e-9), 3e-9),
        (stats.lognorm(2), np.exp(2)),
        (stats.beta(0.2, 0.5), 2 / 7),
        (stats.fisk(2), np.pi / 2),
        (stats.t(1.2, loc=-1), -1),
        (stats.poisson(3, loc=0.5), 3.5),
    ],
)
def test_the_mean_is_per_unit_of_mass(measure, mean):
    assert mtr.as_measure(measure).mean() == pytest.approx(mean, rel=1e-9, abs=0)


@pytest.mark.parametrize("treated", [stats.poisson(2), stats.norm(2, 1.5)])
@pytest.mark.parametrize("control", [stats.poisson(3), stats.norm(3)])
def test_putting_laws_in_order_keeps_the_sum_of_their_means(control, treated):
    assert sum(arm.mean() for arm in mtr.enforce_order(control, treated)) == pytest.approx(5)


@pytest.mark.parametrize(
    "measure",
    [
        stats.cauchy(),
        stats.pareto(1),
        stats.zipf(1.9),
        mtr.DensityMeasure(lambda x: x**-2.0, (1, np.inf)),
        mtr.DensityMeasure(lambda x: 1 / (1 + x * x), (-np.inf, np.inf)),
    ],
)
def test_a_tail_too_heavy_for_a_mean_is_refused(measure):
    with pytest.raises(ValueError, match="no mean"):
        mtr.as_measure(measure).mean()
