"""The arguments that say what to read, checked and in one form."""

import itertools
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, Self, TypeAlias, TypeVar

import attrs
import numpy as np

from mtr._support.phrases import counted, quoted
from mtr._support.progress import Progress
from mtr._trial.reading import limits, roles
from mtr._trial.reading.blocks import SourceTable
from mtr._trial.reading.roles import ROLES, Role, RoleForm, YesNoRole
from mtr._trial.reading.values.labels import key_of, label_of
from mtr._trial.reading.values.names import count_matches, find_columns, tidy

Conditions: TypeAlias = dict[str, list[str]]
_SomeRole = TypeVar("_SomeRole", bound=Role)

_SETTINGS = ("arms", "where", "baseline", "missing", "levels", "fill", "sheet", "encoding")
# Every keyword that says how to read a table.
KEYWORDS = (*(role.keyword for role in ROLES), *_SETTINGS)


@attrs.frozen(kw_only=True)
class Request:
    """Names of columns and labels, as text.

    `columns` has the names given for every role. Where each arm has a column of its own, those are
    the outcome's, and the arm has none.
    """

    columns: Mapping[Role, tuple[str, ...]]
    # The values that mean yes, for the roles that were given some.
    yes_values: Mapping[Role, list[str]]
    arms: list[str] | None
    where: Conditions
    baseline: Conditions
    missing: list[str]
    levels: list[str] | None
    fill: str | None
    sheet: str | None
    # Python's name for the encoding that the user gave, for a file that does not state its own.
    encoding: str | None
    # The column whose values are analysed one at a time.
    by: str | None
    progress: Progress

    @classmethod
    def of(cls, keywords: Mapping[str, Any], by: object, progress: Progress | None) -> Self:
        """Check the arguments as a user passed them. None stands for one that was not."""
        if unknown := sorted(set(keywords).difference(KEYWORDS)):
            raise TypeError(f"There is no argument {quoted(unknown[0])} for reading a table.")
        given = dict.fromkeys(KEYWORDS) | dict(keywords)
        columns: dict[Role, tuple[str, ...]] = {}
        yes_values: dict[Role, list[str]] = {}
        for role in ROLES:
            names = given[role.keyword]
            if role.form is RoleForm.WITH_VALUE and isinstance(names, Mapping):
                names, yes_values[role] = _column_and_values(names, role.keyword)
            columns[role] = _columns(names, role)
        if (arms := given["arms"]) is not None:
            arms = _ordered(arms, "arms", "from control to full treatment", limits.ARMS)
        if bool(columns[roles.OUTCOME]) != bool(columns[roles.ARM]) or not (
            columns[roles.ARM] or arms
        ):
            raise ValueError(
                "Name both the column of outcomes and the column of arms, with outcome= and arm= "
                "or --outcome and --arm. If each arm has a column of its own, leave out both, and "
                "name those columns with arms= or --arms."
            )
        if isinstance(given["baseline"], str):
            raise TypeError(
                "baseline must be a dict that chooses a row, such as {'visit': 'week_0'}. If the "
                "baseline has a column of its own, name that in covariates=."
            )
        columns[roles.OUTCOME] = columns[roles.OUTCOME] or tuple(arms or ())
        return cls(
            columns=columns,
            yes_values=yes_values,
            arms=arms,
            where=_conditions(given["where"], "where"),
            baseline=_conditions(given["baseline"], "baseline"),
            missing=[tidy(label_of(mark)) for mark in _several(given["missing"], "missing")],
            levels=None if given["levels"] is None else _levels(given["levels"]),
            fill=None if given["fill"] is None else _fill(given["fill"]),
            sheet=None if given["sheet"] is None else str(given["sheet"]),
            encoding=given["encoding"],
            by=None if by is None else _name(by, "by"),
            progress=progress or Progress(),
        )

    def __attrs_post_init__(self) -> None:
        if self.subject is not None and self.arm is None:
            raise ValueError(
                "With a column for each arm, every cell is a subject of its own. Leave out "
                "subject= or --subject, or pass that column as clusters= or --clusters."
            )
        if self.arm is None and (facts := self.named(YesNoRole)):
            role, _ = facts[0]
            raise ValueError(
                f"With a column for each arm, one more column cannot give {role.title} for every "
                f"cell of a row. To use {role.keyword}= or --{role.keyword}, give each subject a "
                "row, and name the columns with --outcome and --arm."
            )
        if self.baseline and self.subject is None:
            raise ValueError(
                "A baseline comes from another row of the same subject. Name the column of ids "
                "with subject= or --subject. If the baseline has a column of its own, name that "
                "with covariates= or --covariates instead."
            )
        if self.columns[roles.PROPENSITY] and len(self.arms or ()) > 2:
            raise ValueError(
                "A propensity is the chance of full treatment in a trial of two arms. List two "
                "arms, or give the groups with their own chances as strata= or --strata."
            )
        if self.columns[roles.EVENT] and self.levels is not None:
            raise ValueError(
                "With event= or --event the outcome is a time, and not a set of ordered labels. "
                "Leave out either that, or levels= or --levels."
            )
        marks = set(map(key_of, self.missing))
        if both := [level for level in self.levels or () if key_of(level) in marks]:
            raise ValueError(
                f"{quoted(both[0])} is listed both as a level and as missing. Take it out of "
                "levels= or --levels, or out of missing= or --missing."
            )
        if len(self.covariates) > limits.COVARIATES:
            raise ValueError(
                f"There are {len(self.covariates):,} covariates, over the limit of "
                f"{limits.COVARIATES}. Keep those that best predict the outcome."
            )

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The column of outcomes, or one for each arm."""
        return self.columns[roles.OUTCOME]

    @property
    def arm(self) -> str | None:
        """The column of arms, unless each arm has a column of its own."""
        return self.column(roles.ARM)

    @property
    def subject(self) -> str | None:
        """The column of ids, if rows are to be joined by it."""
        return self.column(roles.SUBJECT)

    @property
    def covariates(self) -> tuple[str, ...]:
        """The columns of covariates."""
        return self.columns[roles.COVARIATES]

    def column(self, role: Role) -> str | None:
        """The first column of a role, if it has any."""
        return next(iter(self.columns[role]), None)

    def named(self, kind: type[_SomeRole]) -> list[tuple[_SomeRole, str]]:
        """Each column that has a role of some kind, with that role."""
        return [(r, name) for r in ROLES if isinstance(r, kind) for name in self.columns[r]]

    @property
    def choosing(self) -> tuple[str, ...]:
        """The columns whose values choose rows."""
        return (*self.where, *self.baseline, *([] if self.by is None else [self.by]))

    @property
    def names(self) -> tuple[str, ...]:
        """Every column that the header must have, the outcome first."""
        named = [name for role, name in self.named(Role) if not self._may_be_joined(role)]
        return tuple(dict.fromkeys([*named, *self.choosing]))

    @property
    def spellings(self) -> list[str]:
        """Every name and label that is asked for, which show a file's code page."""
        values = [self.arms or (), self.levels or (), *self.where.values()]
        return list(itertools.chain(self.names, *values, *self.yes_values.values()))

    @property
    def measured(self) -> tuple[str, ...]:
        """The columns whose cells count subjects, so that no cell may stand for several rows."""
        return (*self.outcomes, *self.columns[roles.COUNTS])

    def split_for(self, header: Sequence[str]) -> Self:
        """The request with a word such as site+school as two names, unless a column has it."""
        columns = dict(self.columns)
        for role in filter(self._may_be_joined, ROLES):
            (word,) = columns[role]
            if not count_matches(header, [word]) and all(parts := word.split("+")):
                columns[role] = tuple(parts)
        return attrs.evolve(self, columns=columns)

    def located_in(self, table: SourceTable) -> tuple[Self, SourceTable]:
        """Find the columns that only the header could settle, and check every column's roles."""
        request = self.split_for(table.header)
        names = [name for _, name in request.named(Role) if name not in table.positions]
        found = find_columns(names, table.header)
        for name, position in found.items():
            if not table.is_readable(position):
                raise ValueError(f"Column {quoted(name)} must have one plain cell for each row.")
        table = attrs.evolve(table, positions={**table.positions, **found})
        request._check_roles(table)
        return request, table

    def narrowed(self, keywords: Mapping[str, Any]) -> Self:
        """The request with a group's own `where` and `arms`."""
        request = attrs.evolve(self, **keywords)
        outcomes = self.outcomes if self.arm else tuple(request.arms or ())
        return attrs.evolve(request, columns={**self.columns, roles.OUTCOME: outcomes})

    def _may_be_joined(self, role: Role) -> bool:
        names = self.columns[role]
        return role.form is RoleForm.JOINED and len(names) == 1 and "+" in names[0]

    def _check_roles(self, table: SourceTable) -> None:
        """Refuse a column that has two roles which cannot go together."""
        held: dict[int, list[Role]] = {}
        for role, name in self.named(Role):
            held.setdefault(table.positions[name], []).append(role)
        for position, its_roles in held.items():
            for first, second in itertools.combinations(its_roles, 2):
                if not roles.can_share(first, second):
                    remedy = (
                        "Leave it out of the covariates, which must date from before treatment."
                        if second is roles.COVARIATES
                        else "Each needs a column of its own."
                    )
                    raise ValueError(
                        f"Column {quoted(table.header[position])} is named for two purposes: as "
                        f"{first.title} and as {second.title}. {remedy}"
                    )


def _columns(names: object, role: Role) -> tuple[str, ...]:
    if role.form in (RoleForm.LIST, RoleForm.JOINED):
        return tuple(_name(n, f"Each of {role.keyword}") for n in _several(names, role.keyword))
    return () if names is None else (_name(names, role.keyword),)


def _column_and_values(given: Mapping[Any, Any], argument: str) -> tuple[str, list[str]]:
    conditions = _conditions(given, argument)
    if len(conditions) != 1:
        raise ValueError(
            f"{argument} names {counted(len(conditions), 'column')}. Give one, with the value "
            "that means yes."
        )
    return conditions.popitem()


def _fill(value: object) -> str:
    if not isinstance(value, str | numbers.Number | np.bool_):
        raise TypeError(f"fill must be one value, such as 0, not {type(value).__name__}.")
    if isinstance(value, float | np.floating) and not math.isfinite(value):
        raise ValueError(f"fill is {value}. Give the outcome that a missing cell stands for.")
    return tidy(label_of(value))


def _name(name: object, argument: str) -> str:
    if not isinstance(name, str | int | np.integer):
        raise TypeError(f"{argument} must be the name of a column, not {type(name).__name__}.")
    return str(name)


def _several(values: Any, argument: str) -> list[Any]:
    """One value, or a collection of them, as a list."""
    if isinstance(values, Mapping) or getattr(values, "ndim", 1) > 1 or hasattr(values, "columns"):
        raise TypeError(f"{argument} must be one value or a list, not {type(values).__name__}.")
    if isinstance(values, str | bytes) or not np.iterable(values):
        return [] if values is None else [values]
    return sorted(values, key=str) if isinstance(values, Set) else list(values)


def _conditions(conditions: object, argument: str) -> Conditions:
    if conditions is None:
        return {}
    if not isinstance(conditions, Mapping):
        raise TypeError(
            f"{argument} must be a dict such as {{'visit': 'week_12'}}, not "
            f"{type(conditions).__name__}."
        )
    checked: Conditions = {}
    for name, values in conditions.items():
        cells = [None] if values is None else _several(values, f"Each value of {argument}")
        if not cells:
            raise ValueError(f"{argument} lists no value for {quoted(name)}. Give at least one.")
        checked[_name(name, f"Each key of {argument}")] = [tidy(label_of(cell)) for cell in cells]
    return checked


def _ordered(labels: object, argument: str, order: str, most: int) -> list[str]:
    if isinstance(labels, str | bytes | Set | Mapping) or not isinstance(labels, Iterable):
        raise TypeError(
            f"{argument} must be a list of labels {order}, not {type(labels).__name__}."
        )
    texts = [tidy(label_of(label)) for label in labels]
    if not 2 <= len(texts) <= most:
        apart = " Put spaces between them, not commas." * (len(texts) == 1 and "," in texts[0])
        raise ValueError(
            f"The list of {argument} has {counted(len(texts), 'label')}. Give from 2 to {most:,}, "
            f"{order}.{apart}"
        )
    if "" in texts:
        raise ValueError(f"The list of {argument} has an empty label. Give each one a name.")
    return texts


def _levels(levels: object) -> list[str]:
    texts = _ordered(levels, "levels", "from lowest to highest", limits.LABELS)
    if len(set(texts)) < len(texts):
        twice = next(text for text in texts if texts.count(text) > 1)
        raise ValueError(f"The list of levels has {quoted(twice)} twice. List each level once.")
    return texts
