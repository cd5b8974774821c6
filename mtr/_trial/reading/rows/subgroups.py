"""The groups of a comparison: one for each value of a column, each later arm, or both."""

from decimal import Decimal
from typing import Any

from mtr._support.arrays import Bools
from mtr._support.notes import Note, omission
from mtr._support.phrases import counted, listed, quoted
from mtr._trial.reading import limits, roles
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.rows.left_out import total_count, where_missing
from mtr._trial.reading.rows.observations import meeting, note_where
from mtr._trial.reading.rows.summary_rows import data_rows
from mtr._trial.reading.values.labels import Labels, bare, group_key, key_of, label_of, natural_key
from mtr._trial.reading.values.matching import choose_arms
from mtr._trial.reading.values.names import tidy


def subgroups(columns: Columns, each_arm: bool) -> tuple[dict[str, dict[str, Any]], list[Note]]:
    """Each group's own keywords by its label, in natural order, and a note on rows in no group."""
    request = columns.request
    if request.by is None and not each_arm:
        raise ValueError(
            "Say what to compare: the values of a column with by= or --by, or each arm against "
            "control with each_arm=True or --each-arm."
        )
    data, groups, notes = data_rows(columns), {"": dict[str, Any]()}, list[Note]()
    if request.by is not None:
        groups, notes = _by_value(columns, request.by, data)
    if each_arm:
        arms = request.arms or choose_arms(columns.labels(request.arm or ""), data, None)[1]
        if len(set(arms)) < len(arms):
            raise ValueError(f"The arms {listed(arms)} repeat a label. List each arm once.")
        control, *later = arms
        titles = [f"{label} / {arm}" for label in groups for arm in later]
        if len(set(titles)) < len(titles):
            # A label holds the slash itself, so quotes show where each value ends.
            groups = {repr(label): own for label, own in groups.items()}
        groups = {
            f"{label} / {arm}" if label else arm: own | {"arms": [control, arm]}
            for label, own in groups.items()
            for arm in later
        }
    _check_number(len(groups), "With a group for each arm, there are")
    return groups, notes


def _by_value(columns: Columns, by: str, data: Bools) -> tuple[dict[str, Any], list[Note]]:
    table, column, request = columns.table, columns.labels(by), columns.request
    for role in (roles.OUTCOME, roles.ARM, roles.RECEIVED, roles.EVENT):
        if table.positions[by] in columns.positions(role):
            raise ValueError(
                f"Column {quoted(column.name)} is {role.title}, so the groups of by= or --by "
                "cannot be its values. Name a column from before treatment, or to set each arm "
                "against control, pass each_arm=True or --each-arm."
            )
    chosen = _candidate_rows(columns, data)
    found = [label for label in column.found(chosen) if not column.blank[label]]
    if not found:
        raise ValueError(
            f"Column {quoted(column.name)} is empty in the rows chosen. Name another column with "
            "by= or --by."
        )
    # Spellings that `where` takes for one value are one group.
    values = {group_key(t): t for t in sorted((column.texts[i] for i in found), reverse=True)}
    _check_number(len(values), f"Column {quoted(column.name)} makes")
    others = {n: v for n, v in request.where.items() if table.positions[n] != table.positions[by]}
    labels = _in_natural_order(columns, column, by, list(values.values()))
    groups = {label: {"where": {**others, by: [label]}} for label in labels}
    return groups, _note_no_value(columns, column, chosen)


def _candidate_rows(columns: Columns, data: Bools) -> Bools:
    """The rows that `where` keeps. With `subject`, a value may stand on any row of theirs."""
    request = columns.request
    chosen = data.copy()
    for column, meets in meeting(columns, request.where, data)[0].items():
        if request.subject is None or column is columns.labels(request.by or ""):
            chosen &= meets
        else:
            ids = columns.labels(request.subject)
            chosen &= ids.having(meets)[ids.codes]
    note_where(columns, data, chosen)
    return chosen


def _in_natural_order(columns: Columns, column: Labels, by: str, labels: list[str]) -> list[str]:
    """In the order of the source's categories or codes, or else with week 2 before week 10."""
    coding = columns.table.coding(columns.table.positions[by])
    declared = {tidy(label_of(category)): rank for rank, category in enumerate(coding.order)}
    stored = dict(zip(column.texts, column.stored, strict=True))
    labels = sorted(labels, key=lambda text: (declared.get(text, 0), natural_key(stored[text])))
    # A column of whole numbers turns into floats once it has a gap.
    keys = map(key_of, labels)
    are_whole = all(isinstance(key, Decimal) and key == key.to_integral_value() for key in keys)
    return list(map(bare, labels)) if are_whole else labels


def _note_no_value(columns: Columns, column: Labels, chosen: Bools) -> list[Note]:
    request = columns.request
    blank, noun = column.blank[column.codes], "row"
    lost = chosen & blank
    size = int(lost.sum())
    if request.subject is not None:
        ids, noun = columns.labels(request.subject), "subject"
        size = int((ids.having(lost) & ~ids.having(chosen & ~blank)).sum())
    if not size:
        return []
    reason = where_missing(column.name, [column.texts[label] for label in column.found(lost)])
    if (counts := request.column(roles.COUNTS)) is not None and request.subject is None:
        reason += total_count(lost, columns.numbers[counts].values)
    return [omission("missing_group", f"Left out of every group {counted(size, noun)} {reason}.")]


def _check_number(groups: int, cause: str) -> None:
    if groups > limits.GROUPS:
        raise ValueError(
            f"{cause} {groups:,} groups, over the limit of {limits.GROUPS}. Merge values into "
            "fewer groups, or choose some with where= or --where."
        )
