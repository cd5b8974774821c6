"""The weighting of a study in which treatment was not assigned at random."""

from typing import Any

import attrs
import numpy as np

from mtr._support.arrays import Bools
from mtr._support.naming import stored
from mtr._support.notes import Note, alarm, doubt
from mtr._support.phrases import counted, listed, number, percent, printable, quoted
from mtr._support.progress import Progress
from mtr._trial.design.balance import imbalances
from mtr._trial.design.weighting import Comparable, EqualChances, KnownChances, Weighting
from mtr._trial.learning.propensity.fit import fit_chances
from mtr._trial.learning.propensity.overlap import ChanceLimits, chance_limits, separation
from mtr._trial.learning.user_model import CLASSIFIER
from mtr._trial.sample.account import Account, Exhibit, Outline, Statement
from mtr._trial.sample.sample import Names, Sample

# To leave out more than this share of the subjects raises an alarm.
_MOST_LEFT_OUT = 0.1
_MOST_COVARIATES_SHOWN = 30
_ROSENBAUM_RUBIN = (
    "Rosenbaum PR, Rubin DB (1983). The central role of the propensity score in observational "
    "studies for causal effects. Biometrika 70(1), 41–55."
)
_NO_CONFOUNDING = (
    "There is no confounding: the arms would have had the same outcomes under the same treatment."
)
_WOLPERT = "Wolpert DH (1992). Stacked generalization. Neural Networks 5(2), 241–259."


def check_observational(observational: object, model: Any, propensity: object) -> None:
    """Refuse the arguments of an observational study that cannot go together."""
    if not isinstance(observational, bool | np.bool_):
        raise TypeError(f"observational is {observational!r}. Pass True or False.")
    if CLASSIFIER.checked(model) is None:
        return
    if not observational:
        raise ValueError(
            "propensity_model= fits the chances of a study that was not randomised. Pass "
            "observational=True as well, or leave it out."
        )
    if propensity is not None:
        raise ValueError(
            "propensity= gives the chances of treatment, and propensity_model= would fit them. "
            "Leave out one of the two."
        )


def adjusted(
    sample: Sample, model: Any, progress: Progress
) -> tuple[Sample, Weighting, list[Note]]:
    """Give each row its chance of treatment, and leave out the rows whose chance is extreme."""
    names = sample.names
    if not (names.covariates or names.strata or names.propensity):
        if model is not None:
            raise ValueError(
                "propensity_model= has nothing to learn from. Name columns that vary with "
                "covariates=, or leave it out."
            )
        return sample, Unadjusted(), [_UNADJUSTED]
    if len(names.arms) > 2:
        raise ValueError(
            f"--observational (observational=True) adjusts two arms, and there are "
            f"{len(names.arms)}: {listed(names.arms)}. Name two with --arms (arms=), or set each "
            "dose against control with --each-arm."
        )
    before = _differences(sample, EqualChances())
    notes: list[Note] = []
    if not names.propensity:
        sample, notes = fit_chances(sample, model, progress)
    assert sample.propensity is not None
    limits = chance_limits(sample)
    kept = limits.hold(sample.propensity)
    _require_overlap(sample, kept)
    left_out = np.bincount(sample.arm[~kept], sample.subjects[~kept], 2).astype(np.int64).tolist()
    ranges = tuple(_chance_range(sample.take(sample.arm == arm)) for arm in (0, 1))
    notes += _overlap_alarms(sample, kept, limits)
    has_predictions = sample.covariates is not None and not names.propensity
    sample = sample.take(kept)
    after = _differences(sample, KnownChances())
    weighting = EstimatedChances(
        classifier=None if model is None else type(model).__name__,
        stacked=has_predictions and model is None,
        limits=tuple(limits),
        left_out=tuple(left_out),
        ranges=ranges,
        balance=tuple((name, before[name], after.get(name, 0.0)) for name in before),
    )
    return sample, weighting, notes


def caveat(is_adjusted: bool, odds: float = 1.0) -> str:
    """State what every figure of an observational study rests on."""
    if odds > 1:
        return f"The study is observational, and the figures assume that {_limited(odds)}"
    left = "unmeasured confounding" if is_adjusted else "confounding"
    return f"The study is observational, so the figures assume that there is no {left}."


def _limited(odds: float) -> str:
    return (
        "no hidden cause multiplies or divides a subject's odds of treatment by more than "
        f"{number(odds)}."
    )


_UNADJUSTED = doubt(
    "unadjusted",
    "The arms were compared with no adjustment, so whatever else differs between them counts as "
    "an effect of treatment. Name what led subjects to their arm with --covariates.",
)


@stored
@attrs.frozen
class Unadjusted(EqualChances):
    """An observational study with nothing to adjust for, which is analysed as a trial would be."""

    is_observational = True

    def account(self, outline: Outline) -> Account:
        odds = outline.confounding
        return Account(
            caveats=(caveat(False, odds),),
            design=(_design(outline, "with no adjustment for confounding"),),
            assumptions=(
                f"{_limited(odds).capitalize() if odds > 1 else _NO_CONFOUNDING} The data cannot "
                "show this.",
            ),
            methods=(Statement("The study was observational, and the arms were not adjusted."),),
        )


@stored
@attrs.frozen(kw_only=True)
class EstimatedChances(KnownChances):
    """An observational study whose sample holds estimated chances, all within `limits`.

    Attributes
    ----------
    classifier, stacked
        The class of the user's model, and whether the built-in fit was used. With neither, the
        chances are the user's own column, or else the strata's shares.
    left_out, ranges
        By arm, the subjects outside the limits, and the least, median and greatest of all chances.
    balance
        Each covariate, with its standardised difference before and after weighting.
    """

    is_observational = True

    classifier: str | None
    stacked: bool
    limits: tuple[float, ...]
    left_out: tuple[int, ...]
    ranges: tuple[tuple[float, ...], ...]
    balance: tuple[tuple[str, float, float], ...]

    def comparable(self, sample: Sample, keep_missing: bool) -> Comparable:
        """Count the rows that were left out when the chances were found."""
        if not any(self.left_out):
            return Comparable(sample, [])
        control, treated = (
            f"{count:,} in arm {quoted(label)}"
            for count, label in zip(self.left_out, sample.names.arms, strict=True)
        )
        text = (
            f"{counted(sum(self.left_out), 'row')} whose estimated chance of treatment is outside "
            f"{_span(self.limits)}: {control} and {treated}. The figures describe the rest."
        )
        return Comparable(sample, [text])

    def causes_of_imbalance(self, names: Names, covariate: str | None) -> list[str]:
        if names.propensity:
            causes = [
                f"The chances in {quoted(names.propensity)} do not remove the confounding. They "
                f"must be those of arm {quoted(names.arms[-1])}. To have them fitted from the "
                "covariates instead, leave out --propensity."
            ]
        else:
            other = "leave out" if self.classifier else "pass a classifier as"
            causes = [
                "The fitted chances do not remove the confounding. If the arms overlap only in "
                "part, keep that part with --where. To try another model, give your own chances "
                f"with --propensity, or in Python {other} propensity_model."
            ]
        if covariate is not None:
            causes.append(
                f"If {quoted(covariate)} was measured after treatment began, leave it out of "
                "--covariates."
            )
        return causes

    def account(self, outline: Outline) -> Account:
        names = outline.names
        if names.propensity:
            given = f"what the chances in {outline.call(names.propensity)} were estimated from"
            how = f"weighted by the estimated chances in {outline.call(names.propensity)}"
        else:
            parts = [("the covariates", names.covariates), (outline.the_strata(), names.strata)]
            given = " and ".join(words for words, columns in parts if columns)
            how = f"weighted by chances of treatment fitted from {given}"
        unconfounded = (
            f"There is no unmeasured confounding: subjects who are alike in {given} would have "
            "had like outcomes under the same treatment, whichever arm they were in."
        )
        odds, is_fitted = outline.confounding, bool(self.classifier or self.stacked)
        right = "The estimated chances of treatment are right"
        right += ", or else the model of the outcome is" if names.covariates else ""
        assumptions = [
            f"{_limited(odds).capitalize() if odds > 1 else unconfounded} The data cannot show "
            "this.",
            f"{right}. The intervals allow for sampling error, but not for bias in the models, "
            "which matters most in large samples. Good balance does not show that there is none.",
        ]
        account = Account(
            caveats=(caveat(True, odds),),
            design=(_design(outline, how),),
            exhibits=(*self._balance_table(outline), self._range_table(outline)),
            assumptions=tuple(assumptions),
            methods=(
                Statement(
                    "The study was observational. Subjects were weighted by the inverse of their "
                    "estimated chance of their arm (Rosenbaum and Rubin, 1983).",
                    (_ROSENBAUM_RUBIN,),
                ),
                self._estimation(outline, given),
                Statement(
                    "The margins omit any bias that the models left."
                    + " They were widened by a tenth or more for the models' own error." * is_fitted
                ),
            ),
        )
        if any(self.left_out):
            clause = f"whose estimated chance of treatment is from {_span(self.limits)}"
            account += Account(populations=("overlap",), restrictions=(clause,))
        return account

    def _estimation(self, outline: Outline, given: str) -> Statement:
        names = outline.names
        folds = "five folds that kept each cluster whole" if names.clusters else "five folds"
        if names.propensity:
            return Statement(f"The chances were supplied in {outline.call(names.propensity)}.")
        if self.classifier:
            return Statement(
                f"The chances were predicted from {given} by a {printable(self.classifier)} "
                f"model, each out of fold, with {folds}. Their log odds joined the covariates."
            )
        if not self.stacked:
            return Statement(f"A chance was the treated share of its stratum, among {given}.")
        strata = " and on a term for each stratum" if names.strata else ""
        return Statement(
            f"The arm and the outcome were each predicted from {given} by a ridge regression and "
            f"by boosted trees, out of fold, with {folds}. The chances came from a logistic "
            f"regression on these four predictions{strata} (Wolpert, 1992). Their log odds and the "
            "two predicted outcomes joined the covariates.",
            (_WOLPERT,),
        )

    def _balance_table(self, outline: Outline) -> list[Exhibit]:
        if not self.balance:
            return []
        caption = (
            f"Balance of the covariates: the mean in {outline.the_arm(-1)} less that in "
            f"{outline.the_arm(0)}, in standard deviations. A covariate with categories shows the "
            "one that differs most."
        )
        shown = list(self.balance)
        if len(shown) > _MOST_COVARIATES_SHOWN:
            shown = sorted(shown, key=lambda row: -abs(row[2]))[:_MOST_COVARIATES_SHOWN]
            caption += f" These {len(shown)} of {len(self.balance):,} differ most after weighting."
        rows = tuple(
            (outline.call(name), *(f"{round(value, 2) + 0.0:.2f}" for value in differences))
            for name, *differences in shown
        )
        return [Exhibit(caption, ("Covariate", "Before weighting", "After weighting"), rows)]

    def _range_table(self, outline: Outline) -> Exhibit:
        rows = tuple(
            (outline.arm(arm), *map(percent, self.ranges[arm]), f"{self.left_out[arm]:,}")
            for arm in (0, 1)
        )
        caption = (
            f"Estimated chances of treatment in each arm. Rows outside {_span(self.limits)} are "
            "left out."
        )
        return Exhibit(caption, ("Arm", "Least", "Median", "Greatest", "Left out"), rows)


def _require_overlap(sample: Sample, kept: Bools) -> None:
    """Refuse a study in which an arm has no outcome left, or no chance that the other has."""
    assert sample.propensity is not None
    control, treated = (sample.propensity[sample.arm == arm] for arm in (0, 1))
    if control.max() >= treated.min() and np.isin([0, 1], sample.arm[kept & sample.seen]).all():
        return
    names = sample.names
    if names.propensity:
        raise separation(f"the chances in {quoted(names.propensity)}")
    raise separation(listed([*names.covariates, *names.strata]))


def _overlap_alarms(sample: Sample, kept: Bools, limits: ChanceLimits) -> list[Note]:
    share = float(sample.masses[~kept].sum() / sample.masses.sum())
    if share <= _MOST_LEFT_OUT:
        return []
    text = (
        f"The arms overlap poorly: {percent(share)} of subjects have an estimated chance of "
        f"treatment outside {_span(limits)}, and were left out. The figures describe only the "
        "rest, and lean on a few heavy rows. If a covariate records the treatment or was measured "
        "after it, leave it out of --covariates. If some subjects could never have been in one of "
        "the arms, keep the others with --where."
    )
    return [alarm("overlap", text)]


def _differences(sample: Sample, weighting: Weighting) -> dict[str, float]:
    """Return each covariate's standardised difference, the largest where it has several."""
    largest: dict[str, float] = {}
    for name, difference, _ in imbalances(sample, weighting):
        if name is not None:
            largest[name] = max(largest.get(name, 0.0), difference, key=abs)
    return largest


def _chance_range(arm: Sample) -> tuple[float, ...]:
    """Return the least, the median and the greatest chance among an arm's subjects."""
    assert arm.propensity is not None
    order = np.argsort(arm.propensity)
    below = np.cumsum(arm.subjects[order])
    middle = np.searchsorted(below, below[-1] / 2)
    return tuple(arm.propensity[order[[0, middle, -1]]].tolist())


def _span(limits: tuple[float, ...]) -> str:
    return " to ".join(f"{100 * limit:.10g}%" for limit in limits)


def _design(outline: Outline, how: str) -> str:
    clusters = f" in {outline.the_clusters()}" if outline.names.clusters else ""
    return f"Design: an observational study{clusters}, {how}."
