"""What a named column can be for. Each role is declared here, and nowhere else.

The checks of the arguments, the reading of the cells, the command's flags and their help all follow
from `ROLES`. A new role needs an entry there, a field of `Names` and one of `Sample` in
sample/sample.py, and a keyword in the public signatures.
"""

import enum
from collections.abc import Callable
from typing import TypeAlias

import attrs

from mtr._support.arrays import Bools, Floats
from mtr._trial.reading import limits

# A test that finds wrong values, and the end of a sentence "Column ... has ... at line 2, which".
ValueRule: TypeAlias = tuple[Callable[[Floats], Bools], str]


class RoleForm(enum.Enum):
    """How the columns of a role are named. Each value is the flag's placeholder."""

    ONE = "COL"
    LIST = "COL [COL ...]"
    # A list in Python, and one word in the command, so that a file may follow the flag.
    JOINED = "COL[+COL]"
    # One column, or in Python a dict from that column to the value that means yes.
    WITH_VALUE = "COL[=VALUE]"


class HelpSection(enum.Enum):
    """The headings of the command's help that have a role's flag under them."""

    QUESTION = "the question"
    ROWS = "which rows, and how to read them"
    ASSIGNMENT = "how treatment was assigned"
    BEFORE = "what was known before treatment"
    AFTER = "take-up, and times to an event"


@attrs.frozen(eq=False, kw_only=True)
class Role:
    """A purpose for a column. `keyword` is the argument, the flag and the field of `Names`."""

    keyword: str
    # As in "is named for two purposes: as the arm and as the strata".
    title: str
    help: str
    section: HelpSection
    form: RoleForm = RoleForm.ONE


@attrs.frozen(eq=False, kw_only=True)
class FieldRole(Role):
    """A role that fills the array `field` of `Sample`. A row that lacks its value is left out."""

    field: str


@attrs.frozen(eq=False, kw_only=True)
class GroupRole(FieldRole):
    """Labels, which become codes from 0. Several columns are crossed."""


@attrs.frozen(eq=False, kw_only=True)
class NumberRole(FieldRole):
    """Numbers that pass each of `rules`. One column can have only one role of this kind."""

    rules: tuple[ValueRule, ...]


@attrs.frozen(eq=False, kw_only=True)
class YesNoRole(FieldRole):
    """A fact that follows assignment. A row without an outcome may lack it, and then has False."""

    # What a yes says, as in "the value that means that the event occurred".
    meaning: str


OUTCOME = Role(
    keyword="outcome",
    title="the outcome",
    help="the column of outcomes",
    section=HelpSection.QUESTION,
)
ARM = Role(
    keyword="arm",
    title="the arm",
    help="the column of arms",
    section=HelpSection.QUESTION,
)
SUBJECT = Role(
    keyword="subject",
    title="the subject",
    help="the id that joins the rows of one subject",
    section=HelpSection.ROWS,
)
STRATA = GroupRole(
    keyword="strata",
    field="stratum",
    title="the strata",
    help="at random within these sites, blocks or pairs",
    section=HelpSection.ASSIGNMENT,
    form=RoleForm.LIST,
)
CLUSTERS = GroupRole(
    keyword="clusters",
    field="cluster",
    title="the clusters",
    help="groups whose rows may be alike, such as schools; site+school crosses two columns",
    section=HelpSection.ASSIGNMENT,
    form=RoleForm.JOINED,
)
WEIGHTS = NumberRole(
    keyword="weights",
    field="weight",
    title="the weights",
    help="sampling weights",
    section=HelpSection.ROWS,
    rules=((lambda weights: weights < 0, "is negative. A weight must be 0 or more."),),
)
COUNTS = NumberRole(
    keyword="counts",
    field="count",
    title="the counts",
    help="the number of subjects behind each row",
    section=HelpSection.ROWS,
    rules=(
        (lambda counts: counts < 0, "is negative. A count must be 0 or more."),
        (
            lambda counts: counts % 1 > 0,
            "is not a whole number. Drop any thousands separators, or for sampling weights use "
            "weights= or --weights.",
        ),
    ),
)
PROPENSITY = NumberRole(
    keyword="propensity",
    field="propensity",
    title="the propensity",
    help="each row's known chance of full treatment",
    section=HelpSection.ASSIGNMENT,
    rules=(
        (
            lambda chances: (chances <= 0) | (chances >= 1),
            "is no chance strictly between 0 and 1. Correct it, or leave out the row.",
        ),
        (
            lambda chances: chances < limits.LEAST_PROPENSITY,
            f"is below the limit of {limits.LEAST_PROPENSITY:g}. Leave out the row.",
        ),
    ),
)
RECEIVED = YesNoRole(
    keyword="received",
    field="received",
    title="the treatment received",
    help="who took the treatment, where the arm is what they were offered: 0/1, no/yes, the arms' "
    "labels, or this value. The share is then of those who comply",
    section=HelpSection.AFTER,
    form=RoleForm.WITH_VALUE,
    meaning="the subject took the treatment",
)
EVENT = YesNoRole(
    keyword="event",
    field="event",
    title="the event",
    help="the outcome is a time, which ends in the event where this column is 1, yes or this "
    "value, and is otherwise censored",
    section=HelpSection.AFTER,
    form=RoleForm.WITH_VALUE,
    meaning="the event occurred",
)
COVARIATES = Role(
    keyword="covariates",
    title="a covariate",
    help="columns that may narrow the interval",
    section=HelpSection.BEFORE,
    form=RoleForm.LIST,
)

# A row that lacks several values is counted under the first of them in this order.
ROLES: tuple[Role, ...] = (
    OUTCOME,
    ARM,
    SUBJECT,
    STRATA,
    CLUSTERS,
    WEIGHTS,
    COUNTS,
    PROPENSITY,
    RECEIVED,
    EVENT,
    COVARIATES,
)


def can_share(first: Role, second: Role) -> bool:
    """Whether one column can have both roles."""
    pair = {first, second}
    both_numbers = isinstance(first, NumberRole) and isinstance(second, NumberRole)
    is_exclusive = both_numbers or not pair.isdisjoint((OUTCOME, ARM, RECEIVED, EVENT))
    return pair == {ARM, RECEIVED} or not is_exclusive
