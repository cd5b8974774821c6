"""A subject's rows, and the refusal of two arms or two outcomes among them."""

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools, Ints
from mtr._support.phrases import counted, listed, number, quoted
from mtr._trial.reading import roles
from mtr._trial.reading.checks.column_names import (
    columns_where,
    is_named_for_sites,
    is_written_by_imputing,
)
from mtr._trial.reading.checks.entry import LAST_ROW
from mtr._trial.reading.checks.imputation import imputation_advice
from mtr._trial.reading.checks.row_choice import row_choice
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.values.labels import Labels, key_of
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
        found = np.zeros(self.size, bool)
        found[self.of_row[among]] = True
        return found

    def agreed(self, values: Reals, among: Bools) -> tuple[Reals, Bools]:
        """Each subject's one value in some rows, or NaN, and which subjects have several."""
        at = np.flatnonzero(among & ~np.isnan(values))
        owners, given = self.of_row[at], values[at]
        shared = np.full(self.size, np.nan, values.dtype)
        shared[owners] = given
        several = np.zeros(self.size, bool)
        several[owners[shared[owners] != given]] = True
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
    columns: Columns, request: Request, subjects: Subjects, values: Reals, among: Bools, flag: str
) -> Reals:
    """Each subject's outcome in the rows that `flag` chose, which is "where" or "baseline"."""
    outcome, several = subjects.agreed(values, among)
    if not several.any():
        return outcome
    rows, pair = _first_clash(subjects, several, values, among)
    levels = columns.levels[request.outcomes[0]]
    shown = [levels[int(v)] if levels else number(float(str(v))) for v in values[pair]]
    copies = columns.look_at(columns_where(columns.table, is_written_by_imputing))
    if copies and len(set(copies[0].codes[pair])) > 1:
        remedy = f"{quoted(copies[0].name)} numbers imputed copies. {imputation_advice(copies[0])}"
    elif choice := row_choice(columns, request, rows, subjects.ids, among):
        remedy = f"{_CHOOSE.format(quoted(choice.name), choice.flag(flag))}. {_OWN_IDS}"
    else:
        remedy = f"{_NO_COLUMN} Correct the id or remove a row. {_OWN_IDS}"
    if request.columns[roles.EVENT]:
        remedy = f"If a subject's time is cut into rows, {LAST_ROW} If not: {remedy}"
    what = "baselines" if flag == "baseline" else "outcomes"
    raise subjects.error(columns, several, pair, f"{what}, {listed(shown)}", remedy)


def refuse_two_arms(
    columns: Columns,
    request: Request,
    subjects: Subjects,
    spelled: Reals,
    used: Bools,
    arms: list[str],
) -> None:
    """Refuse a subject with two arms. `spelled` is each row's position among the arms' labels."""
    several = subjects.agreed(spelled, used)[1]
    if not several.any():
        return
    _, pair = _first_clash(subjects, several, spelled, used)
    texts, known = columns.labels(request.arm or "").texts, set(map(key_of, arms))
    in_an_arm = np.isin(spelled, [i for i, text in enumerate(texts) if key_of(text) in known])
    strays = [(row, texts[int(spelled[row])]) for row in pair if not in_an_arm[row]]
    size = subjects.having(used).sum()
    are_few = several.sum() <= _SLIPS * size
    are_crossed = subjects.agreed(spelled, used & in_an_arm)[1].sum() > max(1, size / 3)
    # Two people with one id each have every visit, so only the two rows show what parts them.
    choice = None if are_few else row_choice(columns, request, pair, subjects.ids, used)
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
