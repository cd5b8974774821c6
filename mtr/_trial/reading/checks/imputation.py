"""Outcomes that no one observed: stacked imputations, and values carried forward."""

import re

import numpy as np

from mtr._support.arrays import Bools, Ints
from mtr._support.notes import Note, alarm, doubt
from mtr._support.phrases import counted, flag_word, listed, quoted
from mtr._trial.reading.checks import column_names
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.values.labels import Labels, bare, by_arm, key_of, natural_key
from mtr._trial.sample.sample import Sample

# ADaM's terms for the last, worst or baseline observation carried forward, and for the like.
_IMPUTED = re.compile(r"\w*OC[FB]|[BW]C|[BW]OC|M?MI|MCMC|MOTH|MOV|ML|.*IMPUT.*", re.IGNORECASE)


def note_imputations(columns: Columns, sample: Sample, rows: Ints) -> list[Note]:
    """Notice a column that numbers imputed copies of the data. `rows` are those of the sample."""
    found = column_names.columns_where(columns.table, column_names.is_named_for_imputations)
    for column in columns.look_at(found):
        codes = column.codes[rows].astype(np.int64)
        copies = [label for label in np.unique(codes).tolist() if not column.blank[label]]
        is_sure = column_names.is_written_by_imputing(column.name)
        if len(copies) > 1 and (is_sure or _are_alike(column, copies, codes, sample)):
            text = (
                f"Column {quoted(column.name)} numbers {len(copies):,} copies of the data, as "
                f"multiple imputation stacks them. Each of the {len(rows):,} rows was analysed as "
                f"a subject, so the interval is too narrow. {imputation_advice(column)}"
            )
            return [alarm("stacked_imputations", text)]
        if is_sure and copies and key_of(column.texts[copies[0]]) != 0:
            text = (
                f"The rows analysed are imputation {quoted(column.texts[copies[0]])} of "
                f"{quoted(column.name)}. Any imputed outcome was taken as observed, which makes "
                "the interval too narrow. If there are some, leave them blank."
            )
            return [doubt("imputed_outcomes", text)]
    return []


def imputation_advice(column: Labels) -> str:
    """How to analyse a table in which `column` numbers the imputed copies."""
    labels = [text for text, blank in zip(column.stored, column.blank, strict=True) if not blank]
    first = min(labels, key=natural_key)
    flag = f"--where {flag_word(f'{column.name}={bare(first)}')}"
    if key_of(first) == 0:
        return f"Choose the data from before imputation, with {flag}."
    return (
        "Analyse the data from before imputation, with the missing outcomes left blank. If only "
        f"covariates were imputed, one copy will do: pass {flag}."
    )


def _are_alike(column: Labels, copies: list[int], codes: Ints, sample: Sample) -> bool:
    """Whether the copies from 1 up have the same size in each arm. Copy 0 is the original."""
    imputed = [label for label in copies if key_of(column.stored[label]) != 0]
    if {key_of(column.stored[label]) for label in imputed} != set(range(1, len(imputed) + 1)):
        return False
    arms = len(sample.names.arms)
    sizes = np.bincount(codes * arms + sample.arm, None, len(column.texts) * arms)
    return len(imputed) > 1 and len(np.unique(sizes.reshape(-1, arms)[imputed], axis=0)) == 1


def note_carried_forward(columns: Columns, sample: Sample, rows: Ints) -> list[Note]:
    """Count the outcomes that an ADaM table marks as imputed. `rows` are those of the sample."""
    found = column_names.columns_where(columns.table, column_names.is_derivation_type)
    for column in columns.look_at(found):
        codes = column.codes[rows]
        marks = np.array([_IMPUTED.fullmatch(text) is not None for text in column.texts])
        imputed: Bools = marks[codes] & sample.seen
        if not imputed.any():
            continue
        kinds = sorted(column.texts[label] for label in np.unique(codes[imputed]))
        others = sorted({"", *(column.texts[label] for label in np.unique(codes))} - set(kinds))
        flags = " ".join(f"--where {flag_word(f'{column.name}={text}')}" for text in others[:5])
        text = (
            f"In {counted(int(imputed.sum()), 'row')}, {quoted(column.name)} is {listed(kinds)}: "
            f"{by_arm(imputed, sample.arm, sample.names.arms)}. Those outcomes were carried "
            "forward or otherwise imputed, and were analysed as if observed. "
            f"Pass {flags} to leave them out"
        )
        if columns.request.subject is None:
            text += ", and name the column of ids with --subject to count them as missing."
        else:
            text += " and count them as missing."
        return [doubt("carried_forward", text)]
    return []
