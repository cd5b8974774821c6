"""Cross-fitting for independent rows, from running sums over the sorted arms.

This is the estimate of `design_crossfit.py` where the only design is weights and counts. It never
looks up a row's score, so it is several times as fast, and a count of any size costs one row.
"""

import math
from typing import Self

import attrs
import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.naming import stored
from mtr._support.threads import thread_map
from mtr._trial.estimands.assumptions.dual_search import DualSearch, DualSolution
from mtr._trial.estimation.margins import normal_quantile, wilson_margin
from mtr._trial.intervals.crossfit.arm_folds import draw_folds
from mtr._trial.intervals.crossfit.citation import cross_fitting
from mtr._trial.intervals.method import DualEstimates, Ends, IntervalQuery, tabulate
from mtr._trial.learning.folds import FOLDS, split_count
from mtr._trial.sample.account import Account, Outline
from mtr._trial.sample.batches import CdfBatch, StepFunctions, running_sums
from mtr._trial.sample.sorted_arm import SortedArm, inverse_size

# Folds are searched together, as many as hold this many entries.
_BATCH = 2**19
# The treated arm's scores count against the estimate, which negates their odd moments.
_NEGATED = np.array([[-1], [1], [-1]])


@stored
@attrs.frozen(eq=False)
class IidCrossFit:
    """The end arms' rows, the seed of their folds, and the number of splits to average."""

    control: SortedArm
    treated: SortedArm
    entropy: int
    splits: int = attrs.field()
    curve_points = 30

    @splits.default
    def _splits_for_the_size(self) -> int:
        return split_count(self.control.size + self.treated.size)

    def ends(self, query: IntervalQuery) -> Ends:
        return self.estimate(query).ends(query, "crossfit")

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        return Account(methods=(cross_fitting(self.splits),))

    def estimate(self, query: IntervalQuery) -> DualEstimates:
        """Score each fold by the certificate that the other folds chose, and average the splits."""
        control_folds, treated_folds = draw_folds(
            self.control, self.treated, self.entropy, self.splits
        )
        size = inverse_size(self.control, self.treated)
        entries = len(self.control.counts) + len(self.treated.counts)
        problem_count = self.splits * FOLDS

        def score(problems: Ints) -> tuple[Floats, Floats]:
            control = _ArmInFolds.of(self.control, control_folds.held_out(problems))
            treated = _ArmInFolds.of(self.treated, treated_folds.held_out(problems))
            search = DualSearch.of(control.training, treated.training, math.sqrt(size) / 2)

            def moments(solution: DualSolution) -> Floats:
                by_arm = (
                    control.moments(solution.control),
                    _NEGATED * treated.moments(solution.treated),
                )
                return np.stack(by_arm, axis=-1)

            return tabulate(search, query, moments, problem_count // len(problems))

        batch_count = min(1 + problem_count * entries // _BATCH, problem_count)
        batches = thread_map(score, np.array_split(range(problem_count), batch_count), entries)
        # By assumption, k, end, moment, problem and arm. Each split's five problems are summed.
        by_problem = np.concatenate([moments for moments, _ in batches], axis=-2)
        by_split = by_problem.reshape(*by_problem.shape[:-2], self.splits, FOLDS, 2).sum(axis=-2)
        mean, variance, third_moment = np.moveaxis(by_split, 3, 0)
        if query.needs_crossfit and self.control.weights is self.treated.weights is None:
            # A tangent's scores have a long tail that comes from the training rows and not from
            # rare outcomes. Its lower chance of error stands in for the allowance for skew.
            third_moment = np.zeros(third_moment.shape)
        unseen = [1 / self.control.total, 1 / self.treated.total]
        margin = wilson_margin(variance, third_moment, unseen, normal_quantile(query.confidence))
        allowance = np.concatenate([allowances for _, allowances in batches], axis=-1)
        proved = mean.sum(axis=-1).mean(axis=-1) - allowance.mean(axis=-1)
        return DualEstimates(proved, margin.mean(axis=-1), size)


@attrs.frozen(eq=False)
class _ArmInFolds:
    """One arm in each of a batch of problems: its training law, and sums over the rows held out."""

    arm: SortedArm
    training: CdfBatch
    # By power, problem and entry: running sums of the weights, their squares and their cubes.
    # Without weights one power stands for all three.
    held_out: Floats

    @classmethod
    def of(cls, arm: SortedArm, held_counts: Floats) -> Self:
        if arm.weights is not None:
            powers = held_counts * arm.weights ** np.arange(1, 4).reshape(3, 1, 1)
            return cls(arm, arm.cdfs(arm.counts - held_counts), running_sums(powers))
        # Counts subtract exactly, which saves a second running sum.
        sums = running_sums(held_counts)
        before = arm.counts_before - sums
        before /= np.maximum(before[:, -1:], 1)
        return cls(arm, CdfBatch(arm.locations, before), sums[np.newaxis])

    def moments(self, scores: StepFunctions) -> Floats:
        """Return, by moment and problem, a fold's part in the mean score, Σu² and Σu³.

        A row's influence u is its share of the arm's weight times its residual: its score less the
        training rows' mean score. Folds' scores can differ by a constant that cancels between the
        arms, and it then adds neither variance nor bias.
        """
        expected, locations = scores.mean(self.training), self.arm.locations
        steps = np.concatenate([[0], np.searchsorted(locations, scores.edges), [len(locations)]])
        weight_on_step = np.diff(self.held_out[..., steps])
        residual = (scores.levels - expected[:, np.newaxis]) / self.arm.total
        squared = residual * residual
        found = (weight_on_step * [residual, squared, squared * residual]).sum(axis=-1)
        found[0] += expected / FOLDS
        return np.asarray(found)
