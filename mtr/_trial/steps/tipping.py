"""What an observational report says of a hidden cause: its tipping points, and their scale."""

import numpy as np

from mtr._support.phrases import joined, number
from mtr._trial.design.strongest import strongest_covariate
from mtr._trial.estimands.gains.choice import GainRequest
from mtr._trial.estimands.study import Study
from mtr._trial.intervals.confounding import Confounded
from mtr._trial.intervals.method import Ends, IntervalQuery
from mtr._trial.intervals.nesting import nested_ends
from mtr._trial.report.results import Confounding
from mtr._trial.report.wording import written_k
from mtr._trial.sample.account import Account, Outline

_MOST_SHOWN = 5
_NOT_ALLOWED_FOR = (
    "The intervals allow for that hidden cause. The arms' summaries, the sample bounds and the "
    "estimate of the mean gain do not."
)
_NO_MEAN = " For such a study there is no way to widen the mean gain's interval, so it has none."


def tipping_points(
    allowing: Confounded, study: Study, query: IntervalQuery, ends: Ends
) -> Confounding:
    """Return each k's tipping point, for the one assumption whose reported `ends` these are."""
    plain = ends if allowing.odds == 1 else nested_ends(allowing.method, query, study.extremes)
    points: list[float | None] = []
    for column, k in enumerate(query.ks.tolist()):
        point = allowing.odds if ends.intervals[0, column, 0] > 0 else 1.0
        if plain.intervals[0, column, 0] == 0:
            points.append(None)
        elif _has_a_method(study):
            points.append(max(point, allowing.tipping_point(query._replace(ks=np.array([k])))))
        else:
            points.append(point)
    return Confounding(allowing.odds, tuple(points))


def account_of_tipping(
    found: Confounding, allowing: Confounded, study: Study, outline: Outline, gain: GainRequest
) -> Account:
    """State the tipping points in a sentence, beside what the strongest covariate is worth."""
    shown = [
        number(point) + (f" at k = {written_k(k, gain.relative)}" if len(gain.ks) > 1 else "")
        for k, point in zip(gain.ks.tolist(), found.tipping_points, strict=True)
        if point is not None
    ]
    if not shown:
        text = "The lower end is 0 already, so there is no gain for a hidden cause to explain away."
    elif not _has_a_method(study):
        text = "For this kind of study we cannot say how strong a hidden cause would undo that."
    elif max(filter(None, found.tipping_points)) == 1:
        text = "Even a very weak hidden cause might bring the lower end down to 0."
    else:
        text = (
            "To bring the lower end down to 0, a hidden cause would have to change the odds of "
            "treatment by a factor of at least "
            f"{joined(shown[:_MOST_SHOWN], len(shown) - _MOST_SHOWN)}."
        )
    if (shown or found.odds > 1) and (strongest := strongest_covariate(study.sample)):
        text += (
            f" For scale, the strongest named covariate, {outline.call(strongest[0])}, typically "
            f"changes the odds by a factor of {strongest[1]:.1f}."
        )
    proviso, limits = "assuming no hidden confounding", []
    if found.odds > 1:
        proviso = f"allowing a hidden cause to change the odds {number(found.odds)}-fold"
        limits = [_NOT_ALLOWED_FOR + (_NO_MEAN if allowing.crossfit is None else "")]
    is_used = found.odds > 1 or bool(shown and _has_a_method(study))
    return Account(
        caveats=(text,),
        provisos=(proviso,),
        definitions=tuple(limits),
        methods=(allowing.statement,) if is_used else (),
    )


def _has_a_method(study: Study) -> bool:
    """A share of compliers, or of those always seen, is a ratio, and both its parts would move."""
    return study.sample.received is None and not study.is_trimmed
