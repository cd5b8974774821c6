"""What each part of an analysis says of itself, as plain values that a report puts in order."""

import re
from collections.abc import Mapping
from typing import Any

import attrs

from mtr._support.naming import StoredFields, stored
from mtr._support.phrases import arm_phrase, called, counted
from mtr._trial.sample.description import Description
from mtr._trial.sample.sample import Names


@stored
@attrs.frozen
class Statement:
    """Sentences for the paragraph of methods, and the reference of each work that they cite."""

    text: str
    references: tuple[str, ...] = ()


@stored
@attrs.frozen
class Exhibit:
    """A small table for a referee. Each row starts with a label."""

    caption: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


@stored
@attrs.frozen(slots=False, kw_only=True)
class Account(StoredFields):
    """Sentences by the part of a report in which they stand. Accounts add up, part by part.

    Attributes
    ----------
    populations, restrictions
        Where the share is not of everyone: its name in JSON, and a clause to follow "subjects".
    qualifiers, caveats
        Clauses that say what a figure counts, and sentences that must follow any finding.
    provisos
        Those caveats as clauses, for a plot or a table that may travel without its report.
    on_summaries
        What the table of the arms' means and medians must say of them.
    horizons
        The time at which outcomes were cut, if any. A median there has not been reached.
    definitions
        What a reader needs in order to understand the finding.
    design
        How subjects came to their arms.
    """

    populations: tuple[str, ...] = ()
    restrictions: tuple[str, ...] = ()
    qualifiers: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    provisos: tuple[str, ...] = ()
    on_summaries: tuple[str, ...] = ()
    horizons: tuple[float, ...] = ()
    definitions: tuple[str, ...] = ()
    design: tuple[str, ...] = ()
    exhibits: tuple[Exhibit, ...] = ()
    assumptions: tuple[str, ...] = ()
    methods: tuple[Statement, ...] = ()

    def __add__(self, other: "Account") -> "Account":
        parts: dict[str, Any] = attrs.asdict(self, recurse=False)
        return Account(**{name: own + getattr(other, name) for name, own in parts.items()})


@attrs.frozen(kw_only=True)
class Outline:
    """The facts of a study from which its accounts are written.

    Attributes
    ----------
    strata, clusters
        How many of each the end arms have, or 0.
    whole_clusters
        Whether clusters were assigned, and not the subjects in them.
    trimmed
        Whether rows without an outcome count.
    rebalanced
        Whether the weights make up for each stratum's lost subjects.
    observational, confounding
        Whether subjects came to their arms otherwise than at random, and a hidden cause's odds.
    weighted
        Whether sampling weights or the design make rows count unequally.
    labels, arm_labels
        What to call a column, and an arm, by its name.
    unit
        The outcome's unit, as the user gave it.
    """

    names: Names
    descriptions: tuple[Description, ...] = ()
    strata: int = 0
    clusters: int = 0
    whole_clusters: bool = False
    trimmed: bool = False
    rebalanced: bool = False
    observational: bool = False
    confounding: float = 1.0
    weighted: bool = False
    lower_is_better: bool = False
    labels: Mapping[str, str] = attrs.Factory(dict)
    arm_labels: Mapping[str, str] = attrs.Factory(dict)
    unit: str | None = None

    @property
    def any_missing(self) -> bool:
        """Whether any outcome is known to be missing."""
        return any(arm.missing for arm in self.descriptions)

    def call(self, name: str | None) -> str:
        """Return what to call a column, safe to print."""
        return called(str(name), self.labels)

    def arm(self, index: int) -> str:
        """Return what to call the arm at a position: 0 for control, and −1 for full treatment."""
        return called(self.names.arms[index], self.arm_labels)

    def the_arm(self, index: int) -> str:
        """Return that arm as it follows "in": "arm 'T'", or "the placebo arm"."""
        if (text := self.arm(index)).startswith("'"):
            return arm_phrase(text)
        return f"the {re.sub('^(the|an?) ', '', text)} arm"

    def the_strata(self) -> str:
        """Count and name the strata."""
        count = {0: "strata", 1: "1 stratum"}.get(self.strata, f"{self.strata:,} strata")
        return f"{count} of {' by '.join(map(self.call, self.names.strata))}"

    def the_clusters(self) -> str:
        """Count and name the clusters."""
        columns = self.names.clusters
        count = counted(self.clusters, "cluster") if self.clusters else "clusters"
        named = " by ".join(map(self.call, columns if isinstance(columns, tuple) else [columns]))
        where = " in the first and last arms" if len(self.names.arms) > 2 else ""
        return f"{count} of {named}{where}"
