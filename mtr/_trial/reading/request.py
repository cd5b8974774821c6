"""The arguments that say what to read, checked and in one form."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any, Self, TypeAlias

import attrs
import numpy as np

from mtr._support.phrases import counted, quoted
from mtr._trial.reading import limits
from mtr._trial.reading.blocks import SourceTable
from mtr._trial.reading.values.labels import key_of, label_of
from mtr._trial.reading.values.names import tidy

Conditions: TypeAlias = dict[str, list[str]]

# A column with one of these roles can have no other, but for choosing rows.
_EXCLUSIVE = ("the outcome", "the arm")
# And it can have at most one of these.
_MEASURES = ("the weights", "the counts", "the propensity")


@attrs.frozen(kw_only=True)
class Request:
    """Names of columns and labels, as text. Without `arm`, `outcomes` has a column for each arm."""

    outcomes: tuple[str, ...]
    arm: str | None
    arms: list[str] | None
    weights: str | None
    counts: str | None
    where: Conditions
    subject: str | None
    missing: list[str]
    levels: list[str] | None
    strata: tuple[str, ...]
    clusters: str | None
    propensity: str | None
    covariates: tuple[str, ...]
    baseline: Conditions

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Check the arguments as a user passed them."""
        single = ("outcome", "arm", "weights", "counts", "subject", "clusters", "propensity")
        names = {key: None if given[key] is None else _name(given[key], key) for key in single}
        arms = None if given["arms"] is None else _arms(given["arms"])
        outcome = names.pop("outcome")
        if (outcome is None) != (names["arm"] is None) or (outcome is None and arms is None):
            raise ValueError(
                "Name both the column of outcomes and the column of arms, with outcome= and arm= "
                "or --outcome and --arm. If each arm has a column of its own, leave out both, and "
                "name those columns with arms= or --arms."
            )
        return cls(
            outcomes=tuple(arms or ()) if outcome is None else (outcome,),
            arms=arms,
            where=_conditions(given["where"], "where"),
            baseline=_conditions(given["baseline"], "baseline"),
            missing=[tidy(label_of(mark)) for mark in _several(given["missing"], "missing")],
            levels=None if given["levels"] is None else _levels(given["levels"]),
            strata=_names(given["strata"], "strata"),
            covariates=_names(given["covariates"], "covariates"),
            **names,
        )

    def __attrs_post_init__(self) -> None:
        if self.subject is not None and self.arm is None:
            raise ValueError(
                "With a column for each arm, every cell is a subject of its own. Leave out "
                "subject= or --subject, or pass that column as clusters= or --clusters."
            )
        if self.baseline and self.subject is None:
            raise ValueError(
                "A baseline comes from another row of the same subject. Name the column of ids "
                "with subject= or --subject."
            )
        if self.propensity is not None and len(self.arms or ()) > 2:
            raise ValueError(
                "A propensity is the chance of full treatment in a trial of two arms. List two "
                "arms, or give the groups with their own chances as strata= or --strata."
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
    def names(self) -> tuple[str, ...]:
        """Every column that is named, the outcome first."""
        named = [name for name, _ in self._roles()]
        return tuple(dict.fromkeys([*named, *self.where, *self.baseline]))

    def check_roles(self, table: SourceTable) -> None:
        """Refuse a column that has two roles which cannot go together."""
        roles: dict[int, list[str]] = {}
        for name, role in self._roles():
            roles.setdefault(table.positions[name], []).append(role)
        for position, held in roles.items():
            for first, second in itertools.combinations(held, 2):
                if first in _EXCLUSIVE or (first in _MEASURES and second in _MEASURES):
                    remedy = (
                        "Leave it out of the covariates, which must date from before treatment."
                        if second == "a covariate"
                        else "Each needs a column of its own."
                    )
                    raise ValueError(
                        f"Column {quoted(table.header[position])} is named for two purposes: as "
                        f"{first} and as {second}. {remedy}"
                    )

    def _roles(self) -> Iterator[tuple[str, str]]:
        roles = {
            "the outcome": self.outcomes,
            "the arm": [self.arm],
            "the weights": [self.weights],
            "the counts": [self.counts],
            "the propensity": [self.propensity],
            "the subject": [self.subject],
            "the strata": self.strata,
            "the clusters": [self.clusters],
            "a covariate": self.covariates,
        }
        return ((name, role) for role, names in roles.items() for name in names if name is not None)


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


def _names(names: object, argument: str) -> tuple[str, ...]:
    return tuple(_name(name, f"Each of {argument}") for name in _several(names, argument))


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


def _arms(arms: object) -> list[str]:
    return _ordered(arms, "arms", "from control to full treatment", limits.ARMS)


def _levels(levels: object) -> list[str]:
    texts = _ordered(levels, "levels", "from lowest to highest", limits.LABELS)
    if len(set(texts)) < len(texts):
        twice = next(text for text in texts if texts.count(text) > 1)
        raise ValueError(f"The list of levels has {quoted(twice)} twice. List each level once.")
    return texts
