"""Intervals from a confidence band around each arm's distribution function."""

import math

import attrs
import numpy as np

from mtr._support.arrays import Floats
from mtr._support.naming import stored
from mtr._trial.estimands.assumptions.dual_search import DualSearch, DualSolution
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.intervals.method import DualEstimates, Ends, IntervalQuery, tabulate
from mtr._trial.sample.account import Account, Outline, Statement
from mtr._trial.sample.sorted_arm import SortedArm, inverse_size

_MASSART = (
    "Massart P (1990). The tight constant in the Dvoretzky–Kiefer–Wolfowitz inequality. Annals of "
    "Probability 18(3), 1269–1283."
)


@stored
@attrs.frozen(eq=False)
class Band:
    """Intervals that hold for independent rows at any size, and for all k at once."""

    control: SortedArm
    treated: SortedArm
    curve_points = None

    def ends(self, query: IntervalQuery) -> Ends:
        """Search all rows for certificates, each of which pays for the values that it reads.

        By the Dvoretzky–Kiefer–Wolfowitz inequality (Massart, 1990), with chance 1 − α the errors
        of the two cdfs sum to at most e = √(ln(4/α) / 2) (1/√m + 1/√n) everywhere. So all
        certificates hold at once, if each pays e for each pair of values that it reads from them.
        """
        arms = self.control, self.treated
        roots = sum(arm.effective_size**-0.5 for arm in arms)
        band_width = math.sqrt(math.log(4 / (1 - query.confidence)) / 2) * roots
        control, treated = (arm.cdfs(arm.counts[np.newaxis]) for arm in arms)
        search = DualSearch.of(control, treated, band_width, in_sample=True)

        def value_and_penalty(solution: DualSolution) -> Floats:
            value = solution.control.mean(control) - solution.treated.mean(treated)
            return np.append(value, solution.penalty)

        # Only a certificate that holds for each subject may be searched for in the rows it scores.
        query = query._replace(assumptions=[LimitedHarm(one.harmed) for one in query.assumptions])
        found, allowance = tabulate(search, query, value_and_penalty)
        value, penalty = found[..., 0], found[..., 1]
        estimates = DualEstimates(value - allowance[..., 0], penalty, inverse_size(*arms))
        return estimates.ends(query, "band")._replace(estimates=None)

    def account(self, outline: Outline, query: IntervalQuery) -> Account:
        caveat = ", which is approximate with weights" if outline.names.weights else ""
        text = (
            "They come from a Dvoretzky–Kiefer–Wolfowitz band around each arm's distribution "
            f"function (Massart, 1990){caveat}."
        )
        return Account(methods=(Statement(text, (_MASSART,)),))
