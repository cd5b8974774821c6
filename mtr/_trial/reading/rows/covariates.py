"""Covariates: whether a column is numbers or labels, and whether it can serve."""

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats
from mtr._support.checks import require_moderate
from mtr._support.notes import Note, doubt, remark
from mtr._support.phrases import counted, listed, number, quoted
from mtr._trial.reading import limits
from mtr._trial.reading.checks.leakage import Covariate, refuse_copy, refuse_formula
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.rows.observations import Observations, explained_by
from mtr._trial.reading.values.dates import as_days, note_other_dates
from mtr._trial.reading.values.labels import group_key, key_of, ranked_codes, twins
from mtr._trial.reading.values.matching import marked, note_spellings
from mtr._trial.reading.values.names import tidy
from mtr._trial.reading.values.parsed import Numbers
from mtr._trial.sample.sample import Sample

# A scale such as 0, 1, 2, "3 or more" has few numbers, and a measurement has many.
_NUMBERS_AMONG_LABELS = 10
_FROM_BEFORE = "If it was measured after treatment, leave it out of --covariates."
_STRAY = (
    "is not a number, as its other cells are. Correct it, or name it with missing= or --missing."
)


def with_covariates(
    sample: Sample, columns: Columns, observations: Observations, kept: Bools
) -> Sample:
    """The sample with those covariates that can serve, the baseline last."""
    request = columns.request
    if not request.covariates and observations.baseline is None:
        return sample
    found, notes = [], columns.notes
    outcome, arm = observations.outcome[kept].astype(float), observations.arm[kept]
    for name in {columns.table.positions[name]: name for name in request.covariates}.values():
        values, labels = _read(columns, name, observations.used)
        notes += observations.note_varying(columns.name(name), values, "covariate", _FROM_BEFORE)
        values = observations.take(values)[kept].astype(float, copy=False)
        if labels is not None:
            values[~np.isnan(values)] = ranked_codes(values[~np.isnan(values)], labels)[0]
        found.append(Covariate(columns.name(name), values, labels is not None))
        require_moderate(np.nan_to_num(values), f"Covariate {quoted(found[-1].name)}")
        refuse_copy(found[-1], outcome, arm)
    if observations.baseline is not None:
        name = f"{columns.name(request.outcomes[0])} at baseline"
        found.append(Covariate(name, observations.baseline[kept].astype(float), False))
        require_moderate(np.nan_to_num(found[-1].values), f"Covariate {quoted(name)}")
    with explained_by([note for note in notes if note.code == "dates_as_labels"]):
        usable = [covariate for covariate in found if _can_serve(covariate, notes)]
    if (width := sum(covariate.width for covariate in usable)) > limits.INDICATORS:
        raise ValueError(
            f"With a column for each label, the covariates make {width:,} columns, over the limit "
            f"of {limits.INDICATORS:,}. Pass fewer, or merge rare labels."
        )
    if not usable:
        return sample
    refuse_formula(usable, sample.outcome, sample.subjects)
    names = attrs.evolve(sample.names, covariates=tuple(one.name for one in usable))
    matrix = np.column_stack([one.values for one in usable])
    labelled = tuple(one.labelled for one in usable)
    return attrs.evolve(sample, names=names, covariates=matrix, labelled=labelled)


def _read(columns: Columns, name: str, used: Bools) -> tuple[Floats, list[str] | None]:
    """A column for all rows: its numbers, or else positions in the labels that come with it."""
    column, notes = columns.numbers[name], columns.notes
    coding = columns.table.coding(columns.table.positions[name])
    if coding.is_categorical:
        labels = columns.labels(name)
        blank = marked(labels, columns.request.missing)
        # A source may label only the ends of a scale, or its codes for missing values.
        found = [i for i in labels.found(used) if not blank[i]]
        if coding.meanings:
            is_uniform = all(labels.texts[i] != labels.stored[i] for i in found)
        else:
            texts = [text for text, gap in zip(labels.texts, labels.blank, strict=True) if not gap]
            is_uniform = len({type(key_of(text)) for text in texts}) < 2
        if is_uniform:
            codes = np.where(blank[labels.codes] | ~used, np.nan, labels.codes)
            return _merged(column.name, codes, labels.texts, notes)
    # Numerals are read as numbers, though 1.1 and 1.10 may be two versions or two wards.
    notes += note_spellings(column.name, twins(column.numerals, key_of))
    words = used[column.word_rows] & np.isnan(column.truths())
    if words.any() and (days := as_days(column, used, columns.locate)) is not None:
        text = f"Covariate {quoted(column.name)} holds dates, which were read as numbers of days."
        notes.append(remark("dates", text))
        return days, None
    kinds = np.unique(column.word_codes[words])
    if len(kinds) and not any(column.words[i].problem for i in kinds):
        distinct = np.unique(column.values[used & ~np.isnan(column.values)])
        if len(distinct) <= max(_NUMBERS_AMONG_LABELS, len(kinds)):
            notes += note_other_dates(column, used)
            return _as_labels(column, distinct, words, notes)
    values, _ = column.read(used, columns.locate, _STRAY)
    column.unit(used, columns.locate)
    notes += column.notes
    return values.astype(float), None


def _as_labels(
    column: Numbers, distinct: NDArray[np.floating], words: Bools, notes: list[Note]
) -> tuple[Floats, list[str]]:
    if len(distinct):
        texts = sorted({column.words[code].text for code in np.unique(column.word_codes[words])})
        text = (
            f"Covariate {quoted(column.name)} was read as labels, since it has "
            f"{listed(texts, 3)} in {counted(int(words.sum()), 'row')} beside its numbers. If "
            "such a cell is missing, name it with --missing."
        )
        notes.append(doubt("covariate_as_labels", text))
    values = distinct.searchsorted(column.values).astype(float)
    values[~np.isin(column.values, distinct)] = np.nan
    values[column.word_rows] = column.word_codes + len(distinct)
    labels = [number(float(value)) for value in distinct] + [tidy(w.text) for w in column.words]
    return _merged(column.name, values, labels, notes)


def _merged(
    name: str, values: Floats, labels: list[str], notes: list[Note]
) -> tuple[Floats, list[str]]:
    """Make one label of those that differ only in case or spacing."""
    keys: dict[str, int] = {}
    merged = np.array([*(keys.setdefault(group_key(text), len(keys)) for text in labels), np.nan])
    found = np.flatnonzero(np.bincount(values[~np.isnan(values)].astype(np.intp)))
    notes += note_spellings(name, twins((labels[label] for label in found), group_key))
    return merged[np.nan_to_num(values, nan=-1).astype(np.intp)], list(keys)


def _can_serve(covariate: Covariate, notes: list[Note]) -> bool:
    name, values = quoted(covariate.name), covariate.values[~np.isnan(covariate.values)]
    if not len(values) or values.min() == values.max():
        state = "has one value only" if len(values) else "is empty"
        text = f"Left out the covariate {name}, which {state} in the rows analysed."
        notes.append(remark("unused_covariate", text))
        return False
    if (labels := covariate.width) > max(_NUMBERS_AMONG_LABELS, len(values) / 2):
        raise ValueError(
            f"Covariate {name} has {labels:,} labels in {len(values):,} rows, nearly one for each, "
            "so it can predict nothing. Leave it out, or convert it to numbers or to a few groups."
        )
    if labels > limits.COVARIATE_LABELS:
        raise ValueError(
            f"Covariate {name} has {labels:,} labels, over the limit of {limits.COVARIATE_LABELS}. "
            "Merge rare labels, or pass it as strata or clusters if that is what it holds."
        )
    return True
