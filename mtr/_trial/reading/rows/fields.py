"""The columns that fill a field of the sample, such as its strata, clusters and weights."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mtr._support.arrays import Bools, Ints
from mtr._support.checks import as_floats
from mtr._support.notes import Note, doubt
from mtr._support.phrases import counted, flag_word, listed, quoted
from mtr._trial.reading import limits, roles
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.roles import FieldRole, GroupRole, NumberRole, RoleForm, YesNoRole
from mtr._trial.reading.rows.left_out import Fields
from mtr._trial.reading.rows.observations import Observations
from mtr._trial.reading.rows.yes_no import read_yes_no
from mtr._trial.reading.values.labels import bare, ranked_codes, twins
from mtr._trial.reading.values.matching import note_spellings
from mtr._trial.reading.values.notation import SAS_ZERO
from mtr._trial.reading.values.parsed import Reals
from mtr._trial.sample.sample import Sample


def read_fields(columns: Columns, observations: Observations) -> Fields:
    """Each column that has a `FieldRole`."""
    fields: Fields = {}
    for role, name in columns.request.named(FieldRole):
        if isinstance(role, YesNoRole):
            fields[role, name] = read_yes_no(columns, role, observations)
        elif isinstance(role, NumberRole):
            fields[role, name] = observations.take(
                _read_numbers(columns, role, name, observations.used)
            )
        else:
            column = columns.labels(name)
            advice = "It should be the one that held when treatment was assigned."
            columns.notes += observations.note_varying(
                column.name, column.identities, "group", advice
            )
            columns.notes += note_spellings(column.name, column.pooled)
            fields[role, name] = observations.take(column.identities)
    return fields


def with_fields(sample: Sample, columns: Columns, fields: Fields, kept: Bools) -> Sample:
    """The sample with the array and the name of each role."""
    arrays: dict[str, Any] = {}
    names: dict[str, Any] = {}
    for role in dict.fromkeys(role for role, _ in fields):
        # A column that is named twice counts once.
        given = {columns.name(name): name for name in columns.request.columns[role]}
        parts = {name: fields[role, name][kept] for name in given.values()}
        shown, name = next(iter(given.items()))
        names[role.keyword] = (
            tuple(given) if role.form is RoleForm.LIST or len(given) > 1 else shown
        )
        if isinstance(role, GroupRole):
            arrays[role.field], labels = _crossed_codes(columns, parts)
            if role is roles.STRATA:
                names["stratum_labels"] = tuple(labels)
        elif isinstance(role, YesNoRole):
            arrays[role.field] = parts[name] == 1
        else:
            arrays[role.field] = as_floats(parts[name], quoted(name))
    if (counts := arrays.get(roles.COUNTS.field)) is not None:
        totals = np.bincount(sample.arm, counts)
        if totals.max() >= limits.WHOLE_NUMBER:
            raise ValueError(
                f"The counts of arm {quoted(sample.names.arms[totals.argmax()])} add up to 2**53 "
                "or more, too large for a float to hold exactly. If they are sampling weights, use "
                "weights= or --weights."
            )
        arrays[roles.COUNTS.field] = counts.astype(np.int64)
    sample = attrs.evolve(sample, names=attrs.evolve(sample.names, **names), **arrays)
    columns.notes += _note_spanning(sample)
    return sample


def _read_numbers(columns: Columns, role: NumberRole, name: str, used: Bools) -> Reals:
    """A column for all rows. A used cell that breaks a rule of its role is refused."""
    column = columns.numbers[name]
    values, notes = column.read(used, columns.locate)
    values = np.where(values.astype(float) == SAS_ZERO, 0, values)
    if column.unit(used, columns.locate) and role is not roles.WEIGHTS:
        raise ValueError(
            f"Column {quoted(column.name)} has percent or currency signs. Write each {role.field} "
            "as a plain number."
        )
    checked = values[used].astype(float, copy=False)
    for is_wrong, problem in role.rules:
        wrong = np.zeros(len(values), bool)
        wrong[used] = is_wrong(checked)
        column.refuse_any(wrong, columns.locate, problem)
    columns.notes += notes
    return values


def _crossed_codes(columns: Columns, parts: Mapping[str, Reals]) -> tuple[Ints, list[str]]:
    """Each row's code and the label of each code, for the combinations of groups that occur.

    `parts` has the `Labels.identities` of the rows by the column's name, none of which may be NaN.
    The order of the codes does not depend on that of the rows.
    """
    coded = []
    for name, identities in parts.items():
        column = columns.labels(name)
        coded.append(ranked_codes(identities, list(map(bare, column.texts))))
        columns.notes += note_spellings(
            column.name, twins(coded[-1][1], str.casefold), are_pooled=False
        )
    codes, labels = coded[0]
    for more, names in coded[1:]:
        pairs, codes = np.unique(codes * len(names) + more, return_inverse=True)
        labels = [f"{labels[p // len(names)]} / {names[p % len(names)]}" for p in pairs.tolist()]
    return codes, labels


def _note_spanning(sample: Sample) -> list[Note]:
    """Give both readings of a cluster with rows in several strata."""
    cluster, stratum, names = sample.cluster, sample.stratum, sample.names
    if cluster is None or stratum is None or names.clusters is None:
        return []
    home = np.zeros(cluster.max() + 1, np.int64)
    home[cluster] = stratum
    if not len(spanning := np.unique(cluster[home[cluster] != stratum])):
        return []
    columns = (names.clusters,) if isinstance(names.clusters, str) else names.clusters
    crossed = "+".join(dict.fromkeys([*names.strata, *columns]))
    pieces = len(np.unique(cluster * len(names.stratum_labels) + stratum))
    text = (
        f"Of the {counted(len(home), 'cluster')} of {listed(columns)}, {len(spanning):,} "
        f"{'has' if len(spanning) == 1 else 'have'} rows in more than one stratum of "
        f"{listed(names.strata)}. Each was taken as one cluster throughout, as in a stepped wedge "
        "or a cluster crossover. If instead the clusters are numbered afresh in each stratum, "
        f"there are {pieces:,} of them: pass --clusters {flag_word(crossed)}."
    )
    return [doubt("clusters_span_strata", text)]
