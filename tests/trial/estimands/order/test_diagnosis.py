"""The notes and refusals for arms that cross."""

import re

import numpy as np
import pytest

import mtr
from mtr._support.notes import omission
from mtr._trial.estimands.observed import ObservedArms
from mtr._trial.estimands.order.diagnosis import OrderDiagnosis
from mtr._trial.estimands.order.order_test import OrderTest

RARE = [4850, 150], [4950, 50]


def verdict(*counts, rates=None, independent=True, **options):
    arms = [mtr.DiscreteMeasure.from_sample(range(len(c)), c) for c in counts]
    return OrderDiagnosis(
        OrderTest(
            ObservedArms(arms, list(map(sum, counts)), rates),
            list(map(np.array, counts)) if independent else None,
        ),
        outcome="y",
        labels="abc"[: len(arms)],
        lower_is_better=False,
        **options,
    )


def refusal(judge, harmed=0.0, left_out=()):
    assert judge.refutation(harmed)
    with pytest.raises(mtr.StochasticOrderError) as caught:
        judge.judge(harmed, left_out)
    return str(caught.value)


def advised(message):
    return float(re.search(r"--harmed (\S+)", message)[1])


def test_a_refusal_gives_the_direction_then_the_share_then_the_rows_left_out():
    message = refusal(verdict(*RARE), left_out=[omission("rows", "Left out 3 rows.")])
    places = [message.index(part) for part in ("--lower-is-better", "--harmed 0.02 ", "Left out 3")]
    assert places == sorted(places)
    (note,) = verdict(*RARE).judge(0.02)
    assert note.code == "reverse_fits"


def test_rare_events_are_refuted_only_for_independent_rows():
    assert not verdict(*RARE, independent=False).refutation(0)


@pytest.mark.parametrize("rates", [None, (0.8, 0.9), (0.9, 0.8)])
@pytest.mark.parametrize("harmed", [0, 0.05])
def test_the_share_advised_passes_and_the_next_below_it_does_not(harmed, rates):
    judge = verdict([50, 900, 50], [450, 100, 450], rates=rates)
    share = advised(refusal(judge, harmed))
    assert not judge.refutation(share)
    assert "who may be harmed" in judge.judge(share)[0].text
    assert judge.refutation(share - 0.001)


def test_with_dose_arms_the_share_is_that_of_the_end_arms():
    message = refusal(verdict([300, 700], [900, 100], [600, 400]))
    assert "for two arms, so it uses only 'a' and 'c'" in message
    assert advised(message) == advised(refusal(verdict([300, 700], [600, 400])))
    assert "need no allowance" in refusal(verdict([300, 700], [900, 100], [200, 800]))


def test_arms_that_cross_within_the_share_get_no_note_on_chance():
    judge = verdict([6, 4], [7, 3])
    assert judge.judge(0.1) == judge.judge(0.3 - 0.2) == judge.judge(1)
    assert not any("chance can" in note.text for note in judge.judge(1))
    assert "chance can explain" in judge.judge(0)[0].text


def test_trimming_can_explain_a_crossing():
    counts = [500, 500], [600, 400]
    assert verdict(*counts).refutation(0)
    assert verdict(*counts, rates=(0.7, 0.9)).judge(0) == []
    assert "counted as the best" in refusal(verdict(*counts, rates=(1, 0.99)))
