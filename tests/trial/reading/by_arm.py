"""The reader's sample, split by arm so that tests can state each arm's rows."""

from types import SimpleNamespace

import numpy as np

from mtr._trial.reading.steps import read_sample


class Arm(SimpleNamespace):
    def __eq__(self, other):
        return all(np.array_equal(value, vars(other)[name]) for name, value in vars(self).items())


def read_trial(data, **options):
    sample, notes = read_sample(data, **options)
    names, arms = sample.names, []
    for index, label in enumerate(names.arms):
        rows = sample.take(sample.seen & (sample.arm == index))
        arms.append(Arm(label=label, values=rows.outcome, weights=rows.weight, counts=rows.count))
    texts, levels = tuple(note.text for note in notes), [note.level for note in notes]
    return SimpleNamespace(
        outcome=names.outcome, arm=names.arm, samples=arms, notes=texts, levels=levels
    )
