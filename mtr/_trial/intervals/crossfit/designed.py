"""Estimates and margins under a design: score each row, choose among candidates, and average."""

import functools
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from mtr._support.arrays import Floats
from mtr._trial.intervals.crossfit.candidates import Candidate, Fits
from mtr._trial.intervals.crossfit.folds import FOLDS
from mtr._trial.intervals.crossfit.influence import Influence
from mtr._trial.intervals.crossfit.units import Units
from mtr._trial.intervals.scores import Proof

# Candidates are compared by their estimate less this many standard errors. One that is better by
# the second number of standard errors gets e times the weight.
_CAUTION, _TEMPERATURE = 2.0, 0.5


@attrs.frozen(eq=False)
class _Scored:
    """One candidate's terms by split and row, and the rest by split and fold.

    `value` and `error` judge it on the rows outside a fold, by fits that never saw that fold.
    """

    terms: Floats
    charge: Floats
    value: Floats
    error: Floats


@attrs.frozen(eq=False, slots=False)
class Designed:
    """A trial with strata, clusters, propensities, covariates or trimmed attrition."""

    units: Units

    @property
    def spread(self) -> float:
        """1/m + 1/n, for arms as precise as m and n equal units."""
        return self._influence.spread

    def estimate(
        self, ks: Sequence[float], harms: Sequence[float], inclusive: bool, confidence: float
    ) -> tuple[Floats, Floats]:
        """Return estimates and margins by share harmed, k and end: the inf, or 1 − sup."""
        found = np.empty((2, len(harms), len(ks), 2))
        masses = [harm * self.units.rates[0] for harm in harms]
        for (column, k), end in itertools.product(enumerate(ks), (0, 1)):
            streams = (c.proofs(end, k, inclusive, masses, len(ks)) for c in self._candidates)
            known: dict[Proof, _Scored] = {}
            for row, proofs in enumerate(zip(*streams, strict=True)):
                pairs = zip(self._candidates, proofs, strict=True)
                known = {proof: known.get(proof) or self._score(c, proof) for c, proof in pairs}
                terms, charge = self._mix(list(known.values()), masses[row])
                value, margin = self._influence.exact(terms, confidence)
                found[:, row, column, end] = (value - charge * harms[row]).mean(), margin.mean()
        return found[0], found[1]

    def _score(self, candidate: Candidate, proof: Proof) -> _Scored:
        units, problems, search = self.units, candidate.problems, candidate.search
        scores = proof.control, proof.treated
        expected = proof.control.mean(search.control), proof.treated.mean(search.treated)
        terms = np.empty((2, *problems.shape))
        for score, mean, arm in zip(scores, expected, self._influence.arms, strict=True):
            found = score.at(problems[..., arm], candidate.values[..., arm])
            if units.rates[0] < 1:
                found *= ~np.isnan(units.outcome[arm])
            np.subtract(found, mean.take(problems[..., arm]), out=terms[0, ..., arm])
        terms[1] = np.subtract(*expected).take(problems)
        by_fit = np.zeros(len(self._fits.training))
        by_fit[search.family] = proof.charge
        charge = self._fits.by_fold(by_fit)
        if units.predicted is None:
            return _Scored(terms[:, :, 0], charge, *np.ones((2, *charge.shape)))
        mean = np.einsum("tsji,sji->tsi", terms, self._others) / (FOLDS - 1)
        return _Scored(mean, charge, *self._influence.rough(terms, self._outside))

    def _mix(self, scored: Sequence[_Scored], harm: float) -> tuple[Floats, Floats]:
        """Return the terms of each fold's mixture of the candidates, and each split's charge."""
        charge, value, error = np.swapaxes([(s.charge, s.value, s.error) for s in scored], 0, 1)
        merit = (value - harm * charge - _CAUTION * error) / (_TEMPERATURE * error.mean(axis=0))
        priors = np.reshape([candidate.prior for candidate in self._candidates], (-1, 1, 1))
        weights = priors * np.exp(merit - merit.max(axis=0))
        weights /= weights.sum(axis=0)
        by_row = np.take_along_axis(weights, self.units.folds[np.newaxis], axis=2)
        terms = np.add.reduce([w * one.terms for w, one in zip(by_row, scored, strict=True)])
        return terms, ((weights * charge).sum(axis=0) * self._fold_shares).sum(axis=1)

    @functools.cached_property
    def _influence(self) -> Influence:
        return Influence(self.units)

    @functools.cached_property
    def _fits(self) -> Fits:
        return Fits.of(self.units)

    @functools.cached_property
    def _candidates(self) -> list[Candidate]:
        return self._fits.candidates()

    @functools.cached_property
    def _others(self) -> Floats:
        """By split and fold, 1 for each row outside that fold."""
        return np.where(self.units.folds[:, np.newaxis] == np.arange(FOLDS)[:, np.newaxis], 0.0, 1)

    @functools.cached_property
    def _outside(self) -> Floats:
        return self._influence.shares(self._others)

    @functools.cached_property
    def _fold_shares(self) -> Floats:
        mass = self.units.base * self.units.count
        return np.array([np.bincount(one, mass / mass.sum(), FOLDS) for one in self.units.folds])
