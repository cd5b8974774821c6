"""Reports whose figures are set by hand, for tests of how they are written."""

import attrs
import numpy as np

import mtr
from mtr._trial.report.results import Result, Sensitivity

X, Y = np.random.default_rng(0).poisson([[1], [3]], (2, 200))


def analysis(x=X, y=Y, *, name="y", labels=("a", "b"), k=1, **options):
    table = {name: [*x, *y], "t": [labels[0]] * len(x) + [labels[1]] * len(y)}
    return mtr.analyze(table, outcome=name, arm="t", arms=labels, k=k, **options)


def with_sensitivity(intervals, report=None):
    """Give a report the same interval at every k for each share harmed, or None if refuted."""
    report = report or analysis()
    rows = []
    for harmed, ends in intervals.items():
        results = ends and tuple(Result(r.k, 0.3, 0.4, mtr.Bounds(*ends)) for r in report.results)
        estimates = ends and (mtr.Bounds(0.31, 0.39),) * len(results)
        rows.append(Sensitivity(harmed, results, estimates))
    return attrs.evolve(report, sensitivity=tuple(rows))


def prose(report):
    return " ".join(str(report).split())
