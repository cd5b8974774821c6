"""Rows under the header that are not data: further headings, and means or totals."""

import re

import numpy as np

from mtr._support.arrays import Bools
from mtr._support.notes import doubt, omission
from mtr._support.phrases import counted, listed, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.checks.unnamed_columns import SUMMARY_WORDS, mentions_summary
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.values.labels import Labels, key_of

_HEADINGS = 2
# Such as 17, P-017 or 017_ABC, but not "2 fair".
_CODE = re.compile(r"\D{0,3}\d(?!\W+[A-Za-z][a-z]{2}).*")
_SURE = {*SUMMARY_WORDS, "means", "averages", "totals", "subtotal", "subtotals", "summary"}
# These are also names, states and units, so they count only in a column that has a sure word.
_STATISTICS = {"n", "count", "min", "minimum", "max", "maximum", "range", "iqr", "q1", "q3", "cv"}
_STATISTICS |= {"sd", "se", "sem", "st", "std", "standard", "dev", "stdev", "stddev", "deviation"}
_STATISTICS |= {"err", "error", "var", "variance", "s", "d"}
_SCOPES = {"grand", "sub", "of", "for", "all", "arm", "group", "site", "centre", "center"}


def data_rows(columns: Columns) -> Bools:
    """Which rows are data. Notes count the others."""
    data, request, notes = np.ones(columns.size, bool), columns.request, columns.notes
    if not columns.table.is_editable:
        return data
    asked = [*(request.arms or ()), *(v for values in request.where.values() for v in values)]
    keys: set[object] = {key_of(label) for label in asked}
    if headings := _headings(columns, keys):
        data[:headings] = False
        how_many = counted(headings, "more row")
        text = f"Skipped {how_many} of headings, from {columns.locate(0)}."
        notes.append(omission("heading_rows", text))
    known = set(_words(" ".join([*request.outcomes, *(request.arms or ())])))
    for column in columns.look_at(
        list(dict.fromkeys([*columns.margins, *columns.positions(roles.ARM)]))
    ):
        is_arm = request.arm is not None and column is columns.labels(request.arm)
        labels = _summary_labels(column, keys, known, data)
        if not labels or not (summaries := np.isin(column.codes, labels) & data).any():
            continue
        size, words = int(summaries.sum()), listed([column.texts[label] for label in labels], 6)
        found = f"{counted(size, 'row')} marked {words} in {quoted(column.name)}"
        are_few = 5 * size <= columns.size or size == len(labels)
        are_summaries = _by_their_ids(columns, column, summaries, data & ~summaries)
        if are_summaries is None:
            are_summaries = _holds_ids(column, data & ~summaries, size / len(labels), are_few)
        if are_summaries or (is_arm and are_few):
            data &= ~summaries
            notes.append(omission("summary_rows", f"Left out {found}, as summaries of other rows."))
        elif not is_arm and summaries[-1] and are_few:
            text = (
                f"The table has {found}, which may summarise other rows. They were read as "
                "data. If they are not, delete them, or choose the others with --where."
            )
            notes.append(doubt("possible_summary_rows", text))
    return data


def _headings(columns: Columns, asked: set[object]) -> int:
    """The number of first rows with words for an outcome, and an arm that no other row has."""
    request = columns.request
    if request.arm is None:
        return 0
    arms, (outcome,) = columns.labels(request.arm), request.outcomes
    levels = columns.levels[outcome]
    for row in range(min(_HEADINGS, columns.size)):
        if levels:
            column = columns.labels(outcome)
            known = {key_of(text) for text in ("", *levels, *request.missing)}
            is_words = (
                _is_alone(column, row) and key_of(column.texts[column.codes[row]]) not in known
            )
        else:
            numbers = columns.numbers[outcome]
            is_words = row in numbers.word_rows[:_HEADINGS][np.isnan(numbers.truths()[:_HEADINGS])]
        if request.subject is not None and not _is_alone(columns.labels(request.subject), row):
            return row
        label = arms.texts[arms.codes[row]]
        is_arm = key_of(label) in asked or not re.search(r"[^\W\d]", label)
        if not is_words or (label and (is_arm or not _is_alone(arms, row))):
            return row
    return min(_HEADINGS, columns.size)


def _is_alone(column: Labels, row: int) -> bool:
    code = column.codes[row]
    return not column.texts[code] or bool(np.count_nonzero(column.codes == code) == 1)


def _summary_labels(column: Labels, asked: set[object], known: set[str], data: Bools) -> list[int]:
    """The labels that name a statistic and what it is of, or that stand out among numbered ids."""
    if not mentions_summary("".join(column.texts)):
        return []
    found, is_sure = [], False
    numbered = np.array([_CODE.fullmatch(text) is not None for text in column.texts])
    are_numbered = 2 * numbered[column.codes[data]].sum() > data.sum()
    phrases = [frozenset(_words(text)) for text in column.texts]
    others = set(phrases)
    for position, (text, words) in enumerate(zip(column.texts, phrases, strict=True)):
        rest = words - _SURE - _STATISTICS
        # Excel puts "North Total" under the rows of "North".
        is_plain = rest in others or all(len(w) < 2 or w.isdigit() for w in rest - known - _SCOPES)
        stands_out = are_numbered and not numbered[position]
        has_sure = not words.isdisjoint(_SURE)
        is_named = (is_plain or stands_out) if has_sure else bool(words) and not rest
        if is_named and key_of(text) not in asked:
            found.append(position)
            is_sure |= has_sure
    return found if is_sure else []


def _words(text: str) -> list[str]:
    # An id such as SUM-01 is one word.
    return re.findall(r"\w+(?:-\d\w*)*", text.casefold())


def _holds_ids(column: Labels, others: Bools, repeats: float, are_few: bool) -> bool:
    """Whether the other cells are blanks, codes with digits or names, rather than categories.

    A summary that `repeats` for each arm and for all is rare beside ids. A category is not.
    """
    texts = [column.texts[i] for i in column.found(others) if not column.blank[i]]
    size = int(others.sum())
    is_rare = are_few or repeats <= max(len(texts), 3)
    are_ids = all(map(_CODE.fullmatch, texts)) or len(texts) > max(size / 2, 5)
    return size >= repeats and is_rare and are_ids


def _by_their_ids(columns: Columns, column: Labels, summaries: Bools, others: Bools) -> bool | None:
    """Whether some rows are summaries, if a column of ids shows it: they alone lack an id."""
    if columns.id_column is None or (ids := columns.look_at([columns.id_column])[0]) is column:
        return None
    if all(_CODE.fullmatch(ids.texts[label]) for label in ids.found(summaries)):
        return False
    blank = ids.blank[ids.codes]
    return True if blank[summaries].all() and others.any() and not blank[others].any() else None
