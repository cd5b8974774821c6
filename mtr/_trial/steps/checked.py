"""A sample that has been weighted and checked against its design, ready for any question."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import attrs

from mtr._support.naming import StoredFields, stored
from mtr._support.notes import Note
from mtr._support.phrases import quoted
from mtr._support.progress import Progress
from mtr._trial.design.assignment import Assignment
from mtr._trial.design.balance import balance_alarms
from mtr._trial.design.observational import adjusted, check_observational
from mtr._trial.design.weighting import Weighting, weighting_of_a_trial
from mtr._trial.estimands.assumptions.choice import doses_left_out
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.populations.choice import as_horizon, population_of, prepared
from mtr._trial.estimands.populations.population import Population
from mtr._trial.estimands.study import Study
from mtr._trial.reading.request import KEYWORDS
from mtr._trial.reading.steps import read_sample
from mtr._trial.report.formats.destination import real_path
from mtr._trial.report.report import Report
from mtr._trial.sample.sample import Sample
from mtr._trial.steps.answering import TrialRecord, answer
from mtr._trial.steps.labelling import Vocabulary
from mtr._trial.steps.pairs import refuse_pairs
from mtr._trial.steps.question import TrialQuestion, recorded


@attrs.frozen(eq=False)
class TrialArguments:
    """The keywords of `Trial`, checked as far as they can be before the table is read."""

    given: dict[str, Any]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Check the arguments. An iterator becomes a list, since it is both read and recorded."""
        lasting = {n: list(v) if isinstance(v, Iterator) else v for n, v in given.items()}
        lasting["horizon"] = as_horizon(given["horizon"], given["event"])
        check_observational(given["observational"], given["propensity_model"], given["propensity"])
        return cls(lasting)

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords that say what to read."""
        return {name: self.given[name] for name in KEYWORDS}

    def options(self) -> dict[str, Any]:
        """Return the arguments that make the same trial again, as JSON values."""
        model = self.given["propensity_model"]
        name = None if model is None else type(model).__name__
        return recorded(self.given | {"propensity_model": name})


@stored
@attrs.frozen(eq=False, slots=False, kw_only=True)
class CheckedSample(StoredFields):
    """All that a `Trial` holds. The sample's outcomes are in the user's own sign."""

    sample: Sample
    weighting: Weighting
    notes: tuple[Note, ...]
    horizon: float | None
    vocabulary: Vocabulary
    # The record of the arguments, which a report repeats and no step reads.
    options: dict[str, Any]
    # The real path of the source. A pickle is sent to others, so it forgets this.
    origin: str | None = None
    # By the outcome's sign, by whether attrition is trimmed, and by whether dose arms are left out.
    _populations: dict[tuple[float, bool, bool], Population] = attrs.field(init=False, factory=dict)

    @classmethod
    def read(cls, data: Any, arguments: TrialArguments, progress: Progress) -> Self:
        """Read a source, and check it."""
        sample, notes = read_sample(data, progress=progress, **arguments.reading)
        return cls.of(sample, notes, arguments, real_path(data), progress)

    @classmethod
    def of(
        cls,
        sample: Sample,
        notes: Sequence[Note],
        arguments: TrialArguments,
        origin: str | None,
        progress: Progress,
    ) -> Self:
        """Find the weighting of a sample that has been read, and test its balance."""
        sample = prepared(sample, arguments.given["horizon"])
        if arguments.given["observational"]:
            model = arguments.given["propensity_model"]
            sample, weighting, on_chances = adjusted(sample, model, progress)
        else:
            weighting, on_chances = weighting_of_a_trial(sample.names), []
        progress.stage("Checking the balance of the arms")
        notes = [*notes, *on_chances, *balance_alarms(sample, weighting)]
        options = arguments.options()
        return cls(
            sample=sample,
            weighting=weighting,
            notes=tuple(notes),
            horizon=arguments.given["horizon"],
            vocabulary=Vocabulary.of(options),
            options=options,
            origin=origin,
        )

    def study(self, gain: Gain, trim: bool = False, without_doses: bool = False) -> Study:
        """Turn the outcomes so that higher is better, and apply the design."""
        if (key := (gain.sign, trim, without_doses)) not in self._populations:
            sample = attrs.evolve(self.sample, outcome=gain.sign * self.sample.outcome + 0.0)
            if without_doses:
                sample = sample.of_arms([0, len(sample.names.arms) - 1])
            assignment = Assignment.of(sample, self.weighting, keep_missing=trim)
            self._populations[key] = population_of(assignment, self.horizon)
        return Study(self._populations[key], gain)

    def report(self, question: TrialQuestion, progress: Progress) -> Report:
        """Answer a question."""
        names, notes = self.sample.names, list(self.notes)
        refuse_pairs(names, self.weighting.is_observational, question)
        gain = question.gain.gain(names)
        gain.check(self.sample.outcome, question.gain.ks, quoted(names.outcome))
        if question.trim:
            notes = [note for note in notes if note.code != "missing_outcome"]
        without_doses = len(names.arms) > 2 and bool(question.trim or question.harmed)
        if without_doses:
            option = "trimmed attrition" if question.trim else "a share harmed"
            notes.append(doses_left_out(names, option))
        progress.stage("Sorting the arms")
        study = self.study(gain, question.trim, without_doses)
        study = attrs.evolve(study, confounding=question.confounding or 1.0)
        record = TrialRecord(notes, self.vocabulary, self.options, self.origin)
        return answer(study, question, record, progress)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"origin": None}

    @classmethod
    def upgraded(cls, state: dict[str, Any]) -> dict[str, Any]:
        """Release 0.3.0 kept the horizon and the vocabulary only in its record."""
        options = state["options"]
        return {"horizon": options.get("horizon"), "vocabulary": Vocabulary.of(options)} | state


def report_on(
    reading: tuple[Sample, Sequence[Note]],
    arguments: TrialArguments,
    question: TrialQuestion,
    origin: str | None,
    progress: Progress,
) -> Report:
    """Check a sample that has been read, and answer a question that is known already."""
    refuse_pairs(reading[0].names, arguments.given["observational"], question)
    return CheckedSample.of(*reading, arguments, origin, progress).report(question, progress)
