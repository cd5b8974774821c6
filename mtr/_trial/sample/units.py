"""Counts of a sample's independent units: its clusters, or else its subjects."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints
from mtr._trial.sample.sample import Sample


def kish_size(weight: Any, squared_weight: Any) -> Any:
    """Return (Σw)² / Σw², the number of unweighted rows that would be as precise (Kish, 1965)."""
    return weight**2 / np.maximum(squared_weight, 1e-300)


def sum_by_group(group: Ints, values: Floats) -> Floats:
    """Sum the last axis within groups numbered from 0, as a cluster-robust variance does."""
    size = int(group.max()) + 1
    sums = [np.bincount(group, line, size) for line in values.reshape(-1, len(group))]
    return np.reshape(sums, (*values.shape[:-1], size))


def mean_in_own_group(group: Ints, values: NDArray[Any], mass: NDArray[Any]) -> Floats:
    """Return, for each row, the weighted mean of the values in its group."""
    return np.asarray(np.bincount(group, mass * values)[group] / np.bincount(group, mass)[group])


def units_by_stratum(sample: Sample) -> Floats:
    """Count, by stratum and arm, what was assigned: whole clusters, or else subjects."""
    whole = sample.cluster if assigned_whole(sample) else None
    return independent_units_by_stratum(attrs.evolve(sample, cluster=whole))


def independent_units_by_stratum(sample: Sample) -> Floats:
    """Count, by stratum and arm, the clusters that have a row there, or else the subjects."""
    arms = len(sample.names.arms)
    stratum = np.zeros(len(sample.arm), np.int64) if sample.stratum is None else sample.stratum
    size = max(len(sample.names.stratum_labels), int(stratum.max()) + 1) * arms
    cells = stratum * arms + sample.arm
    if sample.cluster is not None:
        table = np.bincount(np.unique(sample.cluster * size + cells) % size, minlength=size)
    else:
        table = np.bincount(cells, sample.subjects, size)
    return table.reshape(-1, arms).astype(np.float64)


def units_by_arm(sample: Sample) -> Floats:
    """Count the clusters that have a row in each arm, or else the subjects."""
    arms = len(sample.names.arms)
    if sample.cluster is None:
        return np.bincount(sample.arm, sample.subjects, arms).astype(np.float64)
    pairs = np.unique(sample.cluster * arms + sample.arm)
    return np.bincount(pairs % arms, minlength=arms).astype(np.float64)


def assigned_whole(sample: Sample) -> bool:
    """Tell whether there are clusters, each within one stratum and in only one end arm."""
    return sample.cluster is not None and not (holds_both_arms(sample) or spans_strata(sample))


def holds_both_arms(sample: Sample) -> bool:
    """Tell whether some cluster has rows in both end arms."""
    if sample.cluster is None:
        return False
    control, treated = (sample.cluster[sample.arm == a] for a in (0, len(sample.names.arms) - 1))
    return bool(np.isin(control, treated).any())


def spans_strata(sample: Sample) -> bool:
    """Tell whether some cluster has rows in two strata, as in a stepped wedge."""
    if sample.cluster is None or sample.stratum is None:
        return False
    some_stratum = np.zeros(sample.cluster.max() + 1, np.int64)
    some_stratum[sample.cluster] = sample.stratum
    return bool((some_stratum[sample.cluster] != sample.stratum).any())
