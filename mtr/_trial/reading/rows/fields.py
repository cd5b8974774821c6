"""The columns that fill a field of the sample, such as its strata, clusters and weights."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mtr._support.arrays import Bools, Ints
from mtr._support.checks import as_floats
from mtr._support.notes import Note, doubt
from mtr._support.phrases import counted, flag_word, listed, quoted
from mtr._trial.reading import limits, roles
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.roles import FieldRole, GroupRole, NumberRole, RoleForm, YesNoRole
from mtr._trial.reading.rows.left_out import Tally, note_blank_for_none, note_unlike_the_rest
from mtr._trial.reading.rows.observations import Observations
from mtr._trial.reading.rows.yes_no import read_yes_no
from mtr._trial.reading.values.labels import Labels, bare, ranks_of, twins
from mtr._trial.reading.values.matching import note_spellings
from mtr._trial.reading.values.notation import SAS_ZERO
from mtr._trial.reading.values.parsed import Reals
from mtr._trial.sample.sample import Sample


@attrs.frozen(eq=False)
class FieldColumn:
    """A named column, with a number for each observation or NaN where its cell is missing."""

    role: FieldRole
    name: str
    values: Reals


def read_fields(
    columns: Columns, request: Request, observations: Observations, data: Bools
) -> tuple[list[FieldColumn], list[Note]]:
    """Each column that has a `FieldRole`, and notes."""
    fields, notes = [], []
    for role, name in request.named(FieldRole):
        if isinstance(role, YesNoRole):
            values, reading = read_yes_no(columns, request, role, observations, data)
        elif isinstance(role, NumberRole):
            values, reading = _read_numbers(columns, role, name, observations.used)
            values = observations.take(values)
        else:
            column = columns.labels(name)
            advice = "It should be the one that held when treatment was assigned."
            reading = observations.note_varying(column.name, column.identities, "group", advice)
            reading += note_spellings(column.name, column.pooled)
            values = observations.take(column.identities)
        fields.append(FieldColumn(role, name, values))
        notes += reading
    return fields, notes


def counts_among(fields: list[FieldColumn]) -> Reals | None:
    """The number of subjects behind each observation, if a column gives it."""
    return next((field.values for field in fields if field.role is roles.COUNTS), None)


def complete_rows(
    columns: Columns, request: Request, observations: Observations, fields: list[FieldColumn]
) -> tuple[Bools, list[Note]]:
    """Which observations have all that is needed. One without an outcome stays, with a note."""
    counts = counts_among(fields)
    tally = Tally(observations.arm.copy(), observations.arms, observations.noun, counts)
    if observations.unchosen is not None and request.arm is not None:
        labels, (unchosen, codes) = columns.labels(request.arm), observations.unchosen
        tally.note_unchosen(labels.name, labels.texts, codes, unchosen)
    unseen = np.isnan(observations.outcome) & (request.fill is None)
    outcome, event = columns.name(request.outcomes[0]), request.column(roles.EVENT)
    lost = {outcome: unseen & (tally.arm >= 0)}
    lacks = "is missing" if request.subject is None else "is missing or differs between their rows"
    for field in fields:
        shown, lacking = quoted(columns.name(field.name)), np.isnan(field.values)
        if isinstance(field.role, YesNoRole):
            # One who is lost to follow-up often lacks these too, and must still count as lost.
            lacking &= ~unseen
        lost[columns.name(field.name)] = lacking & (tally.arm >= 0)
        tally.leave_out(lacking, f"{shown} {lacks}", "missing_value")
        if isinstance(field.role, NumberRole) and field.role.zero_leaves_out:
            tally.leave_out(field.values == 0, f"{shown} is zero", "zero_weight")
    kept = tally.arm >= 0
    shown = "the outcome" if request.arm is None else quoted(outcome)
    tally.leave_out(unseen, f"{shown} is missing", "missing_outcome")
    notes, complete = tally.notes, tally.arm >= 0
    flag = "" if event is None else columns.name(event)
    results = {columns.name(f.name): f.values for f in fields if f.role is roles.EVENT}
    results[outcome] = observations.outcome
    for name, blank in lost.items():
        notes += note_unlike_the_rest(name, blank, complete, results, counts, flag)
    is_amount = not (event or columns.levels[request.outcomes[0]])
    if is_amount and 2 * np.count_nonzero(complete) < np.count_nonzero(kept):
        notes += note_blank_for_none(shown, observations.outcome[complete])
    return kept, notes


def with_fields(
    sample: Sample, columns: Columns, fields: list[FieldColumn], kept: Bools
) -> tuple[Sample, list[Note]]:
    """The sample with the array and the name of each role, and notes."""
    arrays: dict[str, Any] = {}
    names: dict[str, Any] = {}
    notes = []
    for role in dict.fromkeys(field.role for field in fields):
        # A column that is named twice counts once.
        given = {columns.name(field.name): field for field in fields if field.role is role}
        name, field = next(iter(given.items()))
        names[role.keyword] = tuple(given) if role.form is RoleForm.LIST or len(given) > 1 else name
        if isinstance(role, GroupRole):
            parts = [(columns.labels(one.name), one.values[kept]) for one in given.values()]
            arrays[role.field], labels, on_labels = crossed_codes(parts)
            notes += on_labels
            if role.labels_field is not None:
                names[role.labels_field] = tuple(labels)
        elif isinstance(role, YesNoRole):
            arrays[role.field] = field.values[kept] == 1
        else:
            arrays[role.field] = as_floats(field.values[kept], quoted(field.name))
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
    return sample, notes + note_spanning(sample)


def _read_numbers(
    columns: Columns, role: NumberRole, name: str, used: Bools
) -> tuple[Reals, list[Note]]:
    """A column for all rows, and notes. A used cell that breaks a rule of its role is refused."""
    column = columns.numbers[name]
    values, notes = column.read(used, columns.locate)
    values = np.where(values.astype(float) == SAS_ZERO, 0, values)
    if column.unit(used, columns.locate) and not role.allows_units:
        raise ValueError(
            f"Column {quoted(column.name)} has percent or currency signs. Write each {role.field} "
            "as a plain number."
        )
    checked = values[used].astype(float, copy=False)
    for is_wrong, problem in role.rules:
        wrong = np.zeros(len(values), bool)
        wrong[used] = is_wrong(checked)
        column.refuse_any(wrong, columns.locate, problem)
    return values, notes


def crossed_codes(parts: Sequence[tuple[Labels, Reals]]) -> tuple[Ints, list[str], list[Note]]:
    """Each row's code, the label of each code, and notes, for the combinations that occur.

    Each part is a column and the `Labels.identities` of the rows, none of which may be NaN. The
    order of the codes does not depend on that of the rows.
    """
    codes, labels = _coded(*parts[0])
    notes = note_spellings(parts[0][0].name, twins(labels, str.casefold), are_pooled=False)
    for column, identities in parts[1:]:
        more, names = _coded(column, identities)
        notes += note_spellings(column.name, twins(names, str.casefold), are_pooled=False)
        pairs, codes = np.unique(codes * len(names) + more, return_inverse=True)
        labels = [f"{labels[p // len(names)]} / {names[p % len(names)]}" for p in pairs.tolist()]
    return codes, labels, notes


def note_spanning(sample: Sample) -> list[Note]:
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


def _coded(column: Labels, identities: Reals) -> tuple[Ints, list[str]]:
    positions = identities.astype(np.intp)
    found = np.flatnonzero(np.bincount(positions))
    texts = [bare(column.texts[position]) for position in found.tolist()]
    ranks = ranks_of(texts)
    codes = np.zeros(len(column.texts), np.int64)
    codes[found] = ranks
    return codes[positions], [texts[index] for index in np.argsort(ranks).tolist()]
