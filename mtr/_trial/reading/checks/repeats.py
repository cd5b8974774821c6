"""Several rows for a subject, or rows for none, unannounced; and advice on which to choose."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Ints
from mtr._support.notes import Note, alarm, doubt
from mtr._support.phrases import counted, flag_word, listed, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.checks.column_names import (
    is_analysis_flag,
    is_named_for_occasions,
    is_named_for_sites,
)
from mtr._trial.reading.checks.unnamed_columns import COLUMNS_SEARCHED, cells_at
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.values.labels import Labels, by_arm, is_missing, marking
from mtr._trial.reading.values.names import tidy
from mtr._trial.sample.sample import Sample

# Each candidate is read in full.
_MOST_CANDIDATES = 8
# The share of the ids that a choice must keep, in a column named like a visit and in any other.
_KEPT_BY_A_VISIT = 0.5
_KEPT_BY_ANY = 0.8
# Ids keep to one arm where those in several are at most this share of what chance would give.
_MIXED = 0.05
# An alarm needs ids that would all keep to one arm with less than this chance.
_CHANCE = 1e-4
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class RowChoice(NamedTuple):
    """A column that tells some rows apart, and the value to choose."""

    name: str
    value: str

    def flag(self, name: str) -> str:
        """The flag that chooses that value."""
        return f"--{name} {flag_word(f'{self.name}={self.value}')}"


def row_choice(columns: Columns, rows: Ints, ids: Labels, among: Bools) -> RowChoice | None:
    """A choice among the `rows` of one id that would also serve for most ids `among` a table's.

    A visit comes first, then a flag of the records to analyse, and then the column with the most
    values. A measurement tells rows apart too, but few other ids share its value.
    """
    header, taken = columns.table.header, columns.positions(roles.OUTCOME, roles.ARM)
    near = [p for p in range(len(header))[:COLUMNS_SEARCHED] if p not in taken]
    found = cells_at(columns.table, rows := np.unique(rows)[:50], near)
    values = {position: len(column.texts) for position, column in found.items()}

    def rank(position: int) -> tuple[bool, bool, int]:
        name = header[position]
        return is_named_for_occasions(name), is_analysis_flag(name), values[position]

    differing = [position for position in values if values[position] > 1]
    candidates = sorted(differing, key=rank, reverse=True)[:_MOST_CANDIDATES]
    everyone = ids.having(among).sum()
    for position, column in zip(candidates, columns.look_at(candidates), strict=True):
        needed = everyone * (_KEPT_BY_A_VISIT if any(rank(position)[:2]) else _KEPT_BY_ANY)
        # The last row is likeliest to be the visit of interest.
        for code in dict.fromkeys(column.codes[rows[::-1]].tolist()):
            kept = ids.having(among & (column.codes == code)).sum()
            if kept >= needed and not is_missing(column.texts[code]):
                return RowChoice(column.name, column.texts[code])
    return None


def note_arms_elsewhere(columns: Columns, arms: Labels, chosen: Bools) -> list[Note]:
    """Notice rows without an arm whose id has one in another row."""
    if columns.doubtful_ids is None or not (chosen & (blank := arms.blank[arms.codes])).any():
        return []
    if (ids := _subject_ids(columns)) is None:
        return []
    assigned = ids.having(columns.data & ~blank)
    if not (size := int((chosen & blank & assigned[ids.codes]).sum())):
        return []
    text = (
        f"Column {quoted(arms.name)} is blank in {counted(size, 'row')} whose "
        f"{quoted(ids.name)} has an arm in another row, so those rows were not used. To take "
        f"each subject's arm from any of their rows, pass --subject {flag_word(ids.name)}, "
        "and choose one visit with --where."
    )
    return [alarm("arm_on_another_row", text)]


def note_ids(columns: Columns, sample: Sample, rows: Ints) -> list[Note]:
    """Notice rows analysed that have no id, or that share one. `rows` are the sample's."""
    if (ids := _subject_ids(columns)) is None:
        return []
    strays = _note_strays(columns, ids, rows[sample.seen])
    if columns.doubtful_ids in columns.positions(roles.CLUSTERS):
        return strays
    return strays + (_note_repeats(columns, sample, ids, rows) or _note_absent(columns, ids, rows))


def _note_strays(columns: Columns, ids: Labels, rows: Ints) -> list[Note]:
    """Notice a few rows whose id lacks the digit that the others have."""
    if not 0 < len(strays := np.unique(rows[ids.lack_digits[ids.codes[rows]]])) <= len(rows) / 5:
        return []
    texts = [ids.texts[code] for code in np.unique(ids.codes[strays]) if ids.texts[code]]
    text = (
        f"Column {quoted(ids.name)} has {listed(texts, 4) if texts else 'nothing'} in place of "
        f"an id in {counted(len(strays), 'row')}, from {columns.locate(strays[0])}. Each was "
        "analysed as a subject. Delete any that is a mean or a total."
    )
    return [doubt("rows_without_id", text)]


def _note_repeats(columns: Columns, sample: Sample, ids: Labels, rows: Ints) -> list[Note]:
    """Notice an id that repeats within an arm, stratum and cluster.

    Ids that start again in each arm, or a crossover's, leave each arm's rows independent.
    """
    has_id = sample.seen & ~ids.blank[ids.codes[rows]]
    rows = rows[has_id]
    keys = ids.codes[rows].astype(np.int64) * len(sample.names.arms) + sample.arm[has_id]
    # Ids may start again in each site, but not at each visit. Clusters allow for visits.
    are_visits = any(map(is_named_for_occasions, sample.names.strata)) and sample.cluster is None
    for groups in (None if are_visits else sample.stratum, sample.cluster):
        if groups is not None:
            keys = np.unique(keys, return_inverse=True)[1] * (groups.max() + 1) + groups[has_id]
    distinct, sizes = np.unique(keys, return_counts=True)
    if len(distinct) == len(keys):
        return []
    subject = f"--{'clusters' if columns.request.arm is None else 'subject'} {flag_word(ids.name)}"
    remedy = f"If those are the same subjects, pass {subject} or remove the copies."
    each = ""
    own = rows[keys == distinct[sizes.argmax()]]
    if choice := row_choice(columns, own, ids, marking(rows, columns.size)):
        each = f", which differ in {quoted(choice.name)}"
        remedy = f"Choose one, as with {choice.flag('where')}, and pass {subject}."
        if are_visits:
            remedy += f" To keep every row, pass --clusters {flag_word(ids.name)} instead."
        elif is_named_for_sites(choice.name):
            remedy = (
                f"If ids start again in each {quoted(choice.name)}, add it to --strata, or give "
                f"every subject an id of their own. If they are the same subjects, pass {subject}."
            )
    text = (
        f"Column {quoted(ids.name)} repeats: {counted(len(distinct), 'id')} have "
        f"{len(keys):,} rows{each}. Each row was analysed as a subject. {remedy}"
    )
    return [alarm("repeated_ids", text)]


def _note_absent(columns: Columns, ids: Labels, rows: Ints) -> list[Note]:
    """Notice subjects of the chosen arms who have no row at the chosen visit."""
    request = columns.request
    if not request.where or request.arm is None:
        return []
    kept, data = marking(rows, columns.size), columns.data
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
    text = (
        f"The rows chosen lack {counted(len(firsts), 'id')} of {quoted(ids.name)}: {sizes}. To "
        f"count those outcomes as missing, pass --subject {flag_word(ids.name)}."
    )
    return [doubt("absent_subjects", text)]


def _subject_ids(columns: Columns) -> Labels | None:
    """The ids that need a look, unless they are few enough to be those of a study or its sites."""
    ids = None if columns.doubtful_ids is None else columns.look_at([columns.doubtful_ids])[0]
    size = 0 if ids is None else len(ids.found(columns.data))
    return ids if size > 1 and (size > 10 or size**2 >= columns.data.sum() / 4) else None


def note_shared_ids(columns: Columns, sample: Sample, rows: Ints) -> list[Note]:
    """Notice the coarsest id such as hh_id whose rows keep to one arm, yet count as independent.

    The name does not tell a subject from a group of them, and a site's rows may well repeat. The
    arms do tell: rows that were assigned one by one seldom all fall in the same arm.
    """
    request = columns.request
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
        (column,) = columns.look_at([position])
        codes = column.codes[rows]
        own = np.unique(rows[codes == np.bincount(codes, ~column.blank[codes]).argmax()])
        choice = row_choice(columns, own, column, marking(rows, columns.size))
        text += " If they are the same subject's, "
        if choice and is_named_for_occasions(choice.name):
            text += f"choose one, as with {choice.flag('where')}, and "
        text += f"pass --subject {flag_word(name)}."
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
