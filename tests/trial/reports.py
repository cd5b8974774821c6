"""Small analyses, some with figures set by hand, for tests of how reports are written."""

import attrs
import numpy as np
from scipy import stats

import mtr
from mtr._trial.report.results import Result, Sensitivity, estimates_of

X, Y = np.random.default_rng(0).poisson([[1], [3]], (2, 200))
X_LOST, Y_LOST = [None] * 4 + [*X[4:]], [None, None, *Y[2:]]


def analysis(x=X, y=Y, *, name="y", labels=("a", "b"), k=1, **options):
    table = {name: [*x, *y], "t": [labels[0]] * len(x) + [labels[1]] * len(y)}
    return mtr.analyze(table, outcome=name, arm="t", arms=labels, k=k, **options)


def designed(x=X, y=Y, **options):
    """Analyse a table that has a column for each part of a design. 'mixed' spans the arms."""
    row = np.arange(400)
    table = {
        "y": [*x, *y],
        "t": np.repeat(["a", "b"], 200),
        "s": row % 200 // 50,
        "u": row % 200 // 100,
    }
    table |= {"home": row // 2, "mixed": row % 200, "p": [0.5] * 400, "z": row % 7}
    table |= {"w": 1 + row % 3, "week": 8 + row % 2 * 4}
    # 'before' predicts the outcome, and 'z' does not.
    table["before"] = np.append(stats.zscore(X), stats.zscore(Y)) + row % 3
    return mtr.analyze(table, outcome="y", arm="t", arms=["a", "b"], **{"k": 1, **options})


def with_sensitivity(intervals, report=None):
    """Give a report the same interval at every k for each share harmed, or None if refuted."""
    report = report or analysis()
    rows = []
    for harmed, ends in intervals.items():
        results = ends and tuple(
            Result(r.k, 0.3, 0.4, mtr.Bounds(*ends))._replace(estimate=mtr.Bounds(0.31, 0.39))
            for r in report.results
        )
        rows.append(Sensitivity(harmed, results, results and estimates_of(results)))
    return attrs.evolve(report, sensitivity=tuple(rows))


def prose(report):
    return " ".join(str(report).split())
