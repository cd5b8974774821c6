"""What reports of releases 0.1.0 and 0.2.0 kept for their plots, turned into today's classes."""

from typing import Any

import numpy as np

from mtr._support.naming import stored
from mtr._trial.estimands.assumptions.harm import LimitedHarm
from mtr._trial.estimands.gains.gain import Gain
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.populations.always_seen import TrimmedScoring
from mtr._trial.estimands.populations.scoring import Scoring
from mtr._trial.estimation.end_arms import EndArms
from mtr._trial.intervals.band import Band
from mtr._trial.intervals.choice import entropy_of
from mtr._trial.intervals.crossfit.design_crossfit import DesignCrossFit
from mtr._trial.intervals.crossfit.iid_crossfit import IidCrossFit
from mtr._trial.intervals.curve import BoundsCurve
from mtr._trial.intervals.method import IntervalMethod, NoInterval
from mtr._trial.learning.predictions import Predictions
from mtr._trial.sample.sample import Names, Sample
from mtr._trial.sample.sorted_arm import SortedArm


@stored
class Estimator:
    """The state that a pickle of either release holds under this name."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.state = state if "scorer" in state else _as_of_0_2(state)

    def curve(self, gain: Gain, names: Names, model_name: str | None) -> BoundsCurve:
        """Return the curve that draws the plot which the report drew when it was made."""
        state, method = self.state, None
        if (scorer := state["scorer"]) is not None:
            is_iid = "entropy" in scorer
            method = _iid(scorer) if is_iid else _designed(scorer, gain, names, model_name)
        return BoundsCurve(
            laws=ObservedArms(*state["observed"]),
            method=method or NoInterval(),
            gain=gain,
            confidence=state["confidence"],
            assumption=LimitedHarm(state["harmed"]),
            estimated=state["estimated"],
        )

    @property
    def method_name(self) -> str:
        """The method behind both ends."""
        if (scorer := self.state["scorer"]) is None:
            return "none"
        return "band" if scorer.get("entropy", 0) is None else "crossfit"


def _as_of_0_2(state: dict[str, Any]) -> dict[str, Any]:
    arms: dict[str, SortedArm] = {arm: state[arm] for arm in ("control", "treated")}
    scorer: dict[str, Any] = {
        name: {"locations": arm.locations, "counts": arm.counts, "weights": arm.weights}
        for name, arm in arms.items()
    }
    banded = min(arm.effective_size for arm in arms.values()) < 10
    scorer["entropy"] = None if banded else entropy_of(state["seed"])
    return {
        # The measures are in order already, so their sizes are never used.
        "observed": (state["measures"], [1] * len(state["measures"])),
        "scorer": scorer,
        "confidence": state["confidence"],
        "harmed": 0.0,
        "estimated": False,
    }


def _iid(scorer: dict[str, Any]) -> IntervalMethod:
    control, treated = SortedArm(**scorer["control"]), SortedArm(**scorer["treated"])
    if scorer["entropy"] is None:
        return Band(control, treated)
    splits = min(max(50_000 // (control.size + treated.size), 1), 10)
    return IidCrossFit(control, treated, scorer["entropy"], splits)


def _designed(
    units: dict[str, Any], gain: Gain, names: Names, model_name: str | None
) -> IntervalMethod:
    sample = Sample(
        names=names,
        arm=units["treated"].astype(np.int8),
        outcome=units["outcome"],
        cluster=units["unit"],
        weight=units["base"],
        count=units["count"],
    )
    rows = EndArms(
        sample=sample,
        weight=units["weight"],
        response_rates=units["rates"],
        unseen=units["unseen"],
        small_stratum=units["block"],
    )
    predictions = None
    if units["predicted"] is not None:
        control, effect = units["predicted"].reshape(2, -1, len(sample.arm))
        predictions = Predictions(
            control=control,
            effect=effect,
            centre=units["centre"],
            scale=units["scale"],
            model_name=model_name,
        )
    return DesignCrossFit(
        scoring=TrimmedScoring(rows) if rows.response_rates[0] < 1 else Scoring(rows),
        gain=gain,
        folds=units["folds"],
        predictions=predictions,
        # A gain of x + k is its own mirror.
        mirrored=False,
    )
