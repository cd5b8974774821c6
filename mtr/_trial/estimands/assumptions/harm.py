"""The paper's assumption, that no one is harmed, and its extension to a share who may be."""

import attrs

from mtr._framework.bounds.result import Bounds
from mtr._support.arrays import Floats
from mtr._support.naming import stored
from mtr._support.phrases import level
from mtr._trial.estimands.assumptions.assumption import Assumption
from mtr._trial.estimands.assumptions.dual_search import DualSolution, EndSearch
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.sample.account import Account, Outline, Statement

_COTE_WANG = (
    "Côté B, Wang R (n.d.). Probability of worthwhile effect of monotone-response treatments. "
    "Department of Statistics and Actuarial Science, University of Waterloo, Canada.",
)
MAKAROV = (
    "Makarov GD (1982). Estimates for the distribution function of a sum of two random variables "
    "when the marginal distributions are fixed. Theory of Probability and Its Applications 26(4), "
    "803–806.",
)


@stored
@attrs.frozen
class LimitedHarm(Assumption):
    """At most the share `harmed` do worse with treatment. 1 assumes nothing."""

    @property
    def parts(self) -> tuple[Assumption, ...]:
        return LimitedHarm(1.0), self

    def certificate(self, search: EndSearch) -> DualSolution:
        return search.best(self.harmed)

    def sample_bounds(self, laws: ObservedArms, gain: Gain, ks: Floats) -> Bounds:
        return laws.bounds(gain, ks, self.harmed)

    @property
    def name(self) -> str:
        if self.harmed == 1:
            return "No assumption"
        return f"At most {level(self.harmed)} harmed" if self.harmed else "No harm"

    @property
    def condition(self) -> str:
        if self.harmed == 1:
            return "whatever share is harmed"
        if self.harmed:
            return f"if at most {level(self.harmed)} are harmed"
        return "if no one is harmed"

    def account(self, outline: Outline) -> Account:
        used, share = "We used the sharp bounds", level(self.harmed)
        worsens = "raises" if outline.lower_is_better else "lowers"
        outcome = outline.call(outline.names.outcome)
        if self.harmed == 1:
            method = f"{used} that assume nothing about harm (Makarov, 1982)."
            return Account(methods=(Statement(method, MAKAROV),))
        if self.harmed:
            belief = f"At most {share} are harmed: treatment {worsens} their {outcome}."
            method = (
                f"{used} for a treatment that harms no one (Côté and Wang), extended to allow that "
                f"at most {share} are harmed."
            )
        else:
            dosed = len(outline.names.arms) > 2
            cause = "a further dose" if dosed else "treatment"
            belief = f"No one is harmed: {cause} never {worsens} {outcome} for anyone."
            claim = "no further dose harms anyone" if dosed else "treatment harms no one"
            method = f"{used} under the assumption that {claim} (Côté and Wang)."
        return Account(assumptions=(belief,), methods=(Statement(method, _COTE_WANG),))
