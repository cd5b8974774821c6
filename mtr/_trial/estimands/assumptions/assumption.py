"""The seam for how a subject's two outcomes may go together.

A new kind is one file beside `harm.py` with a subclass of `Assumption`, chosen in `choice.py`.
Every design, population and gain then follows, and so does each table that lists assumptions.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import attrs

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import Floats
from mtr._support.notes import Note
from mtr._trial.estimands.assumptions.dual_search import DualSolution, EndSearch
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.study import Study
from mtr._trial.sample.account import Account, Outline

# An end with two chances to miss takes the second at 1%, where the first has 2.5%.
SECOND_CHANCE = 0.4


@attrs.frozen
class Assumption(ABC):
    """What is believed. Every kind limits the share `harmed`, if only to 1."""

    harmed: float

    # The argument `dependence` that asks for it.
    dependence: ClassVar[str | None] = None
    # Whether it holds among subjects who are alike in their covariates if it holds for everyone.
    # Each group of rows can then have a certificate of its own.
    holds_given_covariates: ClassVar[bool] = True
    # Whether exact limits and the band cannot use it.
    needs_crossfit: ClassVar[bool] = False

    @property
    @abstractmethod
    def parts(self) -> tuple["Assumption", ...]:
        """The assumptions whose own intervals are intersected for this one's, the weakest first."""

    def with_harm(self, harmed: float) -> Self:
        """Return the same beliefs with another limit on harm."""
        return attrs.evolve(self, harmed=harmed)

    @abstractmethod
    def certificate(self, search: EndSearch) -> DualSolution:
        """Return, for each pair of training laws, scores whose means limit one end."""

    @abstractmethod
    def sample_bounds(self, laws: ObservedArms, gain: Gain, ks: Floats) -> Bounds:
        """Return the bounds of the samples themselves."""

    def conflicts(self, laws: ObservedArms, gain: Gain, ks: Floats) -> list[float]:
        """Return the k at which the sample bounds could use only the limit on harm."""
        return []

    def refutation(self, study: Study) -> str | None:
        """Return the evidence in a sentence, if the arms cross too far for the limit on harm."""
        return study.under(self.harmed).order_diagnosis.refutation(self.harmed)

    def judge(self, study: Study, left_out: Sequence[Note] = ()) -> list[Note]:
        """Return notes on how the data fit, or refuse them, as `OrderDiagnosis.judge` does."""
        return study.under(self.harmed).order_diagnosis.judge(self.harmed, left_out)

    @property
    @abstractmethod
    def name(self) -> str:
        """A few words for a table's row."""

    @property
    @abstractmethod
    def condition(self) -> str:
        """What a figure assumes, in a clause such as "if no one is harmed"."""

    @abstractmethod
    def account(self, outline: Outline) -> Account:
        """Say what is assumed, and which bounds follow from it."""
