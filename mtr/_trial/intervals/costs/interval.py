"""The interval for a cost under any design: cross-fit the scores of each end, and estimate them."""

import warnings
from collections.abc import Callable

import attrs
import numpy as np

from mtr._framework.bounds.result import Bounds
from mtr._framework.solvers.optimum import ForbiddenError
from mtr._support.arrays import Bools, Floats
from mtr._support.phrases import cautious, number
from mtr._support.progress import Progress
from mtr._trial.estimands.study import Study
from mtr._trial.estimation.aipw import AipwEstimate
from mtr._trial.intervals.costs.dual import CostSearch
from mtr._trial.intervals.costs.pairs import PairCost
from mtr._trial.intervals.crossfit.design_crossfit import DesignCrossFit
from mtr._trial.intervals.means import ScoreMeans
from mtr._trial.intervals.notes import CROSSFIT_FROM
from mtr._trial.learning.folds import FOLDS
from mtr._trial.learning.nested_folds import NestedFolds

_MOST_SPLITS = 2
# What a forbidden pair costs, where the rest run from 0 to 1. Any number gives a valid limit.
_FORBIDDEN = 3.0
# The confidence with which forbidden pairs must be shown to be needed.
_SURE = 0.998
_REMEDY = "Give more pairs a finite cost."


def cost_limits(study: Study, cost: PairCost, confidence: float, entropy: int) -> Bounds:
    """Return a lower limit on the least expected cost, and an upper limit on the greatest."""
    _require_enough(study)
    with Progress() as progress:
        crossfit = DesignCrossFit.of(study, entropy, None, progress)
    scoring = crossfit.scoring
    means = ScoreMeans(scoring, None if study.sample.covariates is None else crossfit.regression)
    folds = NestedFolds(crossfit.folds[:_MOST_SPLITS], crossfit.nested_folds.usable, paired=False)
    search = CostSearch.of(cost, scoring, folds.training)

    def limit(scaled: Callable[[Floats], Floats], level: float) -> tuple[float, float]:
        """Estimate the least expectation of a scaled cost, with a margin."""
        f0, f1 = search.scores(scaled)
        by_split = [
            means.difference(scoring.row_scores(f0, f1, fits, scoring.rows.outcome))
            for fits in folds.scorer[:, 0]
        ]
        # The margin allows for an unseen row that has the worst score of any outcome seen.
        control, treated = (f.functions.as_steps(search.grid).levels for f in (f0, f1))
        drops = f0.expected - control.min(axis=1), treated.max(axis=1) - f1.expected
        unseen = scoring.rows.unseen * (np.mean(drops, 1) + 1e-12)
        # Influences within strata have allowed for the small ones already.
        rows = attrs.evolve(scoring.rows, unseen=unseen, small_stratum=None)
        estimate = AipwEstimate(*map(np.array, zip(*by_split, strict=True)))
        return attrs.evolve(scoring, rows=rows).share(estimate, 0.0, level)

    least, most, forbids = _range_of(search, scoring.training.outcome, scoring.rows.sample.took)
    if forbids:
        share, margin = limit(
            lambda costs: np.where(np.isnan(costs), np.nan, np.isinf(costs)), _SURE
        )
        if share - margin > 1e-9:
            raise ForbiddenError(
                "No coupling avoids the pairs whose cost is inf: even allowing for chance, at "
                f"least {cautious(share - margin, up=False)} of subjects need them. {_REMEDY}"
            )
    if least == most:
        _warn(f"The cost is {number(least)} for every pair of the outcomes seen")
        return Bounds(least, most)
    if cost.has_heavy_tail(np.unique(scoring.rows.outcome)):
        _warn("The cost has a heavy tail on these outcomes, and shows no cap")

    def from_end(start: float, span: float) -> Callable[[Floats], Floats]:
        return lambda costs: np.where(np.isinf(costs), _FORBIDDEN, (costs - start) / span)

    span = most - least
    (low, below), (high, above) = (
        limit(from_end(*end), confidence) for end in ((least, span), (most, -span))
    )
    lower, upper = np.clip([low - below, 1 - high + above], 0, 1)
    # Samples that cross by chance can pull the ends together, so each keeps its margin's distance.
    lower, upper = np.clip([min(lower, upper - below), max(upper, lower + above)], 0, 1).tolist()
    return Bounds(least + lower * span, most - (1 - upper) * span)


def _require_enough(study: Study) -> None:
    rows = min(study.population.sorted_arms[arm].effective_size for arm in (0, -1))
    if rows < CROSSFIT_FROM:
        found = f"an arm has the precision of only {rows:.3g}"
    elif (units := study.assignment.units.min()) < FOLDS:
        found = f"an arm has only {units:.0f} clusters"
    elif study.dominant_cluster is not None:
        found = "one cluster is most of an arm"
    else:
        return
    raise ValueError(
        f"To judge sampling error, cost_interval needs {CROSSFIT_FROM} rows an arm, in {FOLDS} or "
        f"more of any clusters, but {found}. A CostStrategy's value is that of the samples alone."
    )


def _range_of(search: CostSearch, outcome: Floats, took: Bools) -> tuple[float, float, bool]:
    """Return the least and greatest finite cost on the grid, and whether any pair is forbidden."""
    grid, least, most, forbids = search.grid, np.inf, -np.inf, False
    # By arm and grid point: whether the arm has that outcome, and no partner has been found for it.
    alone = np.array([np.isin(grid, outcome[took == arm]) for arm in (0, 1)])
    for x, y, costs in search.cost.blocks(grid):
        allowed = np.isfinite(costs)
        least, most = costs[allowed].min(initial=least), costs[allowed].max(initial=most)
        forbids |= bool(np.isinf(costs).any())
        alone[0, x] &= ~allowed.any(axis=1)
        alone[1, y] &= ~allowed.any(axis=0)
    for arm, point in np.argwhere(alone):
        raise ForbiddenError(
            f"No coupling avoids the pairs whose cost is inf: {'xy'[arm]} = "
            f"{search.cost.sign * grid[point] + 0.0:.12g} has no other among the outcomes seen. "
            f"{_REMEDY}"
        )
    return float(least), float(most), forbids


def _warn(finding: str) -> None:
    warnings.warn(
        f"{finding}. The interval allows only for outcomes in the range seen, so it may be too "
        "narrow. If larger ones can occur, cap the cost within that range, or collect more rows.",
        stacklevel=4,
    )
