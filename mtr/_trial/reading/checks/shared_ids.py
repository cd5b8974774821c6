"""An id such as hh_id, whose rows keep to one arm though they were analysed as independent.

The name does not tell a subject from a group of them, and a site's rows may well repeat. The arms
do tell: rows that were assigned one by one seldom all fall in the same arm.
"""

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Ints
from mtr._support.notes import Note, alarm, doubt
from mtr._support.phrases import counted, flag_word, quoted
from mtr._trial.reading.checks.column_names import is_named_for_occasions
from mtr._trial.reading.checks.row_choice import row_choice
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.values.names import tidy
from mtr._trial.sample.sample import Sample

# Ids keep to one arm where those in several are at most this share of what chance would give.
_MIXED = 0.05
# An alarm needs ids that would all keep to one arm with less than this chance.
_CHANCE = 1e-4
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def note_shared_ids(columns: Columns, request: Request, sample: Sample, rows: Ints) -> list[Note]:
    """Notice the coarsest such id. `rows` are those of the sample in the table."""
    found = []
    for position, keys in columns.other_ids.items():
        sizes = _units_by_id_and_arm(keys[rows], sample)
        if sizes is not None and (chance := _chance_of_one_arm(sizes)) is not None:
            found.append((chance >= _CHANCE, len(sizes), int(sizes.sum()), position))
    if not found:
        return []
    may_be_chance, ids, units, position = min(found)
    name = tidy(columns.table.header[position])
    noun = "cluster" if sample.cluster is not None else "subject" if request.subject else "row"
    text = (
        f"Column {quoted(name)} repeats: {counted(ids, 'id')} have {counted(units, noun)}, and "
        f"those that share an id share an arm. The {noun}s were analysed as independent. If they "
        f"were assigned together, as a household or a school is, pass --clusters {flag_word(name)}."
    )
    if noun == "row":
        text += f" If they are the same subject's, {_choose_one(columns, request, position, rows)}."
    return [(doubt if may_be_chance else alarm)("repeated_ids", text)]


def _units_by_id_and_arm(keys: NDArray[np.uint64], sample: Sample) -> Ints | None:
    """The number of rows, or of clusters, with the shape (id, arm). None if no id repeats."""
    has_id = sample.seen & (keys != 0)
    keys, arm, arms = keys[has_id], sample.arm[has_id].astype(np.int64), len(sample.names.arms)
    if sample.stratum is not None:
        # Ids may start again in each stratum.
        keys = keys + sample.stratum[has_id].astype(np.uint64) * _MIXER
    ordered = np.sort(keys)
    if (is_new := ordered[1:] != ordered[:-1]).all():
        return None
    distinct = ordered[np.append(True, is_new)]
    cells = distinct.searchsorted(keys) * arms + arm
    if sample.cluster is not None:
        clusters = int(sample.cluster.max()) + 1
        cells = np.unique(cells * clusters + sample.cluster[has_id]) // clusters
    return np.bincount(cells, minlength=len(distinct) * arms).reshape(-1, arms)


def _chance_of_one_arm(sizes: Ints) -> float | None:
    """The chance that every id keeps to one arm, if nearly all do. `sizes` is by id and arm."""
    shares = sizes.sum(axis=0) / sizes.sum()
    repeated = sizes[sizes.sum(axis=1) > 1]
    # With one id in an arm, the column is another name for the arm, or for its doses.
    if not len(repeated) or np.count_nonzero(sizes, axis=0).min() < 2:
        return None
    # An id with n units keeps to one arm with the chance Σ shareⁿ, summed over the arms.
    chances = (shares ** repeated.sum(axis=1, keepdims=True)).sum(axis=1)
    mixed = np.count_nonzero(np.count_nonzero(repeated, axis=1) > 1)
    return float(chances.prod()) if mixed <= _MIXED * (1 - chances).sum() else None


def _choose_one(columns: Columns, request: Request, position: int, rows: Ints) -> str:
    (ids,) = columns.look_at([position])
    among = columns.mask(rows)
    commonest = np.bincount(ids.codes[rows], ~ids.blank[ids.codes[rows]]).argmax()
    own = np.flatnonzero(among & (ids.codes == commonest))[:50].tolist()
    subject = f"--subject {flag_word(ids.name)}"
    choice = row_choice(columns, request, own, ids, among)
    if choice is None or not is_named_for_occasions(choice.name):
        return f"pass {subject}"
    return f"choose one, as with {choice.flag('where')}, and pass {subject}"
