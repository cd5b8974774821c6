"""The fields of a report that release 0.1.0 or 0.2.0 pickled, turned into today's.

Those releases kept their notes as plain text, and a dict of `facts` from which they wrote their
sentences. So this is the one place that reads a note's words.
"""

from collections.abc import Sequence
from typing import Any

from mtr._framework.bounds.result import Bounds
from mtr._support.notes import Note, remark
from mtr._trial.design.account import Account, Outline, Statement
from mtr._trial.design.assignment import sampling_account
from mtr._trial.design.gains.difference import Difference
from mtr._trial.design.populations.always_seen import trimming
from mtr._trial.design.populations.population import missing_at_random
from mtr._trial.design.sample import Names
from mtr._trial.design.weighting import weighting_of_a_trial
from mtr._trial.intervals.method import scope
from mtr._trial.report.results import Design, Result, Workings

_CODES = {
    "The data refute the assumption": "harm_refuted",
    "The reverse order fits": "reverse_fits",
}


def upgraded(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of today's `Report`. Those that a release lacked take their defaults."""
    if "workings" in fields:
        return fields
    fields = {"version": "0.1.0", **fields}
    facts, estimator = fields.pop("facts", {}), fields.pop("estimator")
    outline, harmed = _outline(fields, facts), fields.get("harmed", 0.0)
    gain = Difference(
        inclusive=fields["inclusive"],
        lower_is_better=fields["lower_is_better"],
        steps=bool(outline.names.levels),
    )
    curve = estimator.curve(gain, outline.names, facts.get("model"))
    harms = [harmed, *(row.harmed for row in fields.get("sensitivity", ()))]
    left_out = (Statement(note.replace("Left", "We left", 1)) for note in facts.get("left_out", ()))
    account = (
        Account(methods=tuple(left_out))
        + weighting_of_a_trial(outline.names).account(outline)
        + sampling_account(outline)
        + _losses(outline, facts.get("fuller_arm"))
        + scope(outline, fields["confidence"])
        + curve.method.account(outline, harms)
    )
    method = estimator.method_name, estimator.method_name
    fields["results"] = _completed(fields["results"], fields.get("estimates"), method)
    fields["sensitivity"] = tuple(
        row._replace(results=row.results and _completed(row.results, row.estimates, method))
        for row in fields.get("sensitivity", ())
    )
    fields["workings"] = Workings(
        curve=curve,
        account=account,
        notes=tuple(map(_coded, fields["notes"])),
        methods=dict.fromkeys(harms, method),
        options=facts.get("options", {}),
        labels={},
        arm_labels={},
        levels=outline.names.levels,
        asked_harmed=facts.get("asked_harmed", harmed),
        lowest_harmed=facts.get("lowest_harmed"),
    )
    return fields


def _completed(
    results: Sequence[Result], estimates: Sequence[Bounds] | None, method: tuple[str, str]
) -> tuple[Result, ...]:
    return tuple(
        result._replace(estimate=estimates[index] if estimates else None, method=method)
        for index, result in enumerate(results)
    )


def _outline(fields: dict[str, Any], facts: dict[str, Any]) -> Outline:
    design, descriptions = fields.get("design", Design()), fields.get("descriptions", ())
    names = Names(
        outcome=fields["outcome"],
        arm=fields["arm"],
        arms=tuple(arm.label for arm in fields["arms"]),
        weights=facts.get("options", {}).get("weights"),
        levels=facts.get("levels", ()),
        **design._asdict(),
    )
    whole_clusters = bool(design.clusters) and not facts.get("mixed_clusters")
    return Outline(
        names=names,
        descriptions=descriptions,
        strata=facts.get("strata", 0),
        clusters=facts.get("clusters", 0),
        whole_clusters=whole_clusters,
        trimmed=fields.get("attrition") == "trim" and any(arm.missing for arm in descriptions),
        rebalanced=weighting_of_a_trial(names).rebalances and not whole_clusters,
    )


def _losses(outline: Outline, fuller_arm: str | None) -> Account:
    if not outline.trimmed:
        return missing_at_random(outline)
    return trimming(outline, None if fuller_arm is None else outline.names.arms.index(fuller_arm))


def _coded(text: str) -> Note:
    codes = [code for start, code in _CODES.items() if text.startswith(start)]
    return remark(codes[0] if codes else "earlier_release", text)
