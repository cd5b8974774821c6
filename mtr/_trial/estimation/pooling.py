"""Which rows share a curve of censoring.

A *cell* is the rows of one arm and stratum that took the same treatment. Each has a curve of its
own if it can, since one curve for cells that differ both in follow-up and in outcome is biased.
"""

import math

import numpy as np

from mtr._support.arrays import Ints, run_starts
from mtr._trial.estimation.kaplan_meier import KaplanMeier
from mtr._trial.sample.sample import Sample

# A curve needs this many subjects, and this many whom censoring alone would leave to its end.
_FEWEST, _FEWEST_UNCENSORED = 10, 5


def cells_of(sample: Sample) -> list[Ints]:
    """Return the rows of each cell."""
    stratum = 0 if sample.stratum is None else sample.stratum
    key = np.int64(2) * (stratum * len(sample.names.arms) + sample.arm) + sample.took
    order = np.argsort(key, kind="stable")
    return np.split(order, run_starts(key[order])[1:])


def latest_horizon(sample: Sample, members: Ints) -> float:
    """Return the latest horizon at which some rows can have a curve, or inf if this one will do.

    Where lives are short, the last is often censored by chance, with next to no one left. That
    will do if as much in every cell would stay within the arm's standard error, 1 / (2 √n).
    """
    assert sample.event is not None
    count = np.ones(len(members)) if sample.count is None else sample.count[members].astype(float)
    if count.sum() < _FEWEST:
        return 0.0
    curve = KaplanMeier.of(np.abs(sample.outcome[members]), sample.event[members], count)
    enough = count.sum() * curve.uncensored > _FEWEST_UNCENSORED - 1e-9
    reaches = not (left := count.sum() * curve.survival[-1])
    if enough[-1] and not reaches:
        cells = (len(sample.names.stratum_labels) or 1) * (1 + (sample.received is not None))
        in_arm = sample.subjects[sample.arm == sample.arm[members[0]]].sum()
        reaches = left * cells <= math.sqrt(in_arm) / 2
    return math.inf if enough[-1] and reaches else float(curve.times[enough][-1])


def pools_of(sample: Sample) -> list[Ints]:
    """Return the rows of each curve. Arms are never pooled, and each must reach the horizon.

    Cells that are too small or too short are pooled with the others that took the same. A pool
    that still falls short joins the curve that is most like it.
    """
    cells, took, found = cells_of(sample), sample.took, []
    if len(cells) == len(sample.names.arms):
        return cells
    for arm in range(len(sample.names.arms)):
        sound: list[Ints] = []
        lacking: dict[bool, list[Ints]] = {}
        for cell in (cell for cell in cells if sample.arm[cell[0]] == arm):
            is_sound = latest_horizon(sample, cell) == math.inf
            (sound if is_sound else lacking.setdefault(took[cell[0]], [])).append(cell)
        pools = [np.concatenate(parts) for parts in lacking.values()]
        while pools:
            pool = pools.pop()
            if (others := sound or pools) and latest_horizon(sample, pool) < math.inf:
                pools.append(np.append(others.pop(_most_alike(sample, pool, others)), pool))
            else:
                sound.append(pool)
        found += sound
    return found


def _most_alike(sample: Sample, pool: Ints, others: list[Ints]) -> int:
    """Prefer rows that last as long, then that took the same, then a like rate of censoring."""
    assert sample.event is not None
    time, took, count, censored = abs(sample.outcome), sample.took, sample.subjects, ~sample.event
    last, taken, rate = np.transpose(
        [
            (time[i].max(), took[i[0]], count[i] @ censored[i] / (count[i] @ time[i] or 1))
            for i in (pool, *others)
        ]
    )
    return int(np.lexsort((abs(rate - rate[0])[1:], taken[1:] != taken[0], last[1:] < last[0]))[0])
