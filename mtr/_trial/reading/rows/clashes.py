"""A subject's rows, and the refusal of two arms or two outcomes among them."""

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Bools
from mtr._support.phrases import counted, listed, number, quoted
from mtr._trial.reading.checks.column_names import columns_where, is_written_by_imputing
from mtr._trial.reading.checks.imputation import imputation_advice
from mtr._trial.reading.checks.row_choice import row_choice
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.request import Request
from mtr._trial.reading.values.labels import Labels, key_of
from mtr._trial.reading.values.names import suggestion
from mtr._trial.reading.values.parsed import Reals

# Where at most this share of subjects have two arms, it is a slip and not the table's layout.
_SLIPS = 0.1
_NO_COLUMN = "No other column tells such rows apart for most subjects."
_OWN_IDS = "If ids start again in each site or arm, give every subject an id of their own."


@attrs.frozen(eq=False)
class Subjects:
    """Each row's subject. Rows without one belong to the last, which no step uses."""

    ids: Labels
    of_row: NDArray[np.intp]

    @property
    def size(self) -> int:
        return len(self.ids.texts) + 1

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


@attrs.frozen(eq=False)
class _Clash:
    """The first subject with two values: their rows, two that differ, and how many do too."""

    subject: str
    rows: list[int]
    pair: list[int]
    others: int

    def error(self, columns: Columns, what: str, shown: list[str], remedy: str) -> ValueError:
        more = f", like {counted(self.others, 'other subject')}" if self.others else ""
        first, second = map(columns.locate, self.pair)
        return ValueError(
            f"Subject {quoted(self.subject)} has two {what}, {listed(shown)}, at {first} and "
            f"{second}{more}. {remedy}"
        )


def one_outcome(
    columns: Columns, request: Request, subjects: Subjects, values: Reals, among: Bools, flag: str
) -> Reals:
    """Each subject's outcome in the rows that `flag` chose, which is "where" or "baseline"."""
    outcome, several = subjects.agreed(values, among)
    if (clash := _first_clash(subjects, several, values, among)) is None:
        return outcome
    levels = columns.levels[request.outcomes[0]]
    shown = [levels[int(v)] if levels else number(float(str(v))) for v in values[clash.pair]]
    copies = columns.look_at(columns_where(columns.table, is_written_by_imputing))
    if copies and len(set(copies[0].codes[clash.pair])) > 1:
        remedy = f"{quoted(copies[0].name)} numbers imputed copies. {imputation_advice(copies[0])}"
    elif choice := row_choice(columns, request, clash.rows[:50], subjects.ids, among):
        remedy = (
            f"{quoted(choice.name)} tells those rows apart. Choose one, as with "
            f"{choice.flag(flag)}. {_OWN_IDS}"
        )
    else:
        remedy = f"{_NO_COLUMN} Correct the id or remove a row. {_OWN_IDS}"
    raise clash.error(columns, "baselines" if flag == "baseline" else "outcomes", shown, remedy)


def refuse_two_arms(
    columns: Columns,
    request: Request,
    subjects: Subjects,
    several: Bools,
    spelled: Reals,
    used: Bools,
    arms: list[str],
) -> None:
    """Refuse a subject with two arms. `spelled` is each row's position among the arms' labels."""
    if (clash := _first_clash(subjects, several, spelled, used)) is None:
        return
    texts = columns.labels(request.arm or "").texts
    shown = [texts[int(spelled[row])] for row in clash.pair]
    known = set(map(key_of, arms))
    strays = [
        (row, text)
        for row, text in zip(clash.pair, shown, strict=True)
        if key_of(text) not in known
    ]
    are_few = clash.others + 1 <= _SLIPS * subjects.having(used).sum()
    if strays and (are_few or not clash.others or suggestion(strays[0][1], arms)):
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
    # Two people with one id each have every visit, so only the two rows show what parts them.
    elif choice := row_choice(columns, request, clash.pair, subjects.ids, used):
        remedy = (
            f"{quoted(choice.name)} tells those rows apart. Choose one, as with "
            f"{choice.flag('where')}, and leave out --subject. {_OWN_IDS}"
        )
    else:
        remedy = f"{_NO_COLUMN} Correct the label or the id. {_OWN_IDS}"
    raise clash.error(columns, "arms", shown, remedy)


def _first_clash(subjects: Subjects, several: Bools, values: Reals, among: Bools) -> _Clash | None:
    if not several.any():
        return None
    if not (clashing := among & several[subjects.of_row] & ~np.isnan(values)).any():
        return None
    subject = subjects.of_row[clashing.argmax()]
    own = np.flatnonzero(clashing & (subjects.of_row == subject))
    pair = [int(own[0]), int(own[(values[own] != values[own[0]]).argmax()])]
    others = int(subjects.having(clashing).sum()) - 1
    return _Clash(subjects.ids.texts[subject], own.tolist(), pair, others)
