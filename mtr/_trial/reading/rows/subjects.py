"""One observation for each subject, from all of their rows. Rows that disagree are refused."""

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Floats, Ints
from mtr._support.notes import Note, omission, remark
from mtr._support.phrases import counted, listed, number, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.checks.column_names import (
    columns_where,
    is_derivation_type,
    is_named_for_sites,
    is_written_by_imputing,
)
from mtr._trial.reading.checks.entry import LAST_ROW
from mtr._trial.reading.checks.imputation import imputation_advice
from mtr._trial.reading.checks.repeats import row_choice
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.rows.observations import (
    Observations,
    arm_of_label,
    described,
    explained_by,
    meeting,
    note_where,
)
from mtr._trial.reading.rows.outcome_column import read_outcome
from mtr._trial.reading.values.labels import Labels, key_of, marking
from mtr._trial.reading.values.matching import choose_arms, note_spellings
from mtr._trial.reading.values.names import suggestion
from mtr._trial.reading.values.parsed import Reals

# Where at most this share of subjects have two arms, it is a slip and not the table's layout.
_SLIPS = 0.1
_CHOOSE = "{} tells those rows apart. Choose one, as with {}"
_NO_COLUMN = "No other column tells such rows apart for most subjects."
_OWN_IDS = "If ids start again in each site or arm, give every subject an id of their own."


@attrs.frozen(eq=False)
class Subjects:
    """Each row's subject. Rows without one belong to the last, which no step uses."""

    ids: Labels
    of_row: NDArray[np.intp]
    size: int

    def having(self, among: Bools) -> Bools:
        """Which subjects have any of some rows."""
        return marking(self.of_row[among], self.size)

    def last_row(self, among: Bools, preferred: Bools) -> Ints:
        """Each subject's last `preferred` row, or else their last `among` some, or else row 0."""
        rows = np.zeros(self.size, np.int64)
        for part in (among, preferred):
            rows[self.of_row[part]] = np.flatnonzero(part)
        return rows

    def agreed(self, values: Reals, among: Bools) -> tuple[Reals, Bools]:
        """Each subject's one value in some rows, or NaN, and which subjects have several."""
        at = np.flatnonzero(among & ~np.isnan(values))
        owners, given = self.of_row[at], values[at]
        shared = np.full(self.size, np.nan, values.dtype)
        shared[owners] = given
        several = marking(owners[shared[owners] != given], self.size)
        shared[several] = np.nan
        return shared, several

    def error(
        self, columns: Columns, several: Bools, pair: Ints, what: str, remedy: str
    ) -> ValueError:
        """The refusal of a `pair` of one subject's rows. `several` marks all such subjects."""
        others, (first, second) = int(several.sum()) - 1, map(columns.locate, pair)
        more = f", like {counted(others, 'other subject')}" if others else ""
        return ValueError(
            f"Subject {quoted(self.ids.texts[self.of_row[pair[0]]])} has two {what}, at {first} "
            f"and {second}{more}. {remedy}"
        )


def one_outcome(
    columns: Columns, subjects: Subjects, values: Reals, among: Bools, flag: str
) -> Reals:
    """Each subject's outcome in the rows that `flag` chose, which is "where" or "baseline"."""
    outcome, several = subjects.agreed(values, among)
    if not several.any():
        return outcome
    rows, pair = _first_clash(subjects, several, values, among)
    levels = columns.levels[columns.request.outcomes[0]]
    shown = [levels[int(v)] if levels else number(float(str(v))) for v in values[pair]]
    copies = columns.look_at(columns_where(columns.table, is_written_by_imputing))
    if copies and len(set(copies[0].codes[pair])) > 1:
        remedy = f"{quoted(copies[0].name)} numbers imputed copies. {imputation_advice(copies[0])}"
    elif choice := row_choice(columns, rows, subjects.ids, among):
        remedy = f"{_CHOOSE.format(quoted(choice.name), choice.flag(flag))}. {_OWN_IDS}"
    else:
        remedy = f"{_NO_COLUMN} Correct the id or remove a row. {_OWN_IDS}"
    if columns.request.columns[roles.EVENT]:
        remedy = f"If a subject's time is cut into rows, {LAST_ROW} If not: {remedy}"
    what = "baselines" if flag == "baseline" else "outcomes"
    raise subjects.error(columns, several, pair, f"{what}, {listed(shown)}", remedy)


def refuse_two_arms(
    columns: Columns, subjects: Subjects, spelled: Reals, used: Bools, arms: list[str]
) -> None:
    """Refuse a subject with two arms. `spelled` is each row's position among the arms' labels."""
    several = subjects.agreed(spelled, used)[1]
    if not several.any():
        return
    _, pair = _first_clash(subjects, several, spelled, used)
    texts, known = columns.labels(columns.request.arm or "").texts, set(map(key_of, arms))
    in_an_arm = np.isin(spelled, [i for i, text in enumerate(texts) if key_of(text) in known])
    strays = [(row, texts[int(spelled[row])]) for row in pair if not in_an_arm[row]]
    size = subjects.having(used).sum()
    are_few = several.sum() <= _SLIPS * size
    are_crossed = subjects.agreed(spelled, used & in_an_arm)[1].sum() > max(1, size / 3)
    # Two people with one id each have every visit, so only the two rows show what parts them.
    choice = None if are_few else row_choice(columns, pair, subjects.ids, used)
    if are_crossed and not (choice and is_named_for_sites(choice.name)):
        period = f"For one period, pass {choice.flag('where')} and no --subject. " if choice else ""
        remedy = (
            "That looks like a crossover. Each subject's gain is then seen, and needs no bounds: "
            f"subtract their two outcomes, and count the gains above k. {period}{_OWN_IDS}"
        )
    elif strays and (are_few or several.sum() == 1 or suggestion(strays[0][1], arms)):
        row, text = strays[0]
        remedy = (
            f"{quoted(text)} is not one of the arms.{suggestion(text, arms)} Correct that label at "
            f"{columns.locate(row)}, or leave the cell blank."
        )
    elif are_few:
        remedy = (
            "Nearly every subject has one arm, so one of those labels may be mistyped. Correct it, "
            "or if these are two people, give each an id of their own."
        )
    elif choice:
        remedy = _CHOOSE.format(quoted(choice.name), choice.flag("where"))
        remedy += f", and leave out --subject. {_OWN_IDS}"
    else:
        remedy = f"{_NO_COLUMN} Correct the label or the id. {_OWN_IDS}"
    shown = listed([texts[int(label)] for label in spelled[pair]])
    raise subjects.error(columns, several, pair, f"arms, {shown}", remedy)


def _first_clash(
    subjects: Subjects, several: Bools, values: Reals, among: Bools
) -> tuple[Ints, Ints]:
    """The rows of the first subject with several values, and two of them that differ."""
    clashing = among & several[subjects.of_row] & ~np.isnan(values)
    own = np.flatnonzero(clashing & (subjects.of_row == subjects.of_row[clashing.argmax()]))
    return own, own[[0, (values[own] != values[own[0]]).argmax()]]


def from_subjects(columns: Columns) -> Observations:
    """One observation for each id. What a subject's chosen row lacks comes from the others."""
    request, data = columns.request, columns.data
    ids, labels = columns.labels(request.subject or ""), columns.labels(request.arm or "")
    owners, notes = ids.identities, note_spellings(ids.name, ids.pooled)
    size = len(ids.texts) + 1
    subjects = Subjects(ids, np.nan_to_num(owners, nan=size - 1).astype(np.intp), size)
    if lost := int((data & np.isnan(owners)).sum()):
        if lost == data.sum():
            raise ValueError(f"Column {quoted(ids.name)} is empty. Name the column of ids.")
        notes.append(
            omission("missing_id", f"Left out {counted(lost, 'row')} with no {quoted(ids.name)}.")
        )
        data = data & ~np.isnan(owners)
    with explained_by(notes):
        staying, chosen, first = _choose(columns, subjects, data, notes)
        notes += note_where(columns, data, chosen)
        groups, arms, spellings = choose_arms(labels, staying, request.arms)
    arm_of = arm_of_label(labels, groups)
    used = staying & subjects.having(staying & (arm_of >= 0)[labels.codes])[subjects.of_row]
    spelled = np.where(labels.blank, np.nan, np.arange(len(labels.texts)))
    for group in groups:
        spelled[group] = group[0]
    spelled = spelled[labels.codes]
    refuse_two_arms(columns, subjects, spelled, used, arms)
    # Any of a subject's labels will do to count them among those of other arms, or of none.
    codes = labels.codes[subjects.last_row(staying, staying & ~np.isnan(spelled))]
    arm = np.where(subjects.having(used), arm_of[codes], -1).astype(np.int8)

    chosen, first = chosen & used, first & used
    values, _ = read_outcome(columns, request.outcomes[0], chosen | first)
    outcome = one_outcome(columns, subjects, values, chosen, "where")
    baseline = None
    if request.baseline:
        baseline = one_outcome(columns, subjects, values, first, "baseline")
    measured = chosen & ~np.isnan(values)
    if copies := int(measured.sum() - (~np.isnan(outcome)).sum()):
        text = f"Counted once the outcome that {counted(copies, 'row')} gave a second time."
        notes.append(remark("repeated_outcome", text))
    own = measured | (chosen & np.isnan(outcome)[subjects.of_row])
    columns.notes += spellings + notes

    def take(column: Reals) -> Reals:
        near, _ = subjects.agreed(column, own)
        return np.where(np.isnan(near), subjects.agreed(column, used)[0], near)

    return Observations(
        noun="subject",
        outcome=outcome,
        arm=arm,
        arms=arms,
        unchosen=(subjects.having(staying) & (arm < 0), codes),
        baseline=baseline,
        used=used,
        take=take,
        own_row=subjects.last_row(used, own),
        varies=lambda column: bool(subjects.agreed(column, used)[1].any()),
    )


def _choose(
    columns: Columns, subjects: Subjects, data: Bools, notes: list[Note]
) -> tuple[Bools, Bools, Bools]:
    """The rows of the subjects who stay, those that hold their outcomes, and their baselines."""
    request = columns.request
    staying, of_rows = data, []
    visits, on_visits = meeting(columns, request.baseline, data)
    met, on_values = meeting(columns, request.where, data)
    notes += [*on_values, *on_visits]
    for column, meets in met.items():
        if column not in visits and _describes_subjects(column, meets, subjects, data):
            staying = staying & subjects.having(meets)[subjects.of_row]
        else:
            of_rows.append(meets)
    chosen = np.logical_and.reduce([staying, *of_rows])
    if not visits:
        return staying, chosen, np.zeros_like(staying)
    first = np.logical_and.reduce([staying, *visits.values()])
    # A condition that some baselines meet, such as the name of the test, holds for them too.
    for meets in of_rows:
        first = first & meets if (first & meets).any() else first
    if chosen.any() and not (first.any() and (chosen & ~first).any()):
        raise ValueError(
            f"The rows where {described(columns, request.baseline)} must be some of a subject's "
            "rows, and not those of the outcome. Choose another visit with baseline= or --baseline."
        )
    return staying, chosen & ~first, first


def _describes_subjects(column: Labels, meets: Bools, subjects: Subjects, data: Bools) -> bool:
    """Whether a condition holds for all of a subject's rows or for none, as one on a site does.

    The column may be blank on some of them, unless it has one label only, which then flags rows.
    """
    if is_derivation_type(column.name):
        # One whose only record was carried forward is still a subject, with a missing outcome.
        return False
    blank = column.blank[column.codes]
    values: Floats = meets.astype(float)
    if column.having(data).sum() > 1 and not (meets & blank).any():
        values[blank] = np.nan
    return not subjects.agreed(values, data)[1].any()
