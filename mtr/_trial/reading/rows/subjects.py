"""One observation for each subject, from all of that subject's rows."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats
from mtr._support.notes import Note, omission, remark
from mtr._support.phrases import counted, listed, number, quoted
from mtr._trial.reading.checks.repeats import telling_column
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.notes import explained_by
from mtr._trial.reading.request import Request
from mtr._trial.reading.rows.observations import (
    Observations,
    arm_of_label,
    described,
    meeting,
    note_where,
)
from mtr._trial.reading.rows.outcome_column import read_outcome
from mtr._trial.reading.values.labels import Labels
from mtr._trial.reading.values.matching import choose_arms
from mtr._trial.reading.values.parsed import Reals


@attrs.frozen(eq=False)
class _Subjects:
    """Each row's subject. Rows without one belong to the last, which no step uses."""

    ids: Labels
    of_row: NDArray[np.intp]

    @property
    def size(self) -> int:
        return len(self.ids.texts) + 1

    def having(self, rows: Bools) -> Bools:
        """Which subjects have any of some rows."""
        found = np.zeros(self.size, bool)
        found[self.of_row[rows]] = True
        return found

    def agreed(self, values: Reals, rows: Bools) -> tuple[Reals, Bools]:
        """Each subject's one value in some rows, or NaN, and which subjects have several."""
        at = np.flatnonzero(rows & ~np.isnan(values))
        owners, given = self.of_row[at], values[at]
        shared = np.full(self.size, np.nan, values.dtype)
        shared[owners] = given
        several = np.zeros(self.size, bool)
        several[owners[shared[owners] != given]] = True
        shared[several] = np.nan
        return shared, several


def from_subjects(columns: Columns, request: Request, data: Bools) -> Observations:
    """One observation for each id. What a subject's chosen row lacks comes from the others."""
    assert request.subject is not None
    assert request.arm is not None
    ids, labels = columns.labels(request.subject), columns.labels(request.arm)
    owners, notes = ids.identities, list[Note]()
    subjects = _Subjects(ids, np.nan_to_num(owners, nan=len(ids.texts)).astype(np.intp))
    if lost := int((data & np.isnan(owners)).sum()):
        if lost == data.sum():
            raise ValueError(f"Column {quoted(ids.name)} is empty. Name the column of ids.")
        notes.append(
            omission("missing_id", f"Left out {counted(lost, 'row')} with no {quoted(ids.name)}.")
        )
        data = data & ~np.isnan(owners)
    with explained_by(notes):
        rows, chosen, first = _choose(columns, request, subjects, data)
        notes += note_where(columns, request.where, data, chosen)
        groups, arms, spellings = choose_arms(labels, rows, request.arms)
    arm_of = arm_of_label(labels, groups)
    used = rows & subjects.having(rows & (arm_of >= 0)[labels.codes])[subjects.of_row]
    spelled = np.where(labels.blank, np.nan, np.arange(len(labels.texts)))
    for group in groups:
        spelled[group] = group[0]
    label, several = subjects.agreed(spelled[labels.codes], rows)
    _refuse_two("arms", columns, request, subjects, several, spelled[labels.codes], used)
    # Any of a subject's labels will do to count them among those of other arms, or of none.
    codes = np.zeros(subjects.size, np.intp)
    for part in (rows, rows & ~labels.blank[labels.codes]) if several.any() else (rows,):
        codes[subjects.of_row[part]] = labels.codes[part]
    codes = np.where(np.isnan(label), codes, label).astype(np.intp)
    arm = np.where(subjects.having(used), arm_of[codes], -1).astype(np.int8)

    chosen, first = chosen & used, first & used
    values, _, reading = read_outcome(columns, request, request.outcomes[0], chosen | first)
    outcome, several = subjects.agreed(values, chosen)
    _refuse_two("outcomes", columns, request, subjects, several, values, chosen)
    baseline = None
    if request.baseline:
        baseline, several = subjects.agreed(values, first)
        _refuse_two("baselines", columns, request, subjects, several, values, first)
    measured = chosen & ~np.isnan(values)
    if copies := int(measured.sum() - (~np.isnan(outcome)).sum()):
        text = f"Counted once the outcome that {counted(copies, 'row')} gave a second time."
        notes.append(remark("repeated_outcome", text))
    own = measured | (chosen & np.isnan(outcome)[subjects.of_row])

    def take(column: Reals) -> Reals:
        near, _ = subjects.agreed(column, own)
        return np.where(np.isnan(near), subjects.agreed(column, used)[0], near)

    return Observations(
        noun="subject",
        outcome=outcome,
        arm=arm,
        arms=arms,
        unchosen=(subjects.having(rows) & (arm < 0), codes),
        baseline=baseline,
        used=used,
        take=take,
        varies=lambda column: bool(subjects.agreed(column, used)[1].any()),
        notes=[*reading, *spellings, *notes],
    )


def _choose(
    columns: Columns, request: Request, subjects: _Subjects, data: Bools
) -> tuple[Bools, Bools, Bools]:
    """The rows of the subjects who stay, those that hold their outcomes, and their baselines."""
    rows, of_rows = data, []
    visits = meeting(columns, request.baseline, data)
    for column, meets in meeting(columns, request.where, data).items():
        if column not in visits and _describes_subjects(column, meets, subjects, data):
            rows = rows & subjects.having(meets)[subjects.of_row]
        else:
            of_rows.append(meets)
    chosen = np.logical_and.reduce([rows, *of_rows])
    if not visits:
        return rows, chosen, np.zeros_like(rows)
    first = np.logical_and.reduce([rows, *visits.values()])
    # A condition that some baselines meet, such as the name of the test, holds for them too.
    for meets in of_rows:
        first = first & meets if (first & meets).any() else first
    if chosen.any() and not (first.any() and (chosen & ~first).any()):
        raise ValueError(
            f"The rows where {described(columns, request.baseline)} must be some of a subject's "
            "rows, and not those of the outcome. Choose another visit with baseline= or --baseline."
        )
    return rows, chosen & ~first, first


def _describes_subjects(column: Labels, meets: Bools, subjects: _Subjects, data: Bools) -> bool:
    """Whether a condition holds for all of a subject's rows or for none, as one on a site does.

    The column may be blank on some of them, unless it has one label only, which then flags rows.
    """
    blank = column.blank[column.codes]
    labels = [position for position in column.found(data) if not column.blank[position]]
    values: Floats = meets.astype(float)
    if len(labels) > 1 and not (meets & blank).any():
        values[blank] = np.nan
    return not subjects.agreed(values, data)[1].any()


def _refuse_two(
    what: str,
    columns: Columns,
    request: Request,
    subjects: _Subjects,
    several: Bools,
    values: NDArray[Any],
    rows: Bools,
) -> None:
    if (
        not several.any()
        or not (clashing := rows & several[subjects.of_row] & ~np.isnan(values)).any()
    ):
        return
    subject = subjects.of_row[clashing.argmax()]
    own = np.flatnonzero(clashing & (subjects.of_row == subject))
    pair = [int(own[0]), int(own[(values[own] != values[own[0]]).argmax()])]
    if what == "arms":
        shown = [columns.labels(request.arm or "").texts[int(values[row])] for row in pair]
    else:
        levels = columns.levels[request.outcomes[0]]
        shown = [levels[int(v)] if levels else number(float(str(v))) for v in values[pair]]
    remedy = "No other column tells those rows apart. Correct the id or remove a row."
    # Two people with one id each have every visit, so only the two rows show what parts them.
    if telling := telling_column(columns, request, pair if what == "arms" else own[:50].tolist()):
        flag = "baseline" if what == "baselines" else "where"
        remedy = f"{quoted(telling.name)} tells those rows apart. Choose one, as with "
        remedy += telling.flag(flag) + (", and leave out --subject." if what == "arms" else ".")
    remedy += " If ids start again in each site or arm, give every subject an id of their own."
    others = int(subjects.having(clashing).sum()) - 1
    more = f", like {counted(others, 'other subject')}" if others else ""
    raise ValueError(
        f"Subject {quoted(subjects.ids.texts[subject])} has two {what}, {listed(shown)}, at "
        f"{columns.locate(pair[0])} and {columns.locate(pair[1])}{more}. {remedy}"
    )
