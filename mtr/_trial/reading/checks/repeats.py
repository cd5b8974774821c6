"""Notes on a table that has several rows for a subject, or rows for none, unannounced."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools
from mtr._support.notes import Note, doubt
from mtr._support.phrases import counted, flag_word, listed, quoted
from mtr._trial.design.sample import Sample
from mtr._trial.reading import roles
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.rows.tally import by_arm
from mtr._trial.reading.values.labels import Labels, is_missing
from mtr._trial.reading.values.names import words_of

_OCCASIONS = {"visit", "avisit", "event", "time", "timepoint", "week", "month", "day", "year"}
_OCCASIONS |= {"wave", "period", "session", "occasion", "round", "phase"}


class Telling(NamedTuple):
    """A column that tells rows apart, and its value in the last of them."""

    name: str
    value: str

    def flag(self, name: str) -> str:
        """The flag that chooses that row."""
        return f"--{name} {flag_word(f'{self.name}={self.value}')}"


def telling_column(columns: Columns, request: Request, rows: Sequence[int]) -> Telling | None:
    """The column with the most different values in some rows, and of those one like a visit."""
    named = [*request.outcomes, request.arm]
    found = columns.cells_at(rows, (columns.table.positions[n] for n in named if n is not None))
    ranks = {
        name: (len(set(cells)), not _OCCASIONS.isdisjoint(words_of(name)))
        for name, cells in found.items()
        if len(set(cells)) > 1
    }
    if not ranks:
        return None
    name = max(ranks, key=ranks.__getitem__)
    return Telling(name, next((c for c in reversed(found[name]) if not is_missing(c)), ""))


def note_arms_elsewhere(columns: Columns, arms: Labels, data: Bools, chosen: Bools) -> list[Note]:
    """Notice rows without an arm whose id has one in another row."""
    blank = arms.blank[arms.codes]
    if columns.doubtful_ids is None or not (chosen & blank).any():
        return []
    (ids,) = columns.look_at([columns.doubtful_ids])
    if not _are_subjects(ids, data):
        return []
    assigned = ids.having(data & ~blank)
    if not (size := int((chosen & blank & assigned[ids.codes]).sum())):
        return []
    return [
        doubt(
            "arm_on_another_row",
            f"Column {quoted(arms.name)} is blank in {counted(size, 'row')} whose "
            f"{quoted(ids.name)} has an arm in another row, so those rows were not used. To take "
            f"each subject's arm from any of their rows, pass --subject {flag_word(ids.name)}, "
            "and choose one visit with --where.",
        )
    ]


def note_ids(
    columns: Columns, request: Request, sample: Sample, kept: Bools, data: Bools
) -> list[Note]:
    """Notice rows analysed that have no id, or that share one."""
    if columns.doubtful_ids is None:
        return []
    (ids,) = columns.look_at([columns.doubtful_ids])
    if not _are_subjects(ids, data):
        return []
    # With a column for each arm, the observations go through the rows once for each.
    rows = np.flatnonzero(kept) % columns.size
    strays = _note_strays(columns, ids, rows[sample.seen])
    if any(columns.labels(name) is ids for name in request.columns[roles.CLUSTERS]):
        return strays
    return strays + (
        _note_repeats(columns, request, sample, ids, rows)
        or _note_absent(columns, request, ids, kept, data)
    )


def _note_strays(columns: Columns, ids: Labels, rows: NDArray[np.intp]) -> list[Note]:
    """Notice a few rows whose id lacks the digit that the others have."""
    lacking = np.array([re.search(r"\d", text) is None for text in ids.texts])
    if not 0 < len(strays := np.unique(rows[lacking[ids.codes[rows]]])) <= len(rows) / 5:
        return []
    texts = [ids.texts[code] for code in np.unique(ids.codes[strays]) if ids.texts[code]]
    return [
        doubt(
            "rows_without_id",
            f"Column {quoted(ids.name)} has {listed(texts, 4) if texts else 'nothing'} in place of "
            f"an id in {counted(len(strays), 'row')}, from {columns.locate(strays[0])}. Each was "
            "analysed as a subject. Delete any that is a mean or a total.",
        )
    ]


def _note_repeats(
    columns: Columns, request: Request, sample: Sample, ids: Labels, rows: NDArray[np.intp]
) -> list[Note]:
    """Notice an id that repeats within an arm, stratum and cluster.

    Ids that start again in each arm, or a crossover's, leave each arm's rows independent.
    """
    counts = sample.seen & ~ids.blank[ids.codes[rows]]
    rows = rows[counts]
    keys = ids.codes[rows].astype(np.int64) * len(sample.names.arms) + sample.arm[counts]
    if (groups := sample.stratum if sample.cluster is None else sample.cluster) is not None:
        keys = keys * (groups.max() + 1) + groups[counts]
    distinct, sizes = np.unique(keys, return_counts=True)
    if len(distinct) == len(keys):
        return []
    subject = f"--{'clusters' if request.arm is None else 'subject'} {flag_word(ids.name)}"
    remedy = f"If those are the same subjects, pass {subject} or remove the copies."
    each = ""
    if telling := telling_column(
        columns, request, rows[keys == distinct[sizes.argmax()]][:50].tolist()
    ):
        each = f", which differ in {quoted(telling.name)}"
        remedy = f"Choose one, as with {telling.flag('where')}, and pass {subject}."
    return [
        doubt(
            "repeated_ids",
            f"Column {quoted(ids.name)} repeats: {counted(len(distinct), 'id')} have "
            f"{len(keys):,} rows{each}. Each row was analysed as a subject. {remedy}",
        )
    ]


def _note_absent(
    columns: Columns, request: Request, ids: Labels, kept: Bools, data: Bools
) -> list[Note]:
    """Notice subjects of the chosen arms who have no row at the chosen visit."""
    if not request.where or request.arm is None:
        return []
    arms, present = columns.labels(request.arm), ids.having(kept)
    others = data & ~kept & np.isin(arms.codes, arms.found(kept))
    absent = others & ~present[ids.codes] & ~ids.blank[ids.codes]
    met = data.copy()
    for column in map(columns.labels, request.where):
        # A value that no subject who stays has, such as another site, rules out whole subjects.
        absent &= np.isin(column.codes, column.found(data & present[ids.codes]))
        met &= np.isin(column.codes, column.found(kept))
    absent &= ~ids.having(met)[ids.codes]
    _, firsts = np.unique(ids.codes[absent], return_index=True)
    if not len(firsts):
        return []
    sizes = by_arm(np.ones(len(firsts), bool), arms.codes[absent][firsts], arms.texts)
    return [
        doubt(
            "absent_subjects",
            f"The rows chosen lack {counted(len(firsts), 'id')} of {quoted(ids.name)}: {sizes}. To "
            f"count those outcomes as missing, pass --subject {flag_word(ids.name)}.",
        )
    ]


def _are_subjects(ids: Labels, data: Bools) -> bool:
    """Whether a column has too many values to be the id of a study or of a site."""
    size = len(ids.found(data))
    return size > 1 and (size > 10 or size**2 >= data.sum() / 4)
